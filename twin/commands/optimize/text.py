"""The summary of `twin optimize`, for the terminal."""

import functools
from collections.abc import Callable, Iterator

from twin.commands.optimize.opening_stock import INVESTMENT, with_charge
from twin.reporting import downtime, run_figures, subfleets
from twin.reporting.answers import against, cost_label, figure_name, limit_of, money, priced, shows, unit_of
from twin.reporting.formats import Block, Summary, interval, number, percent, plural, setting, table
from twin.reporting.long_tables import FEW_ROWS, long_table
from twin.scenarios.errors import counted
from twin.scenarios.nesting import dotted


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the paragraphs and tables that the terminal shows, in order."""
    yield run_figures.heading(summary)
    yield answer(summary)
    yield settings(summary)
    yield figures(summary)
    yield from downtime.side_by_side(runs(summary))
    yield from by_subfleet(summary)
    for limit in summary["requirements"]:
        yield requirement(limit, summary)
    yield "best.toml, in the result folder, is the scenario with these settings."


def figures(summary: Summary) -> Block:
    """Tabulate the winner's cost, availability and investment beside those of the scenario as written."""
    cost = functools.partial(number, digits=4)
    rows = [_row(with_charge(summary), cost_label(summary), "cost_rate", cost)]
    if charge := summary.get("stock_charge"):
        rows.append(_row(summary, "  of which to run", "cost_rate", cost))
        rows.append(["  and for opening stock", cost(charge["charge_rate"]), "", cost(charge["base"]["charge_rate"])])
    if summary["assets"]:
        rows.append(_row(summary, "Availability", "availability", percent))
    if any(run_figures.output(each["metrics"]) for each in runs(summary).values()):
        rows.append(_row(summary, "Output", "output", percent))
    if run_figures.present_cost(summary, summary):
        rows.append(_row(summary, priced("Present cost to run", summary), "present_cost", number))
    best, written = map(run_figures.investment, (summary, summary["base"]))
    if best != written:
        rows.append([priced("Investment", summary), number(best), "", number(written)])
    return table("On fresh random numbers", ["Best", "95% interval", "As written"], rows)


def runs(summary: Summary) -> dict[str, Summary]:
    """The figures with the best settings, and those of the scenario as written."""
    return {"best": summary, "as written": summary["base"]}


def by_subfleet(summary: Summary) -> Iterator[Block]:
    """Tabulate the asset types and the sites, with the best settings and as written."""
    return subfleets.side_by_side(runs(summary))


def _row(summary: Summary, label: str, key: str, show: Callable[[float], str]) -> list[str]:
    best = summary["metrics"][key]
    written = summary["base"]["metrics"][key]
    return [label, show(best["mean"]), interval(best, show), show(written["mean"])]


def settings(summary: Summary) -> Block:
    """Tabulate each setting's key, its best value, its value as written and what was searched."""
    rows = []
    for key, searched in summary["search"]["settings"].items():
        if "values" in searched:
            extent = f"{len(searched['values'])} values"
        else:
            extent = f"{searched['from']:,g} to {searched['to']:,g}"
        rows.append([key, setting(summary["best"].get(key)), setting(searched["base"]), extent])
    if len(rows) > FEW_ROWS:
        rows.sort(key=lambda row: row[1] == row[2])
    return long_table("Setting", ["Best", "As written", "Searched"], rows, "those that change first", "settings")


def answer(summary: Summary) -> str:
    """Say in a sentence what the best settings cost, against the scenario as written."""
    summary = with_charge(summary)
    difference = summary["difference"]["cost_rate"]
    base = summary["base"]["metrics"]["cost_rate"]["mean"]
    tried = counted(summary["search"]["trials"], "setting")
    broken = [limit["key"] for limit in summary["requirements"] if limit["verdict"] == "broken"]
    if INVESTMENT in broken:
        return "No setting was found within the limit on investment. This is the nearest."
    if broken:
        return f"None of the {tried} tried was found to meet the limits. This is the nearest."
    counting = ""
    if "stock_charge" in summary:
        span = f"{summary['horizon']:,.10g} {plural(unit_of(summary))}"
        counting = f" That counts the price of the opening stock that was searched, spread over the {span}."
    if not any(difference.values()):
        return f"None of the {tried} tried is better than the scenario as written.{counting}"
    cost = f"{money(summary['metrics']['cost_rate']['mean'], summary, 4)} per {unit_of(summary)}"
    compared = against(difference, base, "the scenario as written", summary)
    return f"The best of {tried} tried costs {cost}, {compared}.{counting}"


def requirement(judged: Summary, summary: Summary) -> str:
    """Say whether the winner meets one limit, and what the figure is in the scenario as written."""
    show = shows(judged["key"])
    figure = judged["figure"]
    bounds = f" ({interval(figure, show)})" if figure["low"] is not None and judged["key"] != INVESTMENT else ""
    name = figure_name(judged["key"], summary)
    if "stock_charge" in summary and judged["key"].endswith(".cost_rate"):
        name += " without the opening stock"
    before = dict(dotted(summary["base"])).get(f"{judged['key']}.mean")
    written = "" if before is None else f" As written it is {show(before)}."
    return f"Limit on {name}, {limit_of(judged)}: {judged['verdict']} at {show(figure['mean'])}{bounds}.{written}"
