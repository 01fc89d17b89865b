"""Numbers and tables as people read them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from rich import box
from rich.table import Table

from twin.scenarios.variants import shown

Summary = Mapping[str, Any]
Block = str | Table


def number(value: float | None, digits: int = 3) -> str:
    """At least this many significant digits, with no exponent in the range that people read."""
    if value is None:
        return "-"
    if value == 0 or not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def signed(value: float) -> str:
    return "+" * (value > 0) + number(value)


def setting(value: object) -> str:
    return "-" if value is None else f"{value:,g}" if isinstance(value, float) else shown(value)


def percent(value: float) -> str:
    """Never rounds up to 100%."""
    return "100%" if value == 1 else f"{min(value, 0.9999):.2%}"


def interval(figure: Summary, show: Callable[[float], str] = number) -> str:
    low, high = figure["low"], figure["high"]
    if low is None:
        return "" if high is None else f"under {show(high)}"
    return f"over {show(low)}" if high is None else f"{show(low)} to {show(high)}"


def plural(time_unit: str) -> str:
    return time_unit if time_unit.endswith("s") or len(time_unit) < 3 else f"{time_unit}s"


def table(
    title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], justify: Literal["left", "right"] = "right"
) -> Table:
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    made.add_column(title, overflow="fold")
    for header in headers:
        made.add_column(header, justify=justify, overflow="fold")
    for row in rows:
        made.add_row(*row)
    return made
