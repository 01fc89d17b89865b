"""A repair shop: benches at which broken units are mended, in the order that a priority policy sets."""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

from twin.entities.clock import Clock, Process
from twin.entities.events import NO_AGE, Event, Record
from twin.entities.stockpoint import Delivery, Stockpoint, pooled
from twin.entities.turns import Turn
from twin.policies.views import StockView


class _Unit(NamedTuple):
    number: int  # in the order of arrival
    arrived: float
    repair_time: float
    owner: Stockpoint


class Queue(NamedTuple):
    """What can be counted of one part type that waits in a shop. Its stock is that of all sites together."""

    part: str
    units: int
    since: float  # when the oldest arrived
    stock: StockView
    net: float  # on hand, less failed positions and outside demands that wait


# From the time, the queues and the units on the benches by part type, to a score for each queue. The lowest goes first.
Rank: TypeAlias = Callable[[float, Sequence[Queue], Mapping[str, int]], Sequence[float]]


class RepairShop:
    """So many `servers`, each at a bench of its own. `lot` gives the uniform numbers that break ties in rank."""

    def __init__(self, clock: Clock, record: Record, servers: float, rank: Rank, lot: Callable[[], float]) -> None:
        self._clock = clock
        self._record = record
        self._idle = servers
        self._rank = rank
        self._lot = lot
        self._numbers = itertools.count()
        self._queues: dict[str, deque[_Unit]] = {}  # by part type
        self._on_benches = Counter[str]()

    def bench(self) -> Process:
        """Repair one unit after another, in the order that the priority policy picks, until none is left."""
        clock = self._clock
        while self._queues:
            # Pick late in the instant, when a finished unit has reached the shelf or whoever waited for it.
            yield clock.at(clock.now, Turn.REPAIR)
            if not self._queues:  # another bench took the last
                break
            unit = self._next_unit()
            self._record(Event.REPAIR_STARTED, unit.owner.place, NO_AGE, 1)
            self._on_benches[unit.owner.name] += 1
            yield clock.at(clock.now + unit.repair_time, Turn.ARRIVE)
            self._on_benches[unit.owner.name] -= 1
            if not self._on_benches[unit.owner.name]:
                del self._on_benches[unit.owner.name]
            unit.owner.receive(Delivery(1, Event.REPAIRED))
        self._idle += 1

    def accept(self, owner: Stockpoint, repair_time: float) -> None:
        """Queue a broken unit, which will need so many time units on a bench, and then goes to its `owner`."""
        owner.in_repair += 1
        self._queue(owner, repair_time)

    def expect(self, sender: Stockpoint, owner: Stockpoint, repair_time: float, return_time: float) -> None:
        """Likewise for a unit that has yet to make its way here."""
        owner.in_repair += 1
        self._record(Event.SENT_BACK, sender.place, NO_AGE, 1)
        self._clock.call_at(self._clock.now + return_time, Turn.ARRIVE, partial(self._queue, owner, repair_time))

    def scrap(self, sender: Stockpoint) -> None:
        """Throw away a unit that is beyond repair."""
        self._record(Event.SCRAPPED, sender.place, NO_AGE, 1)

    def _queue(self, owner: Stockpoint, repair_time: float) -> None:
        self._record(Event.REPAIR_QUEUED, owner.place, NO_AGE, 1)
        unit = _Unit(next(self._numbers), self._clock.now, repair_time, owner)
        self._queues.setdefault(owner.name, deque()).append(unit)
        if self._idle:  # a bench has a process only while it has work, as there may be any number of them
            self._idle -= 1
            self._clock.process(self.bench())

    def _next_unit(self) -> _Unit:
        part = self._pick()
        unit = self._queues[part].popleft()
        if not self._queues[part]:
            del self._queues[part]
        return unit

    def _pick(self) -> str:
        parts = sorted(self._queues, key=lambda part: self._queues[part][0].number)
        if len(parts) == 1:
            return parts[0]
        scores = self._rank(self._clock.now, [self._queue_of(part) for part in parts], self._on_benches)
        best = min(scores)
        tied = [part for part, score in zip(parts, scores, strict=True) if score == best]
        return tied[int(self._lot() * len(tied))] if len(tied) > 1 else tied[0]

    def _queue_of(self, part: str) -> Queue:
        units = self._queues[part]
        pool = units[0].owner.pool
        net = -sum(stock.shortfall for stock in pool)
        return Queue(part, len(units), units[0].arrived, pooled([stock.view() for stock in pool]), net)


def in_order_of_arrival(time: float, queues: Sequence[Queue], benches: Mapping[str, int]) -> Sequence[float]:
    """The `Rank` of a shop that has a bench for every unit."""
    return range(len(queues))


class LocalRepair(NamedTuple):
    """Repair at a unit's own site: the benches, whether the next unit is mended there, and how long that takes."""

    shop: RepairShop
    takes_it: Callable[[], bool]
    repair_time: Callable[[], float]


@dataclass(frozen=True)
class RepairService:
    """A shop as the supplier of one stockpoint: how long its units take, and whether the next is scrapped.

    Repaired units enter the stock of `home`. There is a `return_time` if they have to travel to the shop.
    """

    shop: RepairShop
    home: Stockpoint
    repair_time: Callable[[], float]
    is_scrap: Callable[[], bool]
    return_time: Callable[[], float] | None = None
    local: LocalRepair | None = None

    def supply(self, stock: Stockpoint, quantity: int) -> int:
        """Take in so many broken units, and return how many of them can be repaired."""
        return sum(self._take(stock) for _ in range(quantity))

    def _take(self, stock: Stockpoint) -> bool:
        repair_time = self.repair_time()  # drawn even for scrap, so that the scrap rate moves no other unit's time
        is_scrap = self.is_scrap()
        if self.local is not None and self.local.takes_it():
            self.local.shop.accept(stock, self.local.repair_time())
        elif is_scrap:
            self.shop.scrap(stock)
            return False
        elif self.return_time is None:
            self.shop.accept(self.home, repair_time)
        else:
            self.shop.expect(stock, self.home, repair_time, self.return_time())
        return True
