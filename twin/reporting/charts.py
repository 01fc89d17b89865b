"""A few kinds of chart, as plotly.js figures. Every series has a dash or a symbol of its own, as well as a colour."""

import html
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.reporting.formats import Summary
from twin.reporting.page import Chart

Trace = dict[str, Any]
INK = "#1c2530"
# From Okabe and Ito's palette, for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#007f5f", "#a6558a", "#8a6d00", "#1c2530")
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "x", "diamond", "square", "triangle-up", "star")
_PATTERNS = ("", "/", ".", "x", "-", "|")
_BAR = 0.36  # of a row
_LONGEST = 46  # characters of a label


def text(words: object) -> str:
    """Escape words for a label, as plotly.js reads tags and entities in any of them."""
    return html.escape(str(words), quote=False)


def _label(words: str) -> str:
    return text(words if len(words) <= _LONGEST else f"{words[: _LONGEST - 13]}…{words[-12:]}")


def _values(values: Any) -> list[Any]:
    return [_value(value) for value in np.asarray(values, dtype=object).tolist()]


def _value(value: Any) -> str | float | None:
    """Escaped text or a short number, or null where one is missing."""
    if isinstance(value, str):
        return text(value)
    if value is None or not math.isfinite(value):
        return None
    return float(f"{value:.7g}")


def _with_notes(labels: Sequence[str], notes: Sequence[str]) -> list[str]:
    """Each label, followed by its note if it has one."""
    pairs = zip(labels, notes or [""] * len(labels), strict=True)
    return [f"{_label(label)}: {text(note)}" if note else _label(label) for label, note in pairs]


def line(name: str, x: Any, y: Any, style: int = 0, shape: str = "linear") -> Trace:
    """Make a series that is drawn as a line. `style` picks its colour and dash; the `shape` "hvh" gives steps."""
    look = {"color": _COLOURS[style % 6], "dash": _DASHES[style % 6], "width": 2, "shape": shape}
    return {
        "name": _label(name),
        "x": _values(x),
        "y": _values(y),
        "mode": "lines" if len(x) > 1 else "markers",
        "line": look,
    }


def band(name: str, x: Any, low: Any, high: Any, style: int = 0, shape: str = "linear") -> list[Trace]:
    """Make the two traces that shade the area between `low` and `high`. With no name it stays out of the legend."""
    edge = {"x": _values(x), "mode": "lines", "line": {"width": 0, "shape": shape}, "hoverinfo": "skip"}
    red, green, blue = bytes.fromhex(_COLOURS[style % 6][1:])
    shade = f"rgba({red},{green},{blue},0.19)"  # Plotly 6 takes no transparency in a hexadecimal colour
    fill = {"fill": "tonexty", "fillcolor": shade, "name": _label(name), "showlegend": bool(name)}
    return [edge | {"y": _values(low), "showlegend": False}, edge | fill | {"y": _values(high)}]


def points(name: str, x: Any, y: Any, style: int = 0, labels: Sequence[str] = (), size: int = 8) -> Trace:
    """Make a series of separate marks, each with its label if there are any. `size` is in pixels."""
    marker = {"color": _COLOURS[style % 6], "symbol": _SYMBOLS[style % 6], "size": size}
    trace = {
        "name": _label(name),
        "x": _values(x),
        "y": _values(y),
        "mode": "markers",
        "marker": marker,
        "cliponaxis": False,
    }
    if labels:
        trace["text"] = list(map(_label, labels))
    return trace


def columns(name: str, x: Any, y: Any, labels: Sequence[str]) -> Trace:
    """Make a series of upright bars, whose labels show when they are pointed at."""
    look = {"type": "bar", "marker": {"color": _COLOURS[0]}, "hoverinfo": "y+text"}
    return look | {"name": _label(name), "x": _values(x), "y": _values(y), "hovertext": list(map(_label, labels))}


def errors(figures: Sequence[Summary]) -> dict[str, Any]:
    """Turn the figures' intervals into whiskers, for a trace's `error_x` or `error_y`."""
    above = [_whisker(figure, "high") for figure in figures]
    below = [_whisker(figure, "low") for figure in figures]
    return {"array": _values(above), "arrayminus": _values(below), "symmetric": False, "thickness": 1.5, "width": 4}


def _whisker(figure: Summary, end: str) -> float:
    return 0.0 if figure[end] is None else float(abs(figure[end] - figure["mean"]))


def axis(title: str = "", share: bool = False, **options: Any) -> dict[str, Any]:
    """Describe an axis. With `share` its ticks are percentages; `options` are plotly.js's own."""
    look = {
        "title": {"text": text(title), "standoff": 8},
        "automargin": True,
        "gridcolor": "#e4e8ec",
        "zeroline": False,
        "fixedrange": True,
        "exponentformat": "none",
        "separatethousands": True,
    }
    if share:
        look["tickformat"] = ".3~%"
    return look | options


def rule(label: str, at: float, upright: bool = True) -> dict[str, Any]:
    """Make a dashed line across the chart, for a limit or a reference. It goes among the layout's `shapes`."""
    along, across = ("x", "y") if upright else ("y", "x")
    ends = {f"{along}0": at, f"{along}1": at, f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
    return ends | {
        "type": "line",
        "line": {"color": INK, "dash": "dash", "width": 1.5},
        "name": _label(label),
        "showlegend": bool(label),
    }


def chart(
    title: str, traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], caption: str = "", **layout: Any
) -> Chart:
    """Put traces on two axes, in the look that all reports share. `layout` adds to that look or overrides it."""
    in_legend = [
        each for each in (*traces, *layout.get("shapes", ())) if each.get("name") and each.get("showlegend", True)
    ]
    look = {
        "xaxis": x,
        "yaxis": y,
        "height": 300,
        "margin": {"l": 8, "r": 16, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "showlegend": len(in_legend) > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
    }
    return Chart(title, traces, look | layout, caption)


class Row(NamedTuple):
    """One row of an `intervals` chart. `series` names the group whose colour and symbol it takes."""

    label: str
    figure: Summary | None
    series: str = ""


def by_rows(
    title: str,
    traces: Sequence[Trace],
    labels: Sequence[str],
    x: dict[str, Any],
    caption: str,
    depth: float = 0,
    thickness: float = 0,
    **layout: Any,
) -> Chart:
    """Chart traces whose y is a row's number. `depth` is the share of a row that its marks spread over.

    Each label stands above its row, which leaves a phone's whole width to the data. It clears bars of this `thickness`.
    """
    place = {
        "xref": "paper",
        "x": 0,
        "xanchor": "left",
        "yanchor": "bottom",
        "yshift": 0 if thickness else 7,
        "showarrow": False,
        "borderpad": 0,
    }
    notes = [place | {"y": row - thickness / 2, "text": label} for row, label in enumerate(labels)]
    top = 0.7 - 0.65 * depth  # of a row, above its first mark
    stripe = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "fillcolor": "#f1f4f7", "line": {"width": 0}}
    stripes = [stripe | {"y0": row - top, "y1": row + 1 - top, "layer": "below"} for row in range(0, len(labels), 2)]
    layout |= {"shapes": [*layout.get("shapes", ()), *stripes], "height": 95 + round(44 + 70 * depth) * len(labels)}
    return chart(
        title, traces, x, axis(visible=False, range=[len(labels) - top, -top]), caption, annotations=notes, **layout
    )


def intervals(
    title: str,
    rows: Sequence[Row],
    x: dict[str, Any],
    caption: str = "",
    *,
    series: Iterable[str] = ("",),
    marked: tuple[str, float] | None = None,
    notes: Sequence[str] = (),
) -> Chart:
    """Chart a point with its interval on each row. `notes` follow the labels; `marked` adds a labelled rule."""
    traces = []
    for style, name in enumerate(series):
        figures = {index: row.figure for index, row in enumerate(rows) if row.series == name and row.figure}
        if not figures:
            continue
        means = [figure["mean"] for figure in figures.values()]
        marks = points(name, means, list(figures), style, [rows[index].label for index in figures], 10)
        traces.append(marks | {"error_x": errors(list(figures.values())), "hoverinfo": "x+text"})
    labels = _with_notes([row.label for row in rows], notes)
    return by_rows(title, traces, labels, x, caption, shapes=[rule(*marked)] if marked else [])


def bars(
    title: str,
    labels: Sequence[str],
    series: dict[str, Sequence[float]],
    x: dict[str, Any],
    caption: str = "",
    *,
    notes: Sequence[str] = (),
    over: Sequence[Trace] = (),
) -> Chart:
    """Chart the series as stacked bars, a row for each label. `over` are traces on top, with row numbers as y."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": _label(name),
            "width": _BAR,
            "hoverinfo": "x+name",
            "x": _values(values),
            "y": list(range(len(labels))),
            "marker": {"color": _COLOURS[style], "pattern": {"shape": _PATTERNS[style], "size": 5, "solidity": 0.5}},
        }
        for style, (name, values) in enumerate(series.items())
    ]
    shown = _with_notes(labels, notes)
    return by_rows(title, [*traces, *over], shown, x | {"rangemode": "tozero"}, caption, 0, _BAR, barmode="stack")


def shares(
    title: str,
    figures: Mapping[str, Summary],
    total: float,
    x: dict[str, Any],
    show: Callable[[float], str],
    caption: str = "",
) -> Chart:
    """Chart figures that are parts of a `total`: a bar and whiskers for each, with its value and its share."""
    means = [each["mean"] for each in figures.values()]
    notes = [f"{show(mean)} ({mean / total:.0%})" for mean in means]
    drawn = bars(title, list(figures), {"": means}, x, caption, notes=notes)
    drawn.data[0]["error_x"] = errors(list(figures.values())) | {"color": INK}
    return drawn
