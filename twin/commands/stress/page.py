"""The report of `twin stress`."""

from collections.abc import Callable, Iterator, Mapping

from twin.commands.stress import cause_text, text
from twin.reporting import answers, charts, downtime, run_charts, run_figures, subfleets
from twin.reporting.assumptions import on_costs, on_failures, simulated
from twin.reporting.formats import Summary, number, table
from twin.reporting.page import Chart, Item, Page, Tile
from twin.results import Result
from twin.simulation.requirements import is_share

_MOST_VARIANTS = 6  # in a chart
_FITTED = "Lives were fitted to data. The intervals include that uncertainty, which more replications cannot remove."


def page(result: Result) -> Page:
    """Lay out the report: whether each plan holds, what breaks it, what it costs and why work waits."""
    summary = result.summary
    variants = summary["variants"]
    shown = _charted(summary)
    wanted = "; ".join(text.wanted(each, summary) for each in summary["requirements"])
    conditions = [[label, text.condition(factors, summary)] for label, factors in summary["conditions"].items()]
    sections: dict[str, list[Item]] = {
        "Will it hold?": [
            f"Required, on average and under every condition: {wanted}. "
            "The plan called base is the scenario as written.",
            text.verdicts(summary),
            *cause_text.tables(summary),
            table("Condition", ["What happens, without the planner being told"], conditions, justify="left"),
            *text.requirement_tables(summary),
            "✓ met, ✗ broken, ? too close to call.",
            *(_against_limit(summary, shown, index) for index in range(len(summary["requirements"]))),
        ],
        "What breaks it first?": list(_breaking(summary, shown)),
        downtime.TITLE: list(_downtime(summary, shown)),
        subfleets.section_title(text.nominal(variants[text.chosen(summary)])): list(text.by_subfleet(summary)),
        "What does it cost?": [text.costs(summary), *text.dearest(summary), text.footnote(summary)],
        "Why does work wait?": [*_waiting(shown), *_load(shown)],
    }
    assumptions = [on_failures(summary), _FITTED, on_costs(summary)] if summary["fitted_lives"] else simulated(summary)
    if len(shown) < len(variants):
        assumptions.append(f"The charts show {len(shown)} of the {len(variants)} plans.")
    return Page(text.answer(summary), run_figures.heading(summary), _tiles(summary), dict(sections), assumptions)


def _charted(summary: Summary) -> dict[str, Summary]:
    """The variants that the charts have room for: the chosen one, and the first of the others."""
    variants = summary["variants"]
    if len(variants) <= _MOST_VARIANTS:
        return dict(variants)
    names = list(dict.fromkeys([text.chosen(summary), *variants]))[:_MOST_VARIANTS]
    return {name: variant for name, variant in variants.items() if name in names}


def _tiles(summary: Summary) -> list[Tile]:
    variants = summary["variants"]
    name = text.chosen(summary)
    passing = sum(each["verdict"] == "go" for each in variants.values())
    tiles = [Tile("Plans that pass", f"{passing} of {len(variants)}", f"under {len(summary['conditions'])} conditions")]
    for tile in run_charts.headline(text.nominal(variants[name]), summary):
        tiles.append(Tile(f"{tile.label}, {name}", tile.value, tile.note))
    return tiles


def _against_limit(summary: Summary, variants: Mapping[str, Summary], index: int) -> Chart:
    requirement = summary["requirements"][index]
    labels = list(summary["conditions"])
    traces = []
    for style, (name, variant) in enumerate(variants.items()):
        figures = [variant["conditions"][label]["requirements"][index]["figure"] for label in labels]
        rows = [row + 0.45 * style / max(len(variants) - 1, 1) for row in range(len(labels))]
        marks = charts.points(name, [each["mean"] for each in figures], rows, style, labels, 9)
        traces.append(marks | {"error_x": charts.errors(figures), "hoverinfo": "x+text+name"})
    side = "left" if "at_most" in requirement else "right"
    noun = answers.figure_name(requirement["key"], summary)
    limit = requirement.get("at_most", requirement.get("at_least"))
    return charts.by_rows(
        f"How close each plan comes: {noun}",
        traces,
        list(map(charts.text, labels)),
        charts.axis(noun, share=is_share(requirement["key"])),
        f"A plan passes where its whole whisker, the 95% interval, lies {side} of the dashed line.",
        depth=0.45,
        shapes=[charts.rule(f"limit: {answers.limit_of(requirement)}", limit)],
    )


def _downtime(summary: Summary, variants: Mapping[str, Summary]) -> Iterator[Item]:
    """The plans beside each other unstressed, and then the chosen one under each condition."""
    if len(variants) > 1:
        yield from downtime.compared({name: text.nominal(each) for name, each in variants.items()}, "Unstressed")
    name = text.chosen(summary)
    yield from downtime.compared(variants[name]["conditions"], name)


def _breaking(summary: Summary, variants: Mapping[str, Summary]) -> Iterator[Item]:
    tables = list(text.breaking_point_tables(summary))
    if not tables:
        return
    yield "How far each factor can go on its own, for the whole run, before a requirement fails on average."
    yield from tables
    rows = []
    notes = []
    for name, variant in variants.items():
        margins = {factor: _margin(factor, point) for factor, point in variant["breaking_points"].items() if point}
        for factor, margin in sorted(margins.items(), key=lambda item: item[1]["mean"]):
            rows.append(charts.Row(f"{name}, {text.factor_name(factor)}", margin, name))
            notes.append(text.breaking_point(variant, factor, with_interval=True))
    if rows:
        x = charts.axis("Change for the worse that breaks the plan", share=True, rangemode="tozero")
        caption = "Further right is safer. Whiskers are 95% intervals."
        yield charts.intervals("Breaking points", rows, x, caption, series=variants, notes=notes)


def _margin(factor: str, point: Summary) -> Summary:
    """A breaking point and its interval, as distances from the unstressed level."""
    unstressed = 0 if factor == "missed_windows" else 1
    mean = abs(point["mean"] - unstressed)
    if point["low"] is None:
        return {"mean": mean, "low": None, "high": None}
    low, high = sorted(abs(point[end] - unstressed) for end in ("low", "high"))
    return {"mean": mean, "low": low, "high": high}


def _jobs_waiting(case: Summary) -> float:
    return float(sum(each["mean"] for each in case["waiting"].values()))


def _load_over_capacity(case: Summary) -> float:
    load = case["window_load"]
    if not load:
        return 0.0
    return float(load["jobs"]["mean"] / (load["capacity"] or 1))


def _nominal_and_worst(variants: Mapping[str, Summary], measure: Callable[[Summary], float]) -> dict[str, Summary]:
    """Each variant unstressed, and under the condition that measures most. Cases that measure 0 are left out."""
    found = {}
    for name, variant in variants.items():
        sizes = {label: measure(case) for label, case in variant["conditions"].items()}
        worst = max(sizes, key=sizes.__getitem__)
        for label in ("nominal", worst):
            if sizes[label]:
                found[f"{name}, {label}"] = variant["conditions"][label]
    return found


def _waiting(variants: Mapping[str, Summary]) -> Iterator[Item]:
    cases = _nominal_and_worst(variants, _jobs_waiting)
    if not cases:
        yield "No job had to wait."
        return
    series = {
        words: [case["waiting"][cause]["mean"] for case in cases.values()] for cause, words in run_charts.WAITS.items()
    }
    caption = (
        "Each plan unstressed, and under the condition with the most waiting. A cap on assets out counts as the window."
    )
    notes = [number(sum(values)) for values in zip(*series.values(), strict=True)]
    x = charts.axis("Jobs waiting, on average")
    yield charts.bars("Jobs waiting, by cause", list(cases), dict(series), x, caption, notes=notes)


def _load(variants: Mapping[str, Summary]) -> Iterator[Chart]:
    cases = _nominal_and_worst(variants, _load_over_capacity)
    if not cases:
        return
    loads = [case["window_load"] for case in cases.values()]
    jobs = [load["jobs"]["mean"] for load in loads]
    deferred = [load["deferred"]["mean"] for load in loads]
    started = [total - late for total, late in zip(jobs, deferred, strict=True)]
    capacities = [load["capacity"] for load in loads]
    notes = [
        f"{number(total, 2)} of {number(most, 2)}" if most else number(total, 2)
        for total, most in zip(jobs, capacities, strict=True)
    ]
    caption = "In a round, each asset has one window. "
    marks = []
    if any(capacities):
        caption += "Capacity is the crew's time in open windows, before failures take any."
        marks.append(charts.points("the crew has time for", capacities, range(len(loads)), 5, size=12))
    else:
        caption += "With no limit on the crew, or instant work, any load fits."
    yield charts.bars(
        "Window load against capacity",
        list(cases),
        {"started": started, "deferred to a later window": deferred},
        charts.axis("Jobs in one round of windows"),
        caption,
        notes=notes,
        over=marks,
    )
