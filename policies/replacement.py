"""Replacement policies: when a working part is taken out."""

import math
from typing import Annotated

from pydantic import PlainValidator

from twin.policies.decisions import Plan, Tolerance
from twin.policies.distributions import Distribution
from twin.policies.optimal_age import optimal_age
from twin.policies.options import Positive
from twin.policies.registry import register
from twin.policies.views import PartView


@register("replacement", "on-failure")
class OnFailure:
    def plan(self, view: PartView) -> Plan:
        return Plan()


def _age(value: object) -> float | str:
    if value == "optimal":
        return "optimal"
    if isinstance(value, int | float) and not isinstance(value, bool) and value > 0:
        return float(value)
    raise ValueError(f'must be a number greater than 0 or "optimal", not {value!r}')


@register("replacement", "age")
class Age:
    """Replace each part at a given age, or at the age that is cheapest under the present belief."""

    def __init__(
        self, age: Annotated[float | str, PlainValidator(_age)] = "optimal", tolerance: Tolerance | None = None
    ) -> None:
        self._optimal = isinstance(age, str)
        self._age = math.inf if isinstance(age, str) else age
        self._tolerance = tolerance
        self._solved_for: Distribution | None = None

    def plan(self, view: PartView) -> Plan:
        if self._optimal:
            if view.planned_cost == 0:
                raise ValueError('age = "optimal" needs costs.planned above 0, and costs.failure to weigh it against')
            if view.life is None:
                return Plan(tolerance=self._tolerance)
            if view.life is not self._solved_for:
                self._age = optimal_age(view.life, view.planned_cost, view.failure_cost)
                self._solved_for = view.life
        return Plan(age=self._age, tolerance=self._tolerance)


@register("replacement", "block")
class Block:
    """Replace all parts at each multiple of `every`, whatever their age."""

    def __init__(self, every: Positive) -> None:
        self._plan = Plan(every=every)

    def plan(self, view: PartView) -> Plan:
        return self._plan
