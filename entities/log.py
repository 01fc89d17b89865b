"""The event log of a replication: rows packed as they happen, and sealed into one batch each period."""

import itertools
import math
import struct
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from twin.entities.clock import Clock
from twin.entities.events import LIFE_ENDS, NO_AGE, Event, Place

ROW = np.dtype(
    [
        ("time", "f8"),
        ("event", "i2"),
        ("asset_type", "i2"),
        ("asset", "i4"),
        ("part", "i4"),
        ("position", "i4"),
        ("site", "i2"),
        ("mode", "i2"),
        ("age", "f8"),
        ("quantity", "f8"),
        ("cost", "f8"),
    ]
)
Batch: TypeAlias = NDArray[np.void]

pack_row = struct.Struct("=dh18sddd").pack  # from the time and all the arguments of `record`
_NO_ROWS = np.zeros(0, dtype=ROW)


def among(*events: Event) -> NDArray[np.bool_]:
    """A table that, indexed by a batch's `event` column, picks the rows of these events."""
    return np.isin(np.arange(len(Event)), events)


_OF_LIVES = among(Event.INSTALLED, Event.RESTORED, Event.INSPECTED, Event.FOUND, Event.RETIRED, *LIFE_ENDS)


class Log:
    """Entities write rows with `record`. They are kept packed, as a large run has millions."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._rows = bytearray()
        self.write = write = self._rows.extend  # a packed row

        def record(event: Event, where: Place, age: float = NO_AGE, quantity: float = 0.0, cost: float = 0.0) -> None:
            write(pack_row(clock.now, event, where, age, quantity, cost))

        self.record = record

    def __len__(self) -> int:
        """The number of rows since the last seal."""
        return len(self._rows) // ROW.itemsize

    def unsealed(self, skip: int) -> Batch:
        """A copy of the rows since the last seal, but for the first `skip`."""
        return np.frombuffer(self._rows[skip * ROW.itemsize :], dtype=ROW)

    def seal(self) -> Batch:
        """The rows since the last seal.

        Only the integrals of the stretch that ends now can bear the present time. They belong to that stretch,
        which leaves out its end, so they are dated the last instant before it.
        """
        batch = self.unsealed(0)
        self._rows.clear()
        np.minimum(batch["time"], math.nextafter(self._clock.now, 0), out=batch["time"])
        return batch


class Sealed:
    """A batch, split once for all the planners who read it."""

    def __init__(self, rows: Batch) -> None:
        self.rows = rows

    @cached_property
    def shortages(self) -> Batch:
        """The rows that give the time spent on backorder, of all part types."""
        return self.rows.take(np.flatnonzero(self.rows["event"] == Event.SHORTAGE))

    def of(self, part: int) -> Batch:
        """The rows of this part type, in order."""
        return self._by_part.get(part, _NO_ROWS)

    def of_lives(self, part: int) -> Batch:
        """Only those in which a life begins, is inspected or ends."""
        return self._lives_by_part.get(part, _NO_ROWS)

    @cached_property
    def _by_part(self) -> dict[int, Batch]:
        return _split(self.rows)

    @cached_property
    def _lives_by_part(self) -> dict[int, Batch]:
        return _split(self.rows.take(np.flatnonzero(_OF_LIVES[self.rows["event"]])))


def _split(rows: Batch) -> dict[int, Batch]:
    rows = rows.take(np.argsort(rows["part"], kind="stable"))
    parts = rows["part"]
    firsts = [0, *(np.flatnonzero(parts[1:] != parts[:-1]) + 1).tolist(), len(rows)] if len(rows) else []
    return {parts.item(first): rows[first:last] for first, last in itertools.pairwise(firsts)}
