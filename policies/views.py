"""What a policy is shown: copies of what the planner knows, with no link back to the world."""

from dataclasses import dataclass

from twin.policies.distributions import Distribution, Floats
from twin.policies.options import NonNegative, Options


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
