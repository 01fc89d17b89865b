"""Printing a summary."""

from collections.abc import Callable, Iterable
from pathlib import Path

from rich.console import Console

from twin.reporting import compare_text, fit_text, forecast_text, log_text, run_text, stress_text
from twin.reporting.formats import Block, Summary
from twin.results import REPORT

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
    console = Console(markup=False, highlight=False, emoji=False)
    for block in _BLOCKS[summary["command"]](summary):
        console.print(block)
        console.print()
    for warning in summary["warnings"]:
        console.print(f"Note: {warning}", soft_wrap=True)
    console.print(f"Results are in {folder}", soft_wrap=True)
    if (folder / REPORT).exists():
        console.print(f"Open {folder / REPORT} for the charts.", soft_wrap=True)
