"""The report of `twin replay`."""

from collections.abc import Iterator

from twin.commands.replay import text
from twin.reporting import answers, charts, downtime
from twin.reporting.assumptions import on_costs, on_failures
from twin.reporting.formats import Summary, number, percent, signed
from twin.reporting.logs import backtest_charts
from twin.reporting.page import Chart, Item, Page, Tile
from twin.results import Result
from twin.scenarios.errors import counted

_MOST_VARIANTS = 20


def page(result: Result) -> Page:
    """Which variant would have been cheapest, the what-ifs beside the log, and the backtest."""
    summary = result.summary
    logged = summary["as_logged"]
    variants = summary["variants"]
    unit = answers.unit_of(summary)
    name, best = min(variants.items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"])
    cost = best["metrics"]["cost_rate"]
    more = best["difference"]["cost_rate"]
    failures = counted(logged["failures"], "failure")
    up = percent(logged["availability"])
    answer = f"The log has {failures}, and the fleet was available {up} of the time."
    tiles = [Tile("Availability, as logged", up, failures)]
    tiles.append(Tile.of(f"Availability under {name}", best["metrics"]["availability"], percent))
    if cost["mean"]:
        tiles.append(Tile.of(f"{answers.cost_label(summary)} under {name}", cost, lambda value: number(value, 4)))
    if cost["mean"] and len(variants) > 1:
        others = [each["difference"]["cost_rate"]["low"] or 0 for key, each in variants.items() if key != "base"]
        answer = f'Over this log, "base" comes out cheapest{"" if min(others) > 0 else ", though that may be chance"}.'
    if cost["mean"] and name != "base":
        against = answers.against(
            more, variants["base"]["metrics"]["cost_rate"]["mean"], answers.named("base"), summary
        )
        answer = f"Over this log, {answers.named(name)} would have cost {against}."
        tiles.append(Tile.of(answers.priced(f"Against base, per {unit}", summary), more, signed))
    head, *blocks = text.blocks(summary, with_downtime=False)
    sections: dict[str, list[Item]] = {
        "What happened, and what would have": [blocks[0], *_what_ifs(summary)],
        downtime.TITLE: [*downtime.compared(variants), *text.on_waits(summary)],
        "Could it have been forecast?": list(backtest_charts(result)),
        "The figures": list(blocks[1:]),
    }
    on_intervals = (
        "A what-if draws only what the log cannot show. Its intervals include the uncertainty of fitted lives."
    )
    return Page(
        answer,
        str(head).partition("\n")[0],
        tiles,
        dict(sections),
        [on_failures(summary), on_intervals, on_costs(summary)],
    )


def _what_ifs(summary: Summary) -> Iterator[Chart]:
    logged = summary["as_logged"]
    variants = dict(list(summary["variants"].items())[:_MOST_VARIANTS])
    caption = "Whiskers are 95% intervals of what would have happened. The dashed line is the log"
    for title, key, show, more in (
        ("Availability", "availability", percent, "."),
        (answers.cost_label(summary), "cost_rate", number, ", which has no stock costs."),
    ):
        rows = [charts.Row(name, variant["metrics"][key], "what if") for name, variant in variants.items()]
        rows.insert(0, charts.Row("as logged", {"mean": logged[key], "low": None, "high": None}, "as logged"))
        means = [row.figure["mean"] for row in rows if row.figure]
        if set(means) != {float(key == "availability")}:
            x = charts.axis(title, share=key == "availability")
            notes = list(map(show, means))
            yield charts.intervals(
                title, rows, x, caption + more, series=("what if", "as logged"), marked=("", logged[key]), notes=notes
            )
    span = summary["horizon"] - summary["warmup"]
    names = ["as logged", *variants]
    counts = {
        label: [
            logged[key],
            *(span * sum(part[rate]["mean"] for part in each["parts"].values()) for each in variants.values()),
        ]
        for label, key, rate in (
            ("failures", "failures", "failure_rate"),
            ("planned", "planned", "planned_rate"),
            ("defects", "defects", "defect_rate"),
        )
    }
    skip = bool(summary["warmup"])  # the log's counts include the warm-up
    notes = [counted(round(failures), "failure") for failures in counts["failures"]]
    series = {label: values[skip:] for label, values in counts.items() if any(values)}
    yield charts.bars(
        "Why parts were replaced", names[skip:], dict(series), charts.axis("Replacements"), notes=notes[skip:]
    )
