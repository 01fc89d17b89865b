"""Finding the table in a grid of cells: its header under any titles, and its rows above any totals."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from twin.scenarios.errors import InputError, listing
from twin.scenarios.tables.cells import BLANKS, NO_HEADER, is_total, plain
from twin.scenarios.tables.date_forms import looks_dated
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.table import Table

TOP = 50  # rows, among which the header is looked for
_RULE = re.compile(r"[-=_]{3,}|```\w*")


class Line(NamedTuple):
    number: int
    cells: list[str]  # not all blank


def names_in(line: Line, names: Collection[str]) -> int:
    return len({word for cell in line.cells if (word := plain(cell)) in names})


def has_values(line: Line) -> bool:
    return any(is_number(cell) or looks_dated(cell) for cell in line.cells)


def header_of(lines: Sequence[Line], reading: Reading) -> int:
    """The line that names most roles, or else the first that spans the columns below it."""
    if reading.given.header_row is not None:
        return next((index for index, line in enumerate(lines) if line.number >= reading.given.header_row), 0)
    top, used = lines[:TOP], _used_columns(lines)
    named = [names_in(line, reading.names) for line in top]
    spans = [_share_filled(line, used) for line in top]
    likely = [
        index
        for index, line in enumerate(top)
        if named[index] and (spans[index] > 0.5 or named[index] > 1) and not has_values(line)
    ]
    if likely and (named[best := max(likely, key=named.__getitem__)] > named[0] or likely[0] == 0 or spans[0] < 1):
        return best
    for index, line in enumerate(top[:-1]):
        apart = top[index + 1].number > line.number + 1 and not named[index] and len(used) <= 2 and len(top) > index + 2
        title = line.cells[0].endswith(":") or apart or (spans[index] < 1 and sum(map(bool, line.cells)) <= 2)
        if spans[index] > 0.5 and not title:
            return index
    return 0


def _used_columns(lines: Sequence[Line]) -> list[int]:
    sample = lines[: 4 * TOP]
    counts = Counter(column for line in sample for column, cell in enumerate(line.cells) if cell)
    least = max(counts.values()) / 3
    return sorted(column for column, count in counts.items() if count >= least)


def _share_filled(line: Line, used: Sequence[int]) -> float:
    """The corner of a wide table may be blank."""
    filled = [column < len(line.cells) and bool(line.cells[column]) for column in used]
    return (any(filled) + sum(filled[1:])) / len(used)


def table_of(path: Path, lines: list[Line], reading: Reading, point_is_decimal: bool = True) -> Table:
    if not lines:
        return Table(path, {}, [], reading)
    first = header_of(lines, reading)
    if (given := reading.given.header_row) not in (None, lines[first].number):
        raise InputError(f"{path}: row {given} is empty, so it is not the header; {reading.setting('header_row', 'N')}")
    (top, headers), notes = lines[first], _titles(path, lines, first, reading)
    body = _without_extras(lines[first], lines[first + 1 :], notes)
    for number, cells in body:
        if len(cells) > len(headers) and any(cells[len(headers) :]):
            raise InputError(
                f"{path}: row {number} has {len(cells)} cells, but the header in row {top} has {len(headers)}; quote "
                f"cells that hold the separator, or if the header is another row, {reading.setting('header_row', 'N')}"
            )
        cells.extend([""] * (len(headers) - len(cells)))
    columns: dict[str, list[str]] = {}
    for index, header in enumerate(headers):
        cells = [line.cells[index] for line in body]
        if header in columns:
            raise InputError(f"{path}: row {top}: two columns are headed {header!r}; rename one")
        if header or (any(cells) and not columns):
            columns[header or NO_HEADER] = cells
        elif any(cells):
            notes.append(f"column {index + 1} has no header, so it is not used")
    reading.notes.extend(f"{path.name}: {note}." for note in notes)
    return Table(path, columns, [line.number for line in body], reading, point_is_decimal)


def _titles(path: Path, lines: Sequence[Line], first: int, reading: Reading) -> list[str]:
    if not first:
        return []
    used, top = _used_columns(lines), lines[first].number
    for line in lines[:first] if reading.given.header_row is None else ():
        # Data is mostly numbers and dates, and an export's details start with a word.
        values = is_number(line.cells[0]) or looks_dated(line.cells[0]) or len(used) > 2
        if _share_filled(line, used) == 1 and has_values(line) and values:
            raise InputError(
                f"{path}: row {line.number} looks like data, but the header seems to be row {top}; move the header to "
                f"the top, or to pass over the rows above it, {reading.setting('header_row', top)}"
            )
    return [f"the header is row {top}, and {_rows(lines[:first])} above it set aside"]


def _without_extras(header: Line, body: list[Line], notes: list[str]) -> list[Line]:
    """Rows of totals, remarks below the last of them, ruled lines, and the header again."""
    words = {cell for line in body for cell in line.cells}
    labels = {cell for cell in words if len(cell) < 20 and not cell[:1].isdigit() and is_total(cell)}
    rules = {cell for cell in words if cell[:1] in "-=_`" and _RULE.fullmatch(cell)}
    totals = [line for line in body if not labels.isdisjoint(line.cells) and _only_sums(line, labels)] if labels else []
    if len(totals) > max(len(body) / 2, 1):  # the word is a value
        totals = []
    below = [line for line in body if line.number > totals[-1].number] if totals else []
    extras = {
        "as totals": totals,
        "as remarks below the totals": below if all(_is_remark(line, header) for line in below) else [],
        "as the header again": [line for line in body if line.cells == header.cells],
        "as ruled lines": [line for line in body if rules.issuperset(filter(None, line.cells))] if rules else [],
    }
    notes += [f"{_rows(lines)} set aside {why}" for why, lines in extras.items() if lines]
    gone = {line.number for lines in extras.values() for line in lines}
    return [line for line in body if line.number not in gone] if gone else body


def _only_sums(line: Line, labels: Collection[str]) -> bool:
    return all(cell in labels or cell.lower() in BLANKS or is_number(cell) for cell in line.cells)


def _is_remark(line: Line, header: Line) -> bool:
    return sum(map(bool, line.cells)) == 1 < len(header.cells) and not has_values(line)


def _rows(lines: Sequence[Line]) -> str:
    return f"row{'s' * (len(lines) > 1)} {listing([line.number for line in lines])}"
