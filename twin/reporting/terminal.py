"""Summaries for the terminal."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from twin.scenarios.errors import counted

Summary = Mapping[str, Any]

_COSTS = {
    "planned": "planned work",
    "failure": "failures",
    "defect": "defect work",
    "inspection": "inspections",
    "holding": "holding stock",
    "shortage": "shortages",
    "order": "placing orders",
    "unit": "new spares",
    "repair": "shop repairs",
    "downtime": "downtime",
}


def number(value: float | None, digits: int = 3) -> str:
    """At least this many significant digits, with no exponent in the range that people read."""
    if value is None:
        return "-"
    if value == 0 or not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def _percent(value: float) -> str:
    """Never rounds up to 100%."""
    return "100%" if value == 1 else f"{min(value, 0.9999):.2%}"


def _interval(figure: Summary, show: Callable[[float], str]) -> str:
    return "" if figure["low"] is None else f"{show(figure['low'])} to {show(figure['high'])}"


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(title, overflow="fold")
    for header in headers:
        table.add_column(header, justify="right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def show(summary: Summary, folder: object) -> None:
    # Markup is off, so that users' names are shown as they wrote them.
    console = Console(markup=False, highlight=False, emoji=False)
    for block in {"run": _run, "fit": _fit}[summary["command"]](summary):
        console.print(block)
        console.print()
    for warning in summary["warnings"]:
        console.print(f"Note: {warning}", soft_wrap=True)
    console.print(f"Results are in {folder}", soft_wrap=True)


def _run(summary: Summary) -> list[str | Table]:
    unit = summary["time_unit"] or "time unit"
    warmup = f" (the first {summary['warmup']:,g} left out)" if summary["warmup"] else ""
    head = (
        f"{summary['name']}: {counted(summary['assets'], 'asset')} over {summary['horizon']:,.10g} "
        f"{unit.removesuffix('s')}s{warmup},\nreviewed every {summary['period']:,g}; "
        f"{counted(summary['replications'], 'replication')}"
    )
    if summary["replications"] == 1:
        head += ", so there are no intervals"
    cost, availability = summary["metrics"]["cost_rate"], summary["metrics"]["availability"]
    fleet = []
    if summary["assets"]:
        fleet.append(["Availability", _percent(availability["mean"]), _interval(availability, _percent), ""])
    fleet.append([f"Cost per {unit}", number(cost["mean"], 4), _interval(cost, lambda value: number(value, 4)), ""])
    for kind, figure in sorted(summary["costs"].items(), key=lambda item: -item[1]["mean"]):
        if figure["mean"]:
            share = f"{figure['mean'] / cost['mean']:.0%}"
            fleet.append([f"  {_COSTS[kind]}", number(figure["mean"]), _interval(figure, number), share])
    columns = {
        f"Failures\nper {unit}": "failure_rate",
        f"Planned\nper {unit}": "planned_rate",
        f"Defects\nper {unit}": "defect_rate",
        "Spares\non hand": "on_hand",
        "Back-\norders": "backorders",
    }
    parts = [
        [name, *(number(part[key]["mean"] or None) for key in columns.values()), _percent(part["fill_rate"]["mean"])]
        for name, part in summary["parts"].items()
    ]
    return [
        head,
        _table("Whole fleet", ["Mean", "95% interval", "Share"], fleet),
        _table("Part", [*columns, "Fill\nrate"], parts),
        *_planner(summary["planner"]),
    ]


def _planner(planner: Summary) -> list[Table]:
    def course(part: Summary, key: str, absent: str) -> str:
        values = (part[moment][key] for moment in ("first", "last"))
        return " -> ".join(dict.fromkeys(absent if value is None else number(value) for value in values))

    def knows(part: Summary) -> str:
        if part["estimator"] is None:
            return "told"
        fitted = part["fitted_share"]
        return "learned" if fitted == 1 else f"learned in {fitted:.0%} of runs" if fitted else "first guess"

    rows = [
        [name, knows(part), course(part, "mean_life", "unknown"), course(part, "replacement_age", "never")]
        for name, part in planner.items()
        if part["estimator"] or part["last"]["replacement_age"]
    ]
    return [_table("Planner, start -> end", ["Life is", "Mean life", "Replace at age"], rows)] if rows else []


def _fit(summary: Summary) -> list[str | Table]:
    def limits(part: Summary, name: str) -> str:
        low, high = (part["intervals"][name][side] for side in ("low", "high"))
        return f"{number(low or 0)} to {'any' if high is None else number(high)}"

    rows, remarks = [], []
    for name, part in summary["parts"].items():
        counts = [name, f"{part['failures']:,}", f"{part['suspensions']:,}"]
        if part["problem"]:
            rows.append([*counts, "-", "", "-", ""])
            remarks.append(f"{name}: not fitted: {part['problem']}.")
            continue
        rows.append(
            [*counts, number(part["shape"], 5), limits(part, "shape"), number(part["scale"], 6), limits(part, "scale")]
        )
        remarks.append(f"{name}: {_wear(part['intervals']['shape'])}.")
    unit = f", scale in {summary['time_unit'].removesuffix('s')}s" if summary["time_unit"] else ""
    headers = ["Failed", "Suspended", "Shape", "95% interval", "Scale", "95% interval"]
    return [f"{summary['name']}: Weibull lives{unit}", _table("Part", headers, rows), "\n".join(remarks)]


def _wear(shape: Summary) -> str:
    if shape["low"] is not None and shape["low"] > 1:
        return "it wears out, so replacing it before it fails may pay"
    if shape["high"] is not None and shape["high"] < 1:
        return "it fails most when new, so replacing it early only adds failures"
    return "the data do not show whether it wears out"
