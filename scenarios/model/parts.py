"""The model of one part type, and what follows from it: its prices."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.entities.windows import WindowNeeds
from twin.policies.estimation.lives import NO_LIVES, Lives
from twin.policies.lives.distributions import Distribution, Floats
from twin.policies.lives.effects import NO_EFFECTS, Effects
from twin.policies.lives.model import LifeModel, Traits
from twin.policies.lives.restoration import RENEWAL, Restoration
from twin.policies.practice import Practice
from twin.scenarios import schema
from twin.scenarios.logs.recorded import Recorded
from twin.scenarios.model.crews import TeamCost, TeamCosts
from twin.scenarios.model.fleet import Indices, Positions
from twin.scenarios.model.part_lives import Fitting, Learnable
from twin.scenarios.model.traits import CohortModel, cohorts_of


@dataclass(frozen=True)
class ModeModel:
    """One failure mode: the cost of a failure, and the time of its swap, which is `timed` if the mode states it."""

    name: str
    cost: float
    swap_time: Distribution
    timed: bool


@dataclass(frozen=True, kw_only=True)
class PartModel:
    """One part type. Ages and lives are in units of usage, which is time at a usage of 1."""

    name: str
    spec: schema.Part  # with the swap times that the log supplies filled in
    positions: Positions
    stoppage_cost: float  # of downtime, per time unit for which one position does not work
    teams: TeamCosts
    truth: LifeModel | None
    traits: Traits  # by position, as the truth goes by them
    modes: Sequence[ModeModel] = ()
    learnable: Learnable | None = None  # if it has lives in a log, or a planner who learns
    effects: Effects = NO_EFFECTS  # whose arrays are by the model's assets
    fitting: Fitting | None = None  # of the truth, if that is not given
    misfits: Sequence[str] = ()  # the ways in which the log contradicts that fit
    practice: Practice | None = None  # of planned work, in its log
    planned_share: float | None = None  # of the removals there, those that were no failures
    ages: Floats | None = None  # by position; NaN where retired. None: steady
    # For a run that carries on from the log's end
    seen: Lives = field(
        default_factory=lambda: NO_LIVES
    )  # what the planner starts from: the log's lives that have ended
    ongoing: dict[int, int] = field(default_factory=dict)  # by position: the number of the logged life that goes on
    undated: Sequence[int] = ()  # the positions whose part was already there when the log began
    repaired: Sequence[int] = ()  # and those whose last work was a failure's
    past_ends: Floats = field(default_factory=lambda: np.zeros(0))  # how long before time 0 each life ended
    past_sites: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # and where; -1 if not known
    past_span: float = 0.0  # how long before time 0 the log began
    # For a replay
    recorded: Recorded | None = None
    logged_swaps: tuple[str, ...] = ()  # the swap times that the log supplies, and the planner has yet to see
    learns_unasked: bool = False  # whether its `learning` is the replay's doing, and not the scenario's

    @cached_property
    def life(self) -> Distribution | None:
        """The true age at failure of a typical new part, over both stages if there are two."""
        return self.truth.typical(self.traits) if self.truth else None

    @property
    def restoration(self) -> Restoration:
        """What work truly takes off a part's age."""
        return self.truth.restoration if self.truth else RENEWAL

    @property
    def logged(self) -> Lives:
        """The lives of its log, numbered as `ongoing` and `recorded` name them."""
        return self.learnable.lives if self.learnable else NO_LIVES

    @property
    def planner_traits(self) -> Traits:
        """What the planner sets the positions apart by: the truth's traits, unless it has to learn."""
        return self.learnable.traits if self.learnable and self.spec.learning else self.traits

    @cached_property
    def cohorts(self) -> list[CohortModel]:
        """The sets of positions that each have their own belief and plan."""
        return cohorts_of(self.planner_traits)

    @property
    def shortage_cost(self) -> float:
        """Per backorder and time unit, with the downtime that it causes."""
        return self.spec.costs.shortage + self.stoppage_cost

    def past_demand(self, period: float, sites: Sequence[int]) -> Floats:
        """The units needed at these sites in each whole period of the log, counted back from its end; oldest first."""
        count = int(self.past_span / period + 1e-9)
        ends = self.past_ends[np.isin(self.past_sites, sites)]
        return np.bincount((ends / period).astype(int), minlength=count)[:count][::-1].astype(float)


def window_needs(part: schema.Part, overrun: bool = False) -> WindowNeeds:
    """How much of a window must be left for a swap of this part to start."""
    if overrun:
        return WindowNeeds(0.0, 0.0)
    return WindowNeeds(part.swap_time.planned.expected(), part.swap_time.failure.expected())


def replacement_costs(part: schema.Part, stoppage_cost: float, teams: TeamCosts) -> tuple[float, float]:
    """What a planned and a failure replacement cost in all: the work, the spare, the team, and the downtime.

    `stoppage_cost` is per time unit. A part that is replaced on plan runs until the team is there.
    """
    team = teams.planned
    planned = (
        part.costs.planned
        + part.spare_cost
        + team.fixed
        + (stoppage_cost + team.rate) * part.swap_time.planned.expected()
    )
    return planned, _failure_cost(part, part.costs.failure, part.swap_time.failure, stoppage_cost, teams.failure)


def mode_costs(
    part: schema.Part, modes: Sequence[ModeModel], stoppage_cost: float, teams: TeamCosts
) -> tuple[float, ...]:
    """What a failure in each mode costs in all, in the same way."""
    return tuple(_failure_cost(part, mode.cost, mode.swap_time, stoppage_cost, teams.failure) for mode in modes)


def _failure_cost(
    part: schema.Part, cost: float, swap_time: Distribution, stoppage_cost: float, team: TeamCost
) -> float:
    spare = 0 if part.in_place else part.spare_cost
    return cost + spare + team.fixed + stoppage_cost * team.delay + (stoppage_cost + team.rate) * swap_time.expected()
