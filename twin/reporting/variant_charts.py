"""Charts that set alternatives side by side, for `compare` and `optimize`."""

from collections.abc import Mapping

from twin.reporting import answers, charts
from twin.reporting.formats import Summary, signed
from twin.reporting.page import Chart

GROUPS = ("may be the cheapest", "dearer")


def differences(summary: Summary, rows: list[charts.Row], base: str, more: str = "") -> Chart:
    """Chart each row's cost per time unit less that of `base`. `more` is added to the caption."""
    return charts.intervals(
        f"Cost against {base}",
        rows,
        charts.axis(answers.priced(f"Difference in cost per {answers.unit_of(summary)}", summary)),
        f"Left of the dashed line is cheaper. Whiskers are 95% intervals.{more}",
        series=GROUPS if rows[0].series else ("",),
        marked=("", 0),
        notes=[signed(row.figure["mean"]) if row.figure and row.label != base else "" for row in rows],
    )


def variant_points(name: str, variants: Mapping[str, Summary], style: int, labelled: bool) -> charts.Trace:
    """Make a series of variants by availability and cost. If `labelled`, each has its name and whiskers drawn."""
    availabilities = [each["metrics"]["availability"] for each in variants.values()]
    costs = [each["metrics"]["cost_rate"] for each in variants.values()]
    x = [figure["mean"] for figure in availabilities]
    y = [figure["mean"] for figure in costs]
    trace = charts.points(name, x, y, style, list(variants), 10)
    if not labelled:
        return trace
    named = {"mode": "markers+text", "textposition": "top left" if style == 0 else "top right"}
    return trace | named | {"error_x": charts.errors(availabilities), "error_y": charts.errors(costs)}


def against_availability(summary: Summary, traces: list[charts.Trace], caption: str) -> Chart:
    """Chart cost per time unit against availability, for series such as `variant_points` makes."""
    x = charts.axis("Availability", share=True)
    y = charts.axis(answers.cost_label(summary))
    return charts.chart("Better is lower and further right", traces, x, y, caption, height=360, showlegend=True)
