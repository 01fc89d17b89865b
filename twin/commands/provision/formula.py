"""The whole catalogue by formula: the curve of availability against investment, and the lists along it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.commands.provision.items import Item
from twin.policies.lives.distributions import Floats
from twin.policies.provisioning.marginal import MarginalAnalysis
from twin.policies.provisioning.pipelines import Counts, at_stock
from twin.policies.provisioning.splits import best_splits

_MOST_POINTS = 1000  # of the curve


@dataclass(frozen=True, eq=False)
class StockList:
    """The units by part type and site, with the formula's figures for them."""

    units: Counts
    investment: float
    backorders: float
    availability: float

    def figures(self) -> dict[str, float]:
        """As the summary has them."""
        return {"investment": self.investment, "backorders": self.backorders, "availability": self.availability}


class Formula:
    """For these `items`, at these `prices`. `assets` counts them by site and type."""

    def __init__(self, items: Sequence[Item], prices: Floats, assets: Floats) -> None:
        self.items = items
        self._prices = prices
        self._assets = assets
        self._splits = [best_splits(item.tree) for item in items]
        for item, splits in zip(items, self._splits, strict=True):
            splits.backorders[0] *= item.unstocked
            splits.harm[0] *= item.unstocked
        self._analysis = MarginalAnalysis([each.harm.sum(axis=1) for each in self._splits], prices)
        self.curve = self._curve()

    @property
    def most_useful(self) -> float:
        """The investment beyond which more stock does next to no good."""
        return float(self._analysis.investments[-1])

    def best_for(self, budget: float) -> StockList:
        """The best list that costs no more."""
        rows = list(zip(self._splits, self._analysis.best_for(budget).tolist(), strict=True))
        units = np.zeros((len(self.items), len(self._assets)), dtype=np.int64)
        for own, item, (splits, total) in zip(units, self.items, rows, strict=True):
            own[item.sites] = splits.stock[total]
        return self._listed(units, [(splits.backorders[total], splits.harm[total]) for splits, total in rows])

    def cheapest_for(self, availability: float) -> StockList:
        """The cheapest list with at least this availability by formula, or else the fullest."""
        investments = self.curve["investment"]
        reached = np.flatnonzero(self.curve["availability"] >= availability)
        if not len(reached):
            return self.best_for(self.most_useful)
        enough = self.best_for(investments[reached[0]])
        too_little = investments[max(reached[0] - 1, 0)]
        while enough.investment - too_little > 1e-3 * enough.investment:
            budget = (too_little + enough.investment) / 2
            between = self.best_for(budget)
            if between.availability >= availability:
                enough = between
            else:
                too_little = budget
        return enough

    def of(self, units: Counts) -> StockList:
        """The figures of any list."""
        shortages = []
        for item, own in zip(self.items, units, strict=True):
            short = at_stock(item.tree, own[item.sites])[0]
            factor = 1.0 if own.any() else item.unstocked
            shortages.append((factor * short.mean, factor * short.harm))
        return self._listed(units, shortages)

    def _listed(self, units: Counts, shortages: Sequence[tuple[Floats, Floats]]) -> StockList:
        logs = np.zeros(self._assets.shape)
        backorders = 0.0
        for item, (mean, harm) in zip(self.items, shortages, strict=True):
            logs[item.sites] += item.log_availability(mean, harm)
            backorders += float(mean @ item.counted)
        return StockList(units, float(units.sum(axis=1) @ self._prices), backorders, float(self._availability(logs)))

    def _availability(self, logs: Floats) -> Floats:
        """From its logarithm by site and asset type, along the last two axes."""
        down: Floats = -(np.expm1(logs) * self._assets).sum(axis=(-2, -1))
        return 1 - down / max(self._assets.sum(), 1)

    def _curve(self) -> dict[str, Floats]:
        """After each step of the analysis; or of many, after some that are evenly spread in number and in cost."""
        analysis = self._analysis
        count = len(analysis.parts)
        steps = np.arange(count + 1)
        if count > _MOST_POINTS:
            by_cost = np.searchsorted(analysis.investments, np.linspace(0, self.most_useful, _MOST_POINTS // 2))
            steps = np.union1d(np.linspace(0, count, _MOST_POINTS // 2).astype(int), np.minimum(by_cost, count))
        logs = np.zeros((len(steps), *self._assets.shape))  # at first, the change from the point before
        backorders = np.zeros(len(steps))
        by_part = np.argsort(analysis.parts, kind="stable")
        starts = np.searchsorted(analysis.parts[by_part], np.arange(len(self.items) + 1))
        for index, (item, splits) in enumerate(zip(self.items, self._splits, strict=True)):
            own = by_part[starts[index] : starts[index + 1]]
            points = np.append(0, np.searchsorted(steps, own + 1))
            is_last = np.diff(points, append=len(steps)) > 0  # of this part type's steps before each point
            points, totals = points[is_last], np.append(0, analysis.totals[own])[is_last]
            mean = splits.backorders[totals].astype(float)
            changes = np.diff(item.log_availability(mean, splits.harm[totals]), axis=0, prepend=0)
            logs[points[:, None], item.sites] += changes
            backorders[points] += np.diff(mean @ item.counted, prepend=0)
        return {
            "investment": analysis.investments[steps],
            "backorders": np.maximum(np.cumsum(backorders), 0),
            "availability": np.minimum(self._availability(np.cumsum(logs, axis=0)), 1),
        }
