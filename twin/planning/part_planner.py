"""The planner of a part type: its belief about the lives, its replacement plans, and its inspections."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from twin.entities.log import Sealed
from twin.planning.chosen_policy import ChosenPolicy
from twin.planning.learner import Belief, Learner
from twin.planning.life_records import LifeRecords
from twin.planning.snapshot import Snapshot
from twin.planning.swap_times import SwapTimes
from twin.policies.decisions import Plan
from twin.policies.lives.distributions import Distribution, Floats, Values
from twin.policies.lives.effects import NO_EFFECTS
from twin.policies.lives.model import Traits
from twin.policies.views import PartView
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import mode_costs, replacement_costs


class _Lives:
    """The life that a belief gives each cohort, and the whole part type."""

    def __init__(self, belief: Belief, whole: Traits, cohorts: Sequence[Traits]) -> None:
        self.belief = belief
        self._whole = whole
        self._cohorts = cohorts
        model = belief.predictive
        self.by_cohort = [model.in_service(traits) if model else None for traits in cohorts]

    @cached_property
    def best(self) -> list[Distribution | None]:
        model = self.belief.best
        shown = [self._whole, *self._cohorts] if len(self._cohorts) > 1 else self._cohorts
        return [model.typical(traits) if model else None for traits in shown]

    @cached_property
    def whole(self) -> Distribution | None:
        model = self.belief.predictive
        return model.in_service(self._whole) if model and len(self.by_cohort) > 1 else self.by_cohort[0]


class PartPlanner:
    """Plans one part type over the whole fleet. `index` is the type's number in the model and in the log.

    Each of its `cohorts` has its own copy of the policies, and is shown only its own positions.
    """

    def __init__(self, model: Model, index: int) -> None:
        self._part = part = model.parts[index]
        spec = part.spec
        key = f"parts.{part.name}"
        self.cohorts = part.cohorts
        self.swap_times = SwapTimes(part)
        self.refits_by_event = spec.learning is not None and spec.learning.refit == "event"
        self._index = index
        self._period = model.period
        self._traits = [part.planner_traits.take(cohort.rows) for cohort in self.cohorts]
        self._opportunity_cost, _ = replacement_costs(spec, 0, part.teams)
        self._replacement = [
            ChosenPolicy(model.label, f"{key}.replacement", spec.replacement.policy) for _ in self.cohorts
        ]
        self._is_steady = bool(self._replacement[0].declares("steady"))
        self._inspection = []
        if spec.inspection is not None:
            policy = spec.inspection.policy
            self._inspection = [ChosenPolicy(model.label, f"{key}.inspection", policy) for _ in self.cohorts]
        tracks_repairs = spec.forecast_method is not None and not part.restoration.renews
        self._records = LifeRecords(part) if spec.learning or tracks_repairs else None
        self._learner = Learner(part, self._records) if spec.learning and self._records else None
        self._lives: _Lives | None = None
        self._plans: list[Plan] | None = None  # for as long as they stand
        self._effects = NO_EFFECTS
        self._price()
        if self._learner is None:
            self.tell(Belief(part.truth, part.truth, "truth"))

    def tell(self, belief: Belief) -> None:
        """Believe in these lives, which are those that go with the part type's effects."""
        self._effects = self._part.effects
        self._believe(belief)

    @property
    def belief(self) -> Belief:
        """What it takes the lives to be, as of the last refit."""
        assert self._lives is not None
        return self._lives.belief

    @property
    def is_settled(self) -> bool:
        """Whether it has nothing to learn from the log, and its first plans stand for good."""
        return self._records is None and not self.swap_times.learns and self._is_steady

    @property
    def learns_idly(self) -> bool:
        """Whether its plans stand for good too, and it learns only because a replay's planner always does."""
        is_blind = self._is_steady and not (self._replacement[0].declares("weighs_lives") or self._inspection)
        return self._part.learns_unasked and is_blind

    def best_lives(self) -> list[Distribution | None]:
        """Its best guess of a new part's life: on the whole, and then in each cohort if there are several."""
        assert self._lives is not None
        return self._lives.best

    def read(self, sealed: Sealed) -> None:
        """Learn from the log's next rows."""
        if self._records is not None:
            ended = self._records.read(sealed.of_lives(self._index))
            if self._learner is not None:
                self._learner.note(ended)
        if self.swap_times.learns and self.swap_times.read(sealed.of(self._index)):
            self._price()

    def review(self, now: Snapshot) -> list[Plan]:
        """At a review: bring the belief up to date, unless that is done at every event, and make the plans."""
        if self._lives is None or not self.refits_by_event:
            self.catch_up(now)
        return self.plans(now)

    def catch_up(self, now: Snapshot) -> None:
        """Refit, unless there is too little news to move the belief."""
        if self._learner is not None and self._learner.has_news(now.ages):
            self.refit(now)

    def refit(self, now: Snapshot) -> None:
        """Estimate the lives afresh, from those that have been read and the parts that are running."""
        if self._learner is not None:
            self._believe(self._learner.belief(now.time, now.ages))

    def plans(self, now: Snapshot) -> list[Plan]:
        """Ask the replacement policy for each cohort's plan, under the present belief."""
        if self._plans is None or not self._is_steady:
            self._plans = list(map(_plan, self._replacement, self.views(now)))
        return self._plans

    def inspect(self, now: Snapshot) -> list[int]:
        """Ask the inspection policy for the positions to inspect in this round."""
        wanted = np.zeros(len(now.ages), dtype=bool)
        for cohort, inspection, view in zip(self.cohorts, self._inspection, self.views(now), strict=True):
            with inspection.asked(now.time) as policy:
                chosen = np.asarray(policy.choose(view))
                if chosen.dtype != bool or chosen.shape != view.ages.shape:
                    raise ValueError(f"choose() must return true or false for each of the {len(view.ages)} positions")
            wanted[cohort.rows] = chosen
        positions: list[int] = np.flatnonzero(wanted).tolist()
        return positions

    def views(self, now: Snapshot, among: Values | None = None) -> list[PartView]:
        """What each cohort's policies are shown. `among` is a mask of the positions to show, if not all."""
        if len(self.cohorts) == 1:
            return [self.view(now, among)]
        lives = self._lives.by_cohort if self._lives else [None] * len(self.cohorts)
        return [
            self._view(now.take(cohort.rows if among is None else cohort.rows[among[cohort.rows]]), life, cohort.name)
            for cohort, life in zip(self.cohorts, lives, strict=True)
        ]

    def view(self, now: Snapshot, among: Values | None = None, **more: Any) -> PartView:
        """All positions in one view, with the life of one that is picked at random, and any `more` of its fields."""
        life = self._lives.whole if self._lives else None
        return self._view(now if among is None else now.take(among), life, None, **more)

    def by_position(self, by_cohort: Sequence[float | Floats]) -> Floats:
        """Spread a value for each cohort, or for each of its positions, over all positions."""
        values = np.zeros(len(self._part.positions))
        for cohort, value in zip(self.cohorts, by_cohort, strict=True):
            values[cohort.rows] = value
        return values

    def picked(self, plans: Sequence[Plan]) -> list[int]:
        """The positions that the cohorts' plans replace at once, by their numbers in the whole part type."""
        by_cohort = [
            (cohort.rows, list(plan.now)) for cohort, plan in zip(self.cohorts, plans, strict=True) if len(plan.now)
        ]
        return [index for rows, own in by_cohort for index in np.arange(len(self._part.positions))[rows][own].tolist()]

    def last_work(self, now: Snapshot) -> tuple[Floats, Floats]:
        """By position, the age and the believed virtual age with which its part's present or coming life begins."""
        believed = self.belief.predictive
        if self._records is None or self._part.restoration.renews:
            return np.zeros(len(now.ages)), np.zeros(len(now.ages))
        return self._records.last_work(
            believed.restoration if believed else self._part.spec.restoration.known, now.ages
        )

    def _believe(self, belief: Belief) -> None:
        self._lives = _Lives(belief, self._part.planner_traits, self._traits)
        self._plans = None

    def _price(self) -> None:
        self._plans = None
        part = self._part
        known = self.swap_times.part
        self._planned_cost, self._failure_cost = replacement_costs(known, part.stoppage_cost, part.teams)
        modes = part.modes
        if "failure" in part.logged_swaps:  # the modes' own outages are those of the whole log
            modes = [mode if mode.timed else replace(mode, swap_time=known.swap_time.failure) for mode in modes]
        self._mode_costs = mode_costs(known, modes, part.stoppage_cost, part.teams)

    def _view(self, now: Snapshot, life: Distribution | None, group: str | None, **more: Any) -> PartView:
        for values in (now.ages, now.since_check, now.passed, now.usage):
            values.flags.writeable = False
        spec = self._part.spec
        in_a_row = self._effects.failures_in_a_row(life)
        by_mode = tuple(in_a_row * cost for cost in self._mode_costs)
        failure_cost = in_a_row * self._failure_cost
        if by_mode:
            shares = life.mode_shares(math.inf) if life else []
            if len(shares) != len(by_mode):  # a first guess of the whole life
                failure_cost, by_mode = float(np.mean(by_mode)), ()
            else:
                failure_cost = float(np.dot(shares, by_mode))
        return PartView(
            part=self._part.name,
            time=now.time,
            period=self._period,
            life=life,
            ages=now.ages,
            since_check=now.since_check,
            stock=now.stock,
            costs=spec.costs,
            planned_cost=self._planned_cost,
            failure_cost=failure_cost,
            opportunity_cost=self._opportunity_cost,
            usage=now.usage,
            passed=now.passed,
            detection=spec.detection,
            mode_costs=by_mode,
            in_place=spec.in_place,
            group=group,
            practice=self._part.practice,
            **more,
        )


def _plan(replacement: ChosenPolicy, view: PartView) -> Plan:
    with replacement.asked(view.time) as policy:
        plan = policy.plan(view)
        if not isinstance(plan, Plan):
            raise ValueError(f"plan() must return a Plan, not {plan!r}")
        if not len(plan.now):
            return plan
        is_mask = np.asarray(plan.now).dtype == bool
        positions = () if is_mask else tuple(map(operator.index, plan.now))
        if not positions or min(positions) < 0 or max(positions) >= len(view.ages):
            raise ValueError(f"a plan's now must list positions from 0 to {len(view.ages) - 1}, as np.flatnonzero does")
        return replace(plan, now=positions)
