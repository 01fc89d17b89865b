"""Printing a summary."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rich.console import Console

from twin.reporting import compare_text, fit_text, forecast_text, log_text, run_text, stress_text
from twin.reporting.formats import Block, Summary
from twin.results import REPORT
from twin.scenarios.errors import printable

_BLOCKS: dict[str, Callable[[Summary], Iterable[Block]]] = {
    "run": run_text.blocks,
    "compare": compare_text.compare,
    "optimize": compare_text.optimize,
    "stress": stress_text.blocks,
    "fit": fit_text.blocks,
    "forecast": forecast_text.blocks,
    "replay": log_text.replay,
    "advise": log_text.advise,
}


def show(summary: Summary, folder: Path) -> None:
    # Markup is off, so that users' names are shown as they wrote them.
    console, summary = Console(markup=False, highlight=False, emoji=False), _inert(summary)
    for block in _BLOCKS[summary["command"]](summary):
        console.print(block)
        console.print()
    for warning in summary["warnings"]:
        console.print(f"Note: {warning}", soft_wrap=True)
    console.print(f"Results are in {folder}", soft_wrap=True)
    if (folder / REPORT).exists():
        console.print(f"Open {folder / REPORT} for the charts.", soft_wrap=True)


def _inert(value: Any) -> Any:
    """With no control codes from users' names, which a terminal would obey."""
    if isinstance(value, dict):
        return {_inert(key): _inert(item) for key, item in value.items()}
    return (
        list(map(_inert, value)) if isinstance(value, list) else printable(value) if isinstance(value, str) else value
    )
