"""The flags of `twin report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from twin.commands.common_flags import AsJson, show


def command(folder: Annotated[Path, Argument(help="A result folder.")], as_json: AsJson = False) -> None:
    """Write a result's report.html and results.xlsx again."""
    # Not at the top, which --help would have to wait for.
    from twin.commands.report.function import report
    from twin.results import REPORT, WORKBOOK

    result = report(folder)
    if as_json:
        show(result, as_json=True)
    else:
        print(f"Wrote {folder / REPORT} and {WORKBOOK}")
