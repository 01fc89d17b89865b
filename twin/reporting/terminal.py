"""Printing a summary."""

import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rich.console import Console

from twin.reporting import effects
from twin.reporting.formats import Block, LongTable, Summary
from twin.reporting.long_tables import shortened
from twin.reporting.notes import shown_notes
from twin.results import REPORT, SUMMARY, WORKBOOK
from twin.scenarios.errors import CHECK, counted, printable

_ESCAPED = re.compile(r"\\[bfnrt]|\\u00[0189]|\\u007f|\x7f")  # control codes, as JSON writes them
_MOST_NOTES = 15


def print_summary(summary: Summary, blocks: Callable[[Summary], Iterable[Block]], folder: Path) -> None:
    """Print a command's `blocks` of the summary, between any misfits and the other notes, and where the results are."""
    # Markup is off, so that users' names are shown as they wrote them.
    console = Console(markup=False, highlight=False, emoji=False)
    if _ESCAPED.search(json.dumps(summary)):  # far quicker than going through a large summary
        summary = _without_control_codes(summary)
    misfits, notes = shown_notes(summary)
    for misfit in misfits:
        console.print(f"{'' if misfit.startswith(CHECK) else 'Warning: '}{misfit}\n")
    has_all = REPORT if (folder / REPORT).exists() else SUMMARY
    for block in (*blocks(summary), *effects.of_model(summary)):
        for piece in shortened(block, has_all) if isinstance(block, LongTable) else [block]:
            console.print(piece)
            console.print()
    for note in notes[:_MOST_NOTES]:
        console.print(f"Note: {note}", soft_wrap=True)
    if len(notes) > _MOST_NOTES:
        console.print(f"{has_all} has {counted(len(notes) - _MOST_NOTES, 'more note')}.")
    console.print(f"Results are in {folder}", soft_wrap=True)
    if has_all == REPORT:
        console.print(f"Open {folder / REPORT} for the charts, or {WORKBOOK} beside it for the tables.", soft_wrap=True)


def _without_control_codes(value: Any) -> Any:
    """Users' names may hold control codes, which a terminal would obey."""
    if isinstance(value, dict):
        return {_without_control_codes(key): _without_control_codes(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_control_codes(item) for item in value]
    return printable(value) if isinstance(value, str) else value
