"""The dispatcher, and the queues of jobs that wait for a crew, for a spare or for a window."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

from twin.entities.asset import Asset, Fleet
from twin.entities.clock import Process
from twin.entities.crew import Crew, Team
from twin.entities.events import NO_AGE, Event
from twin.entities.hiring import Hiring
from twin.entities.job import Job, Reason
from twin.entities.stockpoint import Stockpoint
from twin.entities.turns import Turn
from twin.entities.visits import Visits
from twin.entities.windows import Slot
from twin.entities.working_windows import WorkingWindows


class _Entry(NamedTuple):
    """A job's place in a queue: the most urgent first, and then the oldest."""

    reason: Reason
    number: int
    version: int  # the entry is void once the job has another
    job: Job


_Queues: TypeAlias = dict[tuple[Stockpoint, Team], list[_Entry]]  # a heap for the jobs that need the same things


def _largest_first(job: Job) -> tuple[Reason, int, int]:
    """The order of equally urgent jobs within a visit, whose hands go back once they are not needed."""
    return job.reason, -sum(job.team.hands.values()), job.number


class Dispatcher:
    """It starts each job as soon as it has a spare, its team and an open window, if it needs one.

    `windows` are by site. Whatever is freed is shared out at the end of that instant, so that the most urgent job gets
    it. Between those moments no waiting job can start, and a new one that finds all it needs may start at once.
    `has_visits` says whether any team is more than a single hand, and `slowness` gives the factor on travel times.
    """

    def __init__(
        self,
        fleet: Fleet,
        windows: Sequence[WorkingWindows],
        has_visits: bool = False,
        slowness: Callable[[], float] = lambda: 1.0,
    ) -> None:
        self._clock = fleet.clock
        self._fleet = fleet
        self._windows = windows
        self._has_visits = has_visits
        self._visits = Visits(fleet, self, windows, slowness)
        self._hiring = Hiring(fleet, windows, self.look_again)
        self._numbers = itertools.count()
        self._queues: _Queues = {}
        self._capped: _Queues = {}  # jobs that would put one asset too many out
        self._capped_on: dict[Asset, list[_Entry]] = {}
        self._waiting_on: dict[Asset, dict[Job, None]] = {}  # kept only if there are visits
        self._claims: set[Crew] = set()
        self._docked: dict[Asset, float] = {}  # the last window that each has been charged for
        self._refilled: list[Stockpoint] = []
        self._dispatch_due = False
        if any(each.max_out < math.inf for each in windows):
            fleet.on_switch.append(self._asset_switched)

    def request(self, job: Job) -> None:
        """Start a new job now if it needs a single hand and all is there, or else have it wait."""
        site = job.asset.site
        stock = job.stock
        now = self._clock.now
        has_spare = stock.on_hand > stock.reserved
        if has_spare and self.take_hand(job.team, site, job.failed):
            job.ready_at = now
            job.start(now)
            return
        crew = job.team.single
        windows = self._windows[site]
        job.needs = job.team.travel + (0.0 if windows.overrun else job.usual_work())
        slot = self._slot(job)
        if has_spare and crew and crew.busy < crew.size and not self._dispatch_due:
            job.closes = slot.closes
            if slot.opens == now and not self._over_cap(job):
                job.ready_at = now
                self._start(job, now)
                return
        job.number = next(self._numbers)
        may_go_on = self._has_visits and job.failed and has_spare and not windows.failures_wait
        if not (may_go_on and self._visits.take_over(job)):
            self._queue(job, slot)

    def take_hand(self, team: Team, site: int, failed: bool) -> bool:
        """Put a single hand to work, if that is the team, one is free, and the work needs no look at the calendar."""
        crew = team.single
        if crew is None or crew.busy >= crew.size or self._dispatch_due or not self._windows[site].lets_start[failed]:
            return False
        crew.busy += 1
        crew.put_to_work(self._clock.now, 1)
        return True

    def queue(self, job: Job) -> None:
        """Queue the job, or set it aside until its window opens. It keeps its number either way."""
        if job.visit is None:
            self._queue(job, self._slot(job))

    def _queue(self, job: Job, slot: Slot) -> None:
        now = self._clock.now
        if self._is_deferred(job, slot):
            self._fleet.record(Event.DEFERRED, job.place, NO_AGE, 1)
        job.closes = slot.closes
        self._move(job, in_window=slot.opens == now)
        changes_at = slot.until if job.in_window else slot.opens
        if changes_at < math.inf:
            self._clock.call_at(changes_at, Turn.OPEN, partial(self._queue_again, job, job.version))
        if job.in_window:
            job.ready_at = min(job.ready_at, now)
            entry = _Entry(job.reason, job.number, job.version, job)
            heappush(self._queues.setdefault((job.stock, job.team), []), entry)
        if self._has_visits or (job.in_window and job.stock.has_spare and not job.team.lacks()):
            self.look_again()

    def withdraw(self, job: Job) -> None:
        """The job no longer waits, if it did, and any team that is on its way comes for nothing."""
        if job.visit is not None:
            self._visits.recall(job)
            self._refilled.append(job.stock)
        elif job.in_window is not None:
            self._move(job, in_window=None)
            if self._claims:
                self.look_again()

    def release(self, job: Job) -> None:
        """The job is over."""
        if self._capped_on:
            self._uncap(job.asset)
        if job.visit is not None:
            self._visits.recall(job)
            return
        crew = job.team.single
        assert crew is not None
        crew.busy -= 1
        crew.put_to_work(self._clock.now, -1)
        if (self._queues or self._capped) and crew.busy + 1 == crew.size:
            self.look_again()

    def spares_arrived(self, stock: Stockpoint) -> None:
        """Share them out at the end of this instant."""
        self._refilled.append(stock)
        self.look_again()

    def shifts(self, crew: Crew, changes: Iterable[tuple[float, float]]) -> Process:
        """Give the crew each size from its time on. Unless it pauses, it finishes the work in hand."""
        for time, size in changes:
            yield self._clock.at(time, Turn.ARRIVE)
            crew.change(time, size, crew.is_here)
            self._visits.review()
            self.look_again()

    def weather(self, changes: Iterable[float]) -> Process:
        """Access closes or opens at each of these times, so work that pauses stops or goes on."""
        for time in changes:
            yield self._clock.at(time, Turn.ARRIVE)
            self._visits.review()

    # What visits ask

    def take_job_on(self, asset: Asset, can_do: Callable[[Job], bool]) -> Job | None:
        """Take the most urgent of the jobs on this asset that could start, if they had their hands, off the board."""
        waiting = self._waiting_on.get(asset, ())
        ready = [job for job in waiting if job.in_window and job.stock.has_spare and not self._over_cap(job)]
        job = min(filter(can_do, ready), key=_largest_first, default=None)
        if job is not None:
            self._move(job, in_window=None)
            self.look_again()
        return job

    def note_start(self, job: Job) -> None:
        """Work on it has begun. Charge for its window, and see whether it outlasts that."""
        if job.closes == math.inf:
            return
        now = self._clock.now
        if job.team.pauses or now + job.duration > job.closes + 1e-9 * job.needs:
            self._clock.call_at(max(job.closes, now), Turn.OPEN, partial(self._note_overrun, job, job.visit))
        windows = self._windows[job.asset.site]
        if windows.cost and windows.calendar.has_windows and self._docked.get(job.asset) != job.closes:
            self._docked[job.asset] = job.closes
            self._fleet.record(Event.DOCKED, job.asset.place, NO_AGE, 1, windows.cost)

    def look_again(self) -> None:
        """Have the waiting jobs looked at, at the end of this instant."""
        if not self._dispatch_due:
            self._dispatch_due = True
            self._clock.call_at(self._clock.now, Turn.DISPATCH, self._dispatch)

    # Windows

    def _slot(self, job: Job) -> Slot:
        return self._windows[job.asset.site].slot(job.asset.index, self._clock.now, job.needs, job.anytime)

    def _is_deferred(self, job: Job, slot: Slot) -> bool:
        """Whether it has had a window that left it undone, or is new and too long for what is left of this one."""
        now = self._clock.now
        had_a_window = job.ready_at < math.inf and slot.closes > job.closes
        if had_a_window and (job.closes <= now or slot.opens > now):
            return True
        if not job.needs or job.in_window is not None:
            return False
        return self._windows[job.asset.site].slot(job.asset.index, now, 0.0, job.anytime).opens == now < slot.opens

    def _note_overrun(self, job: Job, visit: object) -> None:
        if job.visit is visit:  # so it is still in hand
            self._fleet.record(Event.OVERRAN, job.place, NO_AGE, 1)

    def _queue_again(self, job: Job, version: int) -> None:
        if job.version == version:
            self.queue(job)

    def _move(self, job: Job, in_window: bool | None) -> None:
        now = self._clock.now
        waiting = job.stock.waiting
        if job.failed:
            job.asset.settle(now)
            job.with_spare = waiting.failures_with_spare.so_far(now)
            waiting.failures += (in_window is True) - (job.in_window is True)
        waiting.capped = self._windows[job.asset.site].at_cap
        waiting.in_window += (in_window is True) - (job.in_window is True)
        waiting.out_of_window += (in_window is False) - (job.in_window is False)
        job.stock.recount_waiting()
        if self._has_visits and (in_window is None) != (job.in_window is None):
            self._list(job, waits=in_window is not None)
        job.in_window = in_window
        job.version += 1

    def _list(self, job: Job, waits: bool) -> None:
        for jobs in (self._waiting_on.setdefault(job.asset, {}), *[self._hiring.jobs] * bool(job.team.hired)):
            if waits:
                jobs[job] = None
            else:
                del jobs[job]

    # The cap on assets out

    def _over_cap(self, job: Job) -> bool:
        return self._windows[job.asset.site].at_cap and not job.failed and job.asset.stops_for(job.part)

    def _asset_switched(self, asset: Asset) -> None:
        self._windows[asset.site].down += -1 if asset.up else 1
        self._recount_capped()
        if not asset.up:
            self._uncap(asset)
        elif self._capped:
            self.look_again()

    def _recount_capped(self) -> None:
        for stock, _ in (*self._queues, *self._capped):
            if stock.waiting.capped != self._windows[stock.site].at_cap:
                stock.waiting.capped = not stock.waiting.capped
                stock.recount_waiting()

    def _uncap(self, asset: Asset) -> None:
        """Work on it may no longer put it out."""
        for entry in self._capped_on.pop(asset, ()):
            self._queue_again(entry.job, entry.version)

    # Starting the jobs that wait

    def _dispatch(self) -> None:
        """Failures go first, then outside demand and other sites, then defects and planned work."""
        self._dispatch_due = False
        while self._claims:
            self._claims.pop().claimed = 0
        if self._has_visits:
            self._visits.review()
        blocked: set[tuple[Stockpoint, Team]] = set()
        self._start_waiting(Reason.FAILURE, blocked)
        while self._refilled:
            self._refilled.pop(0).serve_queue()
        self._start_waiting(Reason.PLANNED, blocked)
        if self._has_visits:
            self._recount_capped()
            self._hiring.review()

    def _start_waiting(self, least_urgent: Reason, blocked: set[tuple[Stockpoint, Team]]) -> None:
        """Go through the queues by their first jobs. One whose first job lacks its hands is `blocked`."""
        while heads := self._heads(least_urgent, blocked):
            for entry, queues in heads:
                job = entry.job
                key = job.stock, job.team
                is_void = job.version != entry.version
                if is_void or self._over_cap(job) or not (lacking := job.team.lacks()):
                    self._take_first(queues, key)
                    break
                blocked.add(key)
                self._claim(job.team, lacking)

    def _heads(self, least_urgent: Reason, blocked: set[tuple[Stockpoint, Team]]) -> list[tuple[_Entry, _Queues]]:
        """In order, the first entries that are so urgent, have a spare, and could have their hands."""
        heads = [
            (queue[0], queues)
            for queues in (self._queues, self._capped)
            for key, queue in queues.items()
            if queue[0].reason <= least_urgent
            and key[0].has_spare
            and key not in blocked
            and (key[1].single.busy < key[1].single.size if key[1].single else key[1].is_on_duty)
            and (queues is self._queues or not self._windows[key[0].site].at_cap)
        ]
        return sorted(heads, key=lambda head: head[0][:3])

    def _claim(self, team: Team, lacking: Sequence[Crew]) -> None:
        """Later jobs may not take this team's hands, unless an earlier one is already waiting for the same crew."""
        if self._claims.isdisjoint(lacking):
            for crew, count in team.hands.items():
                crew.claimed += count
                self._claims.add(crew)

    def _take_first(self, queues: _Queues, key: tuple[Stockpoint, Team]) -> None:
        entry = heappop(queues[key])
        if not queues[key]:
            del queues[key]
        job = entry.job
        if job.version != entry.version:
            return
        if self._over_cap(job):
            heappush(self._capped.setdefault(key, []), entry)
            self._capped_on.setdefault(job.asset, []).append(entry)
        else:
            self._move(job, in_window=None)
            self._start(job, self._clock.now)

    def _start(self, job: Job, now: float) -> None:
        crew = job.team.single
        if crew is None:
            self._visits.send(job)
            return
        crew.busy += 1
        crew.put_to_work(now, 1)
        job.start(now)
        self.note_start(job)
