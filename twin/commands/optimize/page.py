"""The report of `twin optimize`."""

from collections.abc import Iterator

import pandas as pd

from twin.commands.optimize import text
from twin.commands.optimize.opening_stock import with_charge
from twin.reporting import answers, charts, downtime, run_charts, run_figures, subfleets
from twin.reporting.assumptions import simulated
from twin.reporting.formats import Summary, setting, signed
from twin.reporting.page import Item, Page, Tile
from twin.reporting.variant_charts import against_availability, differences, variant_points
from twin.results import Result


def page(result: Result) -> Page:
    """Lay out the report: the winning settings, the others that were tried, and where the money goes."""
    summary = with_charge(result.summary)
    difference = summary["difference"]["cost_rate"]
    keys = list(summary["search"]["settings"])
    tiles = [
        *run_charts.headline(summary, summary),
        Tile.of(answers.priced(f"Against as written, per {answers.unit_of(summary)}", summary), difference, signed),
    ]
    sections: dict[str, list[Item]] = {
        "The settings": [
            text.settings(summary),
            text.figures(result.summary),
            *(text.requirement(limit, result.summary) for limit in summary["requirements"]),
            differences(summary, [charts.Row("best", difference)], "the scenario as written"),
        ],
        downtime.TITLE: list(downtime.compared(text.runs(summary))),
        subfleets.section_title(summary): list(text.by_subfleet(summary)),
        "The search": list(_search(summary, _pooled(result.trials, keys), keys)),
        "Where the money goes": list(run_charts.costs(summary, summary)),
    }
    fresh = "The winner's figures come from random numbers that the search never saw. A better setting may exist."
    answer = text.answer(result.summary)
    return Page(answer, run_figures.heading(summary), tiles, dict(sections), [*simulated(summary), fresh])


def _pooled(trials: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each combination of settings, averaged over all its replications, with the cheapest first."""
    if "total_rate" in trials:
        trials = trials.assign(cost_rate=trials["total_rate"])
    figures = ["cost_rate", "availability"]
    weighted = trials[figures].mul(trials["replications"], axis=0).join(trials[["replications", *keys]])
    tried = weighted.groupby(keys, dropna=False).sum().reset_index()
    tried[figures] = tried[figures].div(tried["replications"], axis=0)
    return tried.sort_values("cost_rate")


def _search(summary: Summary, tried: pd.DataFrame, keys: list[str]) -> Iterator[Item]:
    best = summary["metrics"]["cost_rate"]["mean"]
    near = tried[tried["cost_rate"] <= max(2 * best, tried["cost_rate"].median())]
    labels = [
        ", ".join("-" if pd.isna(value) else setting(value) for value in row)
        for row in near[keys].itertuples(index=False)
    ]
    caption = "Most had only a few replications, so the lowest marks are partly luck."
    if len(near) < len(tried):
        caption += f" The dearest are left out: {len(tried) - len(near):,} of {len(tried):,}."
    yield charts.chart(
        "The settings tried, ranked by cost",
        [charts.points("one setting", range(1, len(near) + 1), near["cost_rate"], 0, labels, 6)],
        charts.axis("Rank"),
        charts.axis(answers.cost_label(summary)),
        caption,
        shapes=[charts.rule(f"the winner, run afresh: {answers.money(best, summary, 4)}", best, upright=False)],
    )
    if summary["assets"]:
        traces = [
            charts.points("tried", near["availability"], near["cost_rate"], 0, labels, 5) | {"opacity": 0.45},
            variant_points("as written", {"": summary["base"]}, 1, labelled=True),
            variant_points("the winner", {"": summary}, 5, labelled=True),
        ]
        yield against_availability(summary, traces, "Whiskers are 95% intervals.")
