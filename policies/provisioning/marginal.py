"""Marginal analysis: spend each next sum on the part type in which it takes off the most harm (Sherbrooke 2004)."""

from collections.abc import Sequence

import numpy as np

from twin.policies.lives.distributions import Floats
from twin.policies.provisioning.pipelines import Counts

_MOST_CLOSE_CALLS = 60  # part types whose units are traded against each other, to use up a budget
_MOST_LISTS = 2000  # that are kept while doing so
_MOST_CHOICES = 40  # of one part type's total


class MarginalAnalysis:
    """For each part type, its `harms` by total stock from 0, and the price of a unit. A list has a total for each.

    Its steps each raise one part type's total. `investments` has the money spent after 0, 1, 2, ... of them.
    """

    def __init__(self, harms: Sequence[Floats], prices: Floats) -> None:
        self._harms = harms
        self._prices = prices
        corners = [np.array(_lower_hull(harm.tolist())) for harm in harms]
        parts = np.repeat(np.arange(len(harms)), [len(each) - 1 for each in corners])
        costs = np.concatenate([np.diff(each) for each in corners]) * prices[parts]
        gains = np.concatenate([-np.diff(harm[each]) for harm, each in zip(harms, corners, strict=True)])
        yields = gains / costs
        for start, end in zip(
            *(np.searchsorted(parts, np.arange(len(harms)), side) for side in ("left", "right")), strict=True
        ):
            np.minimum.accumulate(yields[start:end], out=yields[start:end])  # rounding must not swap two equal steps
        order = np.argsort(-yields, kind="stable")
        self.parts: Counts = parts[order]
        self.totals: Counts = np.concatenate([each[1:] for each in corners])[order]
        self.investments: Floats = np.concatenate([[0], np.cumsum(costs[order])])
        self._costs = costs[order]
        self._yields = yields[order]

    def after(self, steps: int) -> Counts:
        """The list after so many steps. None that costs as little does less harm."""
        totals = np.zeros(len(self._harms), dtype=np.int64)
        np.maximum.at(totals, self.parts[:steps], self.totals[:steps])
        return totals

    def best_for(self, budget: float) -> Counts:
        """The list of least harm that was found within the budget. Between two steps it is a knapsack problem."""
        budget *= 1 + 1e-12
        steps = int(np.searchsorted(self.investments, budget, side="right")) - 1
        totals = self.after(steps)
        if steps == len(self.parts):
            return totals
        left = budget - self.investments[steps]
        return min(
            self._topped_up(totals, steps, left), self._traded(totals, self._yields[steps], left), key=self._harm
        )

    def _harm(self, totals: Counts) -> float:
        return sum(float(harm[total]) for harm, total in zip(self._harms, totals.tolist(), strict=True))

    def _topped_up(self, totals: Counts, steps: int, left: float) -> Counts:
        """Go on with the later steps that the money which is left can pay for."""
        totals = totals.copy()
        for step in (steps + np.flatnonzero(self._costs[steps:] <= left)).tolist():
            part = self.parts[step]
            cost = (self.totals[step] - totals[part]) * self._prices[part]
            if cost <= left:
                left -= cost
                totals[part] = self.totals[step]
        return totals

    def _traded(self, totals: Counts, worth: float, left: float) -> Counts:
        """Try the changes together that come closest to paying their way, where a unit of money is `worth` so much.

        Only the lists that no cheaper one beats are kept, as in Kettelle's method (1962).
        """
        close_calls = []
        for part, (harm, total) in enumerate(zip(self._harms, totals.tolist(), strict=True)):
            waste = harm - harm[total] + worth * self._prices[part] * (np.arange(len(harm)) - total)
            waste[total] = -np.inf
            choices = np.argsort(waste, kind="stable")[:_MOST_CHOICES]
            choices = choices[waste[choices] <= worth * left]
            if len(choices) > 1:
                close_calls.append((float(waste[choices[1]]), part, choices))
        close_calls = sorted(close_calls, key=lambda call: call[:2])[:_MOST_CLOSE_CALLS]
        lists = np.zeros((1, 0), dtype=np.int64)
        costs = harms = np.zeros(1)  # of each list, beyond those of `totals`
        for _, part, choices in close_calls:
            costs = (costs[:, None] + (choices - totals[part]) * self._prices[part]).ravel()
            harms = (harms[:, None] + self._harms[part][choices] - self._harms[part][totals[part]]).ravel()
            order = np.lexsort((harms, costs))
            kept = order[harms[order] < np.minimum.accumulate(np.append(np.inf, harms[order]))[:-1]]
            kept = kept[np.argsort(harms[kept] + worth * costs[kept], kind="stable")[:_MOST_LISTS]]
            lists = np.column_stack([lists[kept // len(choices)], choices[kept % len(choices)]])
            costs, harms = costs[kept], harms[kept]
        traded = totals.copy()
        if (costs <= left).any():
            traded[[part for _, part, _ in close_calls]] = lists[np.argmin(np.where(costs <= left, harms, np.inf))]
        return traded


def _lower_hull(harm: list[float]) -> list[int]:
    """The totals at which the harm lies on its lower convex hull and is still falling. Those in line are kept."""
    corners = [0]
    for total, value in enumerate(harm):
        if value >= harm[corners[-1]]:
            continue
        while len(corners) > 1:
            first, middle = corners[-2:]
            if (harm[first] - harm[middle]) * (total - middle) >= (harm[middle] - value) * (middle - first) * (
                1 - 1e-9
            ):
                break
            corners.pop()
        corners.append(total)
    return corners
