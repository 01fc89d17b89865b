"""Choosing a table's rows by their values, and adding columns to it from a second table."""

import fnmatch
import glob
import operator
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from twin.policies.options import suggest
from twin.scenarios.errors import InputError, listing
from twin.scenarios.tables.cells import spelling
from twin.scenarios.tables.ids import id_key
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.table import Table

Filter = Mapping[str, Sequence[str]]  # values by header
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_BOUND = re.compile(r"([<>]=?) *(-?\d+(?:\.\d+)?)")


def header_in(table: Table, header: str, purpose: str) -> str:
    """The table's own spelling of a header that the user gave. `purpose` completes "no column X for"."""
    matches = [header] if header in table.columns else table.find([header])
    if len(matches) != 1:
        raise InputError(f"{table.path}: no column {header!r} for {purpose}; {suggest(header, table.columns)}")
    return matches[0]


def filtered(table: Table, only: Filter, without: Filter, keep: Filter | None = None) -> Table:
    """The rows that have one of the `only` values in each of those columns, and none of the `without` values.

    A row with one of the `keep` values stays all the same.
    """
    whole = table  # in which values are looked for, as one filter may leave no row for the next to match
    kept = {}
    for given, values in (keep or {}).items():
        header = header_in(table, given, "`keep`")
        kept[header] = _matching(table, header, "keep", values)
    for key, by_header in (("only", only), ("without", without)):
        for given, values in by_header.items():
            header = header_in(table, given, f"`{key}`")
            cells = table.columns[header]
            matching = _matching(whole, header, key, values)
            gone = [index for index, cell in enumerate(cells) if (cell in matching) == (key == "without")]
            gone = [index for index in gone if not any(table.columns[own][index] in kept[own] for own in kept)]
            words = listing([repr(word) for word, _ in Counter(cells[index] for index in gone).most_common()])
            if any(map(_is_pattern, values)):
                words = "none of " * (key == "only") + listing(list(map(repr, values)))
            table = table.set_aside(gone, f"left out by `{key}`, with {words} in column {header!r}")
    return table


def _is_pattern(value: str) -> bool:
    return "*" in value or _BOUND.fullmatch(value) is not None


def _matching(table: Table, header: str, key: str, values: Sequence[str]) -> set[str]:
    """The cells that are one of the values, that fit one with `*` for any text, or that meet a bound such as <500."""
    cells = set(table.columns[header])
    wanted = set(map(spelling, values))
    matching = {cell for cell in cells if spelling(cell) in wanted}
    for value in filter(_is_pattern, values):
        if bound := _BOUND.fullmatch(value):
            compare, limit = _COMPARISONS[bound[1]], float(bound[2])
            matching.update(cell for cell, number in numeric_cells(table, header) if compare(number, limit))
        else:
            pattern = "*".join(map(glob.escape, value.casefold().split("*")))
            matching.update(cell for cell in cells if fnmatch.fnmatchcase(cell.casefold(), pattern))
    _check_values(table, header, key, [value for value in values if not (matching and _is_pattern(value))])
    return matching


def numeric_cells(table: Table, header: str) -> Iterator[tuple[str, float]]:
    """Each cell of a column that is a number, with that number. The others are passed over."""
    cells = table.columns[header]
    are_numbers = set(filter(is_number, set(cells)))
    if indices := [index for index, cell in enumerate(cells) if cell in are_numbers]:
        numeric = table.column(header, indices)
        yield from zip(numeric.columns[header], numeric.numbers(header), strict=True)


def _check_values(table: Table, header: str, key: str, values: Sequence[str]) -> None:
    """A value that no row has may be mistyped. But a filter is also kept from one export to the next."""
    present = {spelling(cell): cell for cell in dict.fromkeys(table.columns[header])}
    absent = [repr(value) for value in values if spelling(value) not in present]
    if absent:
        has = listing([repr(cell) for cell in present.values()], 8)
        table.note(f"`{key}` names {listing(absent)}, which no row has in column {header!r}; it has {has}", check=True)


def with_lookup(table: Table, other: Table, on: Sequence[str], filters: Sequence[str] = ()) -> Table:
    """The table with the other one's further columns, from its row with the same keys. With none, they are blank.

    That is to be expected if one of those columns is among the headers of the `filters`.
    """
    own, theirs = ([header_in(each, header, "the lookup") for header in on] for each in (table, other))
    added = [header for header in other.columns if header not in theirs]
    row_of: dict[tuple[str, ...], int] = {}
    for index, key in enumerate(_keys(other, theirs)):
        first = row_of.setdefault(key, index)
        if any(other.columns[header][first] != other.columns[header][index] for header in added):
            problem = f"this key is also in {other.name_rows([first])}, with other values; keep one row for each key"
            raise other.error(index, theirs[0], problem)
    rows = [row_of.get(key, -1) for key in _keys(table, own)]
    unmatched = [index for index, row in enumerate(rows) if row < 0]
    if len(unmatched) == len(rows):
        raise InputError(f"{table.path}: no row has a {listing(own)} that is in {other.path.name}; check the lookup")
    if unmatched:
        where = table.name_rows(unmatched)
        is_meant = not set(other.find(filters)).isdisjoint(added)
        table.note(f"{other.path.name} has no {listing(own)} for {where}, so its columns are blank there", not is_meant)
    columns = dict(table.columns)
    for header in added:
        cells = [*other.columns[header], ""]
        name = f"{other.path.stem}.{header}" if table.find([header]) else header
        columns[name] = [cells[row] for row in rows]
    return replace(table, columns=columns)


def _keys(table: Table, headers: Sequence[str]) -> Iterator[tuple[str, ...]]:
    columns = []
    for header in headers:
        keys = {cell: id_key(cell) for cell in set(table.columns[header])}
        columns.append(map(keys.__getitem__, table.columns[header]))
    return zip(*columns, strict=True)
