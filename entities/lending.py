"""Lateral supply: the stockpoints of one part type lend to each other's backorders, and are paid back."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from twin.entities.clock import Clock
from twin.entities.events import Event
from twin.entities.stockpoint import Delivery, Stockpoint
from twin.entities.turns import Turn


@dataclass
class _Borrower:
    lenders: Sequence[Stockpoint]  # in the order in which they are asked
    transit: Callable[[Stockpoint], float]  # of a unit that sets out now for that stockpoint
    coming: int = 0  # lent units that are on their way
    creditors: deque[Stockpoint] = field(default_factory=deque)  # one for each lent unit that has come, oldest first


class Lending:
    """A loan moves no inventory position: the borrower orders as it would have, and that unit goes to the lender."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._borrowers: dict[Stockpoint, _Borrower] = {}
        self._short: dict[Stockpoint, None] = {}  # those that could use a loan, in the order in which they ran short

    def connect(self, stock: Stockpoint, lenders: Sequence[Stockpoint], transit: Callable[[Stockpoint], float]) -> None:
        """Let a stockpoint borrow from these others."""
        self._borrowers[stock] = _Borrower(lenders, transit)
        for each in (stock, *lenders):
            each.lender = self

    def settle(self, stock: Stockpoint, delivery: Delivery | None = None) -> None:
        """This stockpoint's backorders or its shelf have changed. Pay back what can be, and then lend."""
        if borrower := self._borrowers.get(stock):
            lender = delivery.lender if delivery else None
            if lender is not None:
                borrower.coming -= 1
                borrower.creditors.append(lender)
            self._pay_back(stock, borrower, just_refilled=delivery is not None and lender is None)
            self._short.setdefault(stock)
        for each in list(self._short):
            self._borrow(each, self._borrowers[each])

    def _pay_back(self, stock: Stockpoint, borrower: _Borrower, just_refilled: bool) -> None:
        """A borrower that is short again keeps a unit which its lender would only have to send straight back."""
        while borrower.creditors and stock.on_hand:
            lender = borrower.creditors[0]
            if stock.shortfall >= 0 and not (just_refilled and lender.shortfall > 0):
                return
            borrower.creditors.popleft()
            stock.borrowed -= 1
            stock.send_out(Event.REPAID, 1)
            self._send(borrower, lender, Delivery(1, Event.TRANSFERRED))

    def _borrow(self, stock: Stockpoint, borrower: _Borrower) -> None:
        for lender in borrower.lenders:
            while stock.shortfall > borrower.coming and lender.net > 0:
                lender.send_out(Event.LENT, 1)
                lender.on_order += 1
                stock.on_order += 1
                stock.borrowed += 1
                borrower.coming += 1
                self._send(borrower, stock, Delivery(1, Event.TRANSFERRED, lender))
        if stock.shortfall <= borrower.coming:
            del self._short[stock]

    def _send(self, borrower: _Borrower, to: Stockpoint, delivery: Delivery) -> None:
        self._clock.call_at(self._clock.now + borrower.transit(to), Turn.ARRIVE, partial(to.receive, delivery))
