"""The summaries of `twin compare` and `twin optimize`, for the terminal."""

from collections.abc import Iterator

from twin.reporting import answers, run_text
from twin.reporting.formats import Block, Summary, interval, number, percent, setting, signed, table

_SHOWN = 60  # variants


def compare(summary: Summary) -> Iterator[Block]:
    yield run_text.heading(summary)
    yield answers.compare(summary)
    variants = sorted(summary["variants"].items(), key=lambda item: item[1]["metrics"]["cost_rate"]["mean"])
    rows = [
        [
            ("* " if name in summary["best"] else "  ") + name,
            number(variant["metrics"]["cost_rate"]["mean"], 4),
            *(["", ""] if name == "base" else [signed(more["mean"]), interval(more, signed)]),
            percent(variant["metrics"]["availability"]["mean"]),
        ]
        for index, (name, variant) in enumerate(variants)
        for more in [variant["difference"]["cost_rate"]]
        if index < _SHOWN or name == "base"
    ]
    headers = [f"Cost per\n{summary['time_unit'] or 'time unit'}", "Over\nbase", "95% interval", "Available"]
    shown = len(headers) - (not summary["assets"])
    if not variants[-1][1]["metrics"]["cost_rate"]["mean"]:
        if any(row[-1] != percent(1) for row in rows):
            yield table("Variant", headers[-1:], [[row[0][2:], row[-1]] for row in rows])
        if errors := forecast_errors(summary):
            yield table("Variant", ["Part", "Forecast by", "RMSE", "95% interval"], errors)
        return
    yield table("Variant\n(* may be the cheapest)", headers[:shown], [row[: shown + 1] for row in rows])
    if len(rows) < len(variants):
        yield f"summary.json has all {len(variants):,}."
    if summary["friedman"]:
        yield answers.friedman(summary)


def forecast_errors(summary: Summary) -> list[list[str]]:
    return [
        [name, part, made["method"], number(made["rmse"]["mean"]), interval(made["rmse"])]
        for part in summary["variants"]["base"]["planner"]
        for name, variant in summary["variants"].items()
        if (made := variant["planner"].get(part, {}).get("forecast"))
    ]


def optimize(summary: Summary) -> Iterator[Block]:
    yield run_text.heading(summary)
    yield answers.optimize(summary)
    yield table("Setting", ["Best", "As written", "Searched"], settings(summary))
    rows = [
        [name, show(summary["metrics"][key]["mean"]), interval(summary["metrics"][key], show), show(before["mean"])]
        for name, key, show in (
            (f"Cost per {summary['time_unit'] or 'time unit'}", "cost_rate", lambda value: number(value, 4)),
            ("Availability", "availability", percent),
        )
        for before in [summary["base"]["metrics"][key]]
    ]
    yield table("On fresh random numbers", ["Best", "95% interval", "As written"], rows[: 1 + bool(summary["assets"])])
    for limit in summary["requirements"]:
        yield answers.requirement(limit, summary)
    yield "best.toml, in the result folder, is the scenario with these settings."


def settings(summary: Summary) -> list[list[str]]:
    return [
        [
            key,
            setting(summary["best"].get(key)),
            setting(reach["base"]),
            f"{len(reach['values'])} values" if "values" in reach else f"{reach['from']:,g} to {reach['to']:,g}",
        ]
        for key, reach in summary["search"]["settings"].items()
    ]
