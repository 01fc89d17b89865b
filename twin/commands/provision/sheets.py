"""The workbook of `twin provision`."""

import csv
from functools import partial

from twin.reporting import sheets as shared
from twin.reporting.answers import priced
from twin.reporting.formats import Summary
from twin.reporting.workbook import Sheet
from twin.results import Result
from twin.storage.text_files import as_plain_text

_OF_A_CHANGE = ("action", "part", "quantity", "from", "to", "value")
_OF_A_STOCK = ("stock", "today", "change", "unit_cost", "investment")


def sheets(result: Result) -> list[Sheet]:
    """The stock list, the changes from today, and the figures by formula and in the run."""
    summary = result.summary
    money = partial(priced, summary=summary)
    changes = [[each[key] for key in _OF_A_CHANGE] for each in summary["changes"]]
    by_formula = [
        [name, each["investment"], each["backorders"], *shared.ends("metrics.availability", each, ["availability"])]
        for name, each in (("the list", summary["formula"]), ("today", summary["today"]))
        if each
    ]
    runs = {"the list": summary, "today": summary.get("base", {})}
    return [
        _stock(result),
        Sheet("Changes", ["Action", "Part", "Units", "From", "To", money("Value")], changes),
        Sheet("By formula", ["Stock", money("Investment"), "Backorders", "Availability"], by_formula),
        shared.requirements(summary),
        *shared.of_runs({name: run for name, run in runs.items() if "metrics" in run}, summary, "Stock"),
    ]


def _stock(result: Result) -> Sheet:
    """The names are the summary's, as stock.csv has changed those that a spreadsheet would take for formulas."""
    summary = result.summary
    with (result.path / "stock.csv").open(encoding="utf-8-sig", newline="") as file:
        listed = list(csv.DictReader(file))
    names = {as_plain_text(name): name for name in _names(summary["stock"])}
    rows = [
        [
            *(names.get(row[key], row[key]) if row.get(key) else None for key in ("part", "site")),
            *(float(row[key]) if row[key] else None for key in _OF_A_STOCK),
        ]
        for row in listed
    ]
    money = [priced("Unit cost", summary), priced("Investment", summary)]
    return Sheet("Stock list", ["Part", "Site", "Units to hold", "Units today", "Change", *money], rows)


def _names(stock: Summary) -> set[str]:
    return {*stock, *(site for by_site in stock.values() if isinstance(by_site, dict) for site in by_site)}
