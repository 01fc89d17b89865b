"""The workbook of `twin compare`."""

from twin.reporting import sheets as shared
from twin.reporting.workbook import Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The variants side by side, and then all their figures."""
    summary = result.summary
    return [shared.differences(summary["variants"], summary), *shared.of_runs(summary["variants"], summary, "Variant")]
