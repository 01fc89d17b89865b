"""The crew, and the jobs that wait for it, for a spare or for a window."""

import itertools
import math
from collections.abc import Callable
from enum import IntEnum
from heapq import heappop, heappush

from twin.entities.clock import Clock
from twin.entities.stockpoint import Stockpoint
from twin.entities.turns import Turn
from twin.entities.windows import Calendar


class Reason(IntEnum):
    """Why a part is to be replaced. The lowest goes first."""

    FAILURE = 0
    DEFECT = 1
    PLANNED = 2


class Job:
    __slots__ = ("anytime", "asset", "optional", "ready_at", "reason", "start", "stock", "waiting")

    def __init__(
        self, reason: Reason, asset: int, stock: Stockpoint, start: Callable[["Job"], None], anytime: bool
    ) -> None:
        self.reason = reason
        self.asset = asset
        self.stock = stock
        self.start = start
        self.anytime = anytime or reason is Reason.FAILURE  # it needs no window
        self.optional = anytime  # raised only because its asset is down
        self.ready_at = math.inf  # when its window was first open
        self.waiting = True  # cleared to withdraw it; the queues drop it when it comes up


class Crew:
    """Starts each job as soon as it has a spare, a free hand and, unless it is a failure, an open window.

    Whatever is freed is shared out at the end of that instant, so that the most urgent job gets it. Between
    those moments no waiting job can start, and a new one that finds all it needs may start at once.
    """

    def __init__(self, clock: Clock, size: float, calendar: Calendar) -> None:
        self._clock = clock
        self._free = size
        self._calendar = calendar
        self._tickets = itertools.count()
        self._queues: dict[Stockpoint, list[tuple[Reason, int, Job]]] = {}
        self._refilled: list[Stockpoint] = []
        self._dispatch_due = False

    def request(self, job: Job) -> None:
        if self._free and job.stock.on_hand and not self._dispatch_due and self._opens(job) == self._clock.now:
            job.ready_at = self._clock.now
            self._start(job)
        else:
            self._enqueue(job, next(self._tickets))

    def hurry(self, job: Job) -> None:
        """A waiting job no longer needs a window."""
        self._enqueue(job, next(self._tickets))

    def release(self) -> None:
        self._free += 1
        if self._queues and self._free == 1:
            self._call_dispatch()

    def spares_arrived(self, stock: Stockpoint) -> None:
        self._refilled.append(stock)
        self._call_dispatch()

    def _opens(self, job: Job) -> float:
        now = self._clock.now
        return now if job.anytime else self._calendar.next_open(job.asset, now)

    def _enqueue(self, job: Job, ticket: int) -> None:
        """Queue the job, or set it aside until its window opens. It keeps its ticket either way."""
        opens = self._opens(job)
        if not job.waiting or opens == math.inf:
            return
        if opens > self._clock.now:
            self._clock.call_at(opens, Turn.OPEN, lambda: self._enqueue(job, ticket))
            return
        job.ready_at = min(job.ready_at, opens)
        heappush(self._queues.setdefault(job.stock, []), (job.reason, ticket, job))
        if self._free and job.stock.on_hand:
            self._call_dispatch()

    def _call_dispatch(self) -> None:
        if not self._dispatch_due:
            self._dispatch_due = True
            self._clock.call_at(self._clock.now, Turn.DISPATCH, self._dispatch)

    def _dispatch(self) -> None:
        self._dispatch_due = False
        self._start_waiting(Reason.FAILURE)
        while self._refilled:
            self._refilled.pop(0).serve_outside()
        self._start_waiting(Reason.PLANNED)

    def _start_waiting(self, least_urgent: Reason) -> None:
        while self._free:
            first = min((queue[0] for stock, queue in self._queues.items() if stock.on_hand), default=None)
            if first is None or first[0] > least_urgent:
                return
            _, ticket, job = first
            heappop(self._queues[job.stock])
            if not self._queues[job.stock]:
                del self._queues[job.stock]
            if job.waiting and self._opens(job) == self._clock.now:
                self._start(job)
            else:
                self._enqueue(job, ticket)

    def _start(self, job: Job) -> None:
        self._free -= 1
        job.waiting = False
        job.start(job)
