"""The order of events at one instant, and the times of recurring ones."""

import math
from enum import IntEnum
from functools import lru_cache


class Turn(IntEnum):
    """Earlier turns go first. SimPy starts a new process at 0, before all but the review."""

    REVIEW = -1
    ARRIVE = 2  # deliveries and finished repairs enter stock
    FINISH = 3  # swaps end
    FAIL = 4  # parts fail, outside demand arrives
    OPEN = 5  # windows open
    DUE = 6  # parts fall due for planned replacement
    INSPECT = 7
    DISPATCH = 8  # waiting jobs get spares and crew
    REPAIR = 9  # free servers pick from the shop's queue
    LEARN = 10  # a planner who refits at every event hears of the lives that have ended


@lru_cache(maxsize=1024)  # all jobs ask for the same few edges of windows
def multiple(count: float, length: float) -> float:
    """count * length, rounded so that calendars meet where they should: 3 * 0.1 is 0.3."""
    return float(f"{count * length:.14g}")


def first_multiple(time: float, length: float) -> int:
    """The least count whose multiple of `length` is not before `time`."""
    count = math.floor(time / length)
    return count if multiple(count, length) >= time else count + 1
