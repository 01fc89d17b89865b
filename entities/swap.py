"""A swap: the job of taking the part out of a position, and putting a spare in."""

from typing import Protocol

import simpy

from twin.entities.asset import Asset
from twin.entities.events import NO_AGE, Event, Place
from twin.entities.job import Job, Reason
from twin.entities.life import Life
from twin.entities.part_type import PartType
from twin.entities.stockpoint import Stockpoint
from twin.entities.tally import Measure

# Looking a member up on its enum takes as long as three calls, and these are needed in every life.
_FAILURE = Reason.FAILURE
_DEFECT = Reason.DEFECT
_REPLACED = Event.REPLACED
_REPAIRS, _REPAIR_TIME, _OUT = map(int, (Measure.REPAIRS, Measure.REPAIR_TIME, Measure.OUT_OF_SERVICE))
_PLANNED_JOBS, _PLANNED_TIME = map(int, (Measure.PLANNED_JOBS, Measure.PLANNED_TIME))


class Workplace(Protocol):
    """What a job needs of the position that it is for."""

    type: PartType
    asset: Asset
    place: Place
    life: Life

    def due_age(self) -> float:
        """The age at which the part falls due for planned replacement."""

    def place_of_defect(self) -> Place:
        """Its place in the log, with the mode of the part's defect."""

    def begin_work(self, now: float, duration: float, finished: simpy.Event | None) -> None:
        """Stop the part if it is running, and stand still for so long, or else until `finished`."""


class Swap(Job):
    """`by_age`: it was raised for the part's age alone. `optional`: only because its asset is down anyway."""

    def __init__(self, position: Workplace, stock: Stockpoint, reason: Reason, by_age: bool, optional: bool) -> None:
        kind = position.type
        self.reason = reason
        self.failed = failed = reason is _FAILURE
        self.asset = asset = position.asset
        self.team = kind.teams[asset.site][failed]
        self.stock = stock
        self.anytime = failed or optional
        self.part = kind.name
        self.place = position.place
        self.by_age = by_age
        self.optional = optional
        self._raised_at = kind.clock.now
        self._position = position

    def usual_work(self) -> float:
        """The mean time of such a swap."""
        position = self._position
        kind = position.type
        if self.failed and kind.modes:
            return kind.modes[kind.lives.mode(position.life.index, True)].needs
        return kind.window_needs.failure if self.failed else kind.window_needs.planned

    def start(self, now: float, finished: simpy.Event | None = None) -> None:
        """Take the part out, and the spare from the shelf."""
        position = self._position
        failed = self.failed
        self.duration = duration = position.type.lives.swap_time(position.life.index, failed)
        self.started = True
        if not failed:
            self._log_removal(now)
        position.begin_work(now, duration, finished)
        self.stock.issue(self.place, failed)
        if not failed:  # a failed unit went back when it failed
            self.stock.take_back()

    def end(self, now: float, alone: float) -> None:
        """The work is done: count it, and the time not yet charged for which it has held its asset down `alone`."""
        sums = self._position.type.sums
        sums[self.cause] += alone
        if self.failed:
            sums[_REPAIRS] += 1.0
            sums[_REPAIR_TIME] += self.duration
            sums[_OUT] += now - self._raised_at
        else:
            sums[_PLANNED_JOBS] += 1.0
            sums[_PLANNED_TIME] += self.duration

    def charge(self, now: float, elapsed: float, share: float) -> None:
        """Put its share of its asset's downtime down to what it was doing, or waiting for."""
        sums = self._position.type.sums
        if self.in_window:
            so_far = self.stock.waiting.failures_with_spare.so_far(now)
            with_spare = min(so_far - self.with_spare, elapsed)
            self.with_spare = so_far
            sums[Measure.CREW] += share * with_spare
            sums[Measure.SPARE] += share * (elapsed - with_spare)
        else:
            sums[self.cause if self.in_window is None else Measure.WINDOW] += share * elapsed

    def _log_removal(self, now: float) -> None:
        position = self._position
        kind = position.type
        age = position.life.age(now)
        due_age = position.due_age()
        if abs(age - due_age) <= 1e-10 * age:
            age = due_age  # not a meter's rounding of it
        if self.reason is _DEFECT:
            kind.record(Event.DEFECT, position.place_of_defect(), age, 1, kind.costs.defect)
        else:
            kind.record(_REPLACED, self.place, age, 1, kind.costs.planned)
        if self.stock.refilled_at > self.ready_at:
            kind.record(Event.STOCKOUT, self.place, NO_AGE, 1)
