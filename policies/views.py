"""What a policy is shown: copies of what the planner knows, with no link back to the world."""

from dataclasses import dataclass

import numpy as np

from twin.policies.decisions import Lots
from twin.policies.distributions import Distribution, Floats
from twin.policies.forecasting.forecast import Forecast
from twin.policies.hidden_defects import defect_chance
from twin.policies.options import NonNegative, Options
from twin.policies.two_stage import TwoStage


class Costs(Options):
    """A part type's `costs` table."""

    planned: NonNegative = 0.0
    failure: NonNegative = 0.0
    defect: NonNegative = 0.0
    inspection: NonNegative = 0.0
    holding: NonNegative = 0.0
    shortage: NonNegative = 0.0
    order: NonNegative = 0.0
    unit: NonNegative = 0.0
    repair: NonNegative = 0.0


@dataclass(frozen=True, kw_only=True)
class StockView:
    """A storekeeper's count of one part type."""

    on_hand: float  # infinite where a spare is always at hand
    on_order: int
    in_repair: int
    backorders: int
    position: float  # on hand + on order + in repair - jobs not started - waiting outside demand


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
    failure_cost: float  # likewise after a failure
    passed: Floats | None = None  # the ages at each part's latest inspections
    detection: float = 1.0
    # Only a reorder policy is shown these, and only for a part with a forecast.
    forecast: Forecast | None = None
    supply: Supply | None = None

    @property
    def defect_chance(self) -> Floats | None:
        """That each part has a hidden defect. None unless the belief has two stages."""
        if not isinstance(self.life, TwoStage):
            return None
        passed = np.zeros((len(self.ages), 1)) if self.passed is None else self.passed
        return defect_chance(self.life, self.ages, passed, self.detection)


@dataclass(frozen=True, kw_only=True)
class QueueView:
    """The broken units of one part type that wait in a shop."""

    part: str
    count: int
    since: float  # when the oldest arrived
    stock: StockView
    costs: Costs


@dataclass(frozen=True, kw_only=True)
class ShopView:
    """A repair shop with a free server."""

    time: float
    waiting: tuple[QueueView, ...]  # in the order in which their oldest units arrived
