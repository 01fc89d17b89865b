"""Writing the files of a result folder that are not parquet."""

import csv
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from twin.results import SUMMARY, Result, open_run
from twin.scenarios.schema import FORMAT
from twin.storage.atomic import draft_of, write_whole

_MOST_INDENTED = 2_000_000  # characters. Indenting takes five times as long, and nobody reads such a file by eye
_NUMBER = re.compile(r"[+-]\d[\d.,]*")


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write rows for a spreadsheet: with the mark that says UTF-8, and no text that it would take for a formula."""

    def as_plain_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    with draft_of(path) as draft, draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(as_plain_text, row) for row in rows)


def write_summary(folder: Path, command: str, summary: dict[str, Any]) -> Result:
    """Write summary.json and open the result. Call it after all tables, so that a folder with a summary has them."""
    summary = {"format": FORMAT, "command": command} | summary
    text = json.dumps(summary, allow_nan=False)
    if len(text) < _MOST_INDENTED:
        text = json.dumps(summary, indent=2)
    write_whole(folder / SUMMARY, text + "\n")
    return open_run(folder)
