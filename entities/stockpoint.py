"""A stockpoint: the shelf of one part type at one site, its open orders, and the demand that waits on them."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import simpy

from twin.entities.clock import Clock, Process
from twin.entities.events import NO_AGE, Event, Place, Record
from twin.entities.integral import Integral
from twin.entities.life import Life
from twin.entities.turns import Turn
from twin.entities.waiting_jobs import WaitingJobs
from twin.policies.decisions import ANY_LOT, Levels, Lots
from twin.policies.views import Costs, StockView

# Looking a member up on its enum takes as long as three calls, and these are needed for every demand.
_ISSUED, _RECEIVED, _REPAIRED, _OUTSIDE_DEMAND = Event.ISSUED, Event.RECEIVED, Event.REPAIRED, Event.OUTSIDE_DEMAND
_TURN_FAIL = Turn.FAIL


class Delivery(NamedTuple):
    """Units that arrive at a stockpoint. Its `event` says whether they are new, repaired or from another site."""

    quantity: int
    event: Event = Event.RECEIVED
    lender: "Stockpoint | None" = None  # if it is a loan


@dataclass(slots=True)
class _SiteOrder:
    left: int  # to be shipped
    ship: Callable[[int], None]


class Supplier(Protocol):
    """Whoever refills a stockpoint. A vendor or a route is given its orders, and a repair shop its used units."""

    def supply(self, stock: "Stockpoint", quantity: int) -> int:
        """Take on so many units, and return how many of them will come. Each is later handed to `receive`."""


class Lender(Protocol):
    """Whoever moves spares sideways between stockpoints."""

    def settle(self, stock: "Stockpoint", delivery: Delivery | None = None) -> None:
        """This stockpoint's backorders have changed, or it has shelved a delivery."""


class Stockpoint:
    """Issues spares to jobs, to outside demand and to the sites below it, and reorders by its `levels`.

    `on_hand` is infinite where a spare is always at hand. With `continuous`, the levels are checked at every demand,
    and not only at reviews. Used units go to the `repairer`, or are thrown away if there is none. If it
    `buys`, its orders cost money and come in `lots`.
    """

    def __init__(
        self,
        clock: Clock,
        record: Record,
        *,
        name: str,
        place: Place,
        site: int = 0,
        costs: Costs,
        on_hand: float,
        supplier: Supplier,
        buys: bool = True,
        lots: Lots = ANY_LOT,
        continuous: bool = False,
        on_arrival: Callable[["Stockpoint"], None],
    ) -> None:
        self.name = name
        self.place = place
        self.site = site
        self.costs = costs
        self.continuous = continuous
        self.on_hand = on_hand
        self.on_order = 0
        self.in_repair = 0
        self.jobs = 0  # due and not started
        self.failed = 0  # those among them whose position has failed
        self.outside = 0  # outside demands that wait
        self.reserved = 0  # spares on hand that a crew has set out with
        self.owed = 0  # units that the sites below have ordered and wait for
        self.borrowed = 0  # units to be paid back to other sites
        self.refilled_at = -math.inf  # when the shelf last stopped being empty
        self.waiting = WaitingJobs()
        self.levels: Levels | None = None
        self.aged: dict[Life, None] = {}  # the running parts that are past the levels' `age`
        self.batched: dict[Life, None] = {}  # and past their `batch_age`
        self.on_change: list[Callable[[], None]] = []  # each is called when the free spares change
        self.repairer: Supplier | None = None
        self.lender: Lender | None = None
        self.for_failures: Stockpoint = self  # what a failure draws on: another, if it is mended in place
        self.pool: Sequence[Stockpoint] = (self,)  # all that hold this part type
        self._clock = clock
        self._record = record
        self._supplier = supplier
        self._buys = buys
        self._queue: deque[_SiteOrder | None] = deque()  # in the order of arrival; None is an outside demand
        self._lots = lots
        self._bought_ahead = 0  # units of the last lot that have yet to stand in for scrap
        self._on_arrival = on_arrival  # called when spares arrive for which something waits
        self.is_unlimited = on_hand == math.inf
        self._deliveries: list[Delivery] = []  # at the door
        self._knock: simpy.Event | None = None  # while its process waits for one
        self.held = Integral(0 if self.is_unlimited else on_hand)
        self._backordered = Integral()
        self._owed = Integral()
        self._accounts = (
            (Event.HOLDING, self.held, costs.holding),
            (Event.SHORTAGE, self._backordered, costs.shortage),
            (Event.OWED, self._owed, 0),
            (Event.WAITING_SPARE, self.waiting.for_spare, 0),
            (Event.WAITING_CREW, self.waiting.for_crew, 0),
            (Event.WAITING_WINDOW, self.waiting.for_window, 0),
        )
        if not self.is_unlimited:
            record(Event.STOCKED, place, NO_AGE, on_hand)
        clock.process(self.run())

    # Its processes

    def run(self) -> Process:
        """Book in one delivery after another, shelve it, and tell those who wait for a spare."""
        while True:
            if not self._deliveries:
                self._knock = self._clock.event()
                yield self._knock
            delivery = self._deliveries.pop(0)
            self._book_in(delivery)
            if not self.on_hand:
                self.refilled_at = self._clock.now
            self.on_hand += delivery.quantity
            self._recount()
            if self.lender is not None:
                self.lender.settle(self, delivery)
            if self.jobs or self._queue:
                self._on_arrival(self)
            for tell in self.on_change:
                tell()

    def outside_demand(self, time_between: Callable[[], float]) -> Process:
        """Customers from beyond the fleet come one after another."""
        while True:
            yield self._clock.at(self._clock.now + time_between(), _TURN_FAIL)
            self.add_outside_demand()

    # What can be counted

    @property
    def inventory_position(self) -> float:
        """Units on hand and to come, less the demand that has not been served."""
        return self.on_hand + self.on_order + self.in_repair - self.jobs - self.outside - self.owed - self.borrowed

    @property
    def has_spare(self) -> bool:
        """Whether there is one for a further job."""
        return self.on_hand > self.reserved

    @property
    def free(self) -> float:
        """Spares on hand that nothing waits for."""
        return self.on_hand - self.jobs - self.outside - self.owed

    @property
    def net(self) -> float:
        """Spares on hand that no failed position, outside demand or other site waits for."""
        return min(-self.shortfall, self.on_hand - self.reserved) - self.owed

    @property
    def shortfall(self) -> float:
        """The failed positions and outside demands that wait, less the spares on hand. Above zero, it is backorders."""
        return self.failed + self.outside - self.on_hand

    def can_issue_quietly(self) -> bool:
        """Whether a further job could have a spare now, with no order, no other job in want and nobody to tell."""
        if self.on_hand < 1 or self.failed or self.outside or self.waiting.in_window or self.on_change:
            return False
        levels = self.levels
        return not self.continuous or levels is None or self.inventory_position - len(self.aged) > levels.min + 1

    def view(self) -> StockView:
        """A copy of the counts, for a policy."""
        return StockView(
            on_hand=self.on_hand,
            on_order=self.on_order,
            in_repair=self.in_repair,
            backorders=int(max(0, self.shortfall)),
            position=self.inventory_position,
        )

    # Demand

    def claim(self) -> None:
        """A job has fallen due, and lowers the inventory position. No spare is set aside for it.

        Any order follows at once under continuous review. By default it waits for the next review, at which
        `LevelsInForce.follow` calls `reorder`.
        """
        self.jobs += 1
        if self.continuous or self.on_change:
            self._position_fell()

    def withdraw(self) -> None:
        """A job has been cancelled before it had its spare."""
        self.jobs -= 1
        for tell in self.on_change:
            tell()

    def reserve(self, change: int) -> None:
        """A crew sets out with a spare; or with -1, it has been fitted or is brought back."""
        self.reserved += change
        self.recount_waiting()
        if self.lender is not None and change < 0:
            self.lender.settle(self)

    def add_failure(self, where: Place) -> None:
        """A position now stands failed until it gets a spare."""
        if self.on_hand <= self.failed:
            self._record(Event.STOCKOUT, where, NO_AGE, 1)
        self.failed += 1
        self._recount()
        if self.lender is not None:
            self.lender.settle(self)

    def drop_failure(self) -> None:
        """A failed position has left service."""
        self.failed -= 1
        self._recount()
        if self.lender is not None:
            self.lender.settle(self)
        if self.owed:
            self.serve_queue()

    def issue(self, where: Place, failed: bool) -> None:
        """Hand a spare to a job that starts, on a position that has `failed` or still works."""
        self.jobs -= 1
        self.failed -= failed
        self.on_hand -= 1
        self._recount()
        self._record(_ISSUED, where, NO_AGE, 1)

    def add_outside_demand(self) -> None:
        """A customer brings a broken unit, and gets a spare now or waits for one."""
        self._record(_OUTSIDE_DEMAND, self.place, NO_AGE, 1)
        # Of spares that have only just come, the failures that were waiting get theirs first.
        promised = self.failed if self.refilled_at == self._clock.now else 0
        if self.on_hand <= promised:
            self._record(Event.STOCKOUT, self.place, NO_AGE, 1)
        self.outside += 1
        self._queue.append(None)
        self._recount()
        self.take_back()
        if promised:
            self._on_arrival(self)
        else:
            self.serve_queue()
        if self.lender is not None:
            self.lender.settle(self)
        self._position_fell()

    def add_site_order(self, quantity: int, ship: Callable[[int], None]) -> None:
        """A site below orders so many units. `ship` is called with each batch of them that leaves."""
        self._record(Event.SITE_DEMAND, self.place, NO_AGE, quantity)
        if quantity > self.net:
            self._record(Event.UNFILLED, self.place, NO_AGE, min(quantity - self.net, quantity))
        self.owed += quantity
        self._owed.set(self._clock.now, self.owed)
        self._queue.append(_SiteOrder(quantity, ship))
        self.serve_queue()
        self._position_fell()

    def serve_queue(self) -> None:
        """Serve outside demands and the sites below, first come, first served, for as long as there are spares."""
        while self._queue and self.has_spare:
            order = self._queue[0]
            if order is None:
                self._queue.popleft()
                self.outside -= 1
                self.send_out(_ISSUED, 1)
                continue
            quantity = int(
                min(order.left, self.on_hand - max(self.failed, self.reserved))
            )  # none is taken from a failure of its own
            if quantity <= 0:
                return
            order.left -= quantity
            if not order.left:
                self._queue.popleft()
            self.owed -= quantity
            self._owed.set(self._clock.now, self.owed)
            self.send_out(Event.SHIPPED, quantity)
            order.ship(quantity)
            if self.lender is not None:  # an outside demand further back may now be short
                self.lender.settle(self)

    def send_out(self, event: Event, quantity: int) -> None:
        """So many spares leave the shelf, for the reason that this event gives."""
        self.on_hand -= quantity
        self._recount()
        self._record(event, self.place, NO_AGE, quantity)

    # Supply

    def reorder(self) -> None:
        """Place an order, if the inventory position has fallen to the reorder level."""
        levels = self.levels
        if levels is None:
            return
        position = self.inventory_position
        if position > levels.min and not self.aged:
            return
        if quantity := levels.order(position, len(self.aged), len(self.batched)):
            self.order(self._lots.rounded(quantity))

    def replace_scrap(self) -> None:
        """Buy a unit for one that was scrapped, unless the last lot has one to spare for that."""
        if not self._bought_ahead:
            self._bought_ahead = self._lots.rounded(1)
            self.order(self._bought_ahead)
        self._bought_ahead -= 1

    def order(self, quantity: int) -> None:
        """Order so many units from the supplier."""
        if self._buys:
            self._record(Event.ORDERED, self.place, NO_AGE, quantity, self.costs.order)
        else:
            self._record(Event.REQUESTED, self.place, NO_AGE, quantity)
        self.on_order += self._supplier.supply(self, quantity)

    def expect(self, quantity: int, arrives: float) -> None:
        """So many units were ordered before time 0, and are on their way."""
        self._record(Event.ORDERED if self._buys else Event.REQUESTED, self.place, NO_AGE, quantity)
        self.on_order += quantity
        delivery = Delivery(quantity, Event.RECEIVED if self._buys else Event.ARRIVED)
        self._clock.call_at(arrives, Turn.ARRIVE, partial(self.receive, delivery))

    def take_back(self) -> None:
        """A used or broken unit goes to its repairer, or is lost."""
        is_repaired = self.repairer is not None and self.repairer.supply(self, 1)
        if self.is_unlimited and not is_repaired:
            # A shelf that is never short still pays for each unit that it loses.
            self._record(_RECEIVED, self.place, NO_AGE, 1, self.costs.unit)

    def receive(self, delivery: Delivery) -> None:
        """A supplier leaves a delivery, which is shelved before the next turn of this instant."""
        self._deliveries.append(delivery)
        if self._knock is not None:
            self._knock.succeed()
            self._knock = None

    # Accounts

    def recount_waiting(self) -> None:
        """Call this after a change to `waiting`."""
        self.waiting.split(self._clock.now, max(self.on_hand - self.reserved, 0), self.failed)

    def accrue(self) -> None:
        """Log the unit-time of stock, backorders and waiting jobs since this was last called, with its cost."""
        now = self._clock.now
        for event, integral, price in self._accounts:
            if (integral.level or integral.area) and (amount := integral.take(now)):
                self._record(event, self.place, NO_AGE, amount, amount * price)

    def _book_in(self, delivery: Delivery) -> None:
        quantity = delivery.quantity
        if delivery.event is _REPAIRED:
            self.in_repair -= quantity
            price = self.costs.repair
        else:
            self.on_order -= quantity
            price = self.costs.unit if delivery.event is _RECEIVED else 0.0
        self._record(delivery.event, self.place, NO_AGE, quantity, quantity * price)

    def _position_fell(self) -> None:
        if self.continuous:
            self.reorder()
        for tell in self.on_change:
            tell()

    def _recount(self) -> None:
        if self.is_unlimited:
            return
        now = self._clock.now
        self.held.set(now, self.on_hand)
        short = self.failed + self.outside - self.on_hand
        if short > 0 or self._backordered.level:
            self._backordered.set(now, max(0, short))
        if self.waiting.in_window:
            self.recount_waiting()
