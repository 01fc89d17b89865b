"""The dispatcher, and the queues of jobs that wait for a crew, for a spare or for a window."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

from twin.entities.asset import Asset, Fleet
from twin.entities.clock import Process
from twin.entities.crew import Crew, WorkingWindows
from twin.entities.events import NO_AGE, Event
from twin.entities.job import Job, Reason
from twin.entities.stockpoint import Stockpoint
from twin.entities.turns import Turn
from twin.entities.windows import Slot


class _Entry(NamedTuple):
    """A job's place in a queue: the most urgent first, and then the oldest."""

    reason: Reason
    number: int
    version: int  # the entry is void once the job has another
    job: Job


_Queues: TypeAlias = dict[Stockpoint, list[_Entry]]  # a heap for each stockpoint, since a job needs its spare


class Dispatcher:
    """It starts each job as soon as it has a spare, a free hand and an open window, if it needs one.

    `crews` and `windows` are by site, and sites may share them. Whatever is freed is shared out at the end of that
    instant, so that the most urgent job gets it. Between those moments no waiting job can start, and a new one that
    finds all it needs may start at once.
    """

    def __init__(self, fleet: Fleet, crews: Sequence[Crew], windows: Sequence[WorkingWindows]) -> None:
        self._clock = fleet.clock
        self._fleet = fleet
        self._crews = crews
        self._windows = windows
        self._numbers = itertools.count()
        self._queues: _Queues = {}
        self._capped: _Queues = {}  # jobs that would put one asset too many out
        self._capped_on: dict[Asset, list[_Entry]] = {}
        self._docked: dict[Asset, float] = {}  # the last window that each has been charged for
        self._refilled: list[Stockpoint] = []
        self._dispatch_due = False
        if any(each.max_out < math.inf for each in windows):
            fleet.on_switch.append(self._asset_switched)

    def request(self, job: Job) -> None:
        """Start a new job now if all that it needs is there, or else have it wait."""
        crew = self._crews[job.asset.site]
        windows = self._windows[job.asset.site]
        if windows.overrun:
            job.needs = 0.0
        if crew.busy < crew.size and job.stock.on_hand and not self._dispatch_due:
            now = self._clock.now
            if windows.always_open and windows.down < windows.max_out:  # the commonest case needs no calendar
                job.ready_at = now
                crew.busy += 1
                job.start()
                return
            slot = self._slot(job)
            job.closes = slot.closes
            if slot.opens == now and not self._over_cap(job):
                job.ready_at = now
                self._start(job)
                return
        job.number = next(self._numbers)
        self.queue(job)

    def queue(self, job: Job) -> None:
        """Queue the job, or set it aside until its window opens. It keeps its number either way."""
        now = self._clock.now
        slot = self._slot(job)
        if self._is_deferred(job, slot):
            self._fleet.record(Event.DEFERRED, job.place, NO_AGE, 1)
        job.closes = slot.closes
        self._move(job, in_window=slot.opens == now)
        changes_at = slot.until if job.in_window else slot.opens
        if changes_at < math.inf:
            self._clock.call_at(changes_at, Turn.OPEN, partial(self._queue_again, job, job.version))
        if job.in_window:
            job.ready_at = min(job.ready_at, now)
            heappush(self._queues.setdefault(job.stock, []), _Entry(job.reason, job.number, job.version, job))
            if self._crews[job.asset.site].is_free and job.stock.on_hand:
                self._call_dispatch()

    def withdraw(self, job: Job) -> None:
        """The job no longer waits, if it did."""
        if job.in_window is not None:
            self._move(job, in_window=None)

    def release(self, asset: Asset) -> None:
        """A job on this asset is over, and its hand is free."""
        crew = self._crews[asset.site]
        crew.busy -= 1
        if asset in self._capped_on:
            self._uncap(asset)
        if crew.busy + 1 == crew.size and (self._queues or self._capped):
            self._call_dispatch()

    def spares_arrived(self, stock: Stockpoint) -> None:
        """Share them out at the end of this instant."""
        self._refilled.append(stock)
        self._call_dispatch()

    def shifts(self, crew: Crew, changes: Iterable[tuple[float, float]]) -> Process:
        """Give the crew each size from its time on. Work in hand is finished by those who started it."""
        for time, size in changes:
            yield self._clock.at(time, Turn.ARRIVE)
            crew.size = size
            self._call_dispatch()

    # Windows

    def _slot(self, job: Job) -> Slot:
        windows = self._windows[job.asset.site]
        if job.anytime and not windows.failures_wait:
            return Slot(self._clock.now, math.inf, math.inf)
        return windows.calendar.slot(job.asset.index, self._clock.now, job.needs)

    def _is_deferred(self, job: Job, slot: Slot) -> bool:
        """Whether it has had a window that left it undone, or is new and too long for what is left of this one."""
        now = self._clock.now
        had_a_window = job.ready_at < math.inf and slot.closes > job.closes
        if had_a_window and (job.closes <= now or slot.opens > now):
            return True
        if not job.needs or job.in_window is not None:
            return False
        return self._windows[job.asset.site].calendar.next_open(job.asset.index, now) == now < slot.opens

    def _queue_again(self, job: Job, version: int) -> None:
        if job.version == version:
            self.queue(job)

    def _move(self, job: Job, in_window: bool | None) -> None:
        waiting = job.stock.waiting
        waiting.capped = self._windows[job.asset.site].at_cap
        waiting.in_window += (in_window is True) - (job.in_window is True)
        waiting.out_of_window += (in_window is False) - (job.in_window is False)
        job.stock.recount_waiting()
        job.in_window = in_window
        job.version += 1

    # The cap on assets out

    def _over_cap(self, job: Job) -> bool:
        at_cap = self._windows[job.asset.site].at_cap
        return at_cap and job.reason is not Reason.FAILURE and job.asset.stops_for(job.part_type)

    def _asset_switched(self, asset: Asset) -> None:
        self._windows[asset.site].down += -1 if asset.up else 1
        for stock in (*self._queues, *self._capped):
            if stock.waiting.capped != self._windows[stock.site].at_cap:
                stock.waiting.capped = not stock.waiting.capped
                stock.recount_waiting()
        if not asset.up:
            self._uncap(asset)
        elif self._capped:
            self._call_dispatch()

    def _uncap(self, asset: Asset) -> None:
        """Work on it may no longer put it out."""
        for entry in self._capped_on.pop(asset, ()):
            self._queue_again(entry.job, entry.version)

    # Starting the jobs that wait

    def _call_dispatch(self) -> None:
        if not self._dispatch_due:
            self._dispatch_due = True
            self._clock.call_at(self._clock.now, Turn.DISPATCH, self._dispatch)

    def _dispatch(self) -> None:
        """Failures go first, then outside demand and other sites, then defects and planned work."""
        self._dispatch_due = False
        self._start_waiting(Reason.FAILURE)
        while self._refilled:
            self._refilled.pop(0).serve_queue()
        self._start_waiting(Reason.PLANNED)

    def _start_waiting(self, least_urgent: Reason) -> None:
        while entry := self._take_next(least_urgent):
            job = entry.job
            if job.version != entry.version:
                continue
            if self._over_cap(job):
                heappush(self._capped.setdefault(job.stock, []), entry)
                self._capped_on.setdefault(job.asset, []).append(entry)
            else:
                self._move(job, in_window=None)
                self._start(job)

    def _take_next(self, least_urgent: Reason) -> _Entry | None:
        """Take the first entry that has a spare and a hand out of its queue, if it is at least so urgent."""
        heads = [
            (queue[0], queues)
            for queues in (self._queues, self._capped)
            for stock, queue in queues.items()
            if stock.on_hand
            and self._crews[stock.site].is_free
            and (queues is self._queues or not self._windows[stock.site].at_cap)
        ]
        if not heads:
            return None
        entry, queues = min(heads, key=lambda head: head[0][:3])
        if entry.reason > least_urgent:
            return None
        stock = entry.job.stock
        heappop(queues[stock])
        if not queues[stock]:
            del queues[stock]
        return entry

    def _start(self, job: Job) -> None:
        self._crews[job.asset.site].busy += 1
        done_at = job.start()
        if job.closes == math.inf:
            return
        record = self._fleet.record
        if done_at > job.closes + 1e-9 * job.needs:
            self._clock.call_at(job.closes, Turn.OPEN, partial(record, Event.OVERRAN, job.place, NO_AGE, 1))
        windows = self._windows[job.asset.site]
        if windows.cost and windows.calendar.has_windows and self._docked.get(job.asset) != job.closes:
            self._docked[job.asset] = job.closes
            record(Event.DOCKED, job.asset.place, NO_AGE, 1, windows.cost)
