"""The workbook of `twin replay`."""

from twin.reporting import sheets as shared
from twin.reporting.answers import cost_label, unit_of
from twin.reporting.formats import plural
from twin.reporting.workbook import Cell, Share, Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The variants side by side, what the log itself shows, the fitted lives, and then each what-if."""
    summary = result.summary
    logged = summary["as_logged"]
    rows: list[list[Cell]] = [
        ["Failures", logged["failures"]],
        ["Planned replacements", logged["planned"]],
        ["Defects removed", logged["defects"]],
        [f"Asset {plural(unit_of(summary))} down", logged["downtime"]],
        ["Availability", Share(logged["availability"])],
        [cost_label(summary), logged["cost_rate"]],
    ]
    return [
        shared.differences(summary["variants"], summary),
        Sheet("As logged", ["Figure", "In the log"], rows),
        shared.lives(summary),
        *shared.of_runs(summary["variants"], summary, "What if"),
    ]
