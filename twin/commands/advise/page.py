"""The report of `twin advise`."""

from collections import Counter

from twin.commands.advise import text
from twin.reporting import answers
from twin.reporting.assumptions import on_failures
from twin.reporting.formats import Summary, number, plural
from twin.reporting.logs import backtest_charts
from twin.reporting.page import Item, Page, Tile
from twin.results import Result
from twin.scenarios.errors import counted

_MOST_ACTIONS = 10_000


def page(result: Result) -> Page:
    """Lay out the report: what to do, the demand to expect, and how the forecast has done so far."""
    summary = result.summary
    units = Counter[str]()  # by kind of action
    for action in summary["actions"]:
        units[action["action"]] += action["quantity"]
    sections: dict[str, list[Item]] = {
        "What to do": list(text.action_list(summary, _MOST_ACTIONS)),
        "Demand in the period": list(text.demand_tables(summary)),
        "How the forecast has done": list(backtest_charts(result)),
    }
    assumptions = [
        on_failures(summary),
        "The advice follows the policies below, from the ages at the log's end and the stock as given.",
    ]
    subtitle = text.heading(summary).partition("\n")[0]
    return Page(_answer(summary, units), subtitle, _tiles(summary, units), dict(sections), assumptions)


def _answer(summary: Summary, units: Counter[str]) -> str:
    span = f"the next {summary['period']:,g} {plural(answers.unit_of(summary))}"
    if not units:
        return f"Nothing is due in {span}."
    totals = ", ".join(f"{kind} {count:,}" for kind, count in units.items())
    return f"In {span}: {totals}."


def _tiles(summary: Summary, units: Counter[str]) -> list[Tile]:
    """One for each kind of action, and then the parts in most demand: at least one, and enough to fill a row."""
    tiles = [
        Tile(f"To {kind}", counted(count, "unit" if kind in ("order", "ship", "repair") else "part"))
        for kind, count in units.items()
    ]
    busiest = sorted(summary["parts"].items(), key=lambda item: -item[1]["forecast"]["mean"])
    room = max(4 - len(tiles), 1)
    for name, part in busiest[:room]:
        forecast = part["forecast"]
        note = f"90% range {forecast['low']:,} to {forecast['high']:,}"
        tiles.append(Tile(f"Demand for {name}", f"{number(forecast['mean'], 2)} parts", note))
    return tiles
