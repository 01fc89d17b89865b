"""The planner's side of the loop. Beliefs, views and policies meet here, and the world's secrets do not."""

import math
import operator
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from twin.count import Count
from twin.entities.turns import multiple
from twin.forecaster import Forecaster
from twin.learner import Belief, Learner
from twin.log import Batch
from twin.policies.decisions import Levels, Plan
from twin.policies.estimation.evidence import Estimate
from twin.policies.forecasting.forecast import Forecast, Outline
from twin.policies.views import PartView, ShopView
from twin.scenarios.errors import InputError
from twin.scenarios.model import Model
from twin.scenarios.parts import PartModel, replacement_costs
from twin.scenarios.values import Choice
from twin.swaps import Swaps


@dataclass(frozen=True)
class Review:
    belief: Belief
    plan: Plan
    levels: Levels | None
    expected: Outline | None


class _Seat:
    """A policy in its place in the scenario. Whatever goes wrong in it is reported under its name."""

    def __init__(self, label: str, key: str, choice: Choice, noun: str = "policy") -> None:
        self._policy = choice.make()
        self._where = f"{label}: {key}: {noun} {choice.name!r}"

    @contextmanager
    def asked(self, time: float) -> Iterator[Any]:
        try:
            yield self._policy
        except Exception as error:
            frame, problem = traceback.extract_tb(error.__traceback__)[-1], str(error)
            if type(error) is not ValueError:
                problem = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
            raise InputError(f"{self._where}, at time {time:g}: {problem}") from error


class Planner:
    """Plans one part type."""

    def __init__(self, model: Model, part: PartModel, index: int) -> None:
        """`index` is the part type's number in the log."""
        spec, label, key = part.spec, model.label, f"parts.{part.name}"
        self._name, self._index, self._period, self._costs = part.name, index, model.period, spec.costs
        self._swaps = Swaps(part)
        self._price = partial(replacement_costs, positions=len(part.positions), of_asset=model.spec.fleet.downtime_cost)
        self._planned_cost, self._failure_cost = self._price(self._swaps.part())
        self._replacement = _Seat(label, f"{key}.replacement", spec.replacement.policy)
        self._reorder = _Seat(label, f"{key}.reorder", spec.reorder.policy) if spec.reorder else None
        self._inspection = _Seat(label, f"{key}.inspection", spec.inspection.policy) if spec.inspection else None
        self._learner = Learner(part, len(model.assets)) if spec.learning else None
        self._belief = None if spec.learning else Belief(Estimate("none", part.life) if part.life else None, "truth")
        self._detection = spec.detection
        self._method = _Seat(label, f"{key}.forecast", method, "method") if (method := spec.forecast_method) else None
        self._forecaster = Forecaster(model, part, index) if method else None
        self._outline = lru_cache(maxsize=1)(Forecast.outline)
        self.forecasts = method is not None
        self.by_event = spec.learning is not None and spec.learning.refit == "event"

    def read(self, events: Batch) -> None:
        """Learn from the log's next rows."""
        if not (self._forecaster or self._learner or self._swaps.learns):
            return
        rows = events[events["part"] == self._index]
        if self._forecaster:
            self._forecaster.read(events, rows)
        if self._learner:
            self._learner.read(rows)
        if self._swaps.learns:
            self._swaps.read(rows)
            self._planned_cost, self._failure_cost = self._price(self._swaps.part())

    def plan(self, count: Count, refit: bool = True) -> Plan:
        """The first half of a review: the belief, and the replacement plan."""
        if self._belief is None or (refit and not self.by_event):
            self.refit(count)
        return self._plan(self.view(count))

    def review(self, count: Count, plan: Plan, until: float) -> Review:
        """The second half: the forecast under that plan, and the stock levels."""
        assert self._belief is not None
        view, expected = self._forecast(count, plan, until)
        return Review(self._belief, plan, self._levels(view), expected)

    def watch(self, count: Count, until: float) -> Review:
        """A review that decides nothing, and forecasts what the fleet will do if it goes on as it has."""
        self.refit(count)
        assert self._belief is not None
        return Review(self._belief, Plan(), None, self._forecast(count, None, until)[1])

    def _forecast(self, count: Count, plan: Plan | None, until: float) -> tuple[PartView, Outline | None]:
        view = self.view(count)
        if self._method is None or self._forecaster is None:
            return view, None
        with self._method.asked(count.time) as method:
            forecast = method.forecast(self._forecaster.outlook(view, count, plan, self._swaps.part().swap_time))
            expected = self._outline(forecast, multiple(1, until - count.time))
        return replace(view, forecast=forecast, supply=self._forecaster.supply(count)), expected

    def replan(self, count: Count) -> Plan:
        """Between reviews, when a life has ended."""
        self.refit(count)
        return self._plan(self.view(count))

    def refit(self, count: Count) -> None:
        if self._learner:
            self._belief = self._learner.belief(count.time, count.ages)

    def inspect(self, count: Count) -> list[int]:
        """The positions to inspect in this round."""
        assert self._inspection is not None
        with self._inspection.asked(count.time) as policy:
            chosen = np.asarray(policy.choose(self.view(count)))
            if chosen.dtype != bool or chosen.shape != count.ages.shape:
                raise ValueError(f"choose() must return true or false for each of the {len(count.ages)} positions")
        positions: list[int] = np.flatnonzero(chosen).tolist()
        return positions

    def _plan(self, view: PartView) -> Plan:
        with self._replacement.asked(view.time) as policy:
            plan = policy.plan(view)
            if not isinstance(plan, Plan):
                raise ValueError(f"plan() must return a Plan, not {plan!r}")
            if not len(plan.now):
                return plan
            now = tuple(map(operator.index, plan.now))
            if np.asarray(plan.now).dtype == bool or min(now) < 0 or max(now) >= len(view.ages):
                raise ValueError(f"a plan's now must list positions from 0 to {len(view.ages) - 1}")
            return replace(plan, now=now)

    def _levels(self, view: PartView) -> Levels | None:
        if self._reorder is None:
            return None
        with self._reorder.asked(view.time) as policy:
            levels = policy.levels(view)
            if not isinstance(levels, Levels):
                raise ValueError(f"levels() must return Levels, not {levels!r}")
            return levels

    def view(self, count: Count) -> PartView:
        count.ages.flags.writeable = count.since_check.flags.writeable = count.passed.flags.writeable = False
        return PartView(
            part=self._name,
            time=count.time,
            period=self._period,
            life=self._belief.estimate.life if self._belief and self._belief.estimate else None,
            ages=count.ages,
            since_check=count.since_check,
            stock=count.stock,
            costs=self._costs,
            planned_cost=self._planned_cost,
            failure_cost=self._failure_cost,
            passed=count.passed,
            detection=self._detection,
        )


def shop_ranking(model: Model, shop: str) -> Callable[[ShopView], Sequence[float]]:
    seat = _Seat(model.label, f"shops.{shop}.priority", model.spec.shops[shop].priority.policy)

    def rank(view: ShopView) -> Sequence[float]:
        with seat.asked(view.time) as policy:
            scores = [float(score) for score in policy.rank(view)]
            if len(scores) != len(view.waiting) or any(map(math.isnan, scores)):
                raise ValueError(f"rank() must return a number for each of the {len(view.waiting)} waiting part types")
            return scores

    return rank
