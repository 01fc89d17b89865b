"""Writing the files of a result folder that are not parquet."""

import csv
import json
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from twin.results import SUMMARY, Result, open_run
from twin.scenarios.schema import FORMAT
from twin.storage.atomic import draft_of, write_whole
from twin.version import VERSION

_LIBRARIES = ("numpy", "scipy", "simpy", "pandas", "pyarrow")
_MOST_INDENTED = 2_000_000  # characters. Indenting takes five times as long, and nobody reads such a file by eye
_NUMBER = re.compile(r"[+-]\d[\d.,]*")


def as_plain_text(cell: object) -> object:
    """The cell of a CSV file, with a quote before any text that a spreadsheet would take for a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write rows for a spreadsheet: with the mark that says UTF-8, and no text that it would take for a formula."""
    with draft_of(path) as draft, draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(as_plain_text, row) for row in rows)


@cache
def _versions() -> dict[str, str]:
    """Of all that a number could depend on."""
    return {"fleet-twin": VERSION, "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def write_summary(folder: Path, command: str, summary: dict[str, Any]) -> Result:
    """Write summary.json and open the result. Call it after all tables, so that a folder with a summary has them."""
    summary = {"format": FORMAT, "command": command} | summary | {"versions": _versions()}
    text = json.dumps(summary, allow_nan=False)
    if len(text) < _MOST_INDENTED:
        text = json.dumps(summary, indent=2)
    write_whole(folder / SUMMARY, text + "\n")
    return open_run(folder)
