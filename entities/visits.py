"""The visits that are under way: sending them, and telling them when their work must pause."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import simpy

from twin.entities.asset import Asset, Fleet
from twin.entities.crew import Crew
from twin.entities.job import Job
from twin.entities.tally import Measure
from twin.entities.visit import Visit
from twin.entities.working_windows import WorkingWindows


class Board(Protocol):
    """What visits need of the dispatcher."""

    def take_job_on(self, asset: Asset, can_do: Callable[[Job], bool]) -> Job | None:
        """Take the most urgent of the jobs on this asset that could start, if they had their hands, off the board."""

    def note_start(self, job: Job) -> None:
        """Work on it has begun."""

    def look_again(self) -> None:
        """Something has been freed."""


class Visits:
    """`windows` are by site. `slowness` gives the present factor on every travel time."""

    def __init__(
        self, fleet: Fleet, board: Board, windows: Sequence[WorkingWindows], slowness: Callable[[], float]
    ) -> None:
        self.clock = fleet.clock
        self.record = fleet.record
        self._board = board
        self._windows = windows
        self._slowness = slowness
        self._pausing: dict[Visit, None] = {}  # oldest first
        self._recalled: tuple[float, Visit] | None = None  # the last whose job was withdrawn, and when
        self._will_stop: set[Job] = set()  # the jobs on their way that count against the cap on assets out

    def send(self, job: Job) -> None:
        """Give a job its hands. They take its spare along."""
        for crew, count in job.team.hands.items():
            crew.busy += count
        self._assign(job)
        job.visit = visit = Visit(self, job)
        if job.team.pauses:
            self._pausing[visit] = None

    def recall(self, job: Job) -> None:
        """The job of a visit is over, or is withdrawn before it has started."""
        assert isinstance(job.visit, Visit)
        if not job.started:
            self._unassign(job)
            self._board.look_again()
            self._recalled = (self.clock.now, job.visit)
        job.visit.drop_job()
        job.visit = None

    def take_over(self, job: Job) -> bool:
        """Give a failure to the team that was on its way for the job which it has just displaced, if that can do it."""
        if self._recalled is None:
            return False
        time, visit = self._recalled
        if (time, visit.asset, visit.job) != (self.clock.now, job.asset, None) or not visit.team.covers(job.team):
            return False
        self._assign(job)
        job.ready_at = time
        job.visit = visit
        visit.job = job
        return True

    def review(self) -> None:
        """Of the visits that pause, the oldest work on for as long as there is access and their hands are on shift."""
        needed = Counter[Crew]()
        for visit in self._pausing:
            hands = {crew: count for crew, count in visit.team.hands.items() if crew.pause}
            if hands and not self._windows[visit.asset.site].has_access(self.clock.now):
                visit.hold_up(Measure.WINDOW)
            elif any(needed[crew] + count > crew.size for crew, count in hands.items()):
                visit.hold_up(Measure.CREW)
            else:
                needed.update(hands)
                visit.hold_up(None)

    # What a visit asks

    def travel_time(self, visit: Visit) -> float:
        """Of a journey that starts now."""
        return visit.team.travel * self._slowness()

    def begin(self, job: Job, finished: simpy.Event) -> float:
        """The team is there. Start the job, and return the time that its work takes."""
        if not job.team.pauses:  # though the team of an earlier job of its visit may have
            assert isinstance(job.visit, Visit)
            job.visit.hold_up(None)
        job.start(self.clock.now, finished)
        self._unassign(job)
        self._board.note_start(job)
        return job.duration

    def next_job(self, visit: Visit) -> Job | None:
        """With no journey to save, the hands go to whichever job is most urgent in the whole fleet."""
        self._recalled = None  # it may be this one, which is no longer on its way
        team = visit.team
        if not (team.travel and team.is_on_duty) or any(crew.busy > crew.size for crew in team.hands):
            return None
        job = self._board.take_job_on(visit.asset, lambda job: team.covers(job.team))
        if job is not None:
            self._assign(job)
            job.visit = visit
        return job

    def set_free(self, hands: Mapping[Crew, int]) -> None:
        """These hands are back."""
        for crew, count in hands.items():
            crew.busy -= count
        self._board.look_again()

    def visit_ends(self, visit: Visit) -> None:
        """It has no more work."""
        self._recalled = None
        self._pausing.pop(visit, None)

    def _assign(self, job: Job) -> None:
        job.cause = Measure.TRAVEL
        job.stock.reserve(1)
        if job.failed:
            return
        if self._windows[job.asset.site].max_out < math.inf and job.asset.stops_for(job.part):
            self._will_stop.add(job)
            self._windows[job.asset.site].down += 1
        job.asset.coming.append(job.part)

    def _unassign(self, job: Job) -> None:
        job.stock.reserve(-1)
        if not job.failed:
            job.asset.coming.remove(job.part)
        if job in self._will_stop:
            self._will_stop.remove(job)
            self._windows[job.asset.site].down -= 1
