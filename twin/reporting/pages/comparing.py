"""The reports of `twin compare` and `twin optimize`."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from twin.reporting import answers, compare_text, run_text
from twin.reporting.formats import Summary, number, setting, signed, table
from twin.reporting.pages import charts, running
from twin.reporting.pages.assumptions import SIMULATED
from twin.reporting.pages.page import Chart, Item, Page, Tile
from twin.results import Result

_MOST = 20  # variants in a chart
_GROUPS = ("may be the cheapest", "dearer")
_PAIRED = "All alternatives meet the same random numbers, so their differences are known better than their costs."


def compare(result: Result) -> Page:
    summary = result.summary
    first, unit = summary["best"][0], answers.unit_of(summary)
    ranked = dict(sorted(summary["variants"].items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"]))
    tiles = [Tile(f"{tile.label}, {first}", tile.value, tile.note) for tile in running.headline(ranked[first], summary)]
    if first != "base":
        tiles.append(Tile.of(f"Against base, per {unit}", ranked[first]["difference"]["cost_rate"], signed))
    priced = len(ranked) > 1 and any(each["metrics"]["cost_rate"]["mean"] for each in ranked.values())
    sections: dict[str, Iterable[Item]] = {
        "Which is cheapest?": _cheapest(summary, ranked) if priced else [],
        "Cost against availability": [_trade_off(summary, ranked)] if priced and summary["assets"] else [],
        "All variants": list(compare_text.compare(summary))[2:],
    }
    return Page(answers.compare(summary), run_text.heading(summary), tiles, dict(sections), [*SIMULATED, _PAIRED])


def _cheapest(summary: Summary, ranked: Mapping[str, Summary]) -> Iterator[Item]:
    names = [name for index, name in enumerate(ranked) if index < _MOST or name == "base"]
    groups = {name: _GROUPS[name not in summary["best"]] for name in names}
    some = f" These are the cheapest {_MOST} of {len(ranked):,}." * (len(names) < len(ranked))
    rows = [charts.Row(name, ranked[name]["difference"]["cost_rate"], groups[name]) for name in names]
    yield _differences(summary, rows, "base", some)
    yield charts.intervals(
        "Average rank by cost",
        [charts.Row(name, ranked[name]["rank"], groups[name]) for name in names],
        charts.axis("Rank (1 is the cheapest)"),
        "Two variants whose whiskers do not overlap rank differently. Ranks ignore how large the differences are.",
        series=_GROUPS,
    )


def _differences(summary: Summary, rows: list[charts.Row], base: str, more: str = "") -> Chart:
    return charts.intervals(
        f"Cost against {base}",
        rows,
        charts.axis(f"Difference in cost per {answers.unit_of(summary)}"),
        f"Left of the dashed line is cheaper. Whiskers are 95% intervals.{more}",
        series=_GROUPS if rows[0].series else ("",),
        marked=("", 0),
        notes=[signed(row.figure["mean"]) if row.figure and row.label != base else "" for row in rows],
    )


def _placed(name: str, variants: Mapping[str, Summary], style: int, labelled: bool) -> charts.Trace:
    up, cost = ([each["metrics"][key] for each in variants.values()] for key in ("availability", "cost_rate"))
    trace = charts.points(
        name, [each["mean"] for each in up], [each["mean"] for each in cost], style, list(variants), 10
    )
    if not labelled:
        return trace
    named = {"mode": "markers+text", "textposition": "top left" if style == 0 else "top right"}
    return trace | named | {"error_x": charts.errors(up), "error_y": charts.errors(cost)}


def _against_availability(summary: Summary, traces: list[charts.Trace], caption: str) -> Chart:
    x, y = charts.axis("Availability", share=True), charts.axis(f"Cost per {answers.unit_of(summary)}")
    return charts.chart("Better is lower and further right", traces, x, y, caption, height=360, showlegend=True)


def _trade_off(summary: Summary, ranked: Mapping[str, Summary]) -> Chart:
    few, traces = len(ranked) <= 6, []
    for style, group in enumerate(_GROUPS):
        own = {
            name: each
            for name, each in ranked.items()
            if (name not in summary["best"]) == style and (few or name != "base")
        }
        traces += [_placed(group, own, style, few)] if own else []
    if not few:
        traces.append(_placed("base", {"base": ranked["base"]}, 5, True))
    return _against_availability(
        summary, traces, "Whiskers are 95% intervals." if few else "Point at a mark for its name."
    )


def optimize(result: Result) -> Page:
    summary, trials = result.summary, result.trials
    more, keys = summary["difference"]["cost_rate"], list(summary["search"]["settings"])
    tiles = [
        *running.headline(summary, summary),
        Tile.of(f"Against as written, per {answers.unit_of(summary)}", more, signed),
    ]
    weighted = (
        trials[["cost_rate", "availability"]].mul(trials["replications"], axis=0).join(trials[["replications", *keys]])
    )
    tried = weighted.groupby(keys, dropna=False).sum().reset_index()
    tried[["cost_rate", "availability"]] = tried[["cost_rate", "availability"]].div(tried["replications"], axis=0)
    sections: dict[str, list[Item]] = {
        "The settings": [
            table("Setting", ["Best", "As written", "Searched"], compare_text.settings(summary)),
            *(answers.requirement(limit, summary) for limit in summary["requirements"]),
            _differences(summary, [charts.Row("best", more)], "the scenario as written"),
        ],
        "The search": list(_search(summary, tried.sort_values("cost_rate"), keys)),
        "Where the money goes": list(running.costs(summary, summary)),
    }
    fresh = "The winner's figures come from random numbers that the search never saw. A better setting may exist."
    return Page(answers.optimize(summary), run_text.heading(summary), tiles, dict(sections), [*SIMULATED, fresh])


def _search(summary: Summary, tried: pd.DataFrame, keys: list[str]) -> Iterator[Item]:
    best, unit = summary["metrics"]["cost_rate"]["mean"], answers.unit_of(summary)
    near = tried[tried["cost_rate"] <= max(2 * best, tried["cost_rate"].median())]
    labels = [
        ", ".join("-" if pd.isna(value) else setting(value) for value in row)
        for row in near[keys].itertuples(index=False)
    ]
    yield charts.chart(
        "The settings tried, ranked by cost",
        [charts.points("one setting", range(1, len(near) + 1), near["cost_rate"], 0, labels, 6)],
        charts.axis("Rank"),
        charts.axis(f"Cost per {unit}"),
        "Most had only a few replications, so the lowest marks are partly luck."
        + f" The dearest are left out: {len(tried) - len(near):,} of {len(tried):,}." * (len(near) < len(tried)),
        shapes=[charts.rule(f"the winner, run afresh: {number(best, 4)}", best, upright=False)],
    )
    if summary["assets"]:
        traces = [
            charts.points("tried", near["availability"], near["cost_rate"], 0, labels, 5) | {"opacity": 0.45},
            _placed("as written", {"": summary["base"]}, 1, True),
            _placed("the winner", {"": summary}, 5, True),
        ]
        yield _against_availability(summary, traces, "Whiskers are 95% intervals.")
