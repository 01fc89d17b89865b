"""Reading the formats that name each field: JSON, JSON Lines and parquet. Nested fields get dotted names."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from twin.scenarios.errors import InputError
from twin.scenarios.limits import MB
from twin.scenarios.nesting import check_nesting, dotted
from twin.scenarios.tables.cells import StoredNumber, cell, plain
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.table import Table

_SPACE = re.compile(r"\s*")


def read_json(path: Path, text: str, reading: Reading) -> Table:
    """Read JSON or JSON Lines as a table with a row for each record and a column for each field."""
    check_nesting(path, text, reading.limits)
    reading.limits.check(path, "cells in a table", text.count(","), "split the table")
    values = list(_values(path, text))
    records = [value for _, value in values]
    rows = [line for line, _ in values]
    if len(values) == 1:
        records = _records(records[0], reading.names)
        rows = list(range(1, len(records) + 1))
    for row, record in zip(rows, records, strict=True):
        if not isinstance(record, dict):
            raise InputError(f'{path}: row {row}: the JSON must hold records, such as {{"time": 1, "asset": "A"}}')
    flat = [{cell(key): cell(value) for key, value in dotted(record)} for record in records]
    headers = dict.fromkeys(header for record in flat for header in record)
    reading.limits.check(path, "cells in a table", len(headers) * len(flat), "give the records the same fields")
    columns = {header: [record.get(header, "") for record in flat] for header in headers}
    return _without_empty_rows(Table(path, columns, rows, reading))


def _values(path: Path, text: str) -> Iterator[tuple[int, Any]]:
    """Yield each top-level value with its line: one for JSON, and many for JSON Lines."""
    decoder = json.JSONDecoder(object_pairs_hook=_each_once)
    start = 0
    line = 1
    while True:
        space = _SPACE.match(text, start)
        if space is None or space.end() == len(text):
            return
        line += space[0].count("\n")
        try:
            value, start = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}; mend that line") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: from line {line}: {str(error).partition(';')[0]}; mend it") from None
        yield line, value
        line += text.count("\n", space.end(), start)


def _each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f"a record has the field {repeated!r} twice")
    return record


def _records(value: Any, names: Collection[str]) -> list[Any]:
    """Take the records from a list, an object around one, or an object of columns or of rows."""

    def known(keys: Iterable[object]) -> bool:
        return any(plain(str(key)) in names for key in keys)

    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    lists = list(_lists_of_records(value))
    lists = [each for each in lists if known(each[0])] or lists
    if len(lists) == 1:
        return lists[0]
    headers = value.get("columns")
    rows = value.get("data")
    if (
        isinstance(headers, list)
        and isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(headers) for row in rows)
    ):
        return [dict(zip(map(str, headers), row, strict=True)) for row in rows]
    columns = [dict(enumerate(item)) if isinstance(item, list) else item for item in value.values()]
    if (
        lists
        or not columns
        or not all(isinstance(column, dict) and column.keys() == columns[0].keys() for column in columns)
    ):
        return [value]
    if known(columns[0]) and not known(value):
        return columns
    return [{key: column[row] for key, column in zip(value, columns, strict=True)} for row in columns[0]]


def _lists_of_records(value: dict[str, Any]) -> Iterator[list[Any]]:
    for item in value.values():
        if isinstance(item, dict):
            yield from _lists_of_records(item)
        elif isinstance(item, list) and item and isinstance(item[0], dict):
            yield item


def read_parquet(path: Path, data: bytes, reading: Reading) -> Table:
    """Read a parquet file as a table, after checking the size that it declares against the limits."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(data))
        chunks = [
            about.row_group(row).column(column)
            for row in range(about.num_row_groups)
            for column in range(about.num_columns)
        ]
        size = sum(each.total_uncompressed_size for each in chunks)
        count = sum(each.num_values for each in chunks)
        reading.limits.check(path, "cells in a table", count, "split the table")
        reading.limits.check(path, "MB when unpacked", size / MB, "split the table")
        table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        while any(pa.types.is_struct(column.type) for column in table.schema):
            table = table.flatten()
        columns = {cell(name): _cells(table[name].to_pylist()) for name in table.column_names}
    except (pa.ArrowException, OSError, KeyError, ValueError, OverflowError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise InputError(f"{path}: not a readable parquet file ({reason!r}); write it again") from None
    return _without_empty_rows(Table(path, columns, range(1, len(table) + 1), reading))


def _without_empty_rows(table: Table) -> Table:
    """They come with a sheet that was read by another program. In a single column, one may be a missing figure."""
    filled = [index for index, cells in enumerate(zip(*table.columns.values(), strict=True)) if any(cells)]
    return table.only(filled) if len(table.columns) > 1 and len(filled) < len(table.rows) else table


def _cells(values: list[object]) -> list[str]:
    shared: dict[str, str] = {}
    return [text if type(text) is StoredNumber else shared.setdefault(text, text) for text in map(cell, values)]
