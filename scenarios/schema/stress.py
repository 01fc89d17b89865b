"""The keys of `[stress]`, which only its command checks."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from twin.policies.options import NonNegative, Options, Positive, Share
from twin.scenarios.schema import Requirements
from twin.scenarios.values import Moment, listed


class ConditionTable(Options):
    """A table under `[stress.conditions]`."""

    life: Positive = 1.0
    """Multiplies the lives of the parts fitted while it holds. If it holds from time 0, also what the first parts
    have left."""
    usage: NonNegative = 1.0
    """Multiplies every asset's usage."""
    lead_time: NonNegative = 1.0
    """Multiplies the lead times of the orders placed."""
    repair_time: NonNegative = 1.0
    """Multiplies the repair times of the units sent."""
    transit: NonNegative = 1.0
    """Multiplies the transit and return times of the units that set out."""
    closed_supply: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])
    """Sites that no order and no loan reaches while it holds. What was due arrives when it ends."""
    swap_time: NonNegative = 1.0
    """Multiplies the times of the swaps started."""
    crew: NonNegative = 1.0
    """Multiplies every crew, to the nearest whole hand, with a half rounded down. Only 0 leaves too few for
    a job."""
    crews: dict[str, NonNegative] = Field(default={})
    """Likewise for single trades, as in `{ fitters = 0.5 }`."""
    travel: NonNegative = 1.0
    """Multiplies the crews' travel times."""
    access: NonNegative = 1.0
    """Multiplies the limit on access, so that below 1 it is tighter."""
    missed_windows: Share = 0.0
    """The chance that an asset misses one of its windows."""
    since: Moment = Field(default=0.0, alias="from")
    """When it begins."""
    until: Moment | None = None
    """When it ends. Default: never."""


class Stress(Requirements):
    """The table `[stress]`."""

    conditions: dict[str, ConditionTable] = Field(default={})
    max_replications: Annotated[int, Field(ge=2)] = 160
    """Up to which the replications of close calls are doubled."""
    breaking_points: bool = True
    """Whether to search for them."""
