"""A job as the dispatcher sees it: what it needs before it can start, and its place among those that wait."""

import math
from enum import IntEnum

from twin.entities.asset import Asset
from twin.entities.events import Place
from twin.entities.stockpoint import Stockpoint


class Reason(IntEnum):
    """Why work is needed. The lowest goes first."""

    FAILURE = 0
    DEFECT = 1
    PLANNED = 2


class Job:
    """Work on one position, which needs a hand and a spare from `stock`. Each kind of work is a subclass.

    `needs` is the time that must be left of its window, unless work may overrun. With `anytime` it needs none.
    """

    __slots__ = (
        "anytime",
        "asset",
        "closes",
        "in_window",
        "needs",
        "number",
        "part_type",
        "place",
        "ready_at",
        "reason",
        "stock",
        "version",
    )

    def __init__(
        self, reason: Reason, asset: Asset, part_type: int, place: Place, stock: Stockpoint, needs: float, anytime: bool
    ) -> None:
        self.reason = reason
        self.asset = asset
        self.part_type = part_type
        self.place = place
        self.stock = stock
        self.needs = needs
        self.anytime = anytime
        # The dispatcher keeps the rest.
        self.ready_at = math.inf  # when its window was first open
        self.closes = math.inf  # the end of the window that it is in, or waits for
        self.number = 0  # in the order in which the jobs that wait were raised
        self.in_window: bool | None = None  # None unless it waits
        self.version = 0  # goes up whenever it is moved, which outdates its timers and its places in queues

    def start(self) -> float:
        """The crew and the spare are there. Begin the work, and return the time at which it will be done."""
        raise NotImplementedError
