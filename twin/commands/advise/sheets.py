"""The workbook of `twin advise`."""

from twin.reporting import sheets as shared
from twin.reporting.workbook import Sheet
from twin.results import Result


def sheets(result: Result) -> list[Sheet]:
    """The things to do, each part type's forecast and levels, and the lives behind them."""
    summary = result.summary
    keys = ("action", "part", "quantity", "asset", "position", "site", "reason")
    actions = [[shared.moment(each["due"]), *(each.get(key) for key in keys)] for each in summary["actions"]]
    settings = ("position", "reorder_min", "reorder_max", "replacement_age")
    parts = [
        [name, *shared.ends("", part["forecast"]), *(part.get(key) for key in settings)]
        for name, part in summary["parts"].items()
    ]
    demand = ["Units needed next period", "90% low", "90% high"]
    levels = ["Inventory position", "Reorder at", "Order up to", "Replace at age (units of usage)"]
    return [
        Sheet("Actions", ["Due", "Action", "Part", "Units", "Asset", "Position", "Site", "Reason"], actions),
        Sheet("Parts", ["Part", *demand, *levels], parts),
        shared.lives(summary),
    ]
