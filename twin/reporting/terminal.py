"""Printing a summary."""

from rich.console import Console

from twin.reporting import fit_text, forecast_text, run_text
from twin.reporting.formats import Summary


def show(summary: Summary, folder: object) -> None:
    # Markup is off, so that users' names are shown as they wrote them.
    console = Console(markup=False, highlight=False, emoji=False)
    for block in {"run": run_text, "fit": fit_text, "forecast": forecast_text}[summary["command"]].blocks(summary):
        console.print(block)
        console.print()
    for warning in summary["warnings"]:
        console.print(f"Note: {warning}", soft_wrap=True)
    console.print(f"Results are in {folder}", soft_wrap=True)
