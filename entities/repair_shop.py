"""A repair shop: servers that mend broken units, in the order that a priority policy sets."""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from twin.entities.clock import Clock, Process
from twin.entities.events import NO_AGE, Event, Record
from twin.entities.stockpoint import Stockpoint
from twin.entities.turns import Turn
from twin.policies.views import StockView


class _Unit(NamedTuple):
    ticket: int
    arrived: float
    repair_time: float


class Queue(NamedTuple):
    """What can be counted of one waiting part type."""

    part: str
    units: int
    since: float
    stock: StockView
    net: float  # on hand, less failed positions and outside demands that wait


class RepairShop:
    def __init__(
        self,
        clock: Clock,
        record: Record,
        servers: float,
        rank: Callable[[float, Sequence[Queue], Mapping[str, int]], Sequence[float]],
        lot: Callable[[], float],
    ) -> None:
        """`lot` gives the uniform numbers that break ties."""
        self._clock = clock
        self._record = record
        self._idle = servers
        self._rank = rank
        self._lot = lot
        self._tickets = itertools.count()
        self._queues: dict[Stockpoint, deque[_Unit]] = {}
        self._benches = Counter[str]()

    def accept(self, stock: Stockpoint, repair_time: float, scrap: bool) -> bool:
        """Take in a broken unit. Returns whether it will come back."""
        self._record(Event.SCRAPPED if scrap else Event.REPAIR_QUEUED, stock.place, NO_AGE, 1)
        if scrap:
            return False
        self._queues.setdefault(stock, deque()).append(_Unit(next(self._tickets), self._clock.now, repair_time))
        if self._idle:
            self._idle -= 1
            self._clock.process(self._serve())
        return True

    def _serve(self) -> Process:
        clock = self._clock
        while self._queues:
            # The last turn of the instant: a finished unit has reached the shelf, or whoever waited for it.
            yield clock.at(clock.now, Turn.REPAIR)
            if not self._queues:
                break
            stock = self._pick()
            unit = self._queues[stock].popleft()
            if not self._queues[stock]:
                del self._queues[stock]
            self._record(Event.REPAIR_STARTED, stock.place, NO_AGE, 1)
            self._benches[stock.name] += 1
            yield clock.at(clock.now + unit.repair_time, Turn.ARRIVE)
            self._benches[stock.name] -= 1
            if not self._benches[stock.name]:
                del self._benches[stock.name]
            stock.repaired()
        self._idle += 1

    def _pick(self) -> Stockpoint:
        stocks = sorted(self._queues, key=lambda stock: self._queues[stock][0].ticket)
        if len(stocks) == 1:
            return stocks[0]
        queues = [
            Queue(stock.name, len(units), units[0].arrived, stock.view(), stock.on_hand - stock.failed - stock.outside)
            for stock in stocks
            for units in [self._queues[stock]]
        ]
        scores = self._rank(self._clock.now, queues, self._benches)
        best = min(scores)
        tied = [stock for stock, score in zip(stocks, scores, strict=True) if score == best]
        return tied[int(self._lot() * len(tied))] if len(tied) > 1 else tied[0]
