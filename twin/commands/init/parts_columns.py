"""Telling a parts list by its columns, and which sites and asset types those name."""

import re
from dataclasses import dataclass

from twin.scenarios import roles
from twin.scenarios.catalogue.columns import Column, Scopes, Unclear, must_be_settled, read_header
from twin.scenarios.catalogue.words import ASSET_TYPE, BY_SITE, BY_TYPE, PART, ROLES, SITE, Kind, words_of
from twin.scenarios.demand.layouts import looks_like_demand
from twin.scenarios.tables.cells import BLANKS, plain, spelling
from twin.scenarios.tables.table import Table

_NAMING = (PART, SITE, ASSET_TYPE)


def is_parts_list(table: Table) -> bool:
    """Whether it names parts and gives figures of them, and is no record of what happened to them over time."""
    read = [each for header in table.columns if (each := read_header(header, Scopes()))]
    known = [each for each in read if isinstance(each, Column) or must_be_settled(each)]
    figures = [each.role.key for each in known if each.role.kind is not Kind.NAME and each.role.key != ("life",)]
    names_parts = any(each.role.key == PART for each in known)
    has_lives = any(key[0] == "life" for key in figures)
    has_assets = roles.column_of(table, "events", "asset", {}) is not None
    if has_lives:
        return names_parts or (len(figures) > 1 and not has_assets)
    if not (names_parts and figures) or has_assets or looks_like_demand(table):
        return False
    return roles.layout_of(table, {}) == "events" and roles.column_of(table, "events", "time", {}) is None


@dataclass(frozen=True)
class PartsColumns:
    """A parts list's columns, as they are read once the sites and asset types that it names are declared."""

    scopes: Scopes
    used: list[Column]
    unclear: list[str]  # headers that would stop a run
    unused: list[str]

    def giving(self, *key: str) -> list[Column]:
        """Those that fill this key, or a key under it."""
        return [column for column in self.used if column.key[: len(key)] == key]


def parts_columns(table: Table) -> PartsColumns:
    """Read the headers twice: first for the names of sites and asset types, and then with those."""
    first = [each for header in table.columns if (each := read_header(header, Scopes()))]
    sites = _in_rows(table, first, SITE) or _in_headers(first, BY_SITE)
    scopes = Scopes(sites, _in_rows(table, first, ASSET_TYPE) or _in_headers(first, BY_TYPE))
    read = [each for header in table.columns if (each := read_header(header, scopes))]
    idle = [key for key, declared in ((SITE, scopes.sites), (ASSET_TYPE, scopes.asset_types)) if not declared]
    naming = [_likeliest(read, key) for key in _NAMING if key not in idle]
    used = [each for each in read if isinstance(each, Column) and (each in naming or each.key not in _NAMING)]
    filled = {column.key for column in used if not column.scope}
    unclear = [each for each in read if isinstance(each, Unclear) and each.role.key not in filled]
    headers = [each.header for each in unclear if must_be_settled(each)]
    taken = {*headers, *(column.header for column in used)}
    return PartsColumns(scopes, used, headers, [header for header in table.columns if header not in taken])


def _likeliest(read: list[Column | Unclear], key: tuple[str, ...]) -> Column | None:
    order = {words: place for place, words in enumerate(ROLES)}
    columns = [each for each in read if isinstance(each, Column) and each.key == key]
    return min(columns, key=lambda each: order.get(words_of(each.header), len(order)), default=None)


def _in_rows(table: Table, read: list[Column | Unclear], key: tuple[str, ...]) -> tuple[str, ...]:
    """A "Location" may be a shelf and a "Type" a kind of part, so those count only if some part has several."""
    column = _likeliest(read, key)
    part = _likeliest(read, PART)
    if column is None or part is None:
        return ()
    pairs = zip(table.columns[part.header], table.columns[column.header], strict=True)
    filled = [(name, str(cell)) for name, cell in pairs if cell.lower() not in BLANKS]
    names = {spelling(cell): cell for _, cell in reversed(filled)}
    has_several = len({(name, spelling(cell)) for name, cell in filled}) > len(dict(filled))
    if not has_several and (len(names) < 2 or plain(column.header) in ("type", "location")):
        return ()
    return tuple(dict.fromkeys(names[spelling(cell)] for _, cell in filled))


def _in_headers(read: list[Column | Unclear], keys: tuple[str, ...]) -> tuple[str, ...]:
    """The names in headers such as "Stock north". One alone is more likely some other word."""
    names: dict[str, str] = {}
    for each in read:
        if isinstance(each, Unclear) and each.role.key[0] in keys and each.role.kind is Kind.COUNT:
            words = re.sub("^(at|on|per) | (ea|pcs|units)$", "", each.rest)
            as_written = re.search(r"[\W_]+".join(map(re.escape, words.split())), each.header, re.IGNORECASE)
            if must_be_settled(each):
                names.setdefault(words, as_written[0] if as_written else words)
    return tuple(names.values()) if len(names) > 1 else ()
