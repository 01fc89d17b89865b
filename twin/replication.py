"""The one loop: review, run a period, seal its log, learn from it."""

import sys
from collections.abc import Iterator
from contextlib import closing, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.entities.events import DEMANDS
from twin.entities.turns import Turn
from twin.log import Batch, among
from twin.metrics import Totals, forecast_errors
from twin.parquet import EventWriter, PeriodRow, period_row, write_periods
from twin.planner import Review
from twin.scenarios.model import Model
from twin.world import World

_DEMANDS = among(*DEMANDS)


@dataclass(frozen=True)
class Period:
    number: int
    start: float
    reviews: list[Review]  # by part type, made at the start
    events: Batch


def simulate(model: Model, replication: int) -> Iterator[Period]:
    world = World(model, replication)
    clock, warmup = world.clock, model.spec.warmup
    for number in range(model.periods):
        start, end = clock.now, model.period_end(number)
        reviews = [line.review(until=end) for line in world.lines]
        batches = []
        # The books are also closed where the warm-up ends, so that no integral lies across that moment.
        for stop in (warmup, end) if start < warmup < end else (end,):
            clock.run(until=clock.at(stop, Turn.REVIEW))
            batches.append(world.seal())
        events = np.concatenate(batches) if len(batches) > 1 else batches[0]
        yield Period(number, start, reviews, events)


@dataclass(frozen=True)
class Outcome:
    """What a replication sends back. Its tables go straight to the result folder."""

    totals: Totals
    first: list[PeriodRow]  # by part type
    last: list[PeriodRow]
    forecasts: list[dict[str, float] | None]


def replicate(model: Model, folder: Path, replication: int) -> Outcome:
    keep = model.spec.keep_events == "all" or (model.spec.keep_events == "first" and replication == 0)
    totals, types, warmup = Totals(len(model.parts)), len(model.parts), model.spec.warmup
    rows: list[PeriodRow] = []
    # What a policy prints goes to standard error, which leaves standard output to the summary.
    with closing(EventWriter(model, folder, replication)) as writer, redirect_stdout(sys.stderr):
        for period in simulate(model, replication):
            events = period.events
            totals.add(events, since=warmup)
            if keep:
                writer.add(period.number, events)
            wanted = _DEMANDS[events["event"]]
            demand = np.bincount(events["part"][wanted], events["quantity"][wanted], minlength=types)
            rows += [
                period_row(replication, period.number, period.start, part.name, int(units), review)
                for part, units, review in zip(model.parts, demand, period.reviews, strict=True)
            ]
    write_periods(folder, replication, rows)
    forecasts = [
        [(row["forecast"], row["demand"]) for row in rows[part::types] if "forecast" in row and row["time"] >= warmup]
        for part in range(types)
    ]
    return Outcome(totals, rows[:types], rows[-types:], [forecast_errors(pairs) for pairs in forecasts])
