"""A swap: the job of taking the part out of a position, and putting a spare in."""

import math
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
_REPAIRS, _REPAIR_TIME, _OUT = Measure.REPAIRS, Measure.REPAIR_TIME, Measure.OUT_OF_SERVICE
_PLANNED_JOBS, _PLANNED_TIME = Measure.PLANNED_JOBS, Measure.PLANNED_TIME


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

    __slots__ = ("_position", "_raised_at", "by_age", "optional")

    def __init__(self, position: Workplace, stock: Stockpoint, reason: Reason, by_age: bool, optional: bool) -> None:
        failed = reason is _FAILURE
        kind = position.type
        needs = kind.window_needs.failure if failed else kind.window_needs.planned
        if failed and kind.modes:
            needs = kind.modes[kind.lives.mode(position.life.index, True)].needs
        asset = position.asset
        Job.__init__(self, reason, asset, kind.teams[asset.site][failed], stock, needs, failed or optional)
        self.failed = failed
        self.part = kind.name
        self.place = position.place
        self.by_age = by_age
        self.optional = optional
        self._raised_at = kind.clock.now
        self._position = position

    def start(self, finished: simpy.Event | None = None) -> None:
        """Take the part out, and the spare from the shelf."""
        position = self._position
        kind = position.type
        now = kind.clock.now
        failed = self.failed
        self.duration = kind.lives.swap_time(position.life.index, failed)
        self.started = True
        if not failed:
            self._log_removal(now)
        position.begin_work(now, self.duration, finished)
        self.stock.issue(self.place, failed)
        if not failed:  # a failed unit went back when it failed
            self.stock.take_back()

    def end(self, now: float) -> None:
        """The work is done: count it."""
        kind = self._position.type
        tally = kind.tally
        tally[_REPAIRS if self.failed else _PLANNED_JOBS, kind.index] += 1
        if self.duration:
            tally[_REPAIR_TIME if self.failed else _PLANNED_TIME, kind.index] += self.duration
        if self.failed and now > self._raised_at:
            tally[_OUT, kind.index] += now - self._raised_at

    def charge(self, now: float, elapsed: float, share: float) -> None:
        """Put its share of its asset's downtime down to what it was doing, or waiting for."""
        kind = self._position.type
        if self.in_window:
            so_far = self.stock.waiting.failures_with_spare.so_far(now)
            with_spare = min(so_far - self.with_spare, elapsed)
            self.with_spare = so_far
            kind.tally[Measure.CREW, kind.index] += share * with_spare
            kind.tally[Measure.SPARE, kind.index] += share * (elapsed - with_spare)
        else:
            kind.tally[self.cause if self.in_window is None else Measure.WINDOW, kind.index] += share * elapsed

    def _log_removal(self, now: float) -> None:
        position = self._position
        kind = position.type
        age = position.life.age(now)
        due_age = position.due_age()
        if math.isclose(age, due_age, rel_tol=1e-10):
            age = due_age  # not a meter's rounding of it
        if self.reason is _DEFECT:
            kind.record(Event.DEFECT, position.place_of_defect(), age, 1, kind.costs.defect)
        else:
            kind.record(_REPLACED, self.place, age, 1, kind.costs.planned)
        if self.stock.refilled_at > self.ready_at:
            kind.record(Event.STOCKOUT, self.place, NO_AGE, 1)
