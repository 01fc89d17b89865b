"""Parquet files, which take their names only once they are whole. A replication has its `events` and its `periods`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import pandas  # noqa: F401 (Arrow would import it at its first array, in each worker anew)
import pyarrow as pa
import pyarrow.parquet as pq

from twin.scenarios.model.model import Model
from twin.storage.atomic import draft_of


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


class Stream:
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
