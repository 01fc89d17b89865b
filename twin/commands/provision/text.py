"""The summary of `twin provision`, for the terminal."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from twin.reporting import downtime, run_figures, subfleets
from twin.reporting.answers import cost_label, figure_name, limit_of, money, priced
from twin.reporting.formats import Block, Summary, interval, number, percent, table
from twin.reporting.long_tables import long_table
from twin.scenarios.errors import counted

_ACTIONS = ("buy", "move", "run down", "stop stocking")


def blocks(summary: Summary) -> Iterator[Block]:
    """The answer, the list beside today's stock, and what to change."""
    yield heading(summary)
    yield answer(summary)
    yield comparison(summary)
    if "base" in summary:
        yield from subfleets.side_by_side(runs(summary))
    elif "metrics" in summary:
        yield from (block for kind in subfleets.KINDS for block in subfleets.of_run(summary, summary, kind))
    yield from changes(summary)
    yield "In the result folder, stock.csv is the whole list, and best.toml is the scenario with it."


def runs(summary: Summary) -> dict[str, Summary]:
    """The figures of this list and of today's stock, as far as they were run in the twin."""
    both = {"this list": summary, "today": summary.get("base") or {}}
    return {name: figures for name, figures in both.items() if "metrics" in figures}


def heading(summary: Summary) -> str:
    """Say what was planned, and how it was run."""
    if "metrics" in summary:
        return run_figures.heading(summary)
    return f"{summary['name']}: {counted(len(summary['stock']), 'part')}, by formula alone"


def answer(summary: Summary) -> str:
    """Say in a sentence what the list costs and gives, and how it stands against the target."""
    spent = f"A stock of {money(summary['formula']['investment'], summary)}"
    if "metrics" not in summary:
        formula = summary["formula"]
        gives = (
            percent(formula["availability"]) + " availability"
            if summary["assets"]
            else f"{number(formula['backorders'])} backorders"
        )
        return f"{spent} gives {gives} by formula."
    if summary["assets"]:
        gives = f"{percent(summary['metrics']['availability']['mean'])} availability"
    else:
        gives = f"{number(summary['backorders']['mean'])} backorders"
    words = f"{spent} gives {gives} in the twin"
    for limit in summary["requirements"]:
        if "at_least" in limit:
            verdict = {"met": "meets", "broken": "misses", "unclear": "is not shown to meet"}[limit["verdict"]]
            return f"{words}, which {verdict} the target: {figure_name(limit['key'], summary)} {limit_of(limit)}."
    if "base" in summary and summary["assets"]:
        before = percent(summary["base"]["metrics"]["availability"]["mean"])
        keep = " Today's does better, so keep that." * today_is_better(summary)
        return f"{words}, against {before} with today's {money(summary['today']['investment'], summary)}.{keep}"
    return f"{words}."


def today_is_better(summary: Summary) -> bool:
    """Whether today's stock costs no more than the list, and beats it in the twin beyond chance."""
    today, listed = summary["base"]["metrics"]["availability"], summary["metrics"]["availability"]
    costs_no_more = summary["today"]["investment"] <= summary["formula"]["investment"]
    return bool(costs_no_more and None not in (today["low"], listed["high"]) and today["low"] > listed["high"])


def comparison(summary: Summary) -> Block:
    """The figures of the list and of today's stock, by formula and in the twin."""
    formulas = [summary["formula"], *filter(None, [summary["today"]])]
    in_twin = list(runs(summary).values())
    by = "corrected formula" if summary["corrected"] else "formula"
    rows = [[priced("Investment", summary), *(number(each["investment"]) for each in formulas)]]
    if summary["assets"]:
        rows.append([f"Availability by {by}", *(percent(each["availability"]) for each in formulas)])
    if summary["assets"] and in_twin:
        rows.append(
            ["Availability in the twin", *(percent(each["metrics"]["availability"]["mean"]) for each in in_twin)]
        )
        rows.append(["  95% interval", *(interval(each["metrics"]["availability"], percent) for each in in_twin)])
    rows += downtime.as_rows(runs(summary))
    rows.append([f"Backorders by {by}", *(number(each["backorders"]) for each in formulas)])
    if in_twin:
        backorders = (sum(part["backorders"]["mean"] for part in each["parts"].values()) for each in in_twin)
        rows.append(["Backorders in the twin", *map(number, backorders)])
    if any(each["metrics"]["cost_rate"]["mean"] for each in in_twin):
        rows.append([cost_label(summary), *(number(each["metrics"]["cost_rate"]["mean"], 4) for each in in_twin)])
    return table("", ["This list", "Today"][: len(formulas)], rows)


def totals(summary: Summary) -> dict[str, tuple[int, float]]:
    """By kind of change: its units and their price."""
    units = Counter[str]()
    values = defaultdict[str, float](float)
    for change in summary["changes"]:
        units[change["action"]] += change["quantity"]
        values[change["action"]] += change["value"]
    return {action: (units[action], values[action]) for action in _ACTIONS if units[action]}


def changes(summary: Summary) -> Iterator[Block]:
    """What to buy, move and stop stocking: in all, and then line by line."""
    if not summary["changes"]:
        yield "Today's stock is this list already." if summary["today"] else "The list holds no stock."
        return
    sums = (
        f"{action} {counted(units, 'unit')} ({money(value, summary)})"
        for action, (units, value) in totals(summary).items()
    )
    yield f"To get there: {', '.join(sums)}."
    has_sites = any(isinstance(stock, dict) for stock in summary["stock"].values())
    rows = [
        [
            change["part"],
            change["action"],
            *[" to ".join(filter(None, (change["from"], change["to"])))] * has_sites,
            f"{change['quantity']:,}",
            number(change["value"]),
        ]
        for change in summary["changes"]
    ]
    yield long_table(
        "Part",
        ["What", *["Where"] * has_sites, "Units", priced("Value", summary)],
        rows,
        "the dearest first",
        "changes",
    )
