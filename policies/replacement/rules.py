"""Replacement policies: when a working part is taken out."""

import math
from dataclasses import replace
from typing import Annotated

from pydantic import PlainValidator

from twin.policies.decisions import Plan, Tolerance
from twin.policies.lives.distributions import Distribution
from twin.policies.lives.restoration import Repaired
from twin.policies.options import Positive
from twin.policies.ranges import Range, ages_of
from twin.policies.registry import register
from twin.policies.replacement.optimal_age import FailureCost, optimal_age
from twin.policies.views import PartView


class _Steady:
    steady = True  # a planner need not ask again until the belief or the costs change
    weighs_lives = False  # whether those bear on its plan at all


@register("replacement", "on-failure")
class OnFailure(_Steady):
    """Run every part until it fails."""

    def plan(self, view: PartView) -> Plan:
        """A plan with no planned replacements."""
        return Plan()


@register("replacement", "as-logged")
class AsLogged(_Steady):
    """Go on replacing working parts at the ages at which the log shows them replaced, with the same scatter."""

    def plan(self, view: PartView) -> Plan:
        """A plan that follows the log's practice. Where the log has no planned work, parts run to failure."""
        return Plan(practice=view.practice)


def _age(value: object) -> float | str:
    if value == "optimal":
        return "optimal"
    if isinstance(value, int | float) and not isinstance(value, bool) and value > 0:
        return float(value)
    raise ValueError(f'must be a number greater than 0 or "optimal", not {value!r}')


AgeOption = Annotated[float | str, PlainValidator(_age)]


@register("replacement", "age")
class Age(_Steady):
    """Replace each part at a given age, or at the age that is cheapest under the present belief."""

    def __init__(self, age: AgeOption = "optimal", tolerance: Tolerance | None = None) -> None:
        self.weighs_lives = isinstance(age, str)
        self._age = math.inf if isinstance(age, str) else age
        self._tolerance = tolerance
        self._solved_for: tuple[Distribution | None, float, FailureCost] = None, 0, 0

    def plan(self, view: PartView) -> Plan:
        """Plan for the given age or the optimal one. With no belief to optimise against, parts run to failure."""
        if self.weighs_lives:
            if view.planned_cost == 0:
                raise ValueError('age = "optimal" needs costs.planned above 0, and costs.failure to weigh it against')
            if view.life is None:
                return Plan(tolerance=self._tolerance)
            if isinstance(view.life, Repaired) and not any(map(view.life.restoration.bounds_age, (False, True))):
                raise ValueError(
                    'under this restoration the part grows older for ever, so no age is "optimal" in the long run; '
                    "give an age, or search for one with `twin optimize`"
                )
            problem = view.life, view.planned_cost, view.mode_costs or view.failure_cost
            if problem[0] is not self._solved_for[0] or problem[1:] != self._solved_for[1:]:
                self._age = optimal_age(*problem)
                self._solved_for = problem
        return Plan(age=self._age, tolerance=self._tolerance)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of `age` that a search may try."""
        return {"age": ages_of(view, self.plan(view).age)}


@register("replacement", "stock-aware")
class StockAware(_Steady):
    """Replace at `age` if that leaves a spare on the shelf, and otherwise at `last_spare_age`, by default twice as old.

    Left out, `age` is short of the optimal age by one part in as many as there are positions, and by a quarter at most:
    in a small fleet, sharing an order and clearing the shelf are worth some life.
    """

    def __init__(
        self, age: Annotated[float | str | None, PlainValidator(_age)] = None, last_spare_age: Positive | None = None
    ) -> None:
        self._by_age = Age(age or "optimal")
        self.weighs_lives = self._by_age.weighs_lives
        self._age_is_given = age is not None
        self._last_spare_age = last_spare_age

    def plan(self, view: PartView) -> Plan:
        """A plan with both ages: the usual one, and the one for the last spare."""
        age = self._by_age.plan(view).age
        if not self._age_is_given:
            age *= 1 - 1 / max(len(view.ages), 4)
        return Plan(age=age, last_spare_age=self._last_spare_age or 2 * age)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of the two ages that a search may try."""
        plan = self.plan(view)
        return {"age": ages_of(view, plan.age), "last_spare_age": ages_of(view, plan.last_spare_age or plan.age)}


@register("replacement", "opportunistic")
class Opportunistic(_Steady):
    """Replace at `age`, or from `opportunity_age` when the asset is down anyway.

    Left out, that is the age that would be best if the swap cost no downtime.
    """

    def __init__(self, age: AgeOption = "optimal", opportunity_age: AgeOption = "optimal") -> None:
        self._by_age = Age(age)
        self._by_opportunity = Age(opportunity_age)
        self.weighs_lives = self._by_age.weighs_lives or self._by_opportunity.weighs_lives

    def plan(self, view: PartView) -> Plan:
        """A plan with both ages: the usual one, and the one for an asset that is down anyway."""
        early = self._by_opportunity.plan(replace(view, planned_cost=view.opportunity_cost))
        return Plan(age=self._by_age.plan(view).age, opportunity_age=early.age)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of the two ages that a search may try."""
        plan = self.plan(view)
        return {"age": ages_of(view, plan.age), "opportunity_age": ages_of(view, plan.opportunity_age)}


@register("replacement", "block")
class Block(_Steady):
    """Replace all parts at each multiple of `every`, whatever their age."""

    def __init__(self, every: Positive) -> None:
        self._plan = Plan(every=every)

    def plan(self, view: PartView) -> Plan:
        """The same block plan at every review."""
        return self._plan
