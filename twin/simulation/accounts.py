"""The running totals of one replication, and what it sends back."""

import bisect
import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from twin.entities.events import DEMANDS, LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.entities.tally import Tally
from twin.planning.stock_planner import Review
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.log_layout import year_at
from twin.simulation import time_series
from twin.simulation.metrics import forecast_errors
from twin.simulation.patterns import FailureTrace
from twin.simulation.pipeline_trace import PipelineTrace
from twin.simulation.totals import Totals
from twin.simulation.world import World
from twin.storage.parquet import PeriodRow, period_row, stock_columns

_DEMANDS = among(*DEMANDS)
_INTEGRALS = among(Event.HOLDING, Event.SHORTAGE, Event.DOWNTIME, Event.DERATED, Event.LABOUR)  # that have a cost
_ON_A_STOCKPOINT = among(*DEMANDS, Event.SITE_DEMAND)


@dataclass(frozen=True)
class Period:
    """One period of a replication, from the time `start` until `end`."""

    number: int
    start: float
    end: float
    reviews: list[Review]  # by part type, made at the start
    events: Batch
    tallies: Mapping[float, Tally]  # by the time up to which each was taken


@dataclass(frozen=True)
class Outcome:
    """What a replication sends back. Its tables go straight to the result folder."""

    totals: Totals
    whole: Totals  # with the warm-up
    first: list[PeriodRow]  # by part type
    last: list[PeriodRow]
    forecasts: list[dict[str, float] | None]
    lives: Floats  # by part type: all, those that rest on a draw, and those older than any in the log
    series: Floats  # running totals, by sampling time and measure
    stretches: list[Totals]  # between the model's cuts
    by_period: list[int]  # the failures of the model's `traced` part types, if it has any
    patterns: list[float]  # of those
    pipelines: Floats  # the mean and the mean square, by part type and site, if the model traces them


class Accounts:
    """Adds up one replication's log, period by period."""

    def __init__(self, world: World, replication: int) -> None:
        model = world.model
        self._world = world
        self._model = model
        self._replication = replication
        self._totals = Totals.zeros(model)
        self._warmup = Totals.zeros(model)
        self._stretches = [Totals.zeros(model) for _ in model.cuts[1:]]
        self._series = [time_series.sample(0, self._totals.by_part)]
        self._forecasts = [array("d") for _ in model.parts]  # each period's forecast and demand, in turn
        self._trace = FailureTrace(model) if model.traced else None
        self._pipelines = PipelineTrace(model) if model.traces_pipelines else None
        year = year_at(model.time_unit, None)
        self._discount = math.log1p(model.spec.discount_rate) / year.length if year else 0.0  # per time unit
        self._first: list[PeriodRow] = []
        self._last: list[PeriodRow] = []

    def add(self, period: Period) -> list[PeriodRow]:
        """Take in a period, and return its rows of the `periods` table."""
        self._add_to_totals(period)
        if self._trace:
            self._trace.add(period.events)
        if self._pipelines:
            self._pipelines.add(period.events)
        ended = period.number + 1
        periods = self._model.periods
        if ended % math.ceil(periods / time_series.MOST_SAMPLES) == 0 or ended == periods:
            self._series.append(time_series.sample(period.end, self._totals.by_part + self._warmup.by_part))
        self._last = self._rows(period)
        self._first = self._first or self._last
        return self._by_site(period) if self._model.sites.names else self._last

    def outcome(self) -> Outcome:
        """The totals at the horizon."""
        whole = self._warmup + self._totals
        ended = whole.by_part[0][:-1, list(LIFE_ENDS)].sum(axis=1)
        by_part = zip(self._world.lives, self._world.bases, ended, strict=True)
        return Outcome(
            totals=self._totals,
            whole=whole,
            first=self._first,
            last=self._last,
            forecasts=[forecast_errors(np.reshape(pairs, (-1, 2))) for pairs in self._forecasts],
            lives=np.array([lives.outcomes(base, count) for lives, base, count in by_part]),
            series=np.array(self._series),
            stretches=self._stretches,
            by_period=self._trace.by_period if self._trace else [],
            patterns=self._trace.patterns().tolist() if self._trace else [],
            pipelines=self._pipelines.moments() if self._pipelines else np.zeros(0),
        )

    def _add_to_totals(self, period: Period) -> None:
        warmup = self._model.spec.warmup
        cuts = self._model.cuts
        self._add(self._totals, period, warmup, math.inf)
        if period.start < warmup:
            self._add(self._warmup, period, 0, warmup)
        for index in range(max(bisect.bisect_right(cuts, period.start) - 1, 0), len(self._stretches)):
            if cuts[index] >= period.end:
                break
            self._add(self._stretches[index], period, cuts[index], cuts[index + 1])

    def _add(self, totals: Totals, period: Period, since: float, until: float) -> None:
        first, last = np.searchsorted(period.events["time"], [since, until])
        rows = period.events[first:last]
        totals.add(rows, self._present_cost(rows, [period.start, *period.tallies]))
        for time, tally in period.tallies.items():
            if since < time <= until:
                totals.add_tally(tally)

    def _present_cost(self, rows: Batch, seals: list[float]) -> float:
        """As of the warm-up's end. An integral's cost is spread evenly over the stretch since the seal before it."""
        if not self._discount:
            return float(rows["cost"].sum())
        rows = rows[rows["cost"] != 0]
        spread = rows["time"] - np.array(seals)[np.searchsorted(seals, rows["time"], side="right") - 1]
        factors = np.exp(-self._discount * (rows["time"] - self._model.spec.warmup))
        factors *= special.exprel(self._discount * spread * _INTEGRALS[rows["event"]])
        return float(rows["cost"] @ factors)

    def _rows(self, period: Period) -> list[PeriodRow]:
        parts = self._model.parts
        events = period.events
        wanted = _DEMANDS[events["event"]]
        demand = np.bincount(events["part"][wanted], events["quantity"][wanted], minlength=len(parts))
        rows = []
        for part, units, review, pairs in zip(parts, demand.tolist(), period.reviews, self._forecasts, strict=True):
            rows.append(period_row(self._replication, period.number, period.start, part, int(units), review))
            if review.expected and period.start >= self._model.spec.warmup:
                pairs.extend((review.expected.mean, int(units)))
        return rows

    def _by_site(self, period: Period) -> list[PeriodRow]:
        """A row for each stockpoint that was reviewed, in place of its part type's."""
        names = self._model.sites.names
        events = period.events[_ON_A_STOCKPOINT[period.events["event"]]]
        demand = np.zeros((len(self._last), len(names)), dtype=np.int64)
        np.add.at(demand, (events["part"], events["site"]), events["quantity"].astype(np.int64))
        rows: list[PeriodRow] = []
        for whole, review, units in zip(self._last, period.reviews, demand.tolist(), strict=True):
            own = [
                whole | stock_columns(units[site], each) | {"site": names[site]} for site, each in review.sites.items()
            ]
            rows += own or [whole]
        return rows
