"""The one loop: review, run a period, seal its log, learn from it."""

import bisect
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Protocol

import numpy as np

from twin.entities.log import Batch
from twin.planning.planners import Planners
from twin.planning.stock_planner import Review
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Accounts, Outcome
from twin.simulation.control import Control
from twin.simulation.life_sources import simulated_lives
from twin.simulation.period import Period
from twin.simulation.watchdog import Watchdog
from twin.simulation.world import World
from twin.storage.event_table import EventWriter
from twin.storage.period_table import PeriodWriter


class Reviewer(Protocol):
    """The planners' side of the loop. In a run they control the world, and in a backtest they only watch it."""

    def review(self, until: float) -> list[Review]:
        """Hold the review of the period that starts now and ends at `until`. The list is by part type."""

    def read(self, rows: Batch) -> None:
        """Learn from the rows that have just been sealed."""


def simulate(world: World, reviewer: Reviewer) -> Iterator[Period]:
    """Run the world to its horizon, period by period."""
    model = world.model
    watchdog = Watchdog(world)
    cuts = sorted({model.spec.warmup, *model.cuts})
    at_cuts = set(cuts)
    for number in range(model.periods):
        start = float(world.clock.now)
        end = model.period_end(number)
        reviews = reviewer.review(until=end)
        batches = []
        tallies = {}
        # The books are also closed where the warm-up or a stretch ends, so that no integral lies across that moment.
        for stop in (*cuts[bisect.bisect_right(cuts, start) : bisect.bisect_left(cuts, end)], end):
            while not world.advance(stop, watchdog.steps):
                watchdog.look()
            batches.append(world.seal())
            tallies[stop] = world.take_tally(with_ages=stop in at_cuts or number + 1 == model.periods)
            reviewer.read(batches[-1])
        events = np.concatenate(batches) if len(batches) > 1 else batches[0]
        yield Period(number, start, end, reviews, events, tallies)


def replicate(model: Model, replication: int, folder: Path | None) -> Outcome:
    """Simulate one replication of a model, and write its tables into `folder` if there is one."""
    keep_events = model.spec.keep_events == "all" or (model.spec.keep_events == "first" and replication == 0)
    gc.collect(1)  # the last replication's world, before another is built
    # What a policy prints goes to standard error, which leaves standard output to the summary.
    with redirect_stdout(sys.stderr):
        planners = Planners(model)
        world = World(model, replication, planners, simulated_lives, model.condition or Condition())
        return play(world, Control(world, planners), folder, replication, keep_events)


def play(
    world: World,
    reviewer: Reviewer,
    folder: Path | None,
    replication: int,
    keep_events: bool,
    listener: Callable[[Period], None] | None = None,
) -> Outcome:
    """Run a world to its horizon. Each period goes to the `listener`, and its tables to the `folder`."""
    accounts = Accounts(world)
    sites = len(world.model.sites.names)
    with ExitStack() as files:
        periods = files.enter_context(PeriodWriter(world.model, folder, replication)) if folder else None
        events = files.enter_context(EventWriter(world.model, folder, replication)) if folder else None
        for period in simulate(world, reviewer):
            accounts.add(period)
            if periods:
                periods.add(period.number, period.start, period.reviews, period.demand_by_site(sites))
            if events and keep_events:
                events.add(period.number, period.events)
            if listener:
                listener(period)
    return accounts.outcome()
