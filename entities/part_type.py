"""What the positions of one part type share: their plan, their draws, and the arrays that a review reads."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum, auto

from twin.entities.age_watch import AgeWatch
from twin.entities.clock import Clock
from twin.entities.crew import Crew
from twin.entities.events import Record
from twin.entities.stockpoint import Stockpoint

Draw = Callable[[int], float]  # the next value for a position


@dataclass(eq=False, kw_only=True, slots=True)
class PartType:
    clock: Clock
    record: Record
    crew: Crew
    stock: Stockpoint
    index: int
    per_asset: int
    first_stage: Draw  # the life, or the time to a defect
    delay: Draw | None
    planned_swap: Draw
    failure_swap: Draw
    needs: tuple[float, float]  # of a window, for planned work and after a failure
    # By position; NaN where no part is running.
    fitted_at: "array[float]"  # the asset's meter when the part was new
    checked_at: "array[float]"  # the time at which it was last inspected or fitted
    passed: "array[float]"  # the ages at its last `recalled` inspections, padded with zeros
    recalled: int
    status: bytearray
    # The plan in force.
    replacement_age: float = math.inf
    tolerance: Draw | None = None
    watches: list[AgeWatch] = field(default_factory=list)
    on_life_end: Callable[[], None] | None = None  # called at the end of that instant
    on_stop: Callable[[int, float], None] | None = None  # called at once, with the position and the part's age


class Status(IntEnum):
    """What the job board shows of a position."""

    RUNNING = 0
    DUE = auto()
    FOUND = auto()
    STOPPED = auto()
    RETIRED = auto()
