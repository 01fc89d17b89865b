"""The one reader of users' tables: CSV, JSON and parquet, as text cells that remember their row."""

import bisect
import csv
import datetime as dt
import io
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from twin.scenarios.dates import instant
from twin.scenarios.errors import InputError, listing
from twin.scenarios.text import decoded
from twin.scenarios.unpacking import unpacked

BLANKS = ("", "na", "n/a", "nan", "null", "-")
NO_HEADER = "(no header)"  # of the first column, as in the corner of a wide table

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+|\d{8}T|[A-Za-z]{3,} \d")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_TOTALS = {"total", "totals", "grand_total", "sum"}


def plain(word: str) -> str:
    """A header or event word without its case and spacing: "Asset ID" is "asset_id"."""
    return re.sub(r"[\s_-]+", "_", word.strip().casefold())


def is_total(label: str) -> bool:
    return plain(label).rstrip(":") in _TOTALS


@dataclass(frozen=True)
class Table:
    path: Path
    columns: Mapping[str, Sequence[str]]
    rows: Sequence[int]  # as the user would count them: a CSV's line, or the record's number
    # Where several files were joined: the index of each one's first row, and its path.
    files: Sequence[tuple[int, Path]] = ()

    def file_of(self, index: int) -> Path:
        starts = bisect.bisect_right(self.files, index % len(self.rows), key=lambda file: file[0])
        return self.files[starts - 1][1] if self.files else self.path

    def only(self, indices: Sequence[int]) -> "Table":
        """These rows, which are in order."""
        columns = {header: [cells[index] for index in indices] for header, cells in self.columns.items()}
        files = [(bisect.bisect_left(indices, start), path) for start, path in self.files]
        return Table(self.path, columns, [self.rows[index] for index in indices], files)

    def error(self, index: int, header: str, problem: str) -> InputError:
        return InputError(f"{self.file_of(index)}: row {self.rows[index]}, column {header!r}: {problem}")

    def name_rows(self, indices: Iterable[int]) -> str:
        ordered = sorted(indices)
        rows: list[object] = [self.rows[index] for index in ordered]
        rows[:5] = (
            [f"{self.rows[index]} of {self.file_of(index).name}" for index in ordered[:5]] if self.files else rows[:5]
        )
        return f"row{'s' * (len(rows) != 1)} {listing(rows)}"

    def find(self, names: Iterable[str]) -> list[str]:
        """The headers that are one of these names, but for case and spacing."""
        wanted = set(map(plain, names))
        return [header for header in self.columns if plain(header) in wanted]

    def labels(self, header: str) -> Sequence[str]:
        """A column of ids, none of them blank."""
        for index, cell in enumerate(self.columns[header]):
            if not cell:
                raise self.error(index, header, "the cell is blank; fill it in")
        last = self.columns[header][-1]
        if is_total(last):
            raise self.error(-1, header, f"{last!r} looks like a row of totals; remove that row")
        return self.columns[header]

    def numbers(self, header: str, least: float = -math.inf, missing: Sequence[str] = ()) -> list[float]:
        """A column of numbers. The words in `missing` become NaN."""
        numbers = []
        for index, cell in enumerate(self.columns[header]):
            if cell.lower() in missing:
                numbers.append(math.nan)
                continue
            if not cell:
                raise self.error(index, header, "the cell is blank; fill in a number")
            if not _NUMBER.fullmatch(cell) or not math.isfinite(number := float(cell)):
                raise self.error(index, header, f"{cell!r} is not a number; write it like 1234.5")
            if number < least:
                raise self.error(index, header, f"must be {least:g} or more, not {cell}")
            numbers.append(number)
        return numbers

    def has_dates(self, header: str) -> bool:
        cells = self.columns[header]
        return bool(_DATE.match(cells[0])) or all(map(_COMPACT_DATE.fullmatch, cells))

    def times(self, header: str) -> list[float] | list[dt.datetime]:
        """A column of numbers, or of ISO dates. Its first cell decides which."""
        cells = self.columns[header]
        if all(_COMPACT_DATE.fullmatch(f"{cell}01") for cell in cells):
            raise self.error(
                0, header, f"{cells[0]} looks like a year and month; write the day too, or add .0 to a number"
            )
        if not self.has_dates(header):
            return self.numbers(header)
        dates: dict[str, dt.datetime] = {}
        for cell in dict.fromkeys(cells):
            try:
                dates[cell] = dt.datetime.fromisoformat(cell)
            except ValueError:
                problem = f"{cell!r} is not a time" if cell else "the cell is blank"
                fix = "write all times like 1234.5, or all like 2027-01-31 or 2027-01-31 14:30"
                raise self.error(cells.index(cell), header, f"{problem}; {fix}") from None
            if (dates[cell].tzinfo is None) != (dates[cells[0]].tzinfo is None):
                raise self.error(
                    cells.index(cell), header, "some times have a zone and some have none; write them alike"
                )
        instants = {cell: instant(date) for cell, date in dates.items()}
        return [instants[cell] for cell in cells]


def read_table(path: Path) -> Table:
    data, suffix = unpacked(path)
    if suffix in (".xlsx", ".xls", ".ods", ".zip", ".gz", ".jsonl", ".ndjson"):
        raise InputError(f"{path}: {suffix} files are not read; save the table as CSV, JSON or parquet")
    return {".json": _read_json, ".parquet": _read_parquet}.get(suffix, _read_csv)(path, data)


def read_tables(paths: Sequence[Path]) -> Table:
    """One table from all the files. Headers that differ only in case and spacing are one column."""
    tables = [table for table in map(read_table, paths) if table.rows]
    if not tables:
        raise InputError(f"{paths[0]}: there are no rows of data; give a header and at least one row")
    if len(tables) == 1:
        return tables[0]
    headers = {plain(header): header for table in reversed(tables) for header in table.columns}
    columns: dict[str, list[str]] = {headers[plain(header)]: [] for table in tables for header in table.columns}
    rows, files = list[int](), []
    for table in tables:
        own = {headers[plain(header)]: cells for header, cells in table.columns.items()}
        for header, cells in columns.items():
            cells += own.get(header, [""] * len(table.rows))
        files.append((len(rows), table.path))
        rows += table.rows
    return Table(tables[0].path.with_name(f"{tables[0].path.name} and {len(tables) - 1} more"), columns, rows, files)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return unicodedata.normalize("NFC", str(value).strip())


def _read_csv(path: Path, data: bytes) -> Table:
    text, cell = decoded(path, data), cache(_cell)  # equal cells share one string
    first = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0])
    reader = csv.reader(io.StringIO(text), delimiter=max(",;\t|", key=first.count), strict=True, skipinitialspace=True)
    try:
        lines = [(reader.line_num, cells) for row in reader if any(cells := list(map(cell, row)))]
    except csv.Error as error:
        raise InputError(f"{path}: row {reader.line_num}: {error}; check its quotation marks") from None
    if not lines:
        return Table(path, {}, [])
    (top, headers), *body = lines
    if not headers[0] and any(cells[0] for _, cells in body):
        headers[0] = NO_HEADER
    named = {index: header for index, header in enumerate(headers) if header}
    if twice := [header for header, count in Counter(named.values()).items() if count > 1]:
        raise InputError(f"{path}: row {top}: two columns are headed {twice[0]!r}; rename one")
    for number, cells in body:
        if any(cells[len(headers) :]):
            raise InputError(
                f"{path}: row {number} has {len(cells)} cells, but the header in row {top} has {len(headers)}; "
                "remove any title above the header, and quote cells that hold the separator"
            )
        cells.extend([""] * (len(headers) - len(cells)))
    columns = {header: [cells[index] for _, cells in body] for index, header in named.items()}
    return Table(path, columns, [number for number, _ in body])


def _read_json(path: Path, data: bytes) -> Table:
    try:
        records = json.loads(decoded(path, data))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f'{path}: the JSON must be a list of records, such as [{{"time": 1, "asset": "A"}}]')
    return _from_records(path, records)


def _read_parquet(path: Path, data: bytes) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.read_table(pa.BufferReader(data))
        while any(pa.types.is_struct(column.type) for column in table.schema):
            table = table.flatten()
        columns = {_cell(name): _cells(table[name].to_pylist()) for name in table.column_names}
    except (pa.ArrowException, OSError, KeyError) as error:
        raise InputError(f"{path}: not a readable parquet file: {str(error).splitlines()[0]}") from None
    return Table(path, columns, range(1, len(table) + 1))


def _cells(values: list[object]) -> list[str]:
    shared: dict[str, str] = {}
    return [shared.setdefault(cell, cell) for cell in map(_cell, values)]


def _from_records(path: Path, records: list[dict[str, object]]) -> Table:
    flat = [dict(_flatten(record)) for record in records]
    headers = dict.fromkeys(header for record in flat for header in record)
    columns = {header: [record.get(header, "") for record in flat] for header in headers}
    return Table(path, columns, range(1, len(flat) + 1))


def _flatten(record: dict[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested fields get dotted names, such as "fault_type.Class"."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + _cell(key), _cell(value)
