"""The one loop: review, run a period, seal its log, learn from it."""

import bisect
import math
import sys
from collections.abc import Iterator
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin import course
from twin.entities.events import DEMANDS, LIFE_ENDS
from twin.log import Batch, among
from twin.metrics import Totals, forecast_errors
from twin.parquet import EventWriter, PeriodRow, period_row, write_periods
from twin.planner import Review
from twin.policies.distributions import Floats
from twin.scenarios.model import Model
from twin.strained_world import StrainedWorld
from twin.watchdog import Watchdog
from twin.world import World

_DEMANDS = among(*DEMANDS)


@dataclass(frozen=True)
class Period:
    number: int
    start: float
    reviews: list[Review]  # by part type, made at the start
    events: Batch


def simulate(world: World) -> Iterator[Period]:
    model, clock, watchdog = world.model, world.clock, Watchdog(world)
    cuts = sorted({model.spec.warmup, *model.cuts})
    for number in range(model.periods):
        start, end = clock.now, model.period_end(number)
        reviews = world.reviews(until=end)
        batches = []
        # The books are also closed where the warm-up or a stretch ends, so that no integral lies across that moment.
        for stop in (*cuts[bisect.bisect_right(cuts, start) : bisect.bisect_left(cuts, end)], end):
            while not clock.advance(stop, watchdog.steps):
                watchdog.look()
            batches.append(world.seal())
        events = np.concatenate(batches) if len(batches) > 1 else batches[0]
        yield Period(number, start, reviews, events)


@dataclass(frozen=True)
class Outcome:
    """What a replication sends back. Its tables go straight to the result folder."""

    totals: Totals
    whole: Totals  # with the warm-up
    first: list[PeriodRow]  # by part type
    last: list[PeriodRow]
    forecasts: list[dict[str, float] | None]
    lives: Floats  # by part type: all, those that rest on a draw, and those older than any in the log
    course: Floats  # by mark and measure
    stretches: list[Totals]  # between the model's cuts


def replicate(model: Model, replication: int, folder: Path | None) -> Outcome:
    keep = model.spec.keep_events == "all" or (model.spec.keep_events == "first" and replication == 0)
    # What a policy prints goes to standard error, which leaves standard output to the summary.
    with redirect_stdout(sys.stderr):
        world = StrainedWorld(model, replication, model.condition) if model.condition else World(model, replication)
        return play(world, folder, replication, keep)[0]


def play(world: World, folder: Path | None, replication: int, keep: bool) -> tuple[Outcome, list[PeriodRow]]:
    """Run a world to its horizon. With a `folder` its periods go there, and its events too if they are to be kept."""
    model, types = world.model, len(world.model.parts)
    totals, whole, warmup = Totals(types), Totals(types), model.spec.warmup
    rows: list[PeriodRow] = []
    stretches, cuts = [Totals(types) for _ in model.cuts[1:]], model.cuts
    marks, stride = [course.mark(0, totals.sums)], math.ceil(model.periods / course.MOST_MARKS)
    with EventWriter(model, folder, replication) if folder else nullcontext() as writer:
        for period in simulate(world):
            events = period.events
            totals.add(events, since=warmup)
            if period.start < warmup:
                whole.add(events[events["time"] < warmup], since=0)
            for index in range(max(bisect.bisect_right(cuts, period.start) - 1, 0), len(stretches)):
                if cuts[index] >= world.clock.now:
                    break
                stretches[index].add(events[events["time"] < cuts[index + 1]], since=cuts[index])
            if (period.number + 1) % stride == 0 or period.number + 1 == model.periods:
                marks.append(course.mark(world.clock.now, totals.sums + whole.sums))
            if keep and writer:
                writer.add(period.number, events)
            wanted = _DEMANDS[events["event"]]
            demand = np.bincount(events["part"][wanted], events["quantity"][wanted], minlength=types)
            rows += [
                period_row(replication, period.number, period.start, part.name, int(units), review)
                for part, units, review in zip(model.parts, demand, period.reviews, strict=True)
            ]
    if folder:
        write_periods(folder, replication, rows)
    whole.sums += totals.sums
    forecasts = [
        [(row["forecast"], row["demand"]) for row in rows[part::types] if "forecast" in row and row["time"] >= warmup]
        for part in range(types)
    ]
    ended = whole.sums[0][:, list(LIFE_ENDS)].sum(axis=1)
    lives = [
        each.outcomes(line.base, count) for each, line, count in zip(world.lives, world.lines, ended, strict=False)
    ]
    outcome = Outcome(
        totals,
        whole,
        rows[:types],
        rows[-types:],
        list(map(forecast_errors, forecasts)),
        np.array(lives),
        np.array(marks),
        stretches,
    )
    return outcome, rows
