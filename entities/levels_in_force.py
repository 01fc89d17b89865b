"""The reorder levels that a stockpoint follows between two reviews."""

import math
from collections.abc import Sequence

from twin.entities.age_watch import AgeWatch
from twin.entities.clock import Clock
from twin.entities.cohort import Cohort
from twin.entities.stockpoint import Stockpoint
from twin.policies.decisions import Levels


class LevelsInForce:
    """Keeps a stockpoint told of the running parts that its levels count as demand for their age.

    The `cohorts` are those at its site and below it, each with its number among the planner's.
    """

    def __init__(self, clock: Clock, stock: Stockpoint, cohorts: Sequence[tuple[int, Cohort]]) -> None:
        self._stock = stock
        self._watched = [(*each, AgeWatch(clock, self._on_aged), AgeWatch(clock)) for each in cohorts]
        for _, _, aged, batched in self._watched:  # all cohorts keep one list
            aged.past = self._stock.aged
            batched.past = self._stock.batched

    def follow(self, levels: Levels | None) -> None:
        """Put the levels in force, and place the review's order. With none, nothing is ordered."""
        self._stock.levels = None  # no order until every part has been counted
        for number, cohort, aged, batched in self._watched:
            age, batch_age = levels.ages_of(number) if levels else (math.inf, math.inf)
            cohort.watch(aged, age)
            cohort.watch(batched, batch_age if batch_age < age else math.inf)
        self._stock.levels = levels
        self._stock.reorder()

    def _on_aged(self) -> None:
        if self._stock.continuous:
            self._stock.reorder()
