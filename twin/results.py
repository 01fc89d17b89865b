"""The result folder: making one, and opening it again."""

import csv
import datetime as dt
import itertools
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from twin.scenarios.errors import InputError
from twin.scenarios.schema import FORMAT
from twin.scenarios.text import read_text

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = "summary.json"
REPORT = "report.html"
ACTION_COLUMNS = ["action", "part", "asset", "position", "due", "quantity", "reason"]
_NUMBER = re.compile(r"[+-][\d.,]+")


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
    def course(self) -> "pd.DataFrame":
        return self._table("course.parquet")

    @property
    def trials(self) -> "pd.DataFrame":
        return self._table("trials.parquet")

    @property
    def events(self) -> "pd.DataFrame":
        return self._table("events")

    @property
    def periods(self) -> "pd.DataFrame":
        return self._table("periods")

    @property
    def forecast(self) -> "pd.DataFrame":
        return self._table("forecast.parquet")

    @property
    def backtest(self) -> "pd.DataFrame":
        return self._table("backtest.parquet")

    @property
    def actions(self) -> "pd.DataFrame":
        import pandas as pd

        if "actions" not in self.summary:
            raise self._lacks("actions")
        return pd.DataFrame(self.summary["actions"], columns=ACTION_COLUMNS)

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        if not (self.path / name).exists():
            raise self._lacks(Path(name).stem)
        return pd.read_parquet(self.path / name)

    def _lacks(self, name: str) -> InputError:
        return InputError(f"{self.path}: there is no {name} table in this result of `twin {self.summary['command']}`")


def open_run(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder that a command wrote."""
    path = Path(folder).absolute()
    if not (path / SUMMARY).is_file():
        raise InputError(f"{folder}: no {SUMMARY} here, so this is not a result folder, or its run did not finish")
    try:
        summary = json.loads(read_text(path / SUMMARY))
        written = summary["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path / SUMMARY}: the file is damaged; run the folder's scenario.toml again") from None
    if written != FORMAT:
        raise InputError(f"{folder}: this release reads format {FORMAT}, not {written!r}; upgrade fleet-twin")
    return Result(path, summary)


@contextmanager
def new_folder(out: str | os.PathLike[str] | None, name: str) -> Iterator[Path]:
    """An empty folder for a result. If the command then refuses its input, nothing is left in it."""
    try:
        existed = out is not None and Path(out).is_dir()
        path = _named_folder(name) if out is None else Path(out)
        path.mkdir(parents=True, exist_ok=True)
        if any(path.iterdir()):
            raise InputError(f"{path}: the folder is not empty, and results are never overwritten; name a new one")
        try:
            yield path.absolute()
        except InputError:
            for made in path.iterdir() if existed else [path]:
                shutil.rmtree(made) if made.is_dir() else made.unlink()
            raise
    except OSError as error:
        raise InputError(
            f"{out or 'outputs'}: cannot write results here: {error.strerror or error}; choose another --out"
        ) from error


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "run"


def subfolder(folder: Path, *names: str) -> Path:
    path = folder.joinpath(*names)
    path.mkdir(parents=True, exist_ok=True)
    return path


def numbered_folder(folder: Path, kind: str, number: int, name: str) -> Path:
    return subfolder(folder, kind, f"{number}-{_safe(name)}")


def _named_folder(name: str) -> Path:
    stem = f"{_safe(name)}-{dt.datetime.now():%Y%m%d-%H%M%S}"
    Path("outputs").mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        path = Path("outputs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            path.mkdir()
            break
        except FileExistsError:
            continue
    return path


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """For spreadsheets: with the mark that tells them it is UTF-8, and no text that they would take for a formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(inert, row) for row in rows)


def finish(folder: Path, command: str, summary: dict[str, Any]) -> Result:
    """Write the summary. It comes last and whole, so a folder that has one is complete."""
    draft = folder / f"{SUMMARY}.tmp"
    text = json.dumps({"format": FORMAT, "command": command} | summary, indent=2, allow_nan=False)
    draft.write_text(text + "\n", encoding="utf-8")
    draft.replace(folder / SUMMARY)
    return open_run(folder)
