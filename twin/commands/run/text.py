"""The summary of `twin run`, for the terminal."""

from twin.reporting import subfleets
from twin.reporting.formats import Block, Summary, interval, number, percent, plural, table
from twin.reporting.long_tables import BY_WHAT_MATTERS, FEW_ROWS, long_table, parts_that_matter
from twin.reporting.run_figures import COSTS, heading, investment

_AS_ABOVE = "in the order of the parts above"


def blocks(summary: Summary) -> list[Block]:
    """What may happen, and then the means: of the whole fleet, its asset types, its sites and its part types."""
    by_subfleet = [block for kind in subfleets.KINDS for block in subfleets.of_run(summary, summary, kind)]
    return [heading(summary), *_outcomes(summary), _fleet(summary), *by_subfleet, *of_parts(summary)]


def ranges(summary: Summary) -> dict[str, list[str]]:
    """By its name, each outcome's low, median and high, written out. There are none with too few replications."""
    shown = {
        "failures": ("Failures", "{:,.0f}".format),
        "cost": ("Cost", number),
        "availability": ("Availability", percent),
    }
    nothing = {"failures": 0, "cost": 0, "availability": 1}
    return {
        shown[key][0]: [shown[key][1](each[end]) for end in ("low", "median", "high")]
        for key, each in summary.get("outcomes", {}).items()
        if each["median"] is not None and not each["low"] == each["high"] == nothing[key]
    }


def stretch(summary: Summary) -> str:
    """The time that the outcomes are of."""
    return f"{summary['horizon'] - summary['warmup']:,.10g} {plural(summary['time_unit'] or 'time unit')}"


def _outcomes(summary: Summary) -> list[Block]:
    rows = [[name, *ends] for name, ends in ranges(summary).items()]
    headers = ["1 in 20\nis below", "Median", "1 in 20\nis above"]
    return [table(f"What may happen\nin {stretch(summary)}", headers, rows)] if rows else []


def _fleet(summary: Summary) -> Block:
    unit = summary["time_unit"] or "time unit"
    cost = summary["metrics"]["cost_rate"]
    availability = summary["metrics"]["availability"]
    fleet = []
    if summary["assets"]:
        fleet.append(["Availability", percent(availability["mean"]), interval(availability, percent), ""])
    fleet.append([f"Cost per {unit}", number(cost["mean"], 4), interval(cost, lambda value: number(value, 4)), ""])
    for kind, figure in sorted(summary["costs"].items(), key=lambda item: -item[1]["mean"]):
        if figure["mean"]:
            share = f"{figure['mean'] / cost['mean']:.0%}"
            fleet.append([f"  {COSTS[kind]}", number(figure["mean"]), interval(figure, number), share])
    if price := investment(summary):
        fleet.append(["Investment in opening stock", number(price), "", ""])
    return table("Whole fleet", ["Mean", "95% interval", "Share"], fleet)


def of_parts(summary: Summary) -> list[Block]:
    """Each part type's figures, and what its planner believed and forecast."""
    unit = summary["time_unit"] or "time unit"
    columns = {
        f"Failures\nper {unit}": "failure_rate",
        f"Planned\nper {unit}": "planned_rate",
        f"Defects\nper {unit}": "defect_rate",
        "Spares\non hand": "on_hand",
        "Back-\norders": "backorders",
    }
    parts = parts_that_matter(summary["parts"])
    if len(parts) > FEW_ROWS and summary["metrics"]["cost_rate"]["mean"]:  # which the chart of costs has no room for
        columns = {f"Cost\nper {unit}": "cost_rate"} | columns
    rows = [
        [name, *(number(part[key]["mean"] or None) for key in columns.values()), percent(part["fill_rate"]["mean"])]
        for name, part in parts.items()
    ]
    planner = {name: summary["planner"][name] for name in parts}
    return [
        long_table("Part", [*columns, "Fill\nrate"], rows, BY_WHAT_MATTERS),
        *_modes(parts, unit),
        *_planner(planner),
        *_forecasts(planner),
    ]


def _modes(parts: Summary, unit: str) -> list[Block]:
    modes = [
        (f"{name}: {mode}", own["failure_rate"])
        for name, part in parts.items()
        for mode, own in part.get("modes", {}).items()
    ]
    modes.sort(key=lambda item: -item[1]["mean"])
    rows = [[name, number(rate["mean"]), interval(rate)] for name, rate in modes]
    headers = [f"Failures\nper {unit}", "95% interval"]
    return [long_table("Failure mode", headers, rows, "most failures first", "modes")] if rows else []


def _planner(planner: Summary) -> list[Block]:
    def start_to_end(part: Summary, key: str, absent: str) -> str:
        values = (part[moment][key] for moment in ("first", "last"))
        return " -> ".join(dict.fromkeys(absent if value is None else number(value) for value in values))

    def knows(part: Summary) -> str:
        if part["estimator"] is None:
            return "told"
        fitted = part["fitted_share"]
        return "learned" if fitted == 1 else f"learned in {fitted:.0%} of runs" if fitted else "first guess"

    rows = []
    for name, part in planner.items():
        for group, own in part.get("groups", {"": part}).items():
            if part["estimator"] or own["last"]["replacement_age"]:
                figures = [start_to_end(own, "mean_life", "unknown"), start_to_end(own, "replacement_age", "never")]
                rows.append([f"{name}, {group}" if group else name, knows(part), *figures])
    headers = ["Life is", "Mean life", "Replace at age"]
    return [long_table("Planner, start -> end", headers, rows, _AS_ABOVE, "plans")] if rows else []


def _forecasts(planner: Summary) -> list[Block]:
    def levels(last: Summary) -> str:
        return (
            " to ".join(f"{last[key]:,.0f}" for key in ("reorder_min", "reorder_max") if last[key] is not None) or "-"
        )

    rows = [
        [name, made["method"], *(number(made[key]["mean"]) for key in ("mean", "demand", "rmse")), levels(part["last"])]
        for name, part in planner.items()
        if (made := part.get("forecast"))
    ]
    headers = ["Method", "Forecast", "Demand", "RMSE", "Last stock\nlevels"]
    return [long_table("Per period", headers, rows, _AS_ABOVE, "forecasts")] if rows else []
