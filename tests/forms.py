"""One table, saved in the many ways in which people and their programs do."""

import csv
import datetime as dt
import gzip
import io
import json
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt


def text(rows, sep=",", end="\n", number=str, date=str, **dialect):
    def cell(value):
        return date(value) if isinstance(value, dt.date) else number(value) if isinstance(value, float) else value

    stream = io.StringIO()
    csv.writer(stream, delimiter=sep, lineterminator=end, **dialect).writerows([map(cell, row) for row in rows])
    return stream.getvalue()


def records(rows):
    return [dict(zip(map(str, rows[0]), row, strict=True)) for row in rows[1:]]


def xlsx(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def xls(rows):
    book, stream, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    sheet = book.add_sheet("Data")
    for top, row in enumerate(rows):
        for left, value in enumerate(row):
            sheet.write(top, left, value, *[dated] * isinstance(value, dt.date))
    book.save(stream)
    return stream.getvalue()


def parquet(rows):
    pq.write_table(pa.Table.from_pylist(records(rows)), stream := io.BytesIO())
    return stream.getvalue()


def zipped(name, content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
        archive.writestr("__MACOSX/._junk", "")
    return stream.getvalue()


def totals(rows):
    sums = (sum(cells) if isinstance(cells[0], int | float) else "" for cells in zip(*rows[1:], strict=True))
    return [*rows, ["Grand Total", *list(sums)[1:]], ["Printed by the fleet office"]]


def grouped(thousands, decimal):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): decimal}).removesuffix(decimal + "0")


def dates(form):
    return lambda rows: text(rows, date=lambda date: date.strftime(form))


def shouted(rows):
    words = ("failed", "replaced", "restored", "suspended")
    head = [f" {name.upper()} " if isinstance(name, str) and name.islower() else name for name in rows[0]]
    return [head, *([f"{cell.title()} " if cell in words else cell for cell in row] for row in rows[1:])]


TITLES = [["Pumps, all ships; 2024"], ["Exported:", "2025-02-03"], ["Date", "2025-02-03"], []]
NOTES = [["About this workbook"], ["Ask the fleet office"]]

# By name: the suffix, and how to write the rows.
FORMS = {
    "tsv": ("tsv", lambda rows: text(rows, "\t")),
    "xlsx": ("xlsx", lambda rows: xlsx(Data=rows)),
    "xlsx, a later sheet, with titles and totals": ("xlsx", lambda rows: xlsx(A=NOTES, B=TITLES + totals(rows))),
    "xls": ("xls", xls),
    "text named xls": ("xls", lambda rows: text(rows, "\t")),
    "json": ("json", lambda rows: json.dumps(records(rows), default=str)),
    "json in a wrapper": ("json", lambda rows: json.dumps({"ok": True, "data": records(rows)}, default=str)),
    "json lines": ("jsonl", lambda rows: "".join(json.dumps(row, default=str) + "\r\n" for row in records(rows))),
    "parquet": ("parquet", parquet),
    "zip": ("zip", lambda rows: zipped("export/data.csv", text(rows))),
    "zip of a workbook": ("zip", lambda rows: zipped("data.xlsx", xlsx(Data=rows))),
    "gzip": ("CSV.GZ", lambda rows: gzip.compress(text(rows).encode())),
    **{
        encoding: ("csv", lambda rows, encoding=encoding: text(rows, end="\r\n").encode(encoding))
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "semicolons": ("csv", lambda rows: text(rows, ";")),
    "sep line": ("csv", lambda rows: "sep=|\r\n" + text(rows, "|")),
    "old line ends": ("csv", lambda rows: text(rows, end="\r")),
    "all quoted": ("csv", lambda rows: text(rows, quoting=csv.QUOTE_ALL)),
    "decimal commas": ("csv", lambda rows: text(rows, ";", number=grouped("", ","))),
    "thousands commas": ("csv", lambda rows: text(rows, number=grouped(",", "."))),
    "thousands points": ("csv", lambda rows: text(rows, ";", number=grouped(".", ","))),
    "thousands spaces": ("csv", lambda rows: text(rows, number=grouped("\u202f", ","))),
    "thousands apostrophes": ("csv", lambda rows: text(rows, ";", number=grouped("'", "."))),
    "titles": ("csv", lambda rows: text(TITLES + rows, ";")),
    "totals": ("csv", lambda rows: text(totals(rows))),
    "empty rows and columns": ("csv", lambda rows: text([[""] * 9, *(["", *r[:1], "", *r[1:], ""] for r in rows), []])),
    "two exports in one": ("csv", lambda rows: text([*rows[:3], [], rows[0], *rows[3:]])),
    "case and spacing": ("csv", lambda rows: text(shouted(rows))),
    "columns reversed": ("csv", lambda rows: text([row[::-1] for row in rows])),
    "newest first": ("csv", lambda rows: text([rows[0], *rows[:0:-1]])),
    "unsorted": ("csv", lambda rows: text([rows[0], *rows[2::2], *rows[1::2]])),
}
DATES = {
    "with a zone": dates("%Y-%m-%dT00:00:00Z"),
    "day first": dates("%d/%m/%Y"),
    "month first": dates("%m/%d/%Y 12:00 AM"),
    "dots, short year": dates("%d.%m.%y"),
    "year first": dates("%Y/%m/%d"),
    "month names": dates("%d-%b-%y"),
    "in words": dates("%A, %B %d, %Y"),
    "compact": dates("%Y%m%d"),
    "serial": lambda rows: text(rows, date=lambda date: (date - dt.date(1899, 12, 30)).days),
}
