"""All positions of one part type: what can be read off them, and the replacement plan that they follow."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from twin.entities.asset import Fleet
from twin.entities.clock import Process
from twin.entities.part import Draw, Part, PartType
from twin.entities.turns import Turn, first_multiple, multiple
from twin.policies.decisions import Plan, Tolerance
from twin.policies.distributions import Floats


class InstalledBase:
    def __init__(
        self, type: PartType, parts: list[Part], fleet: Fleet, tolerances: Callable[[Tolerance], Draw]
    ) -> None:
        self.type = type
        self.parts = parts
        self._fleet = fleet
        self._tolerances = tolerances
        self._plan: Plan | None = None
        self._largest_age = 0.0  # of all plans so far

    def ages(self) -> Floats:
        ages: Floats = np.repeat(self._fleet.meters(), self.type.per_asset) - np.asarray(self.type.fitted_at)
        return ages

    def usage(self) -> Floats:
        return np.repeat(self._fleet.usage, self.type.per_asset)

    def since_check(self) -> Floats:
        since: Floats = self.type.clock.now - np.asarray(self.type.checked_at)
        return since

    def passed(self) -> Floats:
        return np.array(self.type.passed).reshape(-1, self.type.recalled)

    def follow(self, plan: Plan, until: float) -> None:
        """Put `plan` in force from now until the next review."""
        clock = self.type.clock
        self.follow_age(plan, until)
        if len(plan.now):
            clock.call_at(clock.now, Turn.DUE, lambda: self._fall_due(plan.now))
        if plan.every < math.inf:
            clock.process(self._blocks(plan.every, until))

    def follow_age(self, plan: Plan, until: float) -> None:
        """Put only the plan's age and tolerance in force, which may be done between reviews."""
        kind, previous = self.type, self._plan
        self._plan = plan
        kind.replacement_age = plan.age
        new_tolerance = plan.tolerance != (previous and previous.tolerance)
        if new_tolerance:
            kind.tolerance = self._tolerances(plan.tolerance) if plan.tolerance else None
            for part in self.parts:
                part.age_factor = kind.tolerance(part.index) if kind.tolerance else 1.0
        self._largest_age = max(self._largest_age, plan.age)
        if previous is not None and new_tolerance:
            self._tell(range(len(self.parts)))
        elif previous is not None and (plan.age != previous.age or plan.age < self._largest_age):
            self._tell(self._near(min(plan.age, previous.age), until))

    def _near(self, age: float, until: float) -> Iterable[int]:
        """The positions that can reach `age` before the next review. The others can be told then."""
        kind = self.type
        ahead = self.usage() * (until - kind.clock.now)
        due_ages = age * np.array([part.age_factor for part in self.parts]) if kind.tolerance else age
        near: list[int] = np.flatnonzero((self.ages() + ahead) * (1 + 1e-9) >= due_ages).tolist()
        return near

    def _tell(self, positions: Iterable[int]) -> None:
        for index in positions:
            self.parts[index].follow_new_age()

    def _fall_due(self, positions: Iterable[int]) -> None:
        for index in positions:
            self.parts[index].fall_due()

    def _blocks(self, every: float, until: float) -> Process:
        clock = self.type.clock
        count = max(1, first_multiple(clock.now, every))
        while (time := multiple(count, every)) < until:
            yield clock.at(time, Turn.DUE)
            self._fall_due(range(len(self.parts)))
            count += 1
