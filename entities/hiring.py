"""Hiring a crew, such as a crane: it is called out when a job needs it, comes, stays, and goes."""

import math
from collections.abc import Callable, Sequence

from twin.entities.clock import Clock, Process
from twin.entities.crew import Crew
from twin.entities.events import NO_AGE, Event, Record, of_crew, place
from twin.entities.job import Job
from twin.entities.turns import Turn
from twin.entities.working_windows import WorkingWindows


class Hiring:
    """It watches the jobs that need a hired crew. `windows` are by site, and `look_again` calls the dispatcher."""

    def __init__(
        self, clock: Clock, record: Record, windows: Sequence[WorkingWindows], look_again: Callable[[], None]
    ) -> None:
        self.jobs: dict[Job, None] = {}  # that wait
        self._clock = clock
        self._record = record
        self._windows = windows
        self._look_again = look_again
        self._hired: set[Crew] = set()  # on their way, or here
        self._next_look = math.inf

    def review(self) -> None:
        """Call a crew out for a job that has its spare, so that it comes when the job's window is open."""
        now = self._clock.now
        next_look = math.inf
        for job in self.jobs:
            for crew in job.team.hired if job.stock.has_spare else ():
                if crew in self._hired:
                    continue
                assert crew.callout is not None
                comes = now + crew.callout.mean_time
                windows = self._windows[job.asset.site]
                opens = windows.slot(job.asset.index, comes, job.needs, job.anytime, in_any_weather=True).opens
                if opens <= comes * (1 + 1e-12):
                    self._hired.add(crew)
                    self._clock.process(self._hire(crew))
                else:
                    next_look = min(next_look, opens - crew.callout.mean_time)
        if next_look < math.inf and next_look != self._next_look:
            self._next_look = next_look
            self._clock.call_at(max(next_look, now), Turn.OPEN, self._look_again)

    def _hire(self, crew: Crew) -> Process:
        """At the end of its stay it takes no more jobs, but finishes those in hand."""
        assert crew.callout is not None
        clock = self._clock
        self._record(Event.CALLED_OUT, of_crew(place(), crew.index), NO_AGE, 1, crew.callout.cost)
        yield clock.at(clock.now + crew.callout.time(), Turn.ARRIVE)
        crew.change(clock.now, crew.size, is_here=True)
        self._look_again()
        yield clock.at(clock.now + crew.callout.stay, Turn.REPAIR)
        crew.change(clock.now, crew.size, is_here=False)
        self._hired.remove(crew)
        self._look_again()
