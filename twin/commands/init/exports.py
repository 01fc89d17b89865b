"""Telling what each of a user's files is: a log, a roster, a parts list, a demand table, or a lookup for the log."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from twin.commands.init.parts_columns import is_parts_list
from twin.scenarios import roles
from twin.scenarios.catalogue.words import HEADERS
from twin.scenarios.demand.layouts import looks_like_demand
from twin.scenarios.errors import InputError
from twin.scenarios.limits import Limits
from twin.scenarios.logs.fields import LAYOUTS
from twin.scenarios.model.roster import ROSTER_HEADERS, id_column
from twin.scenarios.tables.cells import plain
from twin.scenarios.tables.reader import joined, read_table, read_tables
from twin.scenarios.tables.selection import with_lookup
from twin.scenarios.tables.settings import Read, Reading
from twin.scenarios.tables.table import Table


@dataclass
class Exports:
    """The files, each with its table. A log's table has the columns of its `lookups`, which go by file and key."""

    logs: list[tuple[Path, Table]] = field(default_factory=list)
    lookups: dict[Path, str] = field(default_factory=dict)
    roster: tuple[Path, Table] | None = None
    demand: tuple[Path, Table] | None = None
    parts: tuple[Path, Table] | None = None


def sorted_out(files: Sequence[Path], read: Read, limits: Limits) -> Exports:
    """Read the files, and tell by their columns what each is."""
    names = set(map(plain, [*roles.header_words(*LAYOUTS, "demand"), *ROSTER_HEADERS]))
    exports = Exports()
    others = []
    for file in dict.fromkeys(files):
        reading = Reading(read, "history", names, limits)
        try:
            table = joined([read_table(file, reading)], reading)
        except InputError:
            if (parts := _as_parts_list(file, read, limits)) is None:
                raise
            table = parts
        may_list_parts = is_parts_list(table) or not (looks_like_demand(table) or _is_log(table))
        if may_list_parts and (parts := _as_parts_list(file, read, limits)) is not None:
            exports.parts = _only(exports.parts, file, parts, "parts lists")
        elif looks_like_demand(table):
            exports.demand = _only(exports.demand, file, table, "demand tables")
        elif _is_log(table):
            exports.logs.append((file, table))
        else:
            others.append((file, table))
    for file, table in others:
        ids = id_column(table)
        key = _shared_key(table, exports.logs)
        if key is not None and (ids is None or key != ids):
            exports.lookups[file] = key
            exports.logs = [(path, with_lookup(log, table, [key])) for path, log in exports.logs]
        elif ids is not None and _is_unique(table, ids):
            exports.roster = _only(exports.roster, file, table, "rosters")
        else:
            exports.logs.append((file, table))  # whose columns the user will have to name
    return exports


def _as_parts_list(file: Path, read: Read, limits: Limits) -> Table | None:
    """A parts list is read with its own words for headers, which may pick another sheet, and keeps a row of units."""
    try:
        table = read_tables([file], Reading(read, "catalogue", HEADERS, limits))
    except InputError:
        return None
    return table if is_parts_list(table) else None


def _only(earlier: tuple[Path, Table] | None, file: Path, table: Table, kind: str) -> tuple[Path, Table]:
    if earlier is not None:
        raise InputError(
            f"{earlier[0]} and {file} both look like {kind}, and a scenario has one; join them, or name one"
        )
    return file, table


def _is_unique(table: Table, header: str) -> bool:
    return len(set(table.columns[header])) == len(table.rows)


def _is_log(table: Table) -> bool:
    """A roster may have dates and ages too. But it has one row for each asset, and no events."""
    layout = roles.layout_of(table, {})
    ids = id_column(table)
    event = roles.column_of(table, layout, "event", {})
    events = {roles.known_event(layout, cell) for cell in set(table.columns[event])} if event else set()
    has_events = not events.isdisjoint({"failed", "replaced"})
    is_order = roles.column_of(table, "work-orders", "order", {}) is not None
    if ids is not None and _is_unique(table, ids) and not (has_events or is_order or layout == "spans"):
        return False
    return layout != "events" or roles.column_of(table, layout, "time", {}) is not None


def _shared_key(table: Table, logs: Sequence[tuple[Path, Table]]) -> str | None:
    """The first column that tells its rows apart, and that every log has too."""
    keys = [header for header in table.columns if _is_unique(table, header)]
    return next((header for header in keys if logs and all(log.find([header]) for _, log in logs)), None)
