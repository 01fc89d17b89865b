"""Charts over time, whose axis has calendar dates if the scenario has them."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import Any

from twin.reporting import charts
from twin.reporting.answers import unit_of
from twin.reporting.formats import Summary, plural
from twin.reporting.page import Chart
from twin.scenarios.dates import unit_length


def over_time(
    title: str,
    traces: Sequence[charts.Trace],
    summary: Summary,
    y: dict[str, Any],
    caption: str = "",
    *,
    since: str = "from the start",
    span: Sequence[float] = (),
    **layout: Any,
) -> Chart:
    """Chart traces, and any upright rules among the `shapes`, whose x is the time from the summary's `start`.

    With no such date the axis counts time units `since` something. `span` is its two ends, if they are to be fixed.
    """
    latest = max((time for trace in traces for time in (*trace["x"], *span) if time is not None), default=0)
    date = _calendar(summary, latest)
    if date is None:
        x = charts.axis(f"{plural(unit_of(summary)).capitalize()} {since}", range=list(span) or None)
        return charts.chart(title, traces, x, y, caption, **layout)
    x = charts.axis(type="date", range=list(map(date, span)) or None)
    dated = [trace | {"x": [None if time is None else date(time) for time in trace["x"]]} for trace in traces]
    shapes = [shape | {"x0": date(shape["x0"]), "x1": date(shape["x1"])} for shape in layout.pop("shapes", ())]
    return charts.chart(title, dated, x, y, caption, shapes=shapes, **layout)


def _calendar(summary: Summary, latest: float) -> Callable[[float], str] | None:
    """What turns a time into a date. There is none with no start, or if no calendar has this unit or goes so far."""
    if not isinstance(summary.get("start"), str):
        return None
    try:
        start = dt.datetime.fromisoformat(summary["start"]).replace(tzinfo=None)
        unit = unit_length(summary["time_unit"])
    except ValueError:
        return None
    if max(latest, summary.get("horizon", 0)) >= (dt.datetime.max - start) / unit:
        return None
    return lambda time: (start + time * unit).isoformat(" ", "seconds")
