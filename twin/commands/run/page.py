"""The report of `twin run`."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from twin.commands.run import text
from twin.commands.run.timeline import timeline
from twin.reporting import answers, charts, downtime, run_figures, subfleets
from twin.reporting.assumptions import simulated
from twin.reporting.formats import number, percent
from twin.reporting.long_tables import parts_that_matter
from twin.reporting.page import Chart, Item, Page, Tile
from twin.reporting.run_charts import WAITS, by_subfleet, costs, headline
from twin.reporting.time_axes import over_time
from twin.results import Result, pieces, replication_files
from twin.scenarios.errors import counted

_MOST_LEARNERS = 3
_MOST_REPLICATIONS = 20  # whose periods are read


def page(result: Result) -> Page:
    """The answer and its tiles, what drives downtime and cost, and then the run in detail."""
    summary = result.summary
    metrics = summary["metrics"]
    unit = answers.unit_of(summary)
    ranges = text.ranges(summary)
    tiles = [
        Tile(f"{name} in {text.stretch(summary)}", median, f"9 times in 10\n{low} to {high}")
        for name, (low, median, high) in ranges.items()
    ]
    tiles += headline(summary, summary)[bool("Availability" in ranges) :]
    if output := run_figures.output(metrics):
        tiles.append(Tile.of("Share of full output", output, percent))
    if present := run_figures.present_cost(summary, summary):
        tiles.append(Tile.of(text.present_label(summary), present))
    if planned := run_figures.planned_share(summary):
        tiles.append(Tile.of("Work that is planned", planned, percent))
    if price := run_figures.investment(summary):
        tiles.append(Tile(answers.priced("Investment", summary), number(price), "the opening stock at its unit price"))
    name, worst = max(summary["parts"].items(), key=lambda item: item[1]["failure_rate"]["mean"])
    if worst["failure_rate"]["mean"]:
        tiles.append(Tile.of(f"Failures of {name} per {unit}", worst["failure_rate"]))
    name, worst = min(summary["parts"].items(), key=lambda item: item[1]["fill_rate"]["mean"])
    if worst["fill_rate"]["mean"] < 1:
        tiles.append(Tile.of(f"Demand for {name} met from stock", worst["fill_rate"], percent))
    facts = []
    if summary["assets"]:
        facts.append(f"is available {percent(metrics['availability']['mean'])} of the time")
    if output:
        facts.append(f"gives {percent(output['mean'])} of its full output")
    if metrics["cost_rate"]["mean"]:
        facts.append(f"costs {answers.money(metrics['cost_rate']['mean'], summary, 4)} per {unit}")
    subject = f"The fleet of {counted(summary['assets'], 'asset')}" if summary["assets"] else "The store"
    sections: dict[str, Iterable[Item]] = {
        downtime.TITLE: downtime.of_run(summary),
        "Where the money goes": costs(summary, summary),
        "Crews": text.of_crews(summary),
        subfleets.section_title(summary): by_subfleet(summary, summary),
        "Over time": _over_time(result),
        "Parts": text.of_parts(summary),
        "What the planner learns": _learning(result),
        "Asset by asset": timeline(result),
    }
    answer = f"{subject} {' and '.join(facts) or 'has no costs'}. {downtime.answer(summary)}".strip()
    if "Failures" in ranges:
        low, median, high = ranges["Failures"]
        answer = f"Expect {low} to {high} failures in {text.stretch(summary)}, with a median of {median}. {answer}"
    return Page(answer, run_figures.heading(summary), tiles, sections, simulated(summary))


def _banded(name: str, frame: pd.DataFrame, column: str, style: int) -> list[charts.Trace]:
    """The mean over replications at each time, and where nine in ten of them lie."""
    groups = frame.groupby("time")[column]
    mean = groups.mean()
    return [
        *charts.band("", mean.index, groups.quantile(0.05), groups.quantile(0.95), style),
        charts.line(name, mean.index, mean, style),
    ]


def _over_time(result: Result) -> Iterator[Item]:
    if not (result.path / "course.parquet").exists():
        yield "This result was stored without its course over time; run its scenario.toml again for these charts."
        return
    summary = result.summary
    samples = result.course
    samples["time"] = (samples["time"] + samples["until"]) / 2
    warmup = [charts.rule("warm-up ends", summary["warmup"])] if summary["warmup"] else []
    spares = {"on_hand": "on hand", "backorders": "backorders"}
    backlog = {f"waiting_{cause}": words for cause, words in WAITS.items()}
    caption = "Lines are means over the replications, and nine in ten lie within the bands."
    for title, y, series in (
        ("Availability", charts.axis("Share of assets up", share=True), {"availability": "availability"}),
        ("Spares in stock, and demands waiting for one", charts.axis("Units", rangemode="tozero"), spares),
        ("Backlog: jobs that are due and not started", charts.axis("Jobs waiting", rangemode="tozero"), backlog),
    ):
        if shown := [column for column in series if (samples[column] != (column == "availability")).any()]:
            traces = [
                trace
                for column in shown
                for trace in _banded(series[column], samples, column, list(series).index(column))
            ]
            yield over_time(title, traces, summary, y, caption, shapes=warmup, showlegend=True)
            caption = ""


def _learning(result: Result) -> Iterator[Chart]:
    summary = result.summary
    learners = [name for name in parts_that_matter(summary["parts"]) if summary["planner"][name]["estimator"]]
    del learners[_MOST_LEARNERS:]
    if not learners or not (result.path / "periods").exists():
        return
    files = replication_files(result.path / "periods")[:_MOST_REPLICATIONS]
    stride = math.ceil(result.summary["horizon"] / result.summary["period"] / 300)
    periods = pd.concat(
        rows[rows["part"].isin(learners) & (rows["period"] % stride == 0)]
        for file in files
        for rows in pieces(file, ["period", "time", "part", "mean_life", "replacement_age"])
    )
    for name in learners:
        traces: list[charts.Trace] = []
        for style, (column, label) in enumerate(
            {"mean_life": "believed mean life", "replacement_age": "replacement age"}.items()
        ):
            # An age of "never" is infinite. It ranks above the others, and leaves a gap where it is the rule.
            own = periods[periods["part"] == name].fillna({column: math.inf}).groupby("time")[column]
            low, middle, high = (own.quantile(share, interpolation="nearest") for share in (0.05, 0.5, 0.95))
            if np.isfinite(middle).any():
                traces += [
                    *charts.band("", low.index, low, high.clip(upper=3 * middle), style),
                    charts.line(label, middle.index, middle, style),
                ]
        if traces:
            caption = "Medians, with nine in ten replications in the bands. A gap is no belief, or running to failure."
            y = charts.axis("Age", rangemode="tozero")
            yield over_time(f"{name}: the planner's belief and plan", traces, summary, y, caption, showlegend=True)
