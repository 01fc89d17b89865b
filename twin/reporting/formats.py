"""Numbers and tables as people read them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rich import box
from rich.table import Table

from twin.scenarios.variants import shown


@dataclass(frozen=True)
class LongTable:
    """A table with too many rows for the terminal. `long_tables.long_table` makes one."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    order: str  # of the rows, in words
    noun: str  # for the rows, in the plural
    justify: Literal["left", "right"]


Summary = Mapping[str, Any]
Block = str | Table | LongTable


def number(value: float | None, digits: int = 3) -> str:
    """Write a number to at least this many significant digits, with no exponent in the range that people read."""
    if value is None:
        return "-"
    if value == 0 or not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}"


def signed(value: float) -> str:
    """Write a difference, with a plus sign if it is above zero."""
    return f"+{number(value)}" if value > 0 else number(value)


def setting(value: object) -> str:
    """Write the value of a scenario key, or a dash if it has none."""
    if value is None:
        return "-"
    return f"{value:,g}" if isinstance(value, float) else shown(value)


def percent(value: float) -> str:
    """Write a share as a percentage, which is never rounded up to 100%."""
    return "100%" if value == 1 else f"{min(value, 0.9999):.2%}"


def interval(figure: Summary, show: Callable[[float], str] = number) -> str:
    """Write a figure's interval, such as "3 to 5" or "under 5". It is empty if the figure has none."""
    low, high = figure["low"], figure["high"]
    if low is None:
        return "" if high is None else f"under {show(high)}"
    return f"over {show(low)}" if high is None else f"{show(low)} to {show(high)}"


def plural(time_unit: str) -> str:
    """Put a time unit in the plural, unless it is one already or is a symbol such as "h"."""
    return time_unit if time_unit.endswith("s") or len(time_unit) < 3 else f"{time_unit}s"


def table(
    title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], justify: Literal["left", "right"] = "right"
) -> Table:
    """Make a table for the terminal or the report. `title` heads the first column, and `headers` the others."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    made.add_column(title, overflow="fold")
    for header in headers:
        made.add_column(header, justify=justify, overflow="fold")
    for row in rows:
        made.add_row(*row)
    return made
