"""The summaries of `twin replay` and `twin advise`, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from twin.reporting.formats import Block, Summary, interval, number, percent, plural, signed, table
from twin.scenarios.errors import counted

_SHOWN = 25  # actions


def _rows_read(data: Summary) -> str:
    fates = f"{data['used']:,} used, {data['merged']:,} merged, {data['set_aside']:,} set aside"
    return f"{counted(data['rows'], 'row')}: {fates}" + (" (see set_aside.csv)" if data["used"] < data["rows"] else "")


def _moment(moment: str | float) -> str:
    return moment if isinstance(moment, str) else f"{moment:,.6g}"


def replay(summary: Summary) -> Iterator[Block]:
    unit, logged = summary["time_unit"] or "time unit", summary["as_logged"]
    span = f"{_moment(summary['since'])} to {_moment(summary['until'])}"
    yield f"{summary['name']}: {counted(summary['assets'], 'asset')}, {span}\n{_rows_read(summary['data'])}"
    found = f", {counted(logged['defects'], 'defect')}" if logged["defects"] else ""
    yield (
        f"As logged: {counted(logged['failures'], 'failure')}{found} and "
        f"{counted(logged['planned'], 'planned replacement')};\n"
        f"assets were down for {logged['downtime']:,.2f} {plural(unit)}, and {logged['availability']:.4%} available."
    )
    yield _outcomes(summary)
    if any(variant["metrics"]["cost_rate"]["mean"] for variant in summary["variants"].values()):
        yield _costs(summary, unit)
    yield _lives(summary["lives"])
    if summary["backtest"]["periods"]:
        yield _backtest(summary["backtest"], f"{summary['period']:,.4g} {plural(unit)}")


def _outcomes(summary: Summary) -> Block:
    logged, span = summary["as_logged"], summary["horizon"] - summary["warmup"]
    found = [("as logged", logged["failures"], logged["planned"] + logged["defects"], logged["availability"], 0)]
    for name, variant in summary["variants"].items():
        failures, planned, defects = (
            span * sum(part[f"{kind}_rate"]["mean"] for part in variant["parts"].values())
            for kind in ("failure", "planned", "defect")
        )
        available, drawn = variant["metrics"]["availability"]["mean"], variant["imputed_share"]["mean"]
        found.append((name, failures, planned + defects, available, drawn))
    rows = [
        [name, f"{failures:,.0f}", f"{removed:,.0f}", percent(available), f"{drawn:.0%}"]
        for name, failures, removed, available, drawn in found[bool(summary["warmup"]) :]
    ]
    title = "What if, after the warm-up" if summary["warmup"] else "What if"
    return table(title, ["Failures", "Planned\nand defects", "Available", "Lives that\nrest on draws"], rows)


def _costs(summary: Summary, unit: str) -> Block:
    rows = [["as logged (no stock costs)", number(summary["as_logged"]["cost_rate"], 4), "", "", ""]]
    for name, variant in summary["variants"].items():
        cost, more = variant["metrics"]["cost_rate"], variant["difference"]["cost_rate"]
        against = ["", ""] if name == "base" else [signed(more["mean"]), interval(more, signed)]
        rows.append([name, number(cost["mean"], 4), interval(cost, lambda end: number(end, 4)), *against])
    headers = ["Mean", "95% interval", "Over base", "95% interval"][: 4 if len(rows) > 2 else 2]
    return table(f"Cost per {unit}", headers, [row[: len(headers) + 1] for row in rows])


def _backtest(backtest: Summary, period: str) -> Block:
    keys = {"Demand": "demand", "Forecast": "forecast", "RMSE": "rmse"}
    keys |= {"SBA's": "sba_rmse", "Running\nmean's": "running_mean_rmse"}
    rows = [
        [name, *(number(part[key]) for key in keys.values()), f"{part['coverage']:.0%}"]
        for name, part in backtest["parts"].items()
    ]
    return table(f"Backtest: {backtest['periods']:,} periods\nof {period}", [*keys, "In its 90%\ninterval"], rows)


def _lives(lives: Summary) -> Block:
    rows = [
        [
            name if life["fitted"] else f"{name} (as given)",
            number(life["shape"]),
            interval({"low": life["shape_low"], "high": life["shape_high"]}),
            number(life["mean_life"]),
            number(life["oldest"]),
            "-" if life["saving"] is None else "never" if life["best_age"] is None else number(life["best_age"]),
        ]
        for name, life in lives.items()
    ]
    return table("Lives", ["Shape", "95% interval", "Mean", "Oldest\nseen", "Best replaced\nat age"], rows)


def advise(summary: Summary) -> Iterator[Block]:
    unit, actions = summary["time_unit"] or "time unit", summary["actions"]
    span = f"the {summary['period']:,g} {plural(unit)} from {_moment(summary['from'])}"
    yield f"{summary['name']}: {span}\n{_rows_read(summary['data'])}"
    kinds = Counter(action["action"] for action in actions)
    yield (
        "To do: " + ", ".join(f"{count:,} to {kind}" for kind, count in kinds.items()) + "."
        if actions
        else "Nothing is due."
    )
    rows = action_rows(actions, _SHOWN)
    if rows:
        yield table("Due", ["What", "Where", "Why"], rows, justify="left")
    if len(actions) > _SHOWN:
        yield f"actions.csv has all {len(actions):,}."
    rows = [
        [
            name,
            number(part["forecast"]["mean"]),
            f"{part['forecast']['low']:,} to {part['forecast']['high']:,}",
            *("-" if part[key] is None else f"{part[key]:,}" for key in ("position", "reorder_min")),
            _replaced(part["replacement_age"], part["replacement_every"]),
        ]
        for name, part in summary["parts"].items()
    ]
    yield table("Next period", ["Demand", "90% interval", "Inventory\nposition", "Reorder\nlevel", "Replace"], rows)


def action_rows(actions: Sequence[Summary], most: int) -> list[list[str]]:
    several = {action["part"] for action in actions if action["position"] not in (None, "1")}
    # Inspections can be many, and would crowd out the rest.
    shown = sorted(sorted(range(len(actions)), key=lambda index: actions[index]["action"] == "inspect")[:most])
    return [
        [
            _moment(action["due"]),
            f"{action['action']} {action['quantity']:,} {action['part']}"
            if action["action"] == "order"
            else f"{action['action']} {action['part']}",
            (action["asset"] or "")
            + (f", {action['position']}" if action["asset"] and action["part"] in several else ""),
            action["reason"],
        ]
        for action in map(actions.__getitem__, shown)
    ]


def _replaced(age: float | None, every: float | None) -> str:
    return f"at age {number(age)}" if age else f"every {number(every)}" if every else "on failure"
