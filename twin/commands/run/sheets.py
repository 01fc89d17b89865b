"""The workbook of `twin run`."""

from twin.reporting import sheets as shared
from twin.reporting.workbook import Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The figures of the run."""
    return shared.of_runs({"": result.summary}, result.summary)
