"""The best way to split each total stock of one part type among its sites (Sherbrooke 2004, section 3.4).

Each level of a supplier's stock is tried. Given that, the sites below it are independent, and each further unit goes
where it does the most good.
"""

from typing import NamedTuple

import numpy as np

from twin.policies.lives.distributions import Floats
from twin.policies.provisioning.pipelines import Counts, Tree, pipelines, shortages

NEGLIGIBLE = 1e-7  # harm, beyond which no more stock is tried
_MOST_LEVELS = 64  # of a supplier's stock that are tried
_MOST_CELLS = 2_000_000  # in the tables of the sites below it
_LONGEST_DIP = 24  # units that may do little good before the next does more


class Splits(NamedTuple):
    """By total stock from 0 (rows) and stockpoint: the units held there, the mean backorders, and their harm."""

    stock: Counts
    backorders: Floats
    harm: Floats


def best_splits(tree: Tree) -> Splits:
    """For each total, until more stock is of no use."""
    tops = _Siblings(tree, -1, np.zeros(1), np.zeros(1))
    count = int(np.count_nonzero(np.minimum.accumulate(tops.harm[0]) > NEGLIGIBLE)) + 1
    totals = np.arange(min(count, tops.harm.shape[1]))
    shape = (len(totals), len(tree))
    splits = Splits(np.zeros(shape, dtype=np.int32), np.zeros(shape, np.float32), np.zeros(shape))
    tops.fill(splits, np.zeros_like(totals), totals)
    return splits


class _Siblings:
    """The stockpoints that share a supplier, with all that lie below them.

    In each case, the supplier's backorders have another mean and variance. `harm` is by case and total stock.
    """

    def __init__(self, tree: Tree, supplier: int, waiting: Floats, spread: Floats) -> None:
        stockpoints = tree.below[supplier]
        self._ends = [each for each in stockpoints if each not in tree.below]
        self._suppliers = [_Supplier(tree, each, waiting, spread) for each in stockpoints if each in tree.below]
        curves = [each.harm[:, None] for each in self._suppliers]  # by case, stockpoint and stock
        if self._ends:
            self._short = shortages(tree, self._ends, *pipelines(tree, self._ends, waiting, spread))
            curves.append(self._short.harm)
        self._starts = np.cumsum([0, *(each.shape[2] - 1 for each in curves for _ in range(each.shape[1]))])
        gains = [each[..., :-1] - each[..., 1:] for each in curves]
        cases = len(waiting)
        keys = np.concatenate([_steady(each).reshape(cases, -1) for each in gains], axis=1)
        self._order = np.argsort(-keys, axis=1, kind="stable")
        taken = np.take_along_axis(np.concatenate([each.reshape(cases, -1) for each in gains], axis=1), self._order, 1)
        at_the_end = sum(each[..., -1].sum(axis=1) for each in curves)
        self.harm: Floats = np.cumsum(np.column_stack([at_the_end, taken[:, ::-1]]), axis=1)[:, ::-1]

    def fill(self, splits: Splits, cases: Counts, totals: Counts) -> None:
        """Write into each row of `splits` how these stockpoints share that row's total, in that row's case."""
        siblings = len(self._starts) - 1
        units = np.zeros((len(totals), siblings), dtype=np.int64)
        for case in np.unique(cases).tolist():
            rows = np.flatnonzero(cases == case)
            owners = np.searchsorted(self._starts, self._order[case, : totals[rows].max()], side="right") - 1
            so_far = np.zeros((len(owners) + 1, siblings), dtype=np.int64)
            so_far[np.arange(1, len(owners) + 1), owners] = 1
            units[rows] = np.cumsum(so_far, axis=0)[totals[rows]]
        for column, supplier in enumerate(self._suppliers):
            supplier.fill(splits, cases, units[:, column])
        if self._ends:
            stock = units[:, len(self._suppliers) :]
            cells = cases[:, None], np.arange(len(self._ends)), stock
            splits.stock[:, self._ends] = stock
            splits.backorders[:, self._ends] = self._short.mean[cells]
            splits.harm[:, self._ends] = self._short.harm[cells]


class _Supplier:
    """One stockpoint that supplies others. `harm` is by case and by the total stock of it and all below it."""

    def __init__(self, tree: Tree, stockpoint: int, waiting: Floats, spread: Floats) -> None:
        self._stockpoint = stockpoint
        mean, variance = pipelines(tree, [stockpoint], waiting, spread)
        backorders, scatter, harm = (each[:, 0] for each in shortages(tree, [stockpoint], mean, variance))
        cases, size = harm.shape
        below = size + 10 * len(tree.below[stockpoint])  # about how many units those may hold
        self._levels = _levels(backorders, int(np.clip(_MOST_CELLS / cases / below, 8, _MOST_LEVELS)))
        self._backorders = backorders[:, self._levels]
        self._own_harm = harm[:, self._levels]
        self._below = _Siblings(tree, stockpoint, self._backorders.ravel(), scatter[:, self._levels].ravel())
        rest = self._below.harm.reshape(cases, len(self._levels), -1) + self._own_harm[..., None]
        table = np.full((cases, len(self._levels), self._levels[-1] + rest.shape[2]), np.inf)
        for row, level in enumerate(self._levels.tolist()):
            table[:, row, level : level + rest.shape[2]] = rest[:, row]
        best = table.min(axis=1)
        useful = int(np.count_nonzero(np.minimum.accumulate(best.max(axis=0)) > NEGLIGIBLE / 100)) + 2
        self._choice = table[..., :useful].argmin(axis=1)
        self.harm: Floats = best[:, :useful]

    def fill(self, splits: Splits, cases: Counts, totals: Counts) -> None:
        """As for siblings."""
        choice = self._choice[cases, totals]
        splits.stock[:, self._stockpoint] = self._levels[choice]
        splits.backorders[:, self._stockpoint] = self._backorders[cases, choice]
        splits.harm[:, self._stockpoint] = self._own_harm[cases, choice]
        self._below.fill(splits, cases * len(self._levels) + choice, totals - self._levels[choice])


def _levels(backorders: Floats, most: int) -> Counts:
    """The levels of a supplier's stock to try: all that are of use, or else most of them near its mean pipeline."""
    useful = min(int(np.count_nonzero(backorders.max(axis=0) > 1e-4)) + 1, backorders.shape[1])
    if useful <= most:
        return np.arange(useful)
    chance_short = (backorders[:, : useful - 1] - backorders[:, 1:useful]).max(axis=0)
    first = int(np.count_nonzero(chance_short > 0.995))
    spread = np.concatenate([np.linspace(0, first, most // 4), np.linspace(first, useful - 1, most - most // 4)])
    return np.unique(spread.round().astype(np.int64))


def _steady(gains: Floats) -> Floats:
    """Gains that never rise along the last axis: a unit that does little is averaged with those that make up for it."""
    if (gains[..., 1:] <= gains[..., :-1] + 1e-12).all():
        return np.minimum.accumulate(gains, axis=-1)
    best = gains.copy()
    sums = gains
    for length in range(2, min(_LONGEST_DIP, gains.shape[-1]) + 1):
        sums = sums[..., :-1] + gains[..., length - 1 :]
        np.maximum(best[..., : 1 - length], sums / length, out=best[..., : 1 - length])
    return np.minimum.accumulate(best, axis=-1)
