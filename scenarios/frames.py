"""What Python callers may give that a scenario file cannot hold: DataFrames, paths and numpy's numbers.

A DataFrame is written as a parquet file, so that it goes through the one reader, and the result keeps a copy of it.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from twin.scenarios.errors import InputError
from twin.scenarios.limits import Limits

if TYPE_CHECKING:
    import pandas as pd

_SECTIONS = ("history", "catalogue", "demand")  # in whose place a DataFrame stands for their `file`


def is_frame(value: object) -> bool:
    """Whether it is a DataFrame. Nobody has one unless pandas has been imported, which takes time."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def as_written(value: Any, limits: Limits, key: str = "", depth: int = 0) -> Any:
    """A copy of the value at this dotted key, or of a table of overrides, as a scenario file would have it."""
    limits.check(key or "the scenario", "levels of nesting", depth, "check that it does not hold itself", at_least=True)
    if is_frame(value):
        if key in _SECTIONS:
            return {"file": as_written(value, limits, f"{key}.file")}
        if not key.endswith((".file", ".roster")):
            raise InputError(
                f"{key}: a DataFrame can stand only in place of a file, as in history.file or fleet.roster"
            )
        return str(stored(value, key.removesuffix(".file").rpartition(".")[2], limits))
    if isinstance(value, Mapping):
        return {name: as_written(each, limits, f"{key}.{name}".lstrip("."), depth + 1) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(each, limits, key, depth + 1) for each in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def stored(frame: "pd.DataFrame", name: str, limits: Limits) -> Path:
    """Write the frame to a file of this name that lasts as long as the program. A telling index is kept."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    where = f"the DataFrame for {name}"
    limits.check(where, "cells in a table", frame.size, "split the table")
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    headers = [" ".join(map(str, each)).strip() if isinstance(each, tuple) else str(each) for each in frame.columns]
    if twice := [header for header in headers if headers.count(header) > 1]:
        raise InputError(
            f"{where}: it has the column {twice[0]!r} twice, perhaps once as its index; drop or rename one"
        )
    content = pa.BufferOutputStream()
    pq.write_table(pa.table([_column(each) for _, each in frame.items()], names=headers), content)
    data = content.getvalue().to_pybytes()
    path = Path(_folder().name, hashlib.sha256(data).hexdigest()[:12], f"{name}.parquet")
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data)
    return path


def _column(values: "pd.Series[Any]") -> Any:
    """Numbers, dates and text stay as they are. A column of any other kind, or of several, becomes text."""
    import pandas as pd
    import pyarrow as pa

    if not isinstance(values.dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            pass
    return pa.array([None if missing else str(each) for each, missing in zip(values, values.isna(), strict=True)])


@cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="twin-frames-")
