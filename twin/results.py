"""A result folder: opening one, and the files in it that are not parquet."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.scenarios.errors import InputError, read_bytes
from twin.scenarios.schema import FORMAT

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
INCOMPLETE = "INCOMPLETE.txt"
REPORT = "report.html"
WORKBOOK = "results.xlsx"


def action_columns(by_site: bool) -> list[str]:
    """The columns of what `advise` says to do."""
    return ["action", "part", "asset", "position", "due", "quantity", "reason", *["site"] * by_site]


@dataclass(frozen=True)
class Result:
    """A finished result folder. Its tables are read each time that they are asked for."""

    path: Path
    summary: dict[str, Any] = field(repr=False)

    @property
    def parts(self) -> "pd.DataFrame":
        """The summary's `parts`, a row for each. Nested keys are joined by dots, as in "fill_rate.mean"."""
        import pandas as pd

        if (parts := self.summary.get("what_if", self.summary).get("parts")) is None:
            raise self._lacks("parts")
        return pd.json_normalize(list(parts.values())).set_axis(pd.Index(list(parts), name="part"))

    @property
    def variants(self) -> "pd.DataFrame":
        """The summary's `variants`, a row for each, with keys joined in the same way."""
        import pandas as pd

        if (variants := self.summary.get("variants")) is None:
            raise self._lacks("variants")
        return pd.json_normalize(list(variants.values())).set_axis(pd.Index(list(variants), name="variant"))

    @property
    def assets(self) -> "pd.DataFrame":
        """A row for each asset of a run or a replay, with its type, its usage and its attributes."""
        return self._table("assets.parquet")

    @property
    def course(self) -> "pd.DataFrame":
        """A run over time: each replication's availability, cost rate, stock and backlog, stretch by stretch."""
        return self._table("course.parquet")

    @property
    def curve(self) -> "pd.DataFrame":
        """The best lists of `provision` by formula: each one's investment, backorders and availability."""
        return self._table("curve.parquet")

    @property
    def trials(self) -> "pd.DataFrame":
        """The settings that `optimize` tried, with their figures."""
        return self._table("trials.parquet")

    @property
    def events(self) -> "pd.DataFrame":
        """The event log of the replications that were kept."""
        return self._table("events")

    @property
    def periods(self) -> "pd.DataFrame":
        """Each review's belief, plan, forecast and stock levels, by replication and part type."""
        return self._table("periods")

    @property
    def forecast(self) -> "pd.DataFrame":
        """The forecast of `twin forecast`, a row for each item."""
        return self._table("forecast.parquet")

    @property
    def backtest(self) -> "pd.DataFrame":
        """Each period's forecast from the log before it, beside the demand that came."""
        return self._table("backtest.parquet")

    @property
    def mcf(self) -> "pd.DataFrame":
        """The mean cumulative failures of a position by age, with their 95% band, from the fit of a log."""
        return self._table("mcf.parquet")

    @property
    def actions(self) -> "pd.DataFrame":
        """What `advise` says to do, by due time."""
        import pandas as pd

        if "actions" not in self.summary:
            raise self._lacks("actions")
        by_site = any("sites" in part for part in self.summary["parts"].values())
        return pd.DataFrame(self.summary["actions"], columns=action_columns(by_site))

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        if not (path := self.path / name).exists():
            raise self._lacks(Path(name).stem)
        try:
            if path.is_dir():
                files: Any = [str(file) for file in replication_files(path)]
                return pd.read_parquet(files or path)
            return pd.concat(pieces(path), ignore_index=True)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: it is damaged; run the folder's scenario.toml again") from error

    def _lacks(self, name: str) -> InputError:
        return InputError(f"{self.path}: there is no {name} table in this result of `twin {self.summary['command']}`")


def replication_files(folder: Path) -> list[Path]:
    """The files of a table that has one for each replication, in order, with none that has strayed among them."""
    return sorted(file for file in folder.iterdir() if re.fullmatch(r"replication-\d+\.parquet", file.name))


def pieces(file: Path, columns: list[str] | None = None) -> Iterator["pd.DataFrame"]:
    """Read a parquet file in one piece or more. It starts no threads, which a tight memory cap may not allow."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(file, pre_buffer=False) as parquet:
        batches = parquet.iter_batches(columns=columns, use_threads=False)
        for batch in batches if parquet.metadata.num_rows else [parquet.read(columns, use_threads=False)]:
            yield batch.to_pandas(use_threads=False)


def open_run(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder that a command wrote."""
    path = Path(folder).absolute()
    if not os.path.isfile(path / SUMMARY):  # noqa: PTH113 (never raises)
        if os.path.exists(path / INCOMPLETE):  # noqa: PTH110
            raise InputError(
                f"{folder}: this result is incomplete; give its command again with --resume --out {folder}"
            )
        raise InputError(f"{folder}: no {SUMMARY} here, so this is not a result folder, or its run did not finish")
    try:
        summary = json.loads(read_bytes(path / SUMMARY))
        if (written := summary["format"]) != FORMAT:
            raise InputError(f"{folder}: this release reads format {FORMAT}, not {written!r}; upgrade fleet-twin")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path / SUMMARY}: the file is damaged; run the folder's scenario.toml again") from None
    return Result(path, summary)


def nearby(path: Path) -> Path:
    """The path as a message should name it: relative, if it lies under the working folder."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
