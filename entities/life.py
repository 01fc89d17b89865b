"""The life of the part in a position: how old it is, and the hidden ages at which it will be defective and fail.

Ages are in units of usage, and are read off a meter. So nothing has to be done to a part as it ages.
The distributions of lives are in `twin.policies.lives`.
"""

import math
from array import array
from collections.abc import Sequence
from typing import Protocol

from twin.entities.meter import Meter
from twin.policies.lives.restoration import Restoration


class LifeSource(Protocol):
    """What chance, or a log, has in store for the positions of one part type. Each is known by its index."""

    def next_life(self, position: int, virtual_age: float, /) -> tuple[float, float]:
        """The usage after which the part that now starts there will be defective (or infinity), and will fail.

        It is as likely to fail as a part of this virtual age, which is 0 for a new one.
        """

    def mode(self, position: int, failed: bool) -> int:
        """The number of the mode in which the part there fails, or else is first defective."""

    def swap_time(self, position: int, failed: bool) -> float:
        """How many time units the swap that now starts there will take."""

    def detects(self, position: int, age: float) -> bool:
        """Whether an inspection sees the defect that the part there has at this age."""


class Logbook:
    """What is on record of the parts of one type, in arrays by position, so that a review reads them in one step."""

    __slots__ = ("checked_at", "fitted_at", "passed", "recalled")

    def __init__(self, positions: int, recalled: int) -> None:
        # The first two are NaN where no part is running.
        self.fitted_at = array("d", [math.nan] * positions)  # its meter's reading when the part's age was 0
        self.checked_at = array("d", [math.nan] * positions)  # the time at which it was last inspected or fitted
        self.recalled = recalled
        self.passed = array("d", [0.0] * (positions * recalled))  # its ages at so many last inspections, or zeros


class Life:
    """The life of whichever part is in the position `index`. Between `end` and the next start there is none."""

    __slots__ = (
        "_has_passed",
        "_logbook",
        "defect_age",
        "failure_age",
        "index",
        "meter",
        "serial",
        "virtual_at_work",
        "worked_at",
    )

    def __init__(self, logbook: Logbook, index: int, meter: Meter) -> None:
        self.index = index
        self.meter = meter
        self.defect_age = math.inf
        self.failure_age = math.inf
        self.serial = 0  # counts the lives that have ended here
        # As the last work left the part. Both stay 0 where all work makes it new.
        self.worked_at = 0.0  # its age
        self.virtual_at_work = 0.0  # and the age that its hazard goes by
        self._logbook = logbook
        self._has_passed = False  # an inspection

    def age(self, now: float) -> float:
        """The usage that the part has had since it was new, or since the last planned work on it."""
        meter = self.meter
        reading = meter.reading + (now - meter.read_at) * meter.rate  # `Meter.meter`, without the cost of a call
        return reading - self._logbook.fitted_at[self.index]

    def age_rounded_up(self, now: float) -> float:
        """Its age, plus as much as the rounding error of its meter may have taken off."""
        fitted_at = self._logbook.fitted_at[self.index]
        meter = self.meter
        reading = meter.reading + (now - meter.read_at) * meter.rate
        return reading - fitted_at + 1e-14 * (now * meter.usage + abs(fitted_at))

    def time_of(self, age: float, now: float) -> float | None:
        """When the part will be this old, if its meter runs on. None if that stands still before then."""
        meter = self.meter
        left = age - (meter.reading + (now - meter.read_at) * meter.rate - self._logbook.fitted_at[self.index])
        if meter.rate and meter.pattern is None:
            return now + left / meter.rate if left > 0 else now
        if self.reached(age, now):
            return now
        if meter.pattern is None or not (meter.is_running and meter.usage):
            return None
        return meter.pattern.after(now, left / meter.usage)

    def reached(self, age: float, now: float) -> bool:
        """Whether the part is this old."""
        return self.age_rounded_up(now) >= age

    def start_used(
        self, now: float, age: float, defect_age: float, failure_age: float, passed: Sequence[float]
    ) -> None:
        """Begin with a part of this age, which has passed inspections at the ages `passed`."""
        self.defect_age = defect_age
        self.failure_age = failure_age
        self._logbook.fitted_at[self.index] = self.meter.meter(now) - age
        unchecked = age - max(passed) if passed else age
        self._logbook.checked_at[self.index] = now - (unchecked / self.meter.usage if self.meter.usage else 0.0)
        for check in passed:
            self._recall(check)

    def start_again(self, now: float, source: LifeSource) -> None:
        """Begin with the part as the work has left it, and with the source's next life."""
        self.defect_age, lasts = source.next_life(self.index, self.virtual_at_work)
        self.failure_age = self.worked_at + lasts
        meter, logbook = self.meter, self._logbook
        logbook.fitted_at[self.index] = meter.reading + (now - meter.read_at) * meter.rate - self.worked_at
        logbook.checked_at[self.index] = now

    def note_inspection(self, now: float) -> None:
        """Put on record that the part has just been inspected."""
        self._logbook.checked_at[self.index] = now
        self._recall(self.age(now))

    def work_on(self, now: float, restoration: Restoration, failed: bool) -> None:
        """Settle what the coming work will leave of the part's age. A repair that does not renew leaves it counting."""
        age = self.failure_age if failed else self.age(now)
        self.virtual_at_work = restoration.after(failed, self.virtual_at_work, max(age - self.worked_at, 0))
        self.worked_at = age if failed and restoration.failure < 1 else 0.0

    def end(self) -> None:
        """The part has failed or been taken out, and its records go with it."""
        logbook = self._logbook
        self.serial += 1
        logbook.fitted_at[self.index] = logbook.checked_at[self.index] = math.nan
        if self._has_passed:
            self._has_passed = False
            first = self.index * logbook.recalled
            logbook.passed[first : first + logbook.recalled] = array("d", [0.0] * logbook.recalled)

    def _recall(self, age: float) -> None:
        self._has_passed = True
        passed = self._logbook.passed
        first = self.index * self._logbook.recalled
        last = first + self._logbook.recalled - 1
        passed[first:last] = passed[first + 1 : last + 1]
        passed[last] = age
