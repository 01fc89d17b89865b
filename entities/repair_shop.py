"""A repair shop: benches at which broken units are mended, in the order that a priority policy sets."""

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

from twin.entities.clock import Clock, Process
from twin.entities.events import NO_AGE, Event, Record
from twin.entities.stockpoint import Delivery, Stockpoint
from twin.entities.turns import Turn
from twin.policies.views import StockView, pooled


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


# A score for each waiting part type, of which the lowest goes first. It is given the time, those types with the oldest
# first, a way to count a type's queue if it needs to, and the units on the benches by type.
Rank: TypeAlias = Callable[[float, Sequence[str], Callable[[str], Queue], Mapping[str, int]], Sequence[float]]

_REPAIRED = Delivery(1, Event.REPAIRED)
_QUEUED, _STARTED = Event.REPAIR_QUEUED, Event.REPAIR_STARTED
_TURN_PICK, _TURN_ARRIVE = Turn.REPAIR, Turn.ARRIVE


class RepairShop:
    """So many `servers`, each at a bench of its own. `lot` gives the uniform numbers that break ties in rank."""

    def __init__(self, clock: Clock, record: Record, servers: float, rank: Rank, lot: Callable[[], float]) -> None:
        self._clock = clock
        self._record = record
        self._idle = servers
        self._rank = rank
        self._lot = lot
        self._numbers = itertools.count()
        self._queues = defaultdict[str, deque[_Unit]](deque)  # by part type; none is empty
        self._on_benches = defaultdict[str, int](int)

    def bench(self) -> Process:
        """Repair one unit after another, in the order that the priority policy picks, until none is left."""
        clock = self._clock
        while self._queues:
            # Pick late in the instant, when a finished unit has reached the shelf or whoever waited for it.
            yield clock.at(clock.now, _TURN_PICK)
            if not self._queues:  # another bench took the last
                break
            unit = self._next_unit()
            self._record(_STARTED, unit.owner.place, NO_AGE, 1)
            self._on_benches[unit.owner.name] += 1
            yield clock.at(clock.now + unit.repair_time, _TURN_ARRIVE)
            self._on_benches[unit.owner.name] -= 1
            unit.owner.receive(_REPAIRED)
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
        self._record(_QUEUED, owner.place, NO_AGE, 1)
        unit = _Unit(next(self._numbers), self._clock.now, repair_time, owner)
        self._queues[owner.name].append(unit)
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
        if len(self._queues) == 1:
            return next(iter(self._queues))
        parts = sorted(self._queues, key=self._queues.__getitem__)  # by the number of each one's oldest unit
        scores = self._rank(self._clock.now, parts, self._queue_of, self._on_benches)
        best = min(scores)
        tied = [part for part, score in zip(parts, scores, strict=True) if score == best]
        return tied[int(self._lot() * len(tied))] if len(tied) > 1 else tied[0]

    def _queue_of(self, part: str) -> Queue:
        units = self._queues[part]
        pool = units[0].owner.pool
        net = -sum(stock.shortfall for stock in pool)
        return Queue(part, len(units), units[0].arrived, pooled([stock.view() for stock in pool]), net)


def in_order_of_arrival(time: float, parts: Sequence[str], *_: object) -> Sequence[float]:
    """The `Rank` of a shop that has a bench for every unit."""
    return range(len(parts))


class LocalRepair(NamedTuple):
    """Repair at a unit's own site: the benches, whether the next unit is mended there, and how long that takes."""

    shop: RepairShop
    takes_it: Callable[[], bool]
    repair_time: Callable[[], float]


@dataclass(frozen=True)
class RepairService:
    """A shop as the supplier of one stockpoint: how long its units take, and whether the next is scrapped.

    Repaired units enter the stock of `home`. There is a `return_time` if they have to travel to the shop.
    The `buyer`, if there is one, replaces those that are scrapped.
    """

    shop: RepairShop
    home: Stockpoint
    repair_time: Callable[[], float]
    is_scrap: Callable[[], bool]
    return_time: Callable[[], float] | None = None
    local: LocalRepair | None = None
    buyer: Stockpoint | None = None

    def supply(self, stock: Stockpoint, quantity: int) -> int:
        """Take in so many broken units, and return how many of them can be repaired."""
        return sum(map(self._take, [stock] * quantity))

    def _take(self, stock: Stockpoint) -> bool:
        repair_time = self.repair_time()  # drawn even for scrap, so that the scrap rate moves no other unit's time
        is_scrap = self.is_scrap()
        if self.local is not None and self.local.takes_it():
            self.local.shop.accept(stock, self.local.repair_time())
        elif is_scrap:
            self.shop.scrap(stock)
            if self.buyer is not None:
                self.buyer.replace_scrap()
            return False
        elif self.return_time is None:
            self.shop.accept(self.home, repair_time)
        else:
            self.shop.expect(stock, self.home, repair_time, self.return_time())
        return True
