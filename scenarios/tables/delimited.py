"""Reading text whose cells are parted by commas, semicolons, tabs or bars."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from twin.scenarios.errors import InputError
from twin.scenarios.tables.cells import Line, cell
from twin.scenarios.tables.date_forms import looks_dated
from twin.scenarios.tables.grid import TOP, header_of, names_in, table_of
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.table import Table

_SEP_LINE = re.compile(r'"?sep=([^\n"\w])"?[,;\t ]*(?=\n)', re.IGNORECASE)


def read_delimited(path: Path, text: str, reading: Reading) -> Table:
    if named := _SEP_LINE.match(text):
        separator, text = named[1], text[named.end() :]
    else:
        most = text.count("\n") + max(map(text.count, ",;\t|"))
        reading.limits.check(path, "cells in a table", most, "split the table")
        separator = max(",;\t|", key=lambda separator: _fit(path, text, separator, reading))
    lines = list(_lines(path, text, separator))
    width = max((len(line.cells) for line in lines), default=0)
    reading.limits.check(path, "cells in a table", len(lines) * width, "split the table")
    table = table_of(path, lines, reading, "likely" if width == 1 else "sure" if separator == "," else "open")
    if width == 1 and not (named or reading.given.decimal):
        _check_lone_commas(table)
    return table


def _check_lone_commas(table: Table) -> None:
    """Under one header, 230,1 may be a decimal or two cells."""
    for header, cells in table.columns.items():
        if not (cells and all(re.fullmatch(r"\d+,\d+", each) for each in cells)):
            continue
        first, second = zip(*(each.split(",") for each in cells), strict=True)
        if set(second) <= {"0", "1"} or all(int(row) == int(first[0]) + at for at, row in enumerate(first)):
            fix = f"give each a header, or {table.reading.setting('decimal', 'comma')}"
            raise table.error(0, header, f"{cells[0]!r} may be two cells; {fix}")
        table.note(f"{cells[0]!r} is read as one number; if it is two cells, give each a header")


def _lines(path: Path, text: str, separator: str, strict: bool = True) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=strict, skipinitialspace=separator != " ")
    shared, start = cache(cell), 1  # equal cells share one string
    try:
        for row in reader:
            if reader.line_num > start and any(_has_rows(each, separator, len(row)) for each in row):
                raise csv.Error(f"a cell runs on to row {reader.line_num}")
            if any(cells := list(map(shared, row))):
                yield Line(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        if strict and "expected after" in str(error):  # text that merely starts with a quoted word
            yield from (line for line in _lines(path, text, separator, strict=False) if line.number >= start)
            return
        raise InputError(f"{path}: row {start}: {error}; check its quotation marks") from None


def _has_rows(text: str, separator: str, width: int) -> bool:
    """As when a stray quotation mark, such as a ditto, has swallowed the rows up to the next."""
    pieces = [line.split(separator) for line in text.split("\n")[1:]]
    return any(len(cells) == width and any(is_number(each) or looks_dated(each) for each in cells) for cells in pieces)


def _fit(path: Path, text: str, separator: str, reading: Reading) -> tuple[int, bool, bool, int]:
    """How well it parts the first lines: into known headers, into several columns, and all alike."""
    lines: list[Line] = []
    with suppress(InputError):
        for line in itertools.islice(_lines(path, text[: 2**22], separator), TOP + (reading.given.header_row or 0)):
            lines.append(line)
    if not lines:
        return 0, False, False, 0
    header, *body = lines[header_of(lines, reading) :]
    width = len(header.cells)
    alike = sum(len(line.cells) == width for line in body) >= 0.8 * len(body)
    whole = (
        width > 1
        or any(is_number(line.cells[0]) for line in body)
        or not all(re.search("[,;\t|]", line.cells[0]) for line in body)
    )
    return names_in(header, reading.names) * whole, width > 1, alike, width
