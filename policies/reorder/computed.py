"""Reorder policies that set their levels from the forecast, at each review."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PlainValidator

from twin.policies.decisions import Levels
from twin.policies.demand.counts import moments_of, quantile_of
from twin.policies.ranges import Range
from twin.policies.registry import register
from twin.policies.reorder import approximations, programme
from twin.policies.reorder.stationary import Solution, Step, best_for_lot, best_levels
from twin.policies.reorder.stock_problem import StockProblem
from twin.policies.views import PartView

_MOST_PERIODS = 1000


def _horizon(value: object) -> int | str:
    if value == "lead-time" or (type(value) is int and 1 <= value <= _MOST_PERIODS):
        return value
    raise ValueError(f'must be "lead-time" or a whole number of periods from 1 to {_MOST_PERIODS}, not {value!r}')


Horizon = Annotated[int | str, PlainValidator(_horizon)]


Rule = Levels | programme.FirstStep


class _Computed(ABC):
    needs_forecast = weighs_costs = True

    def __init__(self, horizon: Horizon = "lead-time") -> None:
        self._horizon = None if isinstance(horizon, str) else horizon
        self._solved: tuple[object, Rule] | None = None

    @abstractmethod
    def _rule(self, problem: StockProblem) -> Rule: ...

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The options that a search may vary: none, as the levels are worked out."""
        return {}

    def levels(self, view: PartView) -> Levels:
        """The levels for this review. They are worked out again only if the forecast or the supply has changed."""
        problem = StockProblem(view, self._horizon)
        inputs = (view.forecast, view.supply)
        if self._solved is None or self._solved[0] != inputs:
            self._solved = inputs, self._rule(problem)
        rule = self._solved[1]
        # A job that is due may wait long for its window. The forecast knows when, so it counts there instead.
        counted = problem.forecast.counted
        if not isinstance(rule, Levels):
            position = int(min(view.stock.position + counted, rule.min))
            rule = Levels(min=rule.min, max=max(rule.max(position), rule.min + 1))
        assert rule.max is not None
        if rule.min < -problem.supply.most_waiting:
            # Demand dries up as assets stop, so the position might never fall as far as the rule expects.
            return Levels(min=-int(problem.supply.most_waiting) - counted, max=max(rule.max, 0) - counted)
        return replace(rule, min=rule.min - counted, max=rule.max - counted)


class _Approximation(_Computed):
    formula: ClassVar[approximations.Formula]

    def _rule(self, problem: StockProblem) -> Rule:
        given = problem.moments()
        if given.mean < 1e-12:
            cheapest = problem.step().cheapest
            return Levels(min=cheapest - 1, max=cheapest)
        low, high = approximations.levels_by(type(self).formula, given)
        return Levels(min=low, max=high)


@register("reorder", "normal")
class Normal(_Approximation):
    """Sets (s, S) by Roberts's normal approximation."""

    formula = approximations.normal


@register("reorder", "naddor")
class Naddor(_Approximation):
    """Sets (s, S) by Naddor's approximation."""

    formula = approximations.naddor


@register("reorder", "power")
class Power(_Approximation):
    """Sets (s, S) by Ehrhardt and Mosier's revised power approximation."""

    formula = approximations.power


@register("reorder", "dynamic")
class Dynamic(_Computed):
    """Plans the orders of the next `horizon` periods, each with its own forecast, and places the first."""

    def __init__(self, horizon: Horizon = 30) -> None:
        super().__init__(horizon)

    def _rule(self, problem: StockProblem) -> Rule:
        return _programmed(problem)


def _programmed(problem: StockProblem) -> Rule:
    if problem.supply.continuous:
        raise ValueError(
            'dynamic and max_drift plan one order a period; leave review at "periodic", or use plain optimal'
        )
    steps = problem.steps(problem.horizon or math.ceil(problem.lead_periods))
    late = steps[len(steps) // 2 :]
    after = replace(
        late[0], demand=np.mean([s.demand for s in late], axis=0), cover=np.mean([s.cover for s in late], axis=0)
    )
    return programme.solve(steps, problem.supply.lots, after)


@register("reorder", "optimal")
class Optimal(_Computed):
    """The cheapest steady levels. Where the forecast drifts by more than `max_drift`, it does as `dynamic` does."""

    def __init__(self, horizon: Horizon = "lead-time", max_drift: Annotated[float, Field(ge=0, le=1)] = 1.0) -> None:
        super().__init__(horizon)
        self._max_drift = max_drift

    def _rule(self, problem: StockProblem) -> Rule:
        periods = problem.horizon or math.ceil(problem.lead_periods)
        if self._max_drift < 1 and problem.forecast.drift(problem.view.period, periods) > self._max_drift:
            return _programmed(problem)
        step = problem.step()
        best = best_levels(step, problem.supply.lots)
        if step.chance > 1e-12:
            best = _with_overtaking(problem, step, best)
        return Levels(min=best.min, max=best.max, cost_rate=best.cost / problem.step_time)


def _lead_time_sd(problem: StockProblem, order_size: float) -> float:
    """The standard deviation of the effective lead time, when orders are of this size."""
    times, weights = problem.lead_times(order_size)
    return math.sqrt(weights @ (times - weights @ times) ** 2)


def _with_overtaking(problem: StockProblem, step: Step, best: Solution) -> Solution:
    """Small orders overtake one another more, which steadies a random lead time. So try smaller lots in turn."""
    lots = problem.supply.lots
    mean, variance = moments_of(step.demand)
    lump = mean + variance / mean
    lot = best.max - best.min + lots.pack_size - 1
    least = _lead_time_sd(problem, order_size=1)
    most = _lead_time_sd(problem, order_size=1e18)
    if not (most - least) * problem.lost_rate > 0.05 * math.sqrt(moments_of(step.cover)[1]):
        return best
    found: list[Solution] = []
    while len(found) < 2 or found[-1].cost < found[-2].cost * 1.01:
        cover = problem.cover(size=max(lot + (lump - 1) / 2, lump))
        found.append(best_for_lot(replace(step, cover=cover), lot, lots.pack_size))
        if lot == lots.rounded(1):
            break
        lot = max(min(lots.rounded(0.7 * lot), lot - lots.pack_size), lots.rounded(1))
    return min(found, key=lambda solution: solution.cost)


@register("reorder", "service-level")
class ServiceLevel(_Computed):
    """Holds enough to last until the next order can arrive, with chance `service`, and orders economic lots."""

    weighs_costs = False

    def __init__(self, service: Annotated[float, Field(gt=0, lt=1)] = 0.95, horizon: Horizon = "lead-time") -> None:
        super().__init__(horizon)
        self._service = service

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of `service` that a search may try."""
        return {"service": Range(0.5, 0.999, self._service)}

    def _rule(self, problem: StockProblem) -> Rule:
        needed = max(quantile_of(cover, self._service) for cover in problem.covers(at_end=True))
        # A continuous review orders on reaching its level; a periodic one must not end below it.
        low = needed if problem.supply.continuous and problem.lost_rate > 1e-12 else needed - 1
        return Levels(min=low, max=low + max(round(problem.economic_order), 1))
