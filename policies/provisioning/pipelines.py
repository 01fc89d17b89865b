"""VARI-METRIC: a stockpoint's backorders, from the mean and variance of its pipeline (Graves 1985; Sherbrooke 1986).

The pipeline is the number of units in repair, on order or in transit. It is taken to be negative binomial, and each
site gets a binomial share of its supplier's backorders.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from twin.policies.lives.distributions import Floats

Counts: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True)
class Tree:
    """One part type's stockpoints, with each supplier before those that it supplies. The arrays are by stockpoint."""

    supplier: Counts  # -1 at a top site
    mean: Floats  # of its pipeline, while its supplier is never short
    variance: Floats
    share: Floats  # of its supplier's backorders that are its own orders
    harm: Floats  # of one backorder: the chance that it stops an asset; with no assets, that it is an outside demand
    stopped: Mapping[int, Floats] = field(default_factory=dict)  # with redundancy: assets down, by the backorders

    def __len__(self) -> int:
        return len(self.supplier)

    @cached_property
    def below(self) -> dict[int, list[int]]:
        """For each supplier, the stockpoints that it supplies. The top sites are under -1."""
        below: dict[int, list[int]] = {}
        for stockpoint, supplier in enumerate(self.supplier.tolist()):
            below.setdefault(supplier, []).append(stockpoint)
        return below


class Shortage(NamedTuple):
    """The mean and the variance of backorders, and the harm that they do. The arrays have one shape."""

    mean: Floats
    variance: Floats
    harm: Floats


def chances(mean: Floats, variance: Floats) -> Floats:
    """The chances of 0, 1, 2, ... units along a further axis, until there is next to none. Poisson at the least."""
    mean = np.maximum(mean, 1e-200)[..., None]
    excess = np.maximum(variance[..., None] / mean - 1, 1e-12)
    size = int(np.max(mean + 5 * np.sqrt(mean * (1 + excess)) + 12 * excess)) + 5
    counts = np.arange(size)
    ratios = (mean + counts * excess) / ((counts + 1) * (1 + excess))
    logs = np.log(ratios)
    found: Floats = np.exp(np.cumsum(logs, axis=-1) - logs - mean * np.log1p(excess) / excess)
    return found


def pipelines(tree: Tree, stockpoints: list[int], waiting: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Their means and variances, by case (rows), when the supplier's backorders have this mean and this variance."""
    share = tree.share[stockpoints]
    mean = tree.mean[stockpoints] + share * waiting[:, None]
    return mean, tree.variance[stockpoints] + share * (1 - share) * waiting[:, None] + share**2 * spread[:, None]


def shortages(tree: Tree, stockpoints: list[int], mean: Floats, variance: Floats) -> Shortage:
    """By case, stockpoint and stock, from 0 to as much as can be of use."""
    table = chances(mean, variance)
    beyond = _sums_from(table) - table
    backorders = _sums_from(beyond)
    squares = 2 * _sums_from(backorders) - backorders
    harm = tree.harm[stockpoints, None] * backorders
    for column, stockpoint in enumerate(stockpoints if tree.stopped else ()):
        if stockpoint in tree.stopped:
            # The n-th backorder adds its own step, whenever there are at least that many.
            steps = np.diff(tree.stopped[stockpoint])[: table.shape[-1]]
            for count, step in enumerate(steps.tolist()):
                harm[:, column, : table.shape[-1] - count] += step * beyond[:, column, count:]
    return Shortage(backorders, np.maximum(squares - backorders**2, 0), harm)


def _sums_from(values: Floats) -> Floats:
    """Each entry plus all that follow it along the last axis."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def at_stock(tree: Tree, stock: Counts) -> tuple[Shortage, Floats]:
    """The shortage at each stockpoint when it holds this stock; and the mean and variance of its pipeline, as rows."""
    short = np.zeros((3, len(tree) + 1))  # the last column stands for a vendor
    pipeline = np.zeros((2, len(tree)))
    for supplier, stockpoints in tree.below.items():
        mean, variance = pipelines(tree, stockpoints, short[0, [supplier]], short[1, [supplier]])
        table = np.array(shortages(tree, stockpoints, mean, variance))[:, 0]
        levels = np.minimum(stock[stockpoints], table.shape[-1] - 1)
        short[:, stockpoints] = table[:, np.arange(len(stockpoints)), levels]
        pipeline[:, stockpoints] = mean[0], variance[0]
    return Shortage(*short[:, :-1]), pipeline
