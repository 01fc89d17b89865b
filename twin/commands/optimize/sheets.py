"""The workbook of `twin optimize`."""

from twin.reporting import sheets as shared
from twin.reporting.formats import setting
from twin.reporting.workbook import Cell, Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The best settings, and their run beside that of the scenario as written."""
    summary = result.summary
    settings = [
        [key, _setting(summary["best"].get(key)), _setting(searched["base"])]
        for key, searched in summary["search"]["settings"].items()
    ]
    runs = {"best": summary, "base": summary["base"]}
    return [
        Sheet("Settings", ["Key", "Best", "As written"], settings),
        shared.differences(runs, summary, "Settings"),
        shared.requirements(summary),
        *shared.of_runs(runs, summary, "Settings"),
    ]


def _setting(value: object) -> Cell:
    return value if isinstance(value, int | float | str | None) else setting(value)
