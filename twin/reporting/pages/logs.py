"""The reports of `twin replay` and `twin advise`."""

from collections import Counter
from collections.abc import Iterator

from twin.reporting import answers, log_text
from twin.reporting.formats import Summary, number, percent, plural, signed, table
from twin.reporting.pages import charts
from twin.reporting.pages.assumptions import SIMULATED
from twin.reporting.pages.page import Chart, Item, Page, Tile
from twin.results import Result
from twin.scenarios.errors import counted

_MOST_PARTS = 4
_MOST_VARIANTS = 20
_MOST_ACTIONS = 300
_MOST_PERIODS = 400


def replay(result: Result) -> Page:
    summary = result.summary
    logged, variants, unit = summary["as_logged"], summary["variants"], answers.unit_of(summary)
    name, best = min(variants.items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"])
    cost, more = best["metrics"]["cost_rate"], best["difference"]["cost_rate"]
    failures, up = counted(logged["failures"], "failure"), percent(logged["availability"])
    answer = f"The log has {failures}, and the fleet was available {up} of the time."
    tiles = [Tile("Availability, as logged", up, failures)]
    tiles.append(Tile.of(f"Availability under {name}", best["metrics"]["availability"], percent))
    if cost["mean"]:
        tiles.append(Tile.of(f"Cost per {unit} under {name}", cost, lambda value: number(value, 4)))
    if cost["mean"] and len(variants) > 1:
        others = [each["difference"]["cost_rate"]["low"] or 0 for key, each in variants.items() if key != "base"]
        answer = f'Over this log, "base" comes out cheapest{"" if min(others) > 0 else ", though that may be chance"}.'
    if cost["mean"] and name != "base":
        against = answers.against(more, variants["base"]["metrics"]["cost_rate"]["mean"], answers.named("base"))
        answer = f"Over this log, {answers.named(name)} would have cost {against}."
        tiles.append(Tile.of(f"Against base, per {unit}", more, signed))
    head, *blocks = log_text.replay(summary)
    sections: dict[str, list[Item]] = {
        "What happened, and what would have": [blocks[0], *_what_ifs(summary)],
        "Could it have been forecast?": list(_backtest(result)),
        "The figures": list(blocks[1:]),
    }
    doubt = "A what-if draws only what the log cannot show. Its intervals include the uncertainty of fitted lives."
    return Page(answer, str(head).partition("\n")[0], tiles, dict(sections), [SIMULATED[0], doubt, SIMULATED[2]])


def _what_ifs(summary: Summary) -> Iterator[Chart]:
    logged, variants = summary["as_logged"], dict(list(summary["variants"].items())[:_MOST_VARIANTS])
    caption = "Whiskers are 95% intervals of what would have happened. The dashed line is the log"
    for title, key, show, more in (
        ("Availability", "availability", percent, "."),
        (f"Cost per {answers.unit_of(summary)}", "cost_rate", number, ", which has no stock costs."),
    ):
        rows = [charts.Row(name, variant["metrics"][key], "what if") for name, variant in variants.items()]
        rows.insert(0, charts.Row("as logged", {"mean": logged[key], "low": None, "high": None}, "as logged"))
        means = [row.figure["mean"] for row in rows if row.figure]
        if set(means) != {float(key == "availability")}:
            x, notes = charts.axis(title, share=key == "availability"), list(map(show, means))
            yield charts.intervals(
                title, rows, x, caption + more, series=("what if", "as logged"), marked=("", logged[key]), notes=notes
            )
    span, names = summary["horizon"] - summary["warmup"], ["as logged", *variants]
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


def _backtest(result: Result) -> Iterator[Item]:
    summary = result.summary
    if not (result.path / "backtest.parquet").exists() or not summary["backtest"]["periods"]:
        return
    covered = summary["backtest"]["coverage"]
    yield f"Each period's demand was forecast from the log before it. {covered:.0%} fell within the 90% range."
    backtest, unit = result.backtest, plural(answers.unit_of(summary))
    for name in backtest.groupby("part")["demand"].sum().nlargest(_MOST_PARTS).index:
        own = backtest[(backtest["part"] == name) & backtest["scored"]].tail(_MOST_PERIODS)
        traces = [
            *charts.band("90% range", own["time"], own["low"], own["high"], shape="hvh"),
            charts.line("forecast", own["time"], own["forecast"]),
            charts.points("actual", own["time"], own["demand"], 1, size=6),
        ]
        y = charts.axis(f"Parts per {summary['period']:,.4g} {unit}", rangemode="tozero")
        yield charts.chart(
            f"{name}: forecast against actual", traces, charts.axis(f"{unit.capitalize()} from the log's start"), y
        )


def advise(result: Result) -> Page:
    summary = result.summary
    actions, (head, todo, *blocks) = summary["actions"], log_text.advise(summary)
    units = Counter[str]()
    for action in actions:
        units[action["action"]] += action["quantity"]
    tiles = [
        Tile(f"To {kind}", counted(count, "unit" if kind in ("order", "repair") else "part"))
        for kind, count in units.items()
    ]
    tiles += [
        Tile(f"Demand for {name}", f"{number(made['mean'], 2)} parts", f"90% range {made['low']:,} to {made['high']:,}")
        for name, part in sorted(summary["parts"].items(), key=lambda item: -item[1]["forecast"]["mean"])[
            : max(4 - len(tiles), 1)
        ]
        for made in [part["forecast"]]
    ]
    more = [f"actions.csv has all {len(actions):,}."] * (len(actions) > _MOST_ACTIONS)
    listed = (
        [table("Due", ["What", "Where", "Why"], log_text.action_rows(actions, _MOST_ACTIONS), justify="left")]
        if actions
        else []
    )
    sections: dict[str, list[Item]] = {
        "What to do": [*listed, *more],
        "Demand in the period": [blocks[-1]],
        "How the forecast has done": list(_backtest(result)),
    }
    span = f"the next {summary['period']:,g} {plural(answers.unit_of(summary))}"
    answer = (
        f"In {span}: {', '.join(f'{kind} {count:,}' for kind, count in units.items())}."
        if todo and actions
        else f"Nothing is due in {span}."
    )
    assumptions = [
        SIMULATED[0],
        "The advice follows the policies below, from the ages at the log's end and the stock as given.",
    ]
    return Page(answer, str(head).partition("\n")[0], tiles, dict(sections), assumptions)
