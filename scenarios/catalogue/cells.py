"""A column's cells as the values of a part's key, in the scenario's units."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from twin.scenarios.catalogue.columns import Column
from twin.scenarios.catalogue.units import Unit, examples, unit_in
from twin.scenarios.catalogue.words import Kind, words_of
from twin.scenarios.errors import InputError
from twin.scenarios.tables.cells import BLANKS
from twin.scenarios.tables.table import Table

_YES = ("yes", "y", "true", "t", "x", "1", "1.0", "ja", "j", "oui", "repairable", "rotable")
_NO = ("no", "n", "false", "f", "0", "0.0", "nein", "non", "consumable", "expendable")
_WITH_A_UNIT = re.compile(r"(\d[\d.,]{0,20}) ?([a-zA-Z][a-zA-Z .]{0,30})")
_SETTINGS = ("optimal", "new", "steady", "fitted")  # that may stand in place of an age or a share


def values_of(table: Table, column: Column, time_unit: str | None) -> list[Any]:
    """The value in each row, or None where the cell is blank."""
    kind = column.role.kind
    cells = table.columns[column.header]
    if kind is Kind.NAME:
        is_choice = column.key[-1] in ("dist", "policy")
        return [None if cell.lower() in BLANKS else cell.lower() if is_choice else str(cell) for cell in cells]
    if kind is Kind.YES_OR_NO:
        return _yes_or_no(table, column.header)
    if kind is Kind.SHARE:
        return _shares(table, column)
    words = _words(cells, column)
    table, own_units = _without_units(table, column)
    numbers = table.numbers(column.header, -1 if column.key == ("reorder", "min") else 0, (*BLANKS, *words))
    usual = _length(table, column, time_unit)
    lengths = {cell: _length(table, replace(column, unit=unit), time_unit) for cell, unit in own_units.items()}
    values: list[Any] = []
    for index, number in enumerate(numbers):
        if math.isnan(number):
            values.append(words.get(cells[index].lower()))
        elif number == 0 and (kind is Kind.FAILURE_RATE or column.key in (("life", "mean"), ("life", "scale"))):
            fix = "fill in the true figure, or leave the part out with catalogue.without"
            raise table.error(index, column.header, f"must be greater than 0; {fix}")
        elif kind is Kind.COUNT and not number.is_integer():
            raise table.error(index, column.header, f"must be a whole number, not {cells[index]}; round it")
        else:
            values.append(_converted(number, kind, lengths.get(cells[index], usual)))
    return values


def _without_units(table: Table, column: Column) -> tuple[Table, dict[str, Unit]]:
    """The table with plain numbers for cells such as "6 weeks", and the unit of each such cell."""
    kind, header = column.role.kind, column.header
    cells = table.columns[header]
    found = {cell: _WITH_A_UNIT.fullmatch(cell) for cell in dict.fromkeys(cells) if kind in (Kind.TIME, Kind.AGE)}
    split = {cell: match for cell, match in found.items() if match}
    units = {}
    for cell, match in split.items():
        unit = unit_in(words_of(match[2]), kind)
        if unit is None or not unit.measure:
            raise table.error(cells.index(cell), header, f"unknown unit in {cell[:60]!r}; give it in {examples(kind)}")
        if kind is Kind.AGE and unit != column.unit:  # as what a life counts in bears on the usage
            raise table.error(cells.index(cell), header, f"{cell!r}: give all in one unit, and put that in the header")
        units[cell] = unit
    bare = next((cell for cell in found if cell not in split and cell.lower() not in (*BLANKS, "0")), None)
    if split and bare is not None and not column.unit.measure:
        problem = f"{bare[:60]!r} has no unit, though {next(iter(split))!r} has; add one to the cell or the header"
        raise table.error(cells.index(bare), header, problem)
    if not split:
        return table, {}
    numbers = [split[cell][1] if cell in split else cell for cell in cells]
    return replace(table, columns={**table.columns, header: numbers}), units


def _converted(number: float, kind: Kind, length: float) -> float:
    if kind is Kind.FAILURE_RATE:
        return length / number
    value = number / length if kind is Kind.RATE else number * length
    return int(value) if value.is_integer() and value < 2**53 else value


def _words(cells: Sequence[str], column: Column) -> dict[str, Any]:
    """The cells that are settings and not numbers, in lower case, with their values."""
    if column.role.kind is Kind.ANY:
        found = {cell.lower(): str(cell) for cell in set(cells) if cell[:1].isalpha() and cell.lower() not in BLANKS}
        return found | {"true": True, "false": False}
    return {word: word for word in _SETTINGS} if column.key[-1].endswith(("age", "ages")) else {}


def _length(table: Table, column: Column, time_unit: str | None) -> float:
    """Of the column's unit, in the scenario's."""
    length = column.unit.length(time_unit)
    if length is None:
        measure = column.unit.measure
        problem = f"{time_unit!r} is no unit of time" if time_unit else "the scenario has no time unit"
        raise InputError(
            f"{table.path}: column {column.header!r} counts in {measure}s, but {problem} to convert them to; "
            'give the unit of its other times at its top, such as time_unit = "day"'
        )
    return length


def _yes_or_no(table: Table, header: str) -> list[bool | None]:
    meanings = dict.fromkeys(BLANKS) | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
    cells = table.columns[header]
    for index, cell in enumerate(cells):
        if cell.lower() not in meanings:
            raise table.error(index, header, f"{cell[:60]!r} is neither yes nor no; write one of those")
    return [meanings[cell.lower()] for cell in cells]


def _shares(table: Table, column: Column) -> list[float | None]:
    """A spreadsheet holds 5% as 0.05, under a header that may say %, so such a column is not guessed at."""
    header = column.header
    cells = table.columns[header]
    signed = [cell.endswith("%") for cell in cells]
    bare = [cell[:-1].strip() if sign else cell for cell, sign in zip(cells, signed, strict=True)]
    numbers = replace(table, columns={**table.columns, header: bare}).numbers(header, 0, BLANKS)
    unsigned = [index for index, number in enumerate(numbers) if number > 0 and not signed[index]]
    in_percent = column.unit.measure == "%"
    name = column.role.word or ".".join(column.key)
    if unsigned and in_percent and not column.is_stated and max(numbers[index] for index in unsigned) <= 1:
        number = numbers[unsigned[0]]
        fix = f'say which with catalogue.columns = {{ "{name} (%)" = "{header}" }}, or "{name} (share)"'
        raise table.error(unsigned[0], header, f"{number:g} may be {number:g}% or {100 * number:g}%; {fix}")
    shares: list[float | None] = []
    for index, number in enumerate(numbers):
        share = number / 100 if in_percent or signed[index] else number
        if share > 1:
            fix = "mend it" if in_percent or signed[index] else "if the column is in percent, put % in its header"
            raise table.error(index, header, f"{cells[index]} is more than the whole; {fix}")
        shares.append(None if math.isnan(share) else round(1 - share, 12) if column.role.word == "nrts" else share)
    return shares
