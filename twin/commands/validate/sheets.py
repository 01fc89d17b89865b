"""The workbook of `twin validate`."""

from twin.reporting import sheets as shared
from twin.reporting.workbook import Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The failures after each cut beside the twin's range, and each part type's."""
    summary = result.summary
    counts = ("real", "low", "median", "high", "plain", "last_stretch")
    cuts = [
        [shared.moment(cut["cut"]), shared.moment(cut["until"]), *(cut[key] for key in counts)]
        for cut in summary["cuts"]
    ]
    twin = ["Twin, 1 in 20 is below", "Twin, median", "Twin, 1 in 20 is above"]
    parts = [[name, part["real"], part["median"], part["misses"]] for name, part in summary["parts"].items()]
    return [
        Sheet("Cuts", ["From", "Until", "Real failures", *twin, "Plain model", "The stretch before"], cuts),
        Sheet("Parts", ["Part", "Real failures", "Twin, median", "Cuts missed"], parts),
    ]
