"""A header of more than one row: groups above their columns, years above their months, and a row of units."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from twin.scenarios.errors import InputError, listing
from twin.scenarios.tables.cell_kinds import columns_below, holds_values, is_period, is_value
from twin.scenarios.tables.cells import BLANKS, RawRow, mentions_total, plain
from twin.scenarios.tables.date_forms import month_named
from twin.scenarios.tables.periods import read_label
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.units import KINDS, bare, is_unit, is_units, is_units_alone, needs_unit

_YEAR = re.compile(r"(?:year |cy ?)?((?:19|20)\d\d)", re.IGNORECASE)


class Header(NamedTuple):
    """The columns' names as one row, made of the rows from index `first` up to `end`, with notes for the user."""

    row: RawRow
    first: int
    end: int
    notes: list[str]


def whole_header(path: Path, rows: Sequence[RawRow], found: int, reading: Reading) -> Header:
    """Extend the header that was `found` at this index by the row above or below it, and by a row of units."""
    if found and reading.given.header_row is None and is_units_alone(rows, found):
        found -= 1
    header = Header(rows[found], found, found + 1, [])
    for first in (found, found - 1):
        if first >= 0 and (names := _names_from_two(path, rows, first, first == found, reading)):
            upper, lower = rows[first : first + 2]
            shown = listing([repr(name) for name in names if name], 8)
            note = f"rows {upper.number} and {lower.number} are read together as the header: {shown}"
            header = Header(RawRow(upper.number, names), first, first + 2, [note])
            break
    return _with_units(header, rows, reading)


def _padded(row: RawRow, width: int) -> list[str]:
    return row.cells + [""] * (width - len(row.cells))


def _with_units(header: Header, rows: Sequence[RawRow], reading: Reading) -> Header:
    if not is_units(rows, header.end):
        return header
    row = rows[header.end]
    pairs = list(zip(header.row.cells, _padded(row, len(header.row.cells)), strict=False))
    names = [f"{name} ({bare(unit)})" if needs_unit(name, unit, reading) else name for name, unit in pairs]
    shown = listing([f"{unit!r} for {name!r}" for name, unit in pairs if bare(unit) not in BLANKS])
    fate = "read" if reading.section == "catalogue" else "passed over"
    note = f"row {row.number} is {fate} as a row of units: {shown or 'none but dashes'}"
    return Header(RawRow(header.row.number, names), header.first, header.end + 1, [*header.notes, note])


# Two rows of names


def _names_from_two(path: Path, rows: Sequence[RawRow], first: int, downward: bool, reading: Reading) -> list[str]:
    """Name the columns by the row at `first` and the next, or give no names if those two are not one header.

    `downward` is whether the upper row is known to be of the header, so that the lower may be data. If not, the
    lower is known to be, and the upper may be a title.
    """
    if first + 2 >= len(rows) or rows[first].number + 1 != rows[first + 1].number:
        return []
    width = max(len(row.cells) for row in rows[first : first + 2])
    upper = _padded(rows[first], width)
    lower = _padded(rows[first + 1], width)
    where = f"{path}: rows {rows[first].number} and {rows[first + 1].number}"
    if names := _periods(where, upper, lower, reading) or _periods(where, lower, upper, reading, beneath=True):
        return names
    if _has_figures(upper) or sum(map(bool, upper)) < 2 or any(cell.endswith(":") for cell in upper):
        return []
    below = columns_below(rows, first + 1, width)
    is_header = _is_lower_row if downward else _is_upper_row
    if not is_header(upper, lower, below, reading):
        return []
    only_units = all(_fit(upper, lower)) and not any(bare(cell) in KINDS for cell in lower)
    if only_units and not _has_repeats(upper) and is_units(rows, first + 1):
        return []
    pairs = list(zip(_spread(upper, lower), lower, strict=True))
    short = [_name(group, cell, lower, reading) for group, cell in pairs]
    uses = Counter(short)
    names = [name if uses[name] == 1 else " ".join(pair).strip() for name, pair in zip(short, pairs, strict=True)]
    return [] if _has_repeats(names) else names


def _fit(upper: Sequence[str], lower: Sequence[str]) -> list[bool]:
    """For each cell of the lower row, whether the upper row has one right above it."""
    return [bool(above) for above, cell in zip(upper, lower, strict=True) if cell]


def _has_repeats(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return len(set(filled)) < len(filled)


def _is_upper_row(upper: list[str], lower: list[str], below: list[list[str]], reading: Reading) -> bool:
    """Unlike a title, it tells apart columns that are headed alike, or names one that has no header."""
    if any(is_value(cell) and not is_period(cell) for cell in lower):
        return False
    if _has_repeats(lower):
        return True
    unnamed = [above for above, cell, cells in zip(upper, lower, below, strict=True) if cells and not cell]
    is_known = any(plain(cell) in reading.names for cell in unnamed)
    may_be_title = not any(upper[2:]) and below[0][:1] == ["0"]  # a word and its value, above the rows' numbers
    return reading.given.header_row is None and is_known and not may_be_title


def _is_lower_row(upper: list[str], lower: list[str], below: list[list[str]], reading: Reading) -> bool:
    """Unlike data, it has words above numbers or dates, and either completes the upper row or is all header words."""
    filled = [(cell, cells) for cell, cells in zip(lower, below, strict=True) if cell]
    has_groups = not all(_fit(upper, lower)) or _has_repeats(upper)
    if reading.section == "demand" and has_groups and sum(map(is_period, set(lower))) > 1:
        return all(is_period(cell) or not is_value(cell) for cell in lower) and not any(map(is_period, below[-1]))
    if any(is_value(cell) or cell in cells for cell, cells in filled):
        return False
    if not any(cell.lower() not in BLANKS and holds_values(cells) for cell, cells in filled):
        return False
    worded = [bare(cell) in (*KINDS, "type") or is_unit(cell) or plain(cell) in reading.names for cell, _ in filled]
    has_gaps = any(cells and not cell for cell, cells in zip(lower, below, strict=True))
    return all(worded) or (has_groups and (has_gaps or any(worded)))


def _spread(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Carry each group's name to the right, as far as the lower row goes on. A merged cell is blank there too."""
    groups = []
    group = ""
    for above, cell in zip(upper, lower, strict=True):
        groups.append(above or (group if cell else ""))
        group = groups[-1] if cell else ""
    return groups


def _name(group: str, cell: str, lower: Sequence[str], reading: Reading) -> str:
    """Name a column by both of its cells, or by the one that is a known header and says all that matters."""
    if group and bare(cell) in BLANKS:
        return group
    if group in ("", cell) or is_period(cell):
        return cell
    if needs_unit(group, cell, reading) and is_unit(cell):
        return f"{group} ({bare(cell)})"
    choices = [f"{group} {cell}", f"{cell} {group}"]
    known = (*reading.names, *reading.traits)
    is_age_of_part = reading.section == "fleet" and plain(cell) == "age" and plain(group) in known
    if lower.count(cell) == 1 and not (is_unit(cell) or is_age_of_part):
        choices.append(cell)
    if is_unit(cell) or bare(cell) in KINDS:
        choices.append(group)
    return next((name for name in choices if plain(name) in known), choices[0])


# Years above months


def _has_figures(cells: Sequence[str]) -> bool:
    """Whether any cell is a date, or a number that is not a year."""
    return any(is_value(cell) and not _YEAR.fullmatch(cell) for cell in cells)


def _periods(where: str, years: list[str], parts: list[str], reading: Reading, beneath: bool = False) -> list[str]:
    """Name the columns like "Jan 2022", if one row has years and the other their months, quarters or weeks.

    Years that are `beneath` their months could be an item's demand, unless the row names no item.
    """
    if not any(map(_YEAR.fullmatch, years)) or _has_figures(years) or (beneath and years[0]):
        return []
    forms = _period_forms(parts)
    if sum(map(bool, forms)) < 2 or (beneath and reading.section != "demand"):
        return []
    fix = "head each column with its own period, such as Jan 2022"
    names = []
    starts: dict[str, list[float]] = {}
    group = ""
    for above, cell, form in zip(years, parts, forms, strict=True):
        group = above or group
        year = _YEAR.fullmatch(group)
        if not form:
            is_part_of_year = year is not None and mentions_total(cell)
            names.append(f"{cell} {group}" if is_part_of_year else _name("" if year else above, cell, parts, reading))
            continue
        label = read_label(form.format(year[1])) if year else None
        if year is None or label is None:
            raise InputError(f"{where}: it is not clear of which year {cell!r} is; {fix}")
        names.append(form.format(year[1]))
        starts.setdefault(year[1], []).append(label.at)
    for name, times in starts.items():
        if times not in (sorted(times), sorted(times, reverse=True)):
            raise InputError(
                f"{where}: the periods under {name} are out of order, as if they ran into another year; {fix}"
            )
    return names


def _period_forms(cells: Sequence[str]) -> list[str]:
    """For each cell that names a part of a year, its label with {} for the year. Other cells give an empty text."""
    numbers = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,2}", cell)]
    counts_up = all(later in (number + 1, 1) for number, later in itertools.pairwise(numbers))
    # Bare numbers are months only if they start again after 12.
    are_months = counts_up and max(numbers, default=0) == 12 and (12, 1) in itertools.pairwise(numbers)
    forms = []
    for cell in cells:
        found = re.fullmatch(r"(q|qtr|quarter|w|wk|cw|kw|week|m|) ?([0-9]{1,2})", cell.lower())
        if re.fullmatch(r"[^\W\d_]{3,10}\.?", cell) and month_named(cell.rstrip(".")):
            forms.append(f"{cell.rstrip('.')} {{}}")
        elif found is None or not (found[1] or are_months):
            forms.append("")
        elif found[1].startswith("q"):
            forms.append(f"{{}}Q{int(found[2])}")
        else:
            forms.append(f"{{}}-{'W' if 'w' in found[1] else ''}{found[2]:0>2}")
    return forms
