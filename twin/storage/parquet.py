"""Writing a replication's `events` and `periods`: one parquet file of each, in folders of those names."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas  # noqa: F401 (Arrow would import it at its first array, in each worker anew)
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from twin.entities.events import OF_CREWS, Event
from twin.entities.log import ROW, Batch, among
from twin.planning.stock_planner import Review, SiteReview
from twin.policies.lives.distributions import FAMILY_NAMES
from twin.policies.lives.restoration import RENEWAL
from twin.policies.lives.two_stage import TwoStage
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.storage.atomic import draft_of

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
# A row group for each period would make small fleets' files slow to write and to read.
_GROUP_BYTES = 4 * 2**20
_GROUP_ROWS = 4096


def files_of(folder: Path, replication: int) -> tuple[Path, Path]:
    """The paths of a replication's events and of its periods."""
    name = f"replication-{replication:06}.parquet"
    return folder / "events" / name, folder / "periods" / name


def write_table(path: Path, table: Any) -> None:
    """Write an Arrow table as a parquet file, which takes its name only once it is whole."""
    with draft_of(path) as draft:
        pq.write_table(table, draft)


def write_assets(folder: Path, model: Model) -> None:
    """Write assets.parquet: a row for each asset, with its type, its usage, any site, and its attributes."""
    assets = model.assets
    types = [assets.types[number].name or None for number in assets.type_of.tolist()]
    columns = {
        "asset": pa.array(assets.names, pa.string()),
        "asset_type": pa.array(types, pa.string()),
        "usage": pa.array(assets.usage, pa.float64()),
    }
    if sites := model.sites.names:
        columns["site"] = pa.array([sites[site] for site in assets.site_of.tolist()], pa.string())
    for header, values in assets.attributes.items():
        if header == "site" and sites:
            continue
        name = f"{header} (attribute)" if header in columns else header
        columns[name] = pa.array([value or None for value in values], pa.string())
    write_table(folder / "assets.parquet", pa.table(columns))


def period_row(replication: int, period: int, time: float, part: PartModel, demand: int, review: Review) -> PeriodRow:
    """One part type's row of the `periods` table: its review at the period's start, and the demand that followed."""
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
        "replication": replication,
        "period": period,
        "time": time,
        "part": part.name,
        **stock_columns(demand, SiteReview(review.levels, review.expected)),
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


def stock_columns(demand: int, review: SiteReview) -> PeriodRow:
    """The columns of such a row that differ from site to site."""
    levels = review.levels
    return {
        "demand": demand,
        **dict(zip(_FORECAST, review.expected or (None,) * len(_FORECAST), strict=True)),
        "reorder_min": levels and levels.min,
        "reorder_max": levels and levels.max,
        "reorder_quantity": levels and levels.quantity,
        "reorder_cost_rate": levels and levels.cost_rate,
    }


class _Stream:
    """A parquet file that is written in pieces, and takes its name only if all of them came."""

    def __init__(self, path: Path, **options: Any) -> None:
        self._path = path
        self._options = options
        self._open = ExitStack()
        self._writer: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        if failure[0] is not None:
            self._open.__exit__(*failure)
            return
        with self._open:
            self._finish()

    def _finish(self) -> None:
        raise NotImplementedError

    def _write(self, table: Any) -> None:
        if self._writer is None:
            draft = self._open.enter_context(draft_of(self._path))
            self._writer = self._open.enter_context(pq.ParquetWriter(draft, table.schema, **self._options))
        self._writer.write_table(table)


class PeriodWriter(_Stream):
    """Writes one replication's `periods`."""

    def __init__(self, model: Model, folder: Path, replication: int) -> None:
        super().__init__(files_of(folder, replication)[1])
        self._schema = PERIODS
        if any(not (part.spec.restoration.renews and part.restoration.renews) for part in model.parts):
            self._schema = self._schema.append(pa.field("restoration", pa.float64()))
        if any(len(part.cohorts) > 1 for part in model.parts):
            self._schema = self._schema.append(pa.field("groups", pa.list_(_GROUP)))
        if model.sites.names:
            self._schema = self._schema.append(pa.field("site", pa.string()))
        self._rows: list[PeriodRow] = []

    def add(self, rows: list[PeriodRow]) -> None:
        """Take the rows of the next period."""
        if len(self._rows) >= _GROUP_ROWS:
            self._finish()
        self._rows += rows

    def _finish(self) -> None:
        self._write(pa.Table.from_pylist(self._rows, self._schema))
        self._rows = []


class EventWriter(_Stream):
    """Writes one replication's `events`. The first always has a file, if only for its columns."""

    def __init__(self, model: Model, folder: Path, replication: int) -> None:
        # Without the Arrow schema, readers see the labels as plain text and not as categories.
        labels = [
            "replication",
            "period",
            "event",
            "asset",
            "asset_type",
            "part",
            "position",
            "mode",
            "site",
            "crew",
            "quantity",
            "cost",
        ]
        super().__init__(files_of(folder, replication)[0], store_schema=False, use_dictionary=labels)
        self._model = model
        self._replication = replication
        self._periods: list[int] = []
        self._batches: list[Batch] = []
        self._bytes = 0

    def add(self, period: int, batch: Batch) -> None:
        """Take the events of the next period."""
        self._periods.append(period)
        self._batches.append(batch)
        self._bytes += batch.nbytes + 500
        if self._bytes >= _GROUP_BYTES:
            self._finish()

    def _finish(self) -> None:
        if self._batches or (self._writer is None and self._replication == 0):
            self._write(self._table())
            self._periods = []
            self._batches = []
            self._bytes = 0

    def _table(self) -> Any:
        parts = self._model.parts
        rows = np.frombuffer(b"".join(batch.data for batch in self._batches), dtype=ROW)
        labels, codes = _position_labels(self._model)
        asset_type = rows["asset_type"]
        type_names = self._model.assets.type_names
        crews = self._model.crews
        of_crew = among(*OF_CREWS)[rows["event"]]
        has_crews = any(crew.trade or crew.spec.model_fields_set - {"size", "shifts"} for crew in crews)
        return pa.table(
            {
                "replication": np.full(len(rows), self._replication),
                "period": np.repeat(np.array(self._periods, dtype=np.int64), [len(batch) for batch in self._batches]),
                "time": rows["time"],
                "event": _labels(rows["event"], [event.word for event in Event]),
                "asset": _labels(rows["asset"], self._model.assets.names),
                "part": _labels(rows["part"], [part.name for part in parts]),
                "position": _labels(codes[asset_type, rows["part"], rows["position"]], labels),
                "age": pa.array(rows["age"], from_pandas=True),
                "quantity": rows["quantity"],
                "cost": rows["cost"],
                **({"asset_type": _labels(asset_type, type_names)} if type_names else {}),
                **(
                    {"mode": _modes(rows, np.where(of_crew, -1, rows["mode"]), parts)}
                    if any(part.modes for part in parts)
                    else {}
                ),
                **(
                    {"crew": _labels(np.where(of_crew, rows["mode"], -1), [each.name for each in crews])}
                    if has_crews
                    else {}
                ),
                **({"site": _labels(rows["site"], self._model.sites.names)} if self._model.sites.names else {}),
            }
        )


def _position_labels(model: Model) -> tuple[list[str], NDArray[np.int32]]:
    """All labels, and the number of each by asset type, part type and slot. Along each axis the last entry is -1."""
    fitments = [[kind.parts[part.name] for part in model.parts] for kind in model.assets.types]
    labels = list(dict.fromkeys(label for row in fitments for fitment in row for label in fitment.labels))
    number_of = {label: number for number, label in enumerate(labels)}
    most_slots = max(len(fitment.labels) for row in fitments for fitment in row)
    codes = np.full((len(fitments) + 1, len(model.parts) + 1, most_slots + 1), -1, dtype=np.int32)
    for kind, row in enumerate(fitments):
        for part, fitment in enumerate(row):
            codes[kind, part, : len(fitment.labels)] = [number_of[label] for label in fitment.labels]
    return labels, codes


def _modes(rows: Batch, modes: Any, parts: Sequence[PartModel]) -> Any:
    names = list(dict.fromkeys(mode.name for part in parts for mode in part.modes))
    codes = np.full((len(parts) + 1, max(len(part.modes) for part in parts) + 1), -1, dtype=np.int32)
    for index, part in enumerate(parts):
        codes[index, : len(part.modes)] = [names.index(mode.name) for mode in part.modes]
    return _labels(codes[rows["part"], modes], names)


def _labels(codes: Any, labels: list[str]) -> Any:
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), pa.array(labels, pa.string()))
