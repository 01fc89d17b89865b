"""The tables in the result folder of `twin fit`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from twin.commands.fit.curves import Curve
from twin.commands.fit.effects_text import modelled
from twin.commands.fit.part_summary import PartFit
from twin.commands.fit.recurrence import MCF_COLUMNS
from twin.storage.parquet import write_table
from twin.storage.text_files import write_csv

_FIGURES = ("failures", "suspensions", "dist", "shape", "scale", "b10", "mean_life")


def write_tables(folder: Path, fits: Mapping[str, PartFit], is_log: bool) -> None:
    """Write parts.csv and curves.parquet, and for a log mcf.parquet."""
    write_csv(folder / "parts.csv", _parts(fits))
    if curves := [(name, curve) for name, fit in fits.items() for curve in fit.curves if len(curve.ages)]:
        write_table(folder / "curves.parquet", _points(curves))
    if is_log:
        names = pa.array([name for name, fit in fits.items() for _ in fit.mcf], pa.string())
        columns = np.concatenate([fit.mcf for fit in fits.values()]).T
        write_table(folder / "mcf.parquet", pa.table({"part": names, **dict(zip(MCF_COLUMNS, columns, strict=True))}))


def _points(curves: Sequence[tuple[str, Curve]]) -> Any:
    """A row for each point of the part types' curves."""
    parts, groups, names, ages, values = zip(*((part, *curve) for part, curve in curves), strict=True)
    rows = np.repeat(np.arange(len(curves)), list(map(len, ages)))
    part, group, name = (pa.array(labels, pa.string()).take(rows) for labels in (parts, groups, names))
    return pa.table(
        {"part": part, "curve": name, "age": np.concatenate(ages), "value": np.concatenate(values), "group": group}
    )


def _parts(fits: Mapping[str, PartFit]) -> list[list[object]]:
    """A row for each part type, the most failures first; or where it has groups, for each of those."""
    rows: list[list[object]] = [["part", "group", *_FIGURES, "best_age", "saving", "misfits", "problem", "effects"]]
    for name, each in sorted(fits.items(), key=lambda item: -item[1].summary["failures"]):
        part = modelled(each.summary)
        misfits = " ".join(misfit["kind"] for misfit in part["misfits"])
        effects = " ".join(each.summary.get("effects", ()))
        for group, fit in part.get("groups", {"": part.get("adjusted", part)}).items():
            best = fit["replacement"] or {}
            figures = [fit[key] for key in _FIGURES]
            rows.append([name, group, *figures, best.get("age"), best.get("saving"), misfits, fit["problem"], effects])
    return rows
