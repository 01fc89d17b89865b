"""What the positions of one part type share: who works on them, and where their lives come from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import NamedTuple

from twin.entities.age_watch import AgeWatch
from twin.entities.clock import Clock
from twin.entities.crew import Team
from twin.entities.dispatcher import Dispatcher
from twin.entities.events import Record
from twin.entities.life import LifeSource, Logbook
from twin.entities.tally import Sums
from twin.entities.windows import WindowNeeds
from twin.policies.lives.restoration import Restoration
from twin.policies.views import Costs

Draw = Callable[[int], float]  # the next value for a position


class Status(IntEnum):
    """What the job board shows of a position."""

    RUNNING = 0
    DUE = auto()  # for planned work
    FOUND = auto()  # to have a defect
    STOPPED = auto()
    RETIRED = auto()


@dataclass(eq=False, slots=True)
class Regime:
    """The plan that is in force for some positions."""

    replacement_age: float = math.inf
    tolerance: Draw | None = None  # each part's factor on that age
    watches: list[AgeWatch] = field(default_factory=list)


class FailureMode(NamedTuple):
    """What a failure in one mode costs, and the mean time of its swap."""

    cost: float
    needs: float


@dataclass(eq=False, kw_only=True, slots=True)
class PartType:
    """One part type in the world. `index` is its number in the log."""

    clock: Clock
    record: Record
    write: Callable[[bytes], None]  # a row that is packed already
    sums: Sums  # its own in the tally
    name: str
    index: int
    costs: Costs
    dispatcher: Dispatcher
    teams: Sequence[tuple[Team, Team]]  # by site: for planned work, and after a failure
    window_needs: WindowNeeds  # where work may not overrun
    lives: LifeSource
    logbook: Logbook
    status: bytearray  # by position
    modes: Sequence[FailureMode] = ()
    restoration: Restoration | None = None  # unless all work makes the part new
    # Those who are told when a life ends
    on_stop: Callable[[int, float], None] | None = None  # at once, with the position and its usage since the last work
    on_life_end: Callable[[], None] | None = None  # at the end of that instant
