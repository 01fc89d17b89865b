"""Reading a roster: one row for each asset, with its type, its usage, the ages of its parts and its attributes."""

import difflib
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from twin.scenarios.errors import InputError, listing
from twin.scenarios.model.asset_types import types_in
from twin.scenarios.model.fleet import Assets
from twin.scenarios.roles import HEADERS
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.cells import BLANKS, plain
from twin.scenarios.tables.ids import alike, typed_key
from twin.scenarios.tables.table import Table
from twin.scenarios.trade_words import EXPORT_HEADERS

_IDS = (["asset"], ["id"], HEADERS["events"]["asset"], ["name"], *([name] for name in EXPORT_HEADERS["asset"]))
# the first that is there counts
_TYPES = (["asset_type"], ["type"])
ROSTER_HEADERS = ["usage", "age", *(name for names in _IDS for name in names)]


@dataclass(frozen=True)
class Roster:
    """The assets of a roster, in its order. `types` and `usage` are by asset, for those that it gives one."""

    columns: AssetColumns
    types: dict[str, str]
    usage: dict[str, float]
    _age_headers: list[str]  # those that have been read
    gives_ages: bool = True  # False where it stands for the fleet at an earlier time

    @property
    def table(self) -> Table:
        """The file's cells."""
        return self.columns.table

    @cached_property
    def assets(self) -> list[str]:
        """Their names."""
        return list(self.columns.assets)

    def attributes(self, parts: Iterable[str]) -> dict[str, dict[str, str]]:
        """By header and asset, the values in the columns that play no role, and are not the ages of these parts."""
        ages = {plain(name) for part in parts for name in _age_headers(part)}
        return {
            header: values
            for header, values in self.columns.attributes().items()
            if not {plain(header), plain(header).rpartition(".")[0]} & ages
        }

    def ages(self, part: str, fleet: Assets, only_part: bool, notes: list[str]) -> list[float] | None:
        """A part type's ages by position, from a column for each position or from one for all.

        The roster's assets are the first of the `fleet`, and any others are left out.
        """
        if not self.gives_ages:
            return None
        names = [*_age_headers(part), "age"] if only_part else _age_headers(part)
        shared = self._column(names)
        labels = dict.fromkeys(label for each in fleet.types for label in each.parts[part].labels)
        own = {label: self._column([f"{name}{mark}{label}" for name in names for mark in "._"]) for label in labels}
        if shared is None and not any(own.values()):
            return None
        cells = []  # for each position: its row and its column
        for row in range(len(self.assets)):
            for label in fleet.labels(part, row):
                header = own[label] or shared
                if header is None:
                    raise InputError(
                        f"{self.table.path}: some positions of {part!r} have no ages; add a column '{part}.{label}'"
                    )
                cells.append((row, header))
        ages = {}
        for header in dict.fromkeys(header for _, header in cells):
            rows = sorted({row for row, its_header in cells if its_header == header})
            ages[header] = dict(zip(rows, self.table.only(rows).numbers(header, least=0), strict=True))
            self._note_spare_cells(header, set(rows), notes)
        return [ages[header][row] for row, header in cells]

    def _note_spare_cells(self, header: str, used: set[int], notes: list[str]) -> None:
        column = self.table.columns[header]
        if rows := [row for row, cell in enumerate(column) if row not in used and cell.lower() not in (*BLANKS, "0")]:
            notes.append(
                f"{self.table.path.name}: column {header!r} is not used in {self.table.name_rows(rows)}, "
                "as that type of asset has no such position. Check the type."
            )

    def only(self, assets: Sequence[str]) -> "Roster":
        """The roster of just these assets."""
        wanted = set(assets)
        rows = [row for row, asset in enumerate(self.assets) if asset in wanted]
        columns = replace(self.columns, table=self.table.only(rows), assets=[self.assets[row] for row in rows])
        return replace(self, columns=columns)

    def notes_on_unused(self, parts: Collection[str]) -> list[str]:
        """A note on the columns that play no role and gave no ages, with any that look like a slip of the pen."""
        unused = [header for header in self.columns.others if header not in self._age_headers]
        unused = [header for header in unused if plain(header) not in self.table.reading.traits]
        if not unused:
            return []
        note = f"{self.table.path.name}: columns not used: {listing(unused, 8)}."
        for header in unused:
            word = plain(header).partition(".")[0]
            near = difflib.get_close_matches(word, ["usage", *map(plain, parts)], n=1, cutoff=0.75)
            if near and near[0] != word:
                return [f"{note} Was {header!r} meant to be {near[0]!r}?"]
        return [note]

    def _column(self, names: Sequence[str]) -> str | None:
        header = _one_column(self.table, names)
        if header:
            self._age_headers.append(header)
        return header


def read_roster(table: Table, asset_types: Sequence[str]) -> Roster:
    """Read a table as a roster. Only with `asset_types` does it give types, and may it leave a usage blank."""
    ids = id_column(table)
    if ids is None:
        raise InputError(f"{table.path}: no column of ids among {listing(list(table.columns))}; head it 'asset'")
    assets = table.labels(ids)
    first_row: dict[str, int] = {}
    for row, asset in enumerate(assets):
        if first_row.setdefault(asset, row) != row:
            raise table.error(row, ids, f"{asset!r} is also in {table.name_rows([first_row[asset]])}; keep one row")
    for other, label, *_ in alike(assets):
        if typed_key(other) == typed_key(label):
            problem = f"{label!r} is very like {other!r} in {table.name_rows([first_row[other]])}"
            raise table.error(first_row[label], ids, f"{problem}; keep one row, or spell them further apart")
        table.note(f"{other!r} and {label!r} count as two assets; if they are one, keep one row", check=True)
    type_header = _first_column(table, _TYPES) if asset_types else None
    usage_header = _one_column(table, ["usage"])
    others = [header for header in table.columns if header not in (ids, type_header, usage_header)]
    columns = AssetColumns(table, assets, type_header, others)
    usage = {}
    if usage_header:
        values = table.numbers(usage_header, least=0, missing=[""] if asset_types else ())
        usage = {asset: value for asset, value in zip(assets, values, strict=True) if not math.isnan(value)}
    return Roster(columns, types_in(columns, asset_types), usage, [])


def id_column(table: Table) -> str | None:
    """The header of the assets' ids, if the table has one."""
    return _first_column(table, _IDS)


def _age_headers(part: str) -> list[str]:
    return [part, f"{part}_age", f"{part}.age", f"age_{part}"]


def _first_column(table: Table, choices: Iterable[Sequence[str]]) -> str | None:
    return next(filter(None, (_one_column(table, names) for names in choices)), None)


def _one_column(table: Table, names: Sequence[str]) -> str | None:
    headers = table.find(names)
    if len(headers) > 1:
        raise InputError(f"{table.path}: columns {headers[0]!r} and {headers[1]!r} mean the same; keep one")
    return headers[0] if headers else None
