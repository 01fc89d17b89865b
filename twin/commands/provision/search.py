"""Choosing a list with the twin's help: the best for a budget, or the cheapest that meets a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.commands.provision.corrections import corrected
from twin.commands.provision.formula import Formula, StockList
from twin.commands.provision.items import Item
from twin.commands.provision.trials import Trial, Trials
from twin.entities.events import Event
from twin.simulation.requirements import Requirement

_CORRECTIONS = 2  # a fleet that waits breaks fewer parts, so the pipelines move with the list
_MOST_TRIALS = 14
_CLOSE_ENOUGH = 0.01  # of the investment, between a list that fails and one that meets the target
_PRECISE_ENOUGH = 0.02  # of the downtime that the target allows


class OutOfReach(Exception):
    """No stock meets the target. `most` is the availability that the run gave with all that could help."""

    def __init__(self, most: float) -> None:
        self.most = most


@dataclass
class Search:
    """Each list starts with `replications`, and a close call gets up to `most`. `formula` is the one in use."""

    formula: Formula
    formula_of: Callable[[list[Item]], Formula]
    trials: Trials
    replications: int
    most: int
    is_corrected: bool = False

    def for_budget(self, budget: float, folder: Path) -> Trial:
        """Of the lists that the formula and its corrections give, the one that does best in the run."""
        self.trials.run(self.formula.best_for(budget), self.replications, folder)  # most often the only one
        best = min(reversed(self._correct(lambda: self.formula.best_for(budget))), key=_shortage)
        best.stock = self.formula.of(best.stock.units) if self.is_corrected else best.stock
        return best

    def for_target(self, target: Requirement, budget: float) -> Trial:
        """The cheapest list on the curve that the run shows to meet the target, or else the best within the budget."""

        def aimed_at(availability: float) -> StockList:
            stock = self.formula.cheapest_for(availability)
            return stock if stock.investment <= budget else self.formula.best_for(budget)

        stock = self._correct(lambda: aimed_at(target.limit))[-1].stock
        dearest = self.formula.best_for(min(budget, self.formula.most_useful))
        met: Trial | None = None
        too_little = -math.inf  # the largest budget that is known not to be enough
        for attempt in range(_MOST_TRIALS):
            trial = self._judged(stock, target)
            if target.verdict(self.trials.availability(trial)) == "met":
                met = trial
            else:
                too_little = stock.investment
                if met is None:
                    is_fullest = stock.investment >= dearest.investment and budget >= self.formula.most_useful
                    self._check_reach(target, trial if is_fullest else None)
            # Aim past the target, and further each time, so that the next list falls on its other side.
            lacking = target.limit - (self.trials.availability(trial)["low"] or 0.0)
            guess = aimed_at(stock.availability + lacking * 1.2 * 1.5**attempt).investment
            following = self._next(guess, too_little, met.stock if met else None, dearest)
            if following is None:
                break
            stock = following
        return met or self._judged(dearest, target)

    def _next(self, guess: float, too_little: float, met: StockList | None, dearest: StockList) -> StockList | None:
        """A list that costs more than is too little, and less than the one that is `met`, if any is worth a run."""
        if met is None:
            if too_little >= dearest.investment:
                return None
            rise = max(guess - too_little, _CLOSE_ENOUGH * too_little, 1e-9 * dearest.investment)
            while (stock := self.formula.best_for(min(too_little + rise, dearest.investment))).investment <= too_little:
                rise *= 1.5
            return stock
        while met.investment - max(too_little, 0) > _CLOSE_ENOUGH * met.investment:
            if too_little >= 0 or guess >= met.investment:
                guess = (too_little + met.investment) / 2 if too_little >= 0 else 0.97 * met.investment
            stock = self.formula.best_for(guess)
            if stock.investment > too_little:
                return stock
            too_little = guess
        return None

    def _correct(self, choose: Callable[[], StockList]) -> list[Trial]:
        """Run the list that the formula chooses, and let it choose again for as long as the run corrects it."""
        tried = [self.trials.run(choose(), self.replications)]
        for _ in range(_CORRECTIONS):
            last = tried[-1]
            items = corrected(last.model, self.formula.items, last.stock.units, last.outcomes)
            if items is None:
                break
            self.formula = self.formula_of(items)
            self.is_corrected = True
            tried.append(self.trials.run(choose(), self.replications))
        return tried

    def _judged(self, stock: StockList, target: Requirement) -> Trial:
        """Double a list's replications for as long as it is too close to call, and more of them could tell."""
        trial = self.trials.run(stock, self.replications)
        while (count := len(trial.outcomes)) < self.most:
            seen = self.trials.availability(trial)
            is_precise = seen["low"] is not None and seen["mean"] - seen["low"] <= _PRECISE_ENOUGH * (1 - target.limit)
            if target.verdict(seen) != "unclear" or is_precise:
                break
            trial = self.trials.run(stock, min(2 * count, self.most))
        return trial

    def _check_reach(self, target: Requirement, fullest: Trial | None) -> None:
        """Raise `OutOfReach` if the target is broken with a spare always at hand, or with the `fullest` useful list."""
        seen = self.trials.availability(fullest) if fullest else self.trials.ceiling(self.replications)
        if target.verdict(seen) == "broken":
            raise OutOfReach(seen["mean"])


def _shortage(trial: Trial) -> tuple[float, float]:
    """The mean downtime of a trial, and then its backorders."""
    sums = np.mean([outcome.totals.by_part[1].sum(axis=0) for outcome in trial.outcomes], axis=0)
    return float(sums[Event.DOWNTIME]), float(sums[Event.SHORTAGE])
