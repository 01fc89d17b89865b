"""Reading a catalogue's rows into the shape of a scenario: its parts, and what it says by site and by asset type."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from twin.policies.options import suggest
from twin.scenarios.catalogue import column_notes
from twin.scenarios.catalogue.cells import values_of
from twin.scenarios.catalogue.columns import Column, Scopes, columns_of
from twin.scenarios.catalogue.words import ASSET_TYPE, BY_SITE, BY_TYPE, HEADERS, PART, SITE
from twin.scenarios.errors import counted, listing
from twin.scenarios.limits import Limits
from twin.scenarios.schema.catalogue import Catalogue
from twin.scenarios.tables.cells import BLANKS, plain, spelling
from twin.scenarios.tables.ids import alike, means_none
from twin.scenarios.tables.reader import read_tables
from twin.scenarios.tables.selection import filtered
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.table import Table
from twin.scenarios.toml_text import KeyPath


@dataclass(frozen=True)
class Request:
    """All that the reading of a catalogue depends on. While it stays the same, the file is not read again."""

    file: Path
    stamp: tuple[int, int]  # its size and the time of its last change
    settings: Catalogue
    time_unit: str | None
    scopes: Scopes
    limits: Limits

    @property
    def is_stale(self) -> bool:
        """Whether the file has changed or gone since then."""
        return not self.file.exists() or (self.file.is_file() and stamp_of(self.file) != self.stamp)


@dataclass
class PartsList:
    """A catalogue as it was read. Nothing changes it afterwards, so variants share it."""

    request: Request
    table: Table
    columns: list[Column]  # that hold values
    names: Sequence[str]  # of the part in each row
    sites: Sequence[str]  # of each row, or "" for none
    asset_types: Sequence[str]
    by_type: bool  # whether it says which asset types have which parts
    layer: dict[str, Any] = field(default_factory=dict)  # its `parts`, `sites` and `asset_types`
    blank_stocks: dict[str, list[str]] = field(default_factory=dict)  # the sites of each part's, or "" for no site

    def column(self, *key: str) -> Column | None:
        """The first column that fills this key, or a key under it."""
        return next((column for column in self.columns if column.key[: len(key)] == key), None)

    def targets(self, column: Column) -> Iterator[KeyPath]:
        """For each row, the path in the scenario of the key that its cell in this column fills."""
        key = column.key
        scopes = self.asset_types if key[0] in BY_TYPE else self.sites
        for name, own in zip(self.names, scopes, strict=True):
            scope = column.scope or own
            if scope and key[0] in BY_TYPE:
                yield ("asset_types", scope, "parts", name, *key)
            elif scope and key[0] in BY_SITE:
                yield ("parts", name, *key, scope)
            elif scope and key[0] == "reorder":
                yield ("sites", scope, "parts", name, *key)
            else:
                yield ("parts", name, *key)


def stamp_of(file: Path) -> tuple[int, int]:
    """What tells whether a file has changed since it was read."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def read_parts_list(request: Request) -> PartsList:
    """Read and check a catalogue. Its notes are in its table's `reading`."""
    settings = request.settings
    headers = {*HEADERS, *map(plain, settings.columns.values())} - {""}
    table = read_tables([request.file], Reading(settings.read, "catalogue", headers, request.limits))
    table = filtered(table, settings.only, settings.without)
    found = columns_of(table, settings.columns, settings.ignore, request.scopes)
    header_of = {column.key: column.header for column in found}
    names = _part_names(table, header_of[PART])
    request.limits.check(table.path, "parts in a catalogue", len(set(names)), "keep some with catalogue.only")
    sites = _scopes_of_rows(table, header_of.get(SITE), names, request.scopes.sites, "site")
    types = _scopes_of_rows(table, header_of.get(ASSET_TYPE), names, request.scopes.asset_types, "asset type")
    columns = [column for column in found if column.key not in (PART, SITE, ASSET_TYPE)]
    by_type = any(types) or any(column.scope and column.key[0] in BY_TYPE for column in columns)
    listed = PartsList(request, table, columns, names, sites, types, by_type)
    listed.layer["parts"] = {name: {} for name in names}
    for name, kind in dict.fromkeys(zip(names, types, strict=True)):
        if kind:
            _table_at(listed.layer, ("asset_types", kind, "parts", name))
    for column in columns:
        _fill(listed, column)
    _note_repeats(listed)
    idle = [
        key
        for key, declared in ((SITE, request.scopes.sites), (ASSET_TYPE, request.scopes.asset_types))
        if not declared
    ]
    used = [column for column in found if column.key not in idle]
    column_notes.add(table, used, [*settings.ignore, *settings.only, *settings.without], request.time_unit)
    return listed


def _part_names(table: Table, header: str) -> list[str]:
    names = list(map(str, table.labels(header)))
    if none := next(filter(means_none, dict.fromkeys(names)), None):
        raise table.error(names.index(none), header, f"{none!r} is no name of a part; fill it in")
    if groups := alike(names):
        pairs = listing([" and ".join(map(repr, group)) for group in groups], 3)
        table.note(f"{pairs} are read as different parts; if they are one, spell them alike", check=True)
    return names


def _scopes_of_rows(
    table: Table, header: str | None, names: Sequence[str], declared: Sequence[str], noun: str
) -> list[str]:
    """The site, or the asset type, of each row, as the scenario spells it."""
    if header is None:
        return [""] * len(names)
    cells = table.columns[header]
    section = f"[{noun.replace(' ', '_')}s]"
    spelled = {cell: "" if cell.lower() in BLANKS else spelling(cell) for cell in dict.fromkeys(cells)}
    if not declared:
        _refuse_several(table, header, names, spelled, noun, section)
        return [""] * len(names)
    known = {"": ""} | {spelling(name): name for name in declared}
    for cell, word in spelled.items():
        if word not in known:
            fix = f'{suggest(cell, declared)}; or leave its rows out with catalogue.without."{header}" = "{cell}"'
            if not any(map(known.get, spelled.values())):
                fix = f'if the column holds something else, set catalogue.ignore = ["{header}"]'
            raise table.error(cells.index(cell), header, f"unknown {noun} {cell!r}, which {section} lacks; {fix}")
    return [known[spelled[cell]] for cell in cells]


def _refuse_several(
    table: Table, header: str, names: Sequence[str], spelled: dict[str, str], noun: str, section: str
) -> None:
    """Where the scenario has no sites, or no asset types, a part can have only one."""
    cells = table.columns[header]
    first: dict[str, int] = {}
    for index, (name, cell) in enumerate(zip(names, cells, strict=True)):
        if spelled[cell] and spelled[cell] != spelled[cells[first.setdefault(name, index)]]:
            earlier = f"{cells[first[name]]!r} in {table.name_rows([first[name]])}"
            problem = f"{name!r} has the {noun} {cell!r} here and {earlier}, but the scenario has no {section}"
            raise table.error(
                index, header, f'{problem}; add them, or keep one with catalogue.only."{header}" = "{cell}"'
            )
    if len(set(spelled.values()) - {""}) > 1 and plain(header) not in ("type", "location"):  # which may be of any kind
        holds = "all stock is in one place" if noun == "site" else "every asset has every part"
        table.note(
            f"column {header!r} names several {noun}s, but the scenario has no {section}, so {holds}", check=True
        )


def _fill(listed: PartsList, column: Column) -> None:
    """Put the column's values into the layer. Rows that speak of the same key must agree, or be blank."""
    table = listed.table
    values = values_of(table, column, listed.request.time_unit)
    sites = listed.request.scopes.sites
    first: dict[KeyPath, int] = {}
    blank: dict[KeyPath, None] = {}
    for index, (path, value) in enumerate(zip(listed.targets(column), values, strict=True)):
        if value is None:
            blank[path] = None
        elif (earlier := first.setdefault(path, index)) != index and values[earlier] != value:
            cells = table.columns[column.header]
            problem = f"{cells[index]} here, but {cells[earlier]} in {table.name_rows([earlier])}"
            raise table.error(
                index, column.header, f"{listed.names[index]!r} is listed twice, with {problem}; make the two agree"
            )
    for path, index in first.items():
        if len(sites) > 1 and path[-1] in BY_SITE and len(path) == 3:
            if values[index]:
                fix = f'name one in a column "Site", or in the header, as in "{column.header} {sites[-1]}"'
                raise table.error(index, column.header, f"there are several sites, so say where; {fix}")
            if path[-1] == "stock":
                _table_at(listed.layer, path)
            continue
        inner = _table_at(listed.layer, path[:-1])
        if inner is None or inner.setdefault(path[-1], values[index]) != values[index]:
            problem = f"another column also gives {column.key[0]} for {listed.names[index]!r}; leave one of them blank"
            raise table.error(index, column.header, problem)
    if column.key == ("stock",):
        for path in blank:
            if path not in first:
                listed.blank_stocks.setdefault(path[1], []).append(path[3] if len(path) > 3 else "")


def _table_at(layer: dict[str, Any], path: KeyPath) -> dict[str, Any] | None:
    """The table under this path, which is added if need be. None if a value stands in its way."""
    for name in path:
        layer = layer.setdefault(name, {})
        if not isinstance(layer, dict):
            return None
    return layer


def _note_repeats(listed: PartsList) -> None:
    first: dict[tuple[str, str, str], int] = {}
    rows = zip(listed.names, listed.sites, listed.asset_types, strict=True)
    repeats = [index for index, row in enumerate(rows) if first.setdefault(row, index) != index]
    if repeats:
        where = listed.table.name_rows(repeats)
        listed.table.note(
            f"a part that is listed again with no other values counts once, and its quantities are not added up "
            f"({counted(len(repeats), 'repeat')}: {where})"
        )
    stock = listed.column("stock")
    if stock and len({(name, site) for name, site, _ in first}) < len(first):
        listed.table.note(f"asset types share a part's stock, so {stock.header!r} is not added up over their rows")
