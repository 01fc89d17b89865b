"""Tables that may run to thousands of rows. The terminal shows those that matter most, and the report has them all."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from twin.reporting.formats import Block, LongTable, Summary, table

FEW_ROWS = 15  # up to so many, a table is shown whole and in its own order
_FIRST_ROWS = 12
BY_WHAT_MATTERS = "most backorders first, then cost, then failures"


def long_table(
    title: str,
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    order: str,
    noun: str = "parts",
    justify: Literal["left", "right"] = "right",
) -> Block:
    """Make a table as `table` does, from rows with the weightiest first. `order` says so, as in "dearest first"."""
    if len(rows) <= FEW_ROWS:
        return table(title, headers, rows, justify)
    return LongTable(title, headers, rows, order, noun, justify)


def shortened(long: LongTable, where: str) -> list[Block]:
    """The table's first rows, and a line that says how many more there are and in which file."""
    more = len(long.rows) - _FIRST_ROWS
    return [
        table(long.title, long.headers, long.rows[:_FIRST_ROWS], long.justify),
        f"These are {_FIRST_ROWS} of {len(long.rows):,} {long.noun}, {long.order}. {where} has the other {more:,}.",
    ]


def most_first(named: Mapping[str, Summary], weight: Callable[[Summary], Any]) -> dict[str, Summary]:
    """Put the entries of greatest weight first, if they are many. A few keep the order in which the user gave them."""
    if len(named) <= FEW_ROWS:
        return dict(named)
    return dict(sorted(named.items(), key=lambda item: weight(item[1]), reverse=True))


def parts_that_matter(parts: Mapping[str, Summary]) -> dict[str, Summary]:
    """Order the `parts` of a run, if they are many, as `BY_WHAT_MATTERS` says."""
    return most_first(parts, lambda part: [part[key]["mean"] for key in ("backorders", "cost_rate", "failure_rate")])
