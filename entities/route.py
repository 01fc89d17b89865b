"""A route: the way from one stockpoint to another that it supplies."""

from collections.abc import Callable
from functools import partial

from twin.entities.clock import Clock
from twin.entities.events import Event
from twin.entities.stockpoint import Delivery, Stockpoint
from twin.entities.turns import Turn


class Route:
    """The `source` as a supplier. It ships what it has, and each shipment draws its own time in transit."""

    def __init__(self, clock: Clock, source: Stockpoint, transit: Callable[[], float]) -> None:
        self._clock = clock
        self._source = source
        self._transit = transit

    def supply(self, stock: Stockpoint, quantity: int) -> int:
        """Pass an order to the source. All of it will come, if the source is ever refilled."""
        self._source.add_site_order(quantity, partial(self._ship, stock))
        return quantity

    def _ship(self, stock: Stockpoint, quantity: int) -> None:
        arrives = self._clock.now + self._transit()
        self._clock.call_at(arrives, Turn.ARRIVE, partial(stock.receive, Delivery(quantity, Event.ARRIVED)))
