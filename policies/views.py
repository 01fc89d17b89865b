"""What a policy is shown: copies of what the planner knows, with no link back to the world."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from twin.policies.decisions import Lots, Plan
from twin.policies.demand.forecast import Forecast
from twin.policies.lives.distributions import Distribution, Floats, Values
from twin.policies.lives.hidden_defects import defect_chance, has_defects
from twin.policies.options import NonNegative, Options
from twin.policies.practice import Practice

_NO_PLAN = Plan()


class Costs(Options):
    """A part type's `costs` table."""

    planned: NonNegative = 0.0
    """When a working part is removed on plan."""
    failure: NonNegative = 0.0
    """When a part fails."""
    defect: NonNegative = 0.0
    """When a part is removed for a found defect."""
    inspection: NonNegative = 0.0
    """For each part inspected."""
    holding: NonNegative = 0.0
    """Per spare on hand and time unit."""
    shortage: NonNegative = 0.0
    """Per backorder and time unit."""
    order: NonNegative = 0.0
    """For each order, whatever its size."""
    unit: NonNegative = 0.0
    """For each new spare, on delivery. With `stock` left out, for each unit thrown away."""
    repair: NonNegative = 0.0
    """For each finished repair."""


@dataclass(frozen=True, kw_only=True)
class StockView:
    """A storekeeper's count of one part type."""

    on_hand: float  # infinite where a spare is always at hand
    on_order: int
    in_repair: int
    backorders: int
    position: float  # on hand + on order + in repair - jobs not started - waiting outside demand


def pooled(views: Sequence[StockView]) -> StockView:
    """The counts of a part type's stockpoints, added up."""
    if len(views) == 1:
        return views[0]
    return StockView(
        on_hand=sum(view.on_hand for view in views),
        on_order=sum(view.on_order for view in views),
        in_repair=sum(view.in_repair for view in views),
        backorders=sum(view.backorders for view in views),
        position=sum(view.position for view in views),
    )


@dataclass(frozen=True, kw_only=True)
class Supply:
    """How a part type's stock is refilled, and what running out costs."""

    lead_time: Distribution
    continuous: bool  # whether the levels are also checked between reviews
    lots: Lots
    shortage: float  # per backorder and time unit, with its asset's downtime
    scrap: float  # the share of used units that are not repaired
    turnaround: float  # of the others, in the shop
    most_waiting: float  # demands that may be left to wait for an order
    outside_rate: float = 0.0

    def replenished(self, lead_time: Values) -> Values:
        """The mean time to get a used unit back into stock, when buying one takes `lead_time`.

        A repaired unit comes back after the shop's turnaround, and only the others have to be bought.
        """
        return self.scrap * lead_time + (1 - self.scrap) * self.turnaround

    @property
    def mean_wait(self) -> float:
        """The mean time from a demand until a repaired or bought unit is back in stock."""
        return float(self.replenished(self.lead_time.expected()))


@dataclass(frozen=True, kw_only=True)
class PartView:
    """One part type, now. The arrays hold a value for each position, NaN where no part is running."""

    part: str
    time: float
    period: float  # the time from one review to the next
    life: Distribution | None  # the belief; None while there is neither a prior nor a fit
    ages: Floats
    since_check: Floats  # time since the part was last inspected or fitted
    stock: StockView
    costs: Costs
    planned_cost: float  # of one planned replacement, with its spare and its downtime
    failure_cost: float  # of one replacement after a failure, with its spare, its downtime and any repeats
    passed: Floats | None = None  # the ages at each part's latest inspections
    detection: float = 1.0
    usage: Floats = field(default_factory=lambda: np.zeros(0))  # age gained per time unit
    opportunity_cost: float = 0.0  # of a planned replacement on an asset that is down anyway
    mode_costs: tuple[float, ...] = ()  # like `failure_cost`, for each of the life's failure modes
    in_place: bool = False  # whether a failure is mended with no spare
    group: str | None = None  # whose positions these are, if the planner has several
    practice: Practice | None = None  # the ages at which the scenario's log shows working parts removed
    # Only a reorder policy is shown these. It sees all positions, with the plan that governs most of them.
    cohorts: tuple["PartView", ...] = ()  # each set of positions with its own belief and plan, if there are several
    plan: Plan = _NO_PLAN  # that this review has made
    forecast: Forecast | None = None
    supply: Supply | None = None

    @property
    def defect_chance(self) -> Floats | None:
        """For each position, the chance that its part has a hidden defect. None unless the belief has two stages."""
        if self.life is None or not has_defects(self.life):
            return None
        passed = np.zeros((len(self.ages), 1)) if self.passed is None else self.passed
        return defect_chance(self.life, self.ages, passed, self.detection)


@dataclass(frozen=True, kw_only=True)
class Repairable:
    """A part type that a shop repairs."""

    part: str
    costs: Costs
    rate: float = math.nan  # of demand, as forecast at the last review
    usual_rate: float = math.nan  # the mean of all forecasts so far
    settled: bool = True  # whether that is a fair guide yet
    repair_time: float = 0.0  # its mean
    scrap: float = 0.0
    shortage: float = 0.0  # per backorder and time unit, with downtime. 1 where none of the shop's types has a cost
    owned: float = 0.0  # spares at time 0, wherever they were


@dataclass(frozen=True, kw_only=True)
class QueueView(Repairable):
    """The broken units of one part type that wait in a shop."""

    count: int
    since: float  # when the oldest arrived
    stock: StockView
    level: float = 0.0  # on hand and on the benches, less failed positions and outside demands that wait


@dataclass(frozen=True, kw_only=True)
class ShopView:
    """A repair shop with a free server."""

    time: float
    waiting: tuple[QueueView, ...]  # in the order in which their oldest units arrived
    servers: float = 1
    types: tuple[Repairable, ...] = ()  # waiting or not; the same object until the next review
    benches: Mapping[str, int] = field(default_factory=dict)  # units under repair, by part type
