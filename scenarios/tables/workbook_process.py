"""A program that takes a workbook on standard input, and gives its sheets as JSON.

It is a process of its own because a damaged file, or a stray cell in a far corner, can make calamine abort.
"""

import datetime as dt
import html
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any

import python_calamine as calamine

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c\b(?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*>.*?<(?:\w+:)?v>([^<]*)<', re.DOTALL
)


def _value(value: object, timed: bool) -> object:
    if timed and type(value) is dt.date:
        return f"{value} 00:00:00"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return int(value)  # an id of 7 is not "7.0"
    return value if isinstance(value, str | int | float) else str(value)


def _errors(data: bytes, name: str) -> list[tuple[int, int, str]]:
    """The row, column and text of cells such as #REF!, which calamine gives as blanks."""
    with suppress(zipfile.BadZipFile, KeyError):
        book = zipfile.ZipFile(io.BytesIO(data))

        def tags(member: str, tag: str) -> list[dict[str, str]]:
            found = re.findall(rf"<(?:\w+:)?{tag}\b([^>]*)>", book.read(member).decode(errors="replace"))
            return [{key: html.unescape(text) for key, text in re.findall(r'(\w+)="([^"]*)"', each)} for each in found]

        link = {tag["name"]: tag["id"] for tag in tags("xl/workbook.xml", "sheet")}[name]
        target = {tag["Id"]: tag["Target"] for tag in tags("xl/_rels/workbook.xml.rels", "Relationship")}[link]
        sheet = book.read(target[1:] if target.startswith("/") else f"xl/{target}")
        return [
            (int(row) - 1, sum(26**place * (code - 64) for place, code in enumerate(letters[::-1])) - 1, text.decode())
            for letters, row, text in (_ERROR_CELL.findall(sheet) if b't="e"' in sheet else ())
        ]
    return []


def _sheets(data: bytes, most_cells: float) -> list[dict[str, Any]]:
    book, sheets = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        (top, left), cells = sheet.start or (0, 0), sheet.height * sheet.width
        values = sheet.to_python() if cells <= most_cells else []
        timed = [dt.datetime in map(type, column) for column in zip(*values, strict=True)]
        rows = [list(map(_value, row, timed)) for row in values]
        for row, column, text in _errors(data, about.name):
            if 0 <= row - top < len(rows) and 0 <= column - left < sheet.width:
                rows[row - top][column - left] = text
        shown = about.visible == calamine.SheetVisibleEnum.Visible
        sheets.append({"name": about.name, "shown": shown, "top": top + 1, "cells": cells, "rows": rows})
    return sheets


def main(most_cells: float) -> None:
    with suppress(ImportError, ValueError, OverflowError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most := int(80 * most_cells), most))
    try:
        json.dump(_sheets(sys.stdin.buffer.read(), most_cells), sys.stdout)
    except calamine.PasswordError:
        sys.exit("it has a password")
    except calamine.CalamineError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(float(sys.argv[1]))
