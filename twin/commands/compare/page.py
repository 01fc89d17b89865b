"""The report of `twin compare`."""

from collections.abc import Iterable, Iterator, Mapping

from twin.commands.compare import text
from twin.reporting import answers, charts, downtime, run_charts, run_figures
from twin.reporting.assumptions import simulated
from twin.reporting.formats import Summary, signed
from twin.reporting.page import Chart, Item, Page, Tile
from twin.reporting.variant_charts import GROUPS, against_availability, differences, variant_points
from twin.results import Result

_MOST_VARIANTS = 20  # in a chart
_PAIRED = "All alternatives meet the same random numbers, so their differences are known better than their costs."


def page(result: Result) -> Page:
    """Lay out the report: which variant is cheapest, and what it gives up in availability."""
    summary = result.summary
    first = summary["best"][0]
    unit = answers.unit_of(summary)
    ranked = dict(sorted(summary["variants"].items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"]))
    tiles = [
        Tile(f"{tile.label}, {first}", tile.value, tile.note) for tile in run_charts.headline(ranked[first], summary)
    ]
    if first != "base":
        tiles.append(
            Tile.of(
                answers.priced(f"Against base, per {unit}", summary), ranked[first]["difference"]["cost_rate"], signed
            )
        )
    priced = len(ranked) > 1 and any(each["metrics"]["cost_rate"]["mean"] for each in ranked.values())
    sections: dict[str, Iterable[Item]] = {
        "Which is cheapest?": _cheapest(summary, ranked) if priced else [],
        "Cost against availability": [_trade_off(summary, ranked)] if priced and summary["assets"] else [],
        downtime.TITLE: downtime.compared(text.shown_variants(summary)),
        "All variants": text.tables(summary),
    }
    return Page(
        text.answer(summary), run_figures.heading(summary), tiles, dict(sections), [*simulated(summary), _PAIRED]
    )


def _cheapest(summary: Summary, ranked: Mapping[str, Summary]) -> Iterator[Item]:
    names = [name for index, name in enumerate(ranked) if index < _MOST_VARIANTS or name == "base"]
    groups = {name: _group(summary, name) for name in names}
    left_out = ""
    if len(names) < len(ranked):
        left_out = f" These are the cheapest {_MOST_VARIANTS} of {len(ranked):,}."
    rows = [charts.Row(name, ranked[name]["difference"]["cost_rate"], groups[name]) for name in names]
    yield differences(summary, rows, "base", left_out)
    yield charts.intervals(
        "Average rank by cost",
        [charts.Row(name, ranked[name]["rank"], groups[name]) for name in names],
        charts.axis("Rank (1 is the cheapest)"),
        "Two variants whose whiskers do not overlap rank differently. Ranks ignore how large the differences are.",
        series=GROUPS,
    )


def _group(summary: Summary, name: str) -> str:
    maybe_cheapest, dearer = GROUPS
    return maybe_cheapest if name in summary["best"] else dearer


def _trade_off(summary: Summary, ranked: Mapping[str, Summary]) -> Chart:
    """Among many variants only base is labelled, so it gets a series of its own."""
    few = len(ranked) <= 6
    grouped = {name: variant for name, variant in ranked.items() if few or name != "base"}
    traces = []
    for style, group in enumerate(GROUPS):
        members = {name: variant for name, variant in grouped.items() if _group(summary, name) == group}
        if members:
            traces.append(variant_points(group, members, style, labelled=few))
    if not few:
        traces.append(variant_points("base", {"base": ranked["base"]}, 5, labelled=True))
    caption = "Whiskers are 95% intervals." if few else "Point at a mark for its name."
    return against_availability(summary, traces, caption)
