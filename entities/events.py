"""The event vocabulary, shared by simulated and imported logs. docs/results.md says what each row holds."""

import math
import struct
from enum import IntEnum, auto
from typing import NewType, Protocol


class Event(IntEnum):
    """What a row of the log says has happened."""

    # A position. These seven are also the words of an imported log.
    INSTALLED = 0
    FAILED = auto()
    REPLACED = auto()
    DEFECT = auto()
    INSPECTED = auto()
    RESTORED = auto()
    RETIRED = auto()
    # Work on a position
    FOUND = auto()
    DUE = auto()
    CANCELLED = auto()
    # An asset
    USAGE = auto()
    DOWN = auto()
    UP = auto()
    # Spares
    STOCKED = auto()
    OUTSIDE_DEMAND = auto()
    STOCKOUT = auto()
    ISSUED = auto()
    ORDERED = auto()
    RECEIVED = auto()
    SCRAPPED = auto()
    REPAIR_QUEUED = auto()
    REPAIR_STARTED = auto()
    REPAIRED = auto()
    # Integrals over a period
    HOLDING = auto()
    SHORTAGE = auto()
    DOWNTIME = auto()
    WAITING_SPARE = auto()
    WAITING_CREW = auto()
    WAITING_WINDOW = auto()
    # Windows
    DEFERRED = auto()
    OVERRAN = auto()
    DOCKED = auto()
    # By a process of the user's own
    GROUNDED = auto()
    # One more integral: of the assets that have left the fleet
    ABSENT = auto()
    # Between sites
    REQUESTED = auto()
    SITE_DEMAND = auto()
    UNFILLED = auto()
    SHIPPED = auto()
    ARRIVED = auto()
    OWED = auto()  # an integral
    LENT = auto()
    REPAID = auto()
    TRANSFERRED = auto()
    SENT_BACK = auto()
    # Crews
    ASSIGNED = auto()
    RELEASED = auto()
    TRAVELLED = auto()
    PAUSED = auto()
    RESUMED = auto()
    CALLED_OUT = auto()
    LABOUR = auto()  # an integral
    # And one of the output that is lost while an asset is up
    DERATED = auto()

    @property
    def word(self) -> str:
        """How the events table spells it."""
        return self.name.lower()


LIFE_ENDS = (Event.FAILED, Event.REPLACED, Event.DEFECT)
DEMANDS = (*LIFE_ENDS, Event.OUTSIDE_DEMAND)  # their quantity is the number of spares needed

OF_CREWS = (Event.ASSIGNED, Event.RELEASED, Event.CALLED_OUT, Event.LABOUR)  # their `mode` is the crew's number

WAITS = {"spare": Event.WAITING_SPARE, "crew": Event.WAITING_CREW, "window": Event.WAITING_WINDOW}

NO_AGE = math.nan

Place = NewType("Place", bytes)


def place(asset_type: int = -1, asset: int = -1, part: int = -1, position: int = -1, site: int = -1) -> Place:
    """Where events happen, packed once so that recording one is a single copy. -1: does not apply."""
    return Place(struct.pack("=hiiihh", asset_type, asset, part, position, site, -1))


def in_mode(where: Place, mode: int) -> Place:
    """The place of a failure or a defect, with the number of its failure mode."""
    return Place(where[:-2] + struct.pack("=h", mode))


def of_crew(where: Place, crew: int) -> Place:
    """The place of one of the events `OF_CREWS`, which have no failure mode and keep their crew in its stead."""
    return in_mode(where, crew)


class Record(Protocol):
    """How an entity writes to the log."""

    def __call__(self, event: Event, where: Place, age: float = NO_AGE, quantity: float = 0, cost: float = 0) -> None:
        """Append a row to the log, at the present time."""
