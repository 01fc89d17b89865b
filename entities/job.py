"""A job as the dispatcher sees it: what it needs before it can start, and its place among those that wait."""

import math
from enum import IntEnum

import simpy

from twin.entities.asset import Asset
from twin.entities.crew import Team
from twin.entities.events import Place
from twin.entities.stockpoint import Stockpoint
from twin.entities.tally import Measure


class Reason(IntEnum):
    """Why work is needed. The lowest goes first."""

    FAILURE = 0
    DEFECT = 1
    PLANNED = 2


class Job:
    """Work on one position of this `part`, which needs a `team` and a spare from `stock`. Each kind is a subclass.

    With `anytime` it needs no window.
    """

    reason: Reason
    asset: Asset
    part: str
    place: Place
    failed: bool  # whether its position has
    team: Team
    stock: Stockpoint
    anytime: bool
    started = False
    duration: float  # of its work, once that has started
    # The dispatcher keeps the rest.
    needs = 0.0  # the time that must be left of its window
    ready_at = math.inf  # when its window was first open
    closes = math.inf  # the end of the window that it is in, or waits for
    number = 0  # in the order in which the jobs that wait were raised
    in_window: bool | None = None  # None unless it waits
    version = 0  # goes up whenever it is moved, which outdates its timers and its places in queues
    visit: object = None  # that has been sent for it
    cause = Measure.WORK  # of its asset's downtime, once it no longer waits
    with_spare: float  # its stockpoint's `WaitingJobs.failures_with_spare`, when its downtime was last charged

    def usual_work(self) -> float:
        """The mean time that such work takes."""
        raise NotImplementedError

    def start(self, now: float, finished: simpy.Event | None = None) -> None:
        """The team and the spare are there: begin the work. It ends after its `duration`, or else when `finished`."""
        raise NotImplementedError
