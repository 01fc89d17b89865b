"""A visit: a team goes out to an asset, does the jobs there that it can, and comes back. `run` tells its story."""

from collections import Counter
from collections.abc import Generator, Mapping
from functools import partial
from typing import Any, Protocol

import simpy

from twin.entities.clock import Clock, Process
from twin.entities.crew import Crew, Team
from twin.entities.events import NO_AGE, Event, Record, of_crew
from twin.entities.job import Job
from twin.entities.tally import Measure
from twin.entities.turns import Turn


class Base(Protocol):
    """What a visit needs of whoever sent it."""

    clock: Clock
    record: Record

    def travel_time(self, visit: "Visit") -> float:
        """Of a journey that starts now."""

    def begin(self, job: Job, finished: simpy.Event) -> float:
        """The team is there. Start the job, and return the time that its work takes."""

    def next_job(self, visit: "Visit") -> Job | None:
        """Another job on the same asset that its hands can start now."""

    def set_free(self, hands: Mapping[Crew, int]) -> None:
        """These hands are back."""

    def visit_ends(self, visit: "Visit") -> None:
        """It has no more work."""


class Visit:
    """It holds its hands from when it is sent until they are back, even while its work pauses."""

    def __init__(self, base: Base, job: Job) -> None:
        self.team = job.team
        self.asset = job.asset
        self.job: Job | None = job  # None once that is done or withdrawn
        self._base = base
        self._clock = base.clock
        self._held_by: Measure | None = None  # the cause for which it may not work
        self._news = base.clock.event()
        self._log(Event.ASSIGNED, job.team.hands)
        base.clock.process(self.run())

    def run(self) -> Process:
        """Go out, do one job after another, and come back."""
        is_there = yield from self._go_out()
        while is_there:
            self.job = self.job or self._base.next_job(self)
            if self.job is None:
                yield from self._go_back()
                break
            self._keep_only(self.job.team)
            is_there = yield from self._work_on(self.job)
            yield self._clock.at(self._clock.now, Turn.INSPECT)  # once the part runs again, and others have fallen due
        self._release(self.team.hands)
        self._base.visit_ends(self)

    def hold_up(self, cause: Measure | None) -> None:
        """It may not work, for want of its crew or of access; or with None, it may."""
        if cause is not self._held_by:
            self._held_by = cause
            self._tell()

    def drop_job(self) -> None:
        """Its job is over, or no longer wanted."""
        self.job = None
        self._tell()

    def _keep_only(self, team: Team) -> None:
        """The hands that the next job does not need go back."""
        if team is not self.team:
            others = Counter(self.team.hands) - Counter(team.hands)
            back_at = self._clock.now + self._base.travel_time(self)
            self._clock.call_at(back_at, Turn.INSPECT, partial(self._come_back_early, others))
            self.team = team

    def _come_back_early(self, hands: Mapping[Crew, int]) -> None:
        self._set_to_work(hands, -1)
        self._release(hands)

    def _release(self, hands: Mapping[Crew, int]) -> None:
        self._log(Event.RELEASED, hands)
        self._base.set_free(hands)

    def _work_on(self, job: Job) -> Generator[simpy.Event, Any, bool]:
        """Work until the job is done or dropped, and return whether the team is then at the asset."""
        clock = self._clock
        finished = clock.event()
        self._blame(Measure.WORK)
        whole = left = self._base.begin(job, finished)
        while self.job is job:
            began = clock.now
            done = clock.at(began + left, Turn.FINISH)
            while not done.processed and self.job is job and self._held_by is None:
                yield done | self._news
            left -= clock.now - began
            if self.job is not job:
                break
            if left <= 1e-9 * whole + 1e-14 * clock.now:  # no rounding error is left for the next shift
                finished.succeed()
                break
            self._base.record(Event.PAUSED, job.place, NO_AGE, left)
            yield from self._go_back()
            if not (yield from self._go_out()):
                return False
            if self.job is job:
                self._blame(Measure.WORK)
                self._base.record(Event.RESUMED, job.place, NO_AGE, left)
        return True

    def _go_out(self) -> Generator[simpy.Event, Any, bool]:
        """Wait until it may work, and travel; and again if it then may not. False if its job is dropped meanwhile."""
        while True:
            while self._held_by is not None and self.job is not None:
                self._blame(self._held_by)
                yield self._news
            if self.job is None:
                return False
            self._set_to_work(self.team.hands, 1)
            self._blame(Measure.TRAVEL)
            yield from self._travel()
            if self._held_by is None:
                return True
            yield from self._go_back()

    def _go_back(self) -> Process:
        if self._held_by is not None:
            self._blame(self._held_by)
        yield from self._travel()
        self._set_to_work(self.team.hands, -1)

    def _travel(self) -> Process:
        if time := self._base.travel_time(self):
            self._base.record(Event.TRAVELLED, self.asset.place, NO_AGE, time)
            yield self._clock.at(self._clock.now + time, Turn.INSPECT)

    def _set_to_work(self, hands: Mapping[Crew, int], sign: int) -> None:
        for crew, count in hands.items():
            crew.put_to_work(self._clock.now, sign * count)

    def _blame(self, cause: Measure) -> None:
        if self.job is not None and self.job.cause is not cause:
            self.asset.settle(self._clock.now)
            self.job.cause = cause

    def _tell(self) -> None:
        news, self._news = self._news, self._clock.event()
        news.succeed()

    def _log(self, event: Event, hands: Mapping[Crew, int]) -> None:
        for crew, count in hands.items():
            self._base.record(event, of_crew(self.asset.place, crew.index), NO_AGE, count)
