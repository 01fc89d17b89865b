"""The workbook of `twin forecast`."""

from twin.reporting.workbook import Sheet
from twin.results import Result

_HEADERS = {
    "item": "Item",
    "mean": "Units needed next period",
    "reorder_point": "Reorder point (units)",
    "lead_time": "Lead time (periods)",
    "class": "Demand class",
    "periods": "Periods known",
    "method": "Method",
    "settings": "Its settings",
}


def sheets(result: Result) -> list[Sheet]:
    """Each item's forecast and reorder point."""
    table = result.forecast.reindex(columns=list(_HEADERS)).astype(object)
    return [Sheet("Forecast", list(_HEADERS.values()), table.where(table.notna(), None).to_numpy().tolist())]
