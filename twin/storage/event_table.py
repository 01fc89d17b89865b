"""Writing a replication's `events`: the log, with names in place of its numbers."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from twin.entities.events import OF_CREWS, Event
from twin.entities.log import ROW, Batch, among
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.storage.parquet import Stream, files_of

_GROUP_BYTES = 4 * 2**20  # a row group for each period would make small fleets' files slow to write and to read


class EventWriter(Stream):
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
        in_order = ["replication", "period", "time"]  # a reader can skip by no other column's statistics
        path = files_of(folder, replication)[0]
        super().__init__(path, store_schema=False, use_dictionary=labels, write_statistics=in_order)
        self._model = model
        self._replication = replication
        self._assets = _texts(model.assets.names)
        self._parts = _texts([part.name for part in model.parts])
        self._periods: list[int] = []
        self._batches: list[Batch] = []
        self._bytes = 0

    @cached_property
    def _positions(self) -> tuple[Any, NDArray[np.int32]]:
        return _position_labels(self._model)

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
        labels, codes = self._positions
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
                "event": _labels(rows["event"], _texts([event.word for event in Event])),
                "asset": _labels(rows["asset"], self._assets),
                "part": _labels(rows["part"], self._parts),
                "position": _labels(codes[asset_type, rows["part"], rows["position"]], labels),
                "age": pa.array(rows["age"], from_pandas=True),
                "quantity": rows["quantity"],
                "cost": rows["cost"],
                **({"asset_type": _labels(asset_type, _texts(type_names))} if type_names else {}),
                **(
                    {"mode": _modes(rows, np.where(of_crew, -1, rows["mode"]), parts)}
                    if any(part.modes for part in parts)
                    else {}
                ),
                **(
                    {"crew": _labels(np.where(of_crew, rows["mode"], -1), _texts([each.name for each in crews]))}
                    if has_crews
                    else {}
                ),
                **({"site": _labels(rows["site"], _texts(self._model.sites.names))} if self._model.sites.names else {}),
            }
        )


def _position_labels(model: Model) -> tuple[Any, NDArray[np.int32]]:
    """All labels, and the number of each by asset type, part type and slot. Along each axis the last entry is -1."""
    fitments = [[kind.parts[part.name] for part in model.parts] for kind in model.assets.types]
    labels = list(dict.fromkeys(label for row in fitments for fitment in row for label in fitment.labels))
    number_of = {label: number for number, label in enumerate(labels)}
    most_slots = max(len(fitment.labels) for row in fitments for fitment in row)
    codes = np.full((len(fitments) + 1, len(model.parts) + 1, most_slots + 1), -1, dtype=np.int32)
    for kind, row in enumerate(fitments):
        for part, fitment in enumerate(row):
            codes[kind, part, : len(fitment.labels)] = [number_of[label] for label in fitment.labels]
    return _texts(labels), codes


def _modes(rows: Batch, modes: Any, parts: Sequence[PartModel]) -> Any:
    names = list(dict.fromkeys(mode.name for part in parts for mode in part.modes))
    codes = np.full((len(parts) + 1, max(len(part.modes) for part in parts) + 1), -1, dtype=np.int32)
    for index, part in enumerate(parts):
        codes[index, : len(part.modes)] = [names.index(mode.name) for mode in part.modes]
    return _labels(codes[rows["part"], modes], _texts(names))


def _texts(labels: Sequence[str]) -> Any:
    return pa.array(labels, pa.string())


def _labels(codes: Any, labels: Any) -> Any:
    """The codes are places among the labels, which are an Arrow array, or -1 for none."""
    codes = np.ascontiguousarray(codes)
    return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), labels, safe=False)
