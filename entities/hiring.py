"""Hiring a crew, such as a crane: it is called out when a job needs it, comes, stays, and goes."""

import math
from collections.abc import Callable, Sequence

from twin.entities.asset import Fleet
from twin.entities.clock import Process
from twin.entities.crew import Crew
from twin.entities.events import NO_AGE, Event, of_crew, place
from twin.entities.job import Job
from twin.entities.tally import Measure
from twin.entities.turns import Turn
from twin.entities.working_windows import WorkingWindows


class Hiring:
    """It watches the jobs that need a hired crew. `windows` are by site, and `look_again` calls the dispatcher."""

    def __init__(self, fleet: Fleet, windows: Sequence[WorkingWindows], look_again: Callable[[], None]) -> None:
        self.jobs: dict[Job, None] = {}  # that wait
        self._clock = fleet.clock
        self._fleet = fleet
        self._windows = windows
        self._look_again = look_again
        self._hired: dict[Crew, float] = {}  # on their way or here, with the time at which each was expected
        self._idle: set[Crew] = set()  # those among them that have had no job
        self._next_look = math.inf

    def review(self) -> None:
        """Call the crews out for a job that has its spare, so that they come together, and in its window."""
        now = self._clock.now
        self._idle = {crew for crew in self._idle if not (crew.is_here and crew.busy)}
        next_look = math.inf
        for job in self.jobs:
            notice = {crew: crew.callout.mean_time for crew in job.team.hired if crew.callout}
            if not job.stock.has_spare or notice.keys() <= self._hired.keys():
                continue
            earliest = max(self._hired.get(crew, now + time) for crew, time in notice.items())
            windows = self._windows[job.asset.site]
            opens = windows.slot(job.asset.index, earliest, job.needs, job.anytime, in_any_weather=True).opens
            for crew, time in notice.items():
                if crew in self._hired:
                    continue
                if opens <= (now + time) * (1 + 1e-12):
                    self._hired[crew] = now + time
                    self._clock.process(self._hire(crew))
                else:
                    next_look = min(next_look, opens - time)
        if next_look < math.inf and next_look != self._next_look:
            self._next_look = next_look
            self._clock.call_at(max(next_look, now), Turn.OPEN, self._look_again)

    def _hire(self, crew: Crew) -> Process:
        """At the end of its stay it takes no more jobs, but finishes those in hand."""
        assert crew.callout is not None
        clock = self._clock
        self._fleet.record(Event.CALLED_OUT, of_crew(place(), crew.index), NO_AGE, 1, crew.callout.cost)
        self._idle.add(crew)
        yield clock.at(clock.now + crew.callout.time(), Turn.ARRIVE)
        crew.change(clock.now, crew.size, is_here=True)
        self._look_again()
        yield clock.at(clock.now + crew.callout.stay, Turn.REPAIR)
        crew.change(clock.now, crew.size, is_here=False)
        self._fleet.tally[crew.index][Measure.IDLE_STAYS] += crew in self._idle
        del self._hired[crew]
        self._look_again()
