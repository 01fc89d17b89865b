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
from twin.scenarios.tables.cells import cell
from twin.scenarios.tables.grid import TOP, Line, header_of, names_in, table_of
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
    return table_of(path, lines, reading, point_is_decimal=separator == ",")


def _lines(path: Path, text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True, skipinitialspace=separator != " ")
    shared, start = cache(cell), 1  # equal cells share one string
    try:
        for row in reader:
            if any(cells := list(map(shared, row))):
                yield Line(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {start}: {error}; check its quotation marks") from None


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
    return names_in(header, reading.names), width > 1, alike, width
