"""Writing a replication's `periods`: each review, and the demand that followed it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from twin.planning.stock_planner import Review, SiteReview
from twin.policies.lives.distributions import FAMILY_NAMES
from twin.policies.lives.restoration import RENEWAL
from twin.policies.lives.two_stage import TwoStage
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.storage.parquet import Stream, files_of

PeriodRow: TypeAlias = dict[str, Any]

PERIODS = pa.schema(
    {
        "replication": pa.int64(),
        "period": pa.int64(),
        "time": pa.float64(),
        "part": pa.string(),
        "demand": pa.int64(),
        "forecast": pa.float64(),
        "forecast_low": pa.float64(),
        "forecast_high": pa.float64(),
        "forecast_drift": pa.float64(),
        "belief": pa.string(),
        "estimator": pa.string(),
        "note": pa.string(),
        "dist": pa.string(),
        "shape": pa.float64(),
        "scale": pa.float64(),
        "mean_life": pa.float64(),
        "defect_shape": pa.float64(),
        "defect_scale": pa.float64(),
        "delay_shape": pa.float64(),
        "delay_scale": pa.float64(),
        "replacement_age": pa.float64(),
        "replacement_every": pa.float64(),
        "reorder_min": pa.float64(),
        "reorder_max": pa.float64(),
        "reorder_quantity": pa.float64(),
        "reorder_cost_rate": pa.float64(),
    }
)
_GROUP = pa.struct({"group": pa.string(), "mean_life": pa.float64(), "replacement_age": pa.float64()})
_FORECAST = ("forecast", "forecast_low", "forecast_high", "forecast_drift")
_GROUP_ROWS = 16_384


def review_columns(part: PartModel, review: Review) -> PeriodRow:
    """What a review puts in its part type's row of the `periods` table."""
    belief = review.belief
    life, *by_cohort = review.lives
    stages = {"defect_": life.defect, "delay_": life.delay} if isinstance(life, TwoStage) else {"": life}
    ages = {plan.usual_age for plan in review.plans}
    every = review.plans[0].every
    groups = [
        {"group": cohort.name, "mean_life": own and own.expected(), "replacement_age": plan.usual_age}
        for cohort, own, plan in zip(part.cohorts, by_cohort, review.plans, strict=False)
    ]
    restoration = belief.best.restoration if belief.best else RENEWAL
    return {
        "part": part.name,
        **_stock_columns(SiteReview(review.levels, review.expected)),
        "belief": belief.source,
        "estimator": belief.estimator,
        "note": belief.note,
        "dist": FAMILY_NAMES.get(type(life)) if life else None,
        **{stage + key: getattr(value, key, None) for stage, value in stages.items() for key in ("shape", "scale")},
        "mean_life": life and life.expected(),
        "restoration": None if restoration.renews else restoration.failure,
        "groups": groups or None,
        "replacement_age": ages.pop() if len(ages) == 1 else None,
        "replacement_every": every if every < math.inf else None,
    }


def _stock_columns(review: SiteReview) -> PeriodRow:
    """The columns of such a row that differ from site to site."""
    levels = review.levels
    return {
        **dict(zip(_FORECAST, review.expected or (None,) * len(_FORECAST), strict=True)),
        "reorder_min": levels and levels.min,
        "reorder_max": levels and levels.max,
        "reorder_quantity": levels and levels.quantity,
        "reorder_cost_rate": levels and levels.cost_rate,
    }


class _Added(NamedTuple):
    """A period that is yet to be written. Its arrays have a value for each of its rows."""

    number: int
    time: float
    demand: NDArray[np.int64]
    sources: NDArray[np.int64]  # where among the writer's known rows the other columns are


class PeriodWriter(Stream):
    """Writes one replication's `periods`. The rows of a review that stands for many periods are made once."""

    def __init__(self, model: Model, folder: Path, replication: int) -> None:
        super().__init__(files_of(folder, replication)[1])
        self._model = model
        self._replication = replication
        self._schema = PERIODS
        if any(not (part.spec.restoration.renews and part.restoration.renews) for part in model.parts):
            self._schema = self._schema.append(pa.field("restoration", pa.float64()))
        if any(len(part.cohorts) > 1 for part in model.parts):
            self._schema = self._schema.append(pa.field("groups", pa.list_(_GROUP)))
        if model.sites.names:
            self._schema = self._schema.append(pa.field("site", pa.string()))
        self._reviews: Sequence[Review | None] = [None] * len(model.parts)
        self._added: list[_Added] = []
        # The known rows: those of the last period that was written, and those of the reviews since.
        self._written = self._schema.empty_table()
        self._new: list[PeriodRow] = []

    def add(self, number: int, time: float, reviews: Sequence[Review], demand: NDArray[np.int64]) -> None:
        """Take the next period. Its `demand` is by part type and site, and in a last column that of the whole fleet."""
        if not number:
            self._lay_out(reviews)
        if len(self._added) * len(self._sources) >= _GROUP_ROWS:
            self._finish()
        for index, (review, before) in enumerate(zip(reviews, self._reviews, strict=True)):
            if review is not before:
                first = len(self._written) + len(self._new)
                self._new += self._rows(self._model.parts[index], review)
                self._sources[self._places[index]] = range(first, len(self._written) + len(self._new))
        self._reviews = reviews
        self._added.append(_Added(number, time, demand[self._part_of, self._site_of], self._sources.copy()))

    def _lay_out(self, reviews: Sequence[Review]) -> None:
        """Every period has a row for each stockpoint that is reviewed, or else for the part type as a whole."""
        sites = [list(review.sites) if self._model.sites.names and review.sites else [-1] for review in reviews]
        ends = np.cumsum([len(own) for own in sites]).tolist()
        self._places = [slice(end - len(own), end) for end, own in zip(ends, sites, strict=True)]
        self._part_of = np.repeat(np.arange(len(sites)), [len(own) for own in sites])
        self._site_of = np.concatenate(sites)
        self._sources = np.zeros(len(self._site_of), dtype=np.int64)

    def _rows(self, part: PartModel, review: Review) -> list[PeriodRow]:
        whole = review_columns(part, review)
        names = self._model.sites.names
        if not (names and review.sites):
            return [whole]
        return [whole | _stock_columns(own) | {"site": names[site]} for site, own in review.sites.items()]

    def _finish(self) -> None:
        numbers, times, demands, sources = zip(*self._added, strict=True)
        known = pa.concat_tables([self._written, pa.Table.from_pylist(self._new, self._schema)])
        table = known.take(np.concatenate(sources))
        count = len(self._sources)
        filled = {
            "replication": np.full(len(table), self._replication),
            "period": np.repeat(numbers, count),
            "time": np.repeat(times, count),
            "demand": np.concatenate(demands),
        }
        self._write(pa.table({name: filled.get(name, table[name]) for name in self._schema.names}, self._schema))
        self._written = table.slice(len(table) - count)
        self._sources = np.arange(count)
        self._new = []
        self._added = []
