"""The summary of `twin run`, for the terminal."""

from collections.abc import Callable

from twin.reporting import downtime, run_figures, subfleets
from twin.reporting.answers import cost_label, priced, unit_of
from twin.reporting.formats import Block, Summary, interval, number, percent, plural, table
from twin.reporting.long_tables import BY_WHAT_MATTERS, FEW_ROWS, long_table, most_first, parts_that_matter
from twin.reporting.run_figures import COSTS, heading, investment

_AS_ABOVE = "in the order of the parts above"


def blocks(summary: Summary) -> list[Block]:
    """What may happen, and then the means: of the whole fleet, its downtime, crews, asset types, sites and parts."""
    by_subfleet = [block for kind in subfleets.KINDS for block in subfleets.of_run(summary, summary, kind)]
    return [
        heading(summary),
        *_outcomes(summary),
        _fleet(summary),
        *downtime.in_brief(summary),
        *of_crews(summary),
        *by_subfleet,
        *of_parts(summary),
    ]


def ranges(summary: Summary) -> dict[str, list[str]]:
    """By its name, each outcome's low, median and high, written out. There are none with too few replications."""
    shown = {
        "failures": ("Failures", "{:,.0f}".format),
        "cost": (priced("Cost", summary), number),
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


def present_label(summary: Summary) -> str:
    """The name of the present cost, with its discount rate."""
    return priced(f"Present cost at {100 * summary['discount_rate']:.4g}%", summary)


def _fleet(summary: Summary) -> Block:
    cost = summary["metrics"]["cost_rate"]
    availability = summary["metrics"]["availability"]
    fleet = []
    if summary["assets"]:
        fleet.append(["Availability", percent(availability["mean"]), interval(availability, percent), ""])
    shares = {"Output": run_figures.output(summary["metrics"]), "Work planned": run_figures.planned_share(summary)}
    fleet += [[name, percent(each["mean"]), interval(each, percent), ""] for name, each in shares.items() if each]
    fleet.append([cost_label(summary), number(cost["mean"], 4), interval(cost, lambda value: number(value, 4)), ""])
    for kind, figure in sorted(summary["costs"].items(), key=lambda item: -item[1]["mean"]):
        if figure["mean"]:
            share = f"{figure['mean'] / cost['mean']:.0%}"
            fleet.append([f"  {COSTS[kind]}", number(figure["mean"]), interval(figure, number), share])
    if present := run_figures.present_cost(summary, summary):
        fleet.append([present_label(summary), number(present["mean"]), interval(present), ""])
    if price := investment(summary):
        fleet.append([priced("Investment in opening stock", summary), number(price), "", ""])
    return table("Whole fleet", ["Mean", "95% interval", "Share"], fleet)


def of_crews(summary: Summary) -> list[Block]:
    """How busy each crew was. A column that no crew has is left out."""
    crews = most_first(summary.get("crews", {}), lambda crew: crew.get("utilisation", {}).get("mean", 0))
    columns: list[tuple[str, str, Callable[[Summary], str]]] = [
        ("Hands\nat work", "at_work", lambda figure: number(figure["mean"])),
        ("Utilisation", "utilisation", lambda figure: percent(figure["mean"])),
        ("95% interval", "utilisation", lambda figure: interval(figure, percent)),
        ("Hands on\novertime", "overtime", lambda figure: number(figure["mean"] or None)),
        (f"Call-outs\nper {unit_of(summary)}", "callout_rate", lambda figure: number(figure["mean"])),
    ]
    columns = [each for each in columns if any(crew.get(each[1], {}).get("mean") for crew in crews.values())]
    rows = [
        [name, *(show(crew[key]) if key in crew else "-" for _, key, show in columns)] for name, crew in crews.items()
    ]
    headers = [header for header, _, _ in columns]
    return [long_table("Crew", headers, rows, "the busiest first", "crews")] if columns else []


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
        columns = {priced(f"Cost\nper {unit}", summary): "cost_rate"} | columns
    rows = [
        [name, *(number(part[key]["mean"] or None) for key in columns.values()), percent(part["fill_rate"]["mean"])]
        for name, part in parts.items()
    ]
    planner = {name: summary["planner"][name] for name in parts}
    return [
        long_table("Part", [*columns, "Fill\nrate"], rows, BY_WHAT_MATTERS),
        *_reliability(parts, unit),
        *_modes(parts, unit),
        *_planner(planner),
        *_forecasts(planner),
    ]


def _reliability(parts: Summary, unit: str) -> list[Block]:
    """Of the parts that failed."""
    rows = [
        [name, *(number(part[key] and part[key]["mean"]) for key in ("mtbf", "mttr", "mean_down_time"))]
        for name, part in parts.items()
        if part.get("mtbf")
    ]
    headers = ["MTBF, in\nunits of usage", f"MTTR, in\n{plural(unit)}", f"Mean down time,\nin {plural(unit)}"]
    return [long_table("For each failure", headers, rows, _AS_ABOVE)] if rows else []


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
