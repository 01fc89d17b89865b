"""The running totals of one replication, and what it sends back."""

import bisect
import math
from array import array
from dataclasses import dataclass

import numpy as np
from scipy import special

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.planning.stock_planner import Review
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.log_layout import year_at
from twin.simulation import time_series
from twin.simulation.metrics import forecast_errors
from twin.simulation.patterns import FailureTrace
from twin.simulation.period import Period
from twin.simulation.pipeline_trace import PipelineTrace
from twin.simulation.totals import Totals
from twin.simulation.world import World
from twin.storage.period_table import PeriodRow, review_columns

_INTEGRALS = among(Event.HOLDING, Event.SHORTAGE, Event.DOWNTIME, Event.DERATED, Event.LABOUR)  # that have a cost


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

    def __init__(self, world: World) -> None:
        model = world.model
        self._world = world
        self._model = model
        self._totals = Totals.zeros(model)
        self._warmup = Totals.zeros(model)
        self._stretches = [Totals.zeros(model) for _ in model.cuts[1:]]
        self._series = [time_series.sample(0, self._totals.by_part)]
        self._forecasts = [array("d") for _ in model.parts]  # each period's forecast and demand, in turn
        self._trace = FailureTrace(model) if model.traced else None
        self._pipelines = PipelineTrace(model) if model.traces_pipelines else None
        year = year_at(model.time_unit, None)
        self._discount = math.log1p(model.spec.discount_rate) / year.length if year else 0.0  # per time unit
        self._first: list[Review] = []
        self._last: list[Review] = []

    def add(self, period: Period) -> None:
        """Take in the next period."""
        self._add_to_totals(period)
        if self._trace:
            self._trace.add(period.events)
        if self._pipelines:
            self._pipelines.add(period.events)
        ended = period.number + 1
        periods = self._model.periods
        if ended % math.ceil(periods / time_series.MOST_SAMPLES) == 0 or ended == periods:
            self._series.append(time_series.sample(period.end, self._totals.by_part + self._warmup.by_part))
        if period.start >= self._model.spec.warmup:
            self._keep_forecasts(period)
        self._last = period.reviews
        self._first = self._first or self._last

    def outcome(self) -> Outcome:
        """The totals at the horizon."""
        whole = self._warmup + self._totals
        ended = whole.by_part[0][:-1, list(LIFE_ENDS)].sum(axis=1)
        by_part = zip(self._world.lives, self._world.bases, ended, strict=True)
        return Outcome(
            totals=self._totals,
            whole=whole,
            first=list(map(review_columns, self._model.parts, self._first)),
            last=list(map(review_columns, self._model.parts, self._last)),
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
        if period.end > warmup:
            self._add(self._totals, period, warmup, math.inf)
        if period.start < warmup:
            self._add(self._warmup, period, 0, warmup)
        for index in range(max(bisect.bisect_right(cuts, period.start) - 1, 0), len(self._stretches)):
            if cuts[index] >= period.end:
                break
            self._add(self._stretches[index], period, cuts[index], cuts[index + 1])

    def _add(self, totals: Totals, period: Period, since: float, until: float) -> None:
        rows = period.events
        if since > period.start or until < period.end:
            rows = rows[slice(*np.searchsorted(rows["time"], [since, until]))]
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

    def _keep_forecasts(self, period: Period) -> None:
        if any(review.expected for review in period.reviews):
            for review, units, pairs in zip(period.reviews, period.demand().tolist(), self._forecasts, strict=True):
                if review.expected:
                    pairs.extend((review.expected.mean, units))
