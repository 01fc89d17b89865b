"""The replacement plan that one cohort follows between two reviews: it makes parts fall due."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from twin.entities.age_watch import AgeWatch
from twin.entities.clock import Process
from twin.entities.cohort import Cohort
from twin.entities.life import Life
from twin.entities.opportunities import Opportunities
from twin.entities.part_type import Draw, Status
from twin.entities.position import RUNNING, Position
from twin.entities.turns import Turn, first_multiple, multiple
from twin.entities.windows import Calendar, Gap
from twin.policies.decisions import Plan, Tolerance
from twin.policies.practice import Practice


class PlanInForce:
    """`tolerances` gives, for a plan's tolerance, the draws of each part's factor on the replacement age.

    A practice is followed as a tolerance on an age of 1.
    """

    def __init__(self, cohort: Cohort, tolerances: Callable[[Tolerance | Practice], Draw]) -> None:
        self.clock = cohort.type.clock
        self._cohort = cohort
        self._team = cohort.type.teams[cohort.stock.site][False]
        self.notice = self._team.notice
        self._tolerances = tolerances
        self._opportunities = Opportunities(cohort)
        self._early = _EarlyReplacement(cohort)
        self._tolerance: Tolerance | Practice | None = None
        self._age: float | None = None  # None before the first plan
        self._largest_age = 0.0  # of all plans so far
        self._every = math.inf
        self._pulled: dict[int, tuple[float, float]] = {}  # by position: the blocks of this stretch were done early

    def follow(self, plan: Plan, until: float) -> None:
        """Put `plan` in force from now until the next review."""
        self.follow_age(plan, until)
        self._every = plan.every
        if len(plan.now):
            self.clock.call_at(self.clock.now, Turn.DUE, lambda: self._fall_due(plan.now))
        self.renew(until)

    def renew(self, until: float) -> None:
        """Keep the plan in force until the next review. Only its blocks would otherwise end."""
        if self._every < math.inf:
            self.clock.process(self._blocks(self._every, until))

    def follow_age(self, plan: Plan, until: float) -> None:
        """Put only the plan's ages and tolerance in force, which may be done between reviews."""
        positions = self._cohort.positions
        old_age = self._age
        age = max(plan.age, plan.last_spare_age or plan.age)  # from which a part is due whatever the stock
        if plan.practice is not None:
            age = 1.0
        self._early.follow(plan)
        self._opportunities.take_from(plan.opportunity_age)
        self._cohort.regime.replacement_age = self._age = age
        self._largest_age = max(self._largest_age, age)
        tolerance = plan.practice or plan.tolerance
        new_tolerance = tolerance != self._tolerance
        if new_tolerance:
            self._draw_factors(tolerance)
        if old_age is None:  # no position has set its alarm yet
            return
        if new_tolerance:
            affected: Iterable[int] = range(len(positions))
        elif age != old_age or age < self._largest_age:
            affected = self._near(min(age, old_age), until)
        else:
            return
        for index in affected:
            positions[index].follow_new_age()

    def pull_forward(self, assets: range, gap: Gap, overrun: bool) -> None:
        """Do now the work on these assets that would fall due too late for this window, and before the next."""
        too_late = gap.too_late(self._team.travel + (0.0 if overrun else self._cohort.type.window_needs.planned))
        every = self._every
        has_block = every < math.inf and multiple(max(1, first_multiple(too_late, every)), every) < gap.following
        for position in self._cohort.on(assets):
            if has_block or too_late <= self._due_at(position) < gap.following:
                position.fall_due()
            index = position.life.index
            if has_block and (
                position.life.age(self.clock.now) > 0 or self._cohort.type.status[index] == Status.STOPPED
            ):
                self._pulled[index] = too_late, gap.following

    def _due_at(self, position: Position) -> float:
        """The time at which the part would fall due, at the usage that the planner has been told."""
        usage = float(self._cohort.fleet.stated_usage[position.asset.index])
        if position.state is not RUNNING or not usage:
            return math.inf
        age = self._early.age if self._early.applies else position.due_age()
        at_mean = (age - position.life.age(self.clock.now)) / usage
        design = self._cohort.fleet.designs[position.asset.type_index]
        if design.pattern is not None and 0 < at_mean < math.inf:
            return multiple(1, design.pattern.after(self.clock.now, at_mean / design.peak))
        return multiple(1, self.clock.now + at_mean)

    def _draw_factors(self, tolerance: Tolerance | Practice | None) -> None:
        self._tolerance = tolerance
        self._cohort.regime.tolerance = draw = self._tolerances(tolerance) if tolerance else None
        for position in self._cohort.positions:
            position.age_factor = draw(position.life.index) if draw else 1.0

    def _near(self, age: float, until: float) -> list[int]:
        """The positions that can reach `age` before the next review. The others can be told then."""
        cohort = self._cohort
        ahead = cohort.fleet.usage[cohort.asset_of] * (until - self.clock.now)
        due_ages = age * np.array([position.age_factor for position in cohort.positions]) if self._tolerance else age
        near: list[int] = np.flatnonzero((cohort.ages() + ahead) * (1 + 1e-9) >= due_ages).tolist()
        return near

    def _fall_due(self, positions: Iterable[int]) -> None:
        for index in positions:
            self._cohort.positions[index].fall_due()

    def _blocks(self, every: float, until: float) -> Process:
        count = max(1, first_multiple(self.clock.now, every))
        while (time := multiple(count, every)) < until:
            yield self.clock.at(time, Turn.DUE)
            done_early = {index for index, (start, end) in self._pulled.items() if start <= time < end}
            for position in self._cohort.positions:
                if position.life.index not in done_early:
                    position.fall_due()
            count += 1


class _EarlyReplacement:
    """A plan that minds the stock has two ages. Parts past the lower one are due or not, as the stock stands."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort
        self._watch = AgeWatch(cohort.type.clock, self._look_at_stock)
        self._on_last_spare = False  # whether the lower age is the one for a swap that leaves no other spare
        self._looking = False

    @property
    def age(self) -> float:
        return self._watch.age

    @property
    def applies(self) -> bool:
        return self.age < math.inf and (self._cohort.stock.free < 2) == self._on_last_spare

    def follow(self, plan: Plan) -> None:
        last_spare_age = plan.last_spare_age or plan.age
        two_ages = last_spare_age != plan.age
        self._on_last_spare = last_spare_age < plan.age
        self._cohort.watch(self._watch, min(plan.age, last_spare_age) if two_ages else math.inf)
        if two_ages and self._look_at_stock not in self._cohort.stock.on_change:
            self._cohort.stock.on_change.append(self._look_at_stock)

    @cached_property
    def _position_of(self) -> dict[Life, Position]:
        return {position.life: position for position in self._cohort.positions}

    def _look_at_stock(self) -> None:
        if not self._looking and self._watch.past and self.applies:
            self._looking = True
            clock = self._cohort.type.clock
            clock.call_at(clock.now, Turn.DUE, self._replace)

    def _replace(self) -> None:
        while self._watch.past and self.applies:
            life = next(iter(self._watch.past))
            self._watch.drop(life)
            self._position_of[life].fall_due()
        self._looking = False


def pull_forward(
    plans: Sequence[PlanInForce], calendar: Calendar, overrun: bool, assets: range, horizon: float
) -> Process:
    """Pull work into each window of these assets. In the last one, that is all that falls due within the horizon.

    The `plans` need the same notice for their hired crews, and their work falls due so much earlier.
    """
    clock = plans[0].clock
    for gap in calendar.gaps(assets[0], 0.0):
        yield clock.at(max(gap.pulled_at - plans[0].notice, clock.now), Turn.DUE)
        if gap.following == math.inf:
            gap = gap._replace(following=horizon)
        for plan in plans:
            plan.pull_forward(assets, gap, overrun)
