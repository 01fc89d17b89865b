"""The report of `twin provision`."""

from collections.abc import Iterator

import pandas as pd

from twin.commands.provision import text
from twin.reporting import charts, downtime, run_charts, subfleets
from twin.reporting.answers import priced
from twin.reporting.assumptions import simulated
from twin.reporting.formats import Block, Summary, number, percent
from twin.reporting.long_tables import long_table
from twin.reporting.page import Chart, Item, Page, Tile
from twin.results import Result
from twin.scenarios.errors import counted

_MOST_SITES = 6  # with a column each
_FORMULA = (
    "The curve is VARI-METRIC's: steady Poisson demand, every site ordering one for one, and no lending. The twin has "
    "all that the scenario states, so go by its figures."
)


def page(result: Result) -> Page:
    """The answer, the curve with today's stock beside it, what to change, and the whole list."""
    summary = result.summary
    was_run = "metrics" in summary
    tiles = [Tile(priced("Investment", summary), number(summary["formula"]["investment"]), _today(summary))]
    if was_run and summary["assets"]:
        tiles.append(Tile.of("Availability in the twin", summary["metrics"]["availability"], percent))
    elif was_run:
        tiles.append(Tile.of("Backorders in the twin", summary["backorders"]))
    for action, (units, value) in list(text.totals(summary).items())[: 4 - len(tiles)]:
        tiles.append(Tile(priced(f"To {action}", summary), number(value), counted(units, "unit")))
    sections: dict[str, list[Item]] = {
        "What money buys": [_curve(summary, result.curve), text.comparison(summary)],
        "What to buy, move and stop stocking": list(text.changes(summary)),
        "The list": list(_list(summary)),
    }
    if was_run:
        sections[downtime.TITLE] = list(downtime.compared(text.runs(summary)))
        sections[subfleets.section_title(summary)] = list(run_charts.by_subfleet(summary, summary))
    assumptions = [_FORMULA, *simulated(summary)] if was_run else [_FORMULA.partition(" The twin")[0]]
    return Page(text.answer(summary), text.heading(summary), tiles, dict(sections), assumptions)


def _today(summary: Summary) -> str:
    return f"today {number(summary['today']['investment'])}" if summary["today"] else ""


def _curve(summary: Summary, curve: pd.DataFrame) -> Chart:
    """It ends well past both lists, and not where the last unit is of any use."""
    key = "availability" if summary["assets"] else "backorders"
    marked = {"this list": (summary["formula"], summary)}
    if summary["today"]:
        marked["today"] = summary["today"], summary.get("base", {})
    reach = 1.6 * max(formula["investment"] for formula, _ in marked.values())
    shown = curve.iloc[: int((curve["investment"] <= reach).sum()) + 1] if reach else curve
    traces = [charts.line("best lists, by formula", shown["investment"], shown[key])]
    for style, (name, (formula, run)) in enumerate(marked.items(), start=1):
        by_formula = charts.points(f"{name}, by formula", [formula["investment"]], [formula[key]], style, size=11)
        by_formula["marker"]["symbol"] = ("circle-open", "diamond-open")[style - 1]
        traces.append(by_formula)
        if "metrics" in run:
            in_twin = charts.points(f"{name}, in the twin", [formula["investment"]], [_in_twin(run, key)], style)
            in_twin["marker"]["symbol"] = ("circle", "diamond")[style - 1]
            traces.append(in_twin)
    targets = [each["at_least"] for each in summary["requirements"] if "at_least" in each]
    return charts.chart(
        f"{key.capitalize()} against investment",
        traces,
        charts.axis(priced("Investment in stock", summary), rangemode="tozero"),
        charts.axis("Share of assets up", share=True)
        if summary["assets"]
        else charts.axis("Backorders", rangemode="tozero"),
        "Each point of the line is the best list for its money. Open marks are by the same formula.",
        shapes=[charts.rule("target", target, upright=False) for target in targets],
        height=380,
    )


def _in_twin(run: Summary, key: str) -> float:
    if key == "availability":
        return float(run["metrics"][key]["mean"])
    return float(sum(part["backorders"]["mean"] for part in run["parts"].values()))


def _list(summary: Summary) -> Iterator[Block]:
    """A row for each part, with its stock in all and at the sites that hold most."""
    stocks = {name: own if isinstance(own, dict) else {"": own} for name, own in summary["stock"].items()}
    sites = [site for site in next(iter(stocks.values())) if site]
    if len(sites) > _MOST_SITES:
        sites = sorted(sites, key=lambda site: -sum(own[site] for own in stocks.values()))[:_MOST_SITES]
        sites = [site for site in next(iter(stocks.values())) if site in sites]
        yield f"These are the {_MOST_SITES} sites that hold most. stock.csv has them all."
    waiting = {name: part["backorders"]["mean"] for name, part in summary.get("parts", {}).items()}
    rows = [
        [
            name,
            f"{sum(stocks[name].values()):,}",
            *(f"{stocks[name][site]:,}" for site in sites),
            *[number(waiting.get(name) or None)] * bool(waiting),
        ]
        for name in sorted(stocks, key=lambda name: -waiting.get(name, 0))
    ]
    headers = ["Stock", *sites, *["Backorders\nin the twin"] * bool(waiting)]
    yield long_table("Part", headers, rows, "most backorders first")
