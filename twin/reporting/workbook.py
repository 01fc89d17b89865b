"""Writing results.xlsx: numbers as numbers, dates as dates, and text as text, whatever it looks like."""

import datetime as dt
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import xlsxwriter

from twin.results import WORKBOOK, Result
from twin.storage.atomic import write_whole

MOST_ROWS = 1_048_574  # what a sheet holds, less its header and a last line
_MOST_CHARACTERS = 32_767  # in a cell
_WIDEST = 90  # characters
_LINE = 15  # points
_FIRST_YEAR = 1901  # from which spreadsheets count dates rightly


class Share(float):
    """A number that is shown as a percentage."""


Cell: TypeAlias = str | float | bool | dt.date | None


@dataclass(frozen=True)
class Sheet:
    """A table. Its headers carry the units. A column with nothing in it is left out."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def write_workbook(result: Result, sheets: Iterable[Sheet]) -> None:
    """Write those of the sheets that have rows into the result's folder."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})  # so that the same result gives the same file
        writer = _Writer(book)
        for sheet in sheets:
            if sheet.rows:
                writer.add(sheet)
    write_whole(result.path / WORKBOOK, content.getvalue())


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._formats: dict[str, Any] = {}
        header = {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "indent": 1}
        self._headers = {side: book.add_format(header | {"align": side}) for side in ("left", "right")}
        self._text = book.add_format({"num_format": "@", "valign": "top", "indent": 1})
        self._long_text = book.add_format({"text_wrap": True, "valign": "top", "indent": 1})

    def add(self, sheet: Sheet) -> None:
        page = self._book.add_worksheet(sheet.title)
        rows = sheet.rows[:MOST_ROWS]
        used = [column for column in range(len(sheet.headers)) if any(row[column] is not None for row in rows)]
        for place, column in enumerate(used):
            texts = [cell for row in rows[:1000] if isinstance(cell := row[column], str | bool)]
            self._write_text(page, 0, place, sheet.headers[column], self._headers["left" if texts else "right"])
            page.set_column(place, place, min(max([18, *(len(str(text)) + 4 for text in texts)]), _WIDEST + 10))
        for number, row in enumerate(rows, 1):
            for place, column in enumerate(used):
                self._write(page, number, place, row[column])
            if (longest := max(len(cell) if isinstance(cell, str) else 0 for cell in row)) > _WIDEST:
                page.set_row(number, min(_LINE * math.ceil(longest / _WIDEST), 400))
        if left := len(sheet.rows) - len(rows):
            page.write_string(
                len(rows) + 1, 0, f"A sheet holds no more. The result's own files have {left:,} more rows."
            )
        page.set_row(0, _LINE * math.ceil(max(map(len, sheet.headers)) / 13))
        page.freeze_panes(1, 1)
        page.autofilter(0, 0, len(rows), len(used) - 1)
        page.set_landscape()
        page.fit_to_pages(math.ceil(len(used) / 12), 0)
        page.repeat_columns(0)
        page.repeat_rows(0)

    def _write(self, page: Any, row: int, column: int, cell: Cell) -> None:
        if isinstance(cell, dt.date) and cell.year < _FIRST_YEAR:
            cell = cell.isoformat()
        if isinstance(cell, bool):
            cell = "yes" if cell else "no"
        if isinstance(cell, str):
            self._write_text(page, row, column, cell, self._long_text if len(cell) > _WIDEST else self._text)
        elif isinstance(cell, dt.date):
            shown = "yyyy-mm-dd hh:mm" if isinstance(cell, dt.datetime) else "yyyy-mm-dd"
            page.write_datetime(row, column, cell, self._format(shown))
        elif cell is not None and math.isfinite(cell):
            page.write_number(row, column, cell, self._format(_digits(cell)))

    def _write_text(self, page: Any, row: int, column: int, text: str, style: Any) -> None:
        text = text[:_MOST_CHARACTERS].encode(errors="replace").decode()
        if text.startswith("<r>"):  # which the library would take for its own markup, unless it comes in pieces
            page.write_rich_string(row, column, text[:1], style, text[1:], style)
        else:
            page.write_string(row, column, text, style)

    def _format(self, shown: str) -> Any:
        if shown not in self._formats:
            self._formats[shown] = self._book.add_format(
                {"num_format": shown, "valign": "top", "align": "right", "indent": 1}
            )
        return self._formats[shown]


def _digits(value: float) -> str:
    """The format that shows three significant digits or more. The cell keeps them all."""
    if isinstance(value, Share):
        return "0.00%"
    if value == round(value) or abs(value) >= 100:
        return "#,##0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    return f"0.{'0' * decimals}" if decimals < 9 else "0.00E+00"
