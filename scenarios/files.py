"""Finding and reading the data files that a scenario names."""

import glob
import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from twin.scenarios import schema
from twin.scenarios.errors import is_stray, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.tables.cells import plain
from twin.scenarios.tables.joined_columns import AND, with_joined
from twin.scenarios.tables.reader import joined, read_table
from twin.scenarios.tables.selection import filtered, with_lookup
from twin.scenarios.tables.settings import Reading
from twin.scenarios.tables.table import Table
from twin.scenarios.trade_words import SITE_HEADERS


def read_table_of(scenario: Scenario, section: str, file: Path, names: Iterable[str], notes: list[str]) -> Table:
    """Read the one file of a scenario's `section`, as `read_data` does."""
    (table,) = read_data(scenario, section, [file], names, notes)
    return table


def read_data(
    scenario: Scenario,
    section: str,
    files: Sequence[Path],
    names: Iterable[str],
    notes: list[str],
    traits: Iterable[str] = (),
    given: schema.DataFile | schema.Access | None = None,
) -> list[Table]:
    """Read files with the settings that are `given`, or else those of the scenario's `section`.

    Files with the same headers become one table. `names` are headers that a table may have, by which its header row
    is told from titles. `traits` are those of groups and covariates, beyond any that the scenario names.
    """
    settings = given or getattr(scenario.spec, section)
    columns = getattr(settings, "columns", {})
    known = set(map(plain, [*names, *(header for each in columns.values() for header in each.split(AND))])) - {""}
    in_result_folder = (scenario.folder / "summary.json").exists()
    stored = in_result_folder and all(file.is_relative_to(scenario.folder / "inputs") for file in files)
    in_days = (scenario.spec.time_unit or "day").lower() in ("day", "days")
    used = set(map(plain, [*scenario.spec.trait_columns, *traits]))
    if scenario.spec.sites and section in ("history", "fleet"):
        used.update(SITE_HEADERS)
    reading = Reading(settings.read, section, known, scenario.limits, notes, in_days, stored, used)
    read = [read_table(file, reading) for file in files]
    by_headers: dict[frozenset[str], list[Table]] = {}
    for table in read:
        like = table if table.rows else next((each for each in read if each.rows), table)
        by_headers.setdefault(frozenset(map(plain, like.columns)), []).append(table)
    scenario.limits.check(
        files[0], "cells in a table", sum(len(t.rows) * len(t.columns) for t in read), "read fewer files"
    )
    del read
    tables = [joined(by_headers.pop(headers), reading) for headers in list(by_headers)]
    if not isinstance(settings, schema.DataFile):
        return tables
    return [_shaped(scenario, settings, table, is_alone=len(tables) == 1) for table in tables]


def _shaped(scenario: Scenario, given: schema.DataFile, table: Table, is_alone: bool) -> Table:
    """With its lookups, its filters and its keys of several columns."""
    for lookup in given.lookups:
        file = scenario.file(f"{table.reading.section}.lookups", lookup.file)
        reading = replace(table.reading, given=lookup.read, names={*table.reading.names, *map(plain, lookup.on)})
        table = with_lookup(table, joined([read_table(file, reading)], reading), lookup.on, list(given.only))
    table = filtered(table, given.only, given.without, given.keep)
    has = {role: name for role, name in given.columns.items() if is_alone or table.find(name.split(AND))}
    return with_joined(table, has)


def joined_files(tables: Sequence[Table]) -> Table:
    """Join tables that were read with settings of their own, and keep what was said of each."""
    if len(tables) == 1:
        return tables[0]
    readings = {path: each.reading for each in tables for _, path in each.files or [(0, each.path)]}
    remarks = [remark for each in tables for remark in each.remarks]
    return replace(joined(tables, tables[0].reading), readings=readings, remarks=remarks)


def log_groups(scenario: Scenario) -> list[tuple[schema.LogFile, list[Path]]]:
    """The files that `[history]` names, with their settings. Names that stand alone, one after another, share them."""
    history = scenario.spec.history
    assert history is not None
    groups: list[tuple[schema.LogFile, list[Path]]] = []
    seen: set[Path] = set()  # of the names that stand alone, each counts once
    for is_name, entries in itertools.groupby(history.entries, lambda entry: isinstance(entry, str)):
        if is_name:
            paths = [path for entry in entries for path in files_named(scenario, str(entry))]
            groups.append((history.settings_of(None), [path for path in dict.fromkeys(paths) if path not in seen]))
            seen.update(paths)
        else:
            own = [entry for entry in entries if isinstance(entry, schema.LogFile)]
            groups += [(history.settings_of(entry), files_named(scenario, entry.file)) for entry in own]
    return [(given, paths) for given, paths in groups if paths]


def files_named(scenario: Scenario, name: str) -> list[Path]:
    """A pattern gives its matches in order, and an earlier run's folder gives the events of one replication."""
    if glob.has_magic(name) and not os.path.exists(scenario.path(name)):  # noqa: PTH110 (never raises)
        matches = sorted(glob.glob(name.replace("\\", "/"), root_dir=scenario.folder))  # noqa: PTH207 (may be absolute)
        matches = [match for match in matches if not is_stray(Path(match))]
        if not matches:
            raise scenario.error("history.file", f"no file matches {name}; paths are relative to the scenario file")
        files = [scenario.folder / match for match in matches]
    else:
        files = [scenario.file("history.file", name)]
    return [_replication(scenario, path) if path.is_dir() else path for path in files]


def _replication(scenario: Scenario, folder: Path) -> Path:
    assert scenario.spec.history is not None
    events = folder / "events" if (folder / "events").is_dir() else folder
    kept = {
        path.stem.removeprefix("replication-").lstrip("0") or "0": path
        for path in sorted(events.glob("replication-*.parquet"))
    }
    if not kept:
        raise scenario.error(
            "history.file", f"{folder} is a folder, and holds no run's events; try {folder.name}/*.csv"
        )
    wanted = str(scenario.spec.history.replication or 0)
    if wanted not in kept:
        raise scenario.error("history.replication", f"that run kept the events of only {listing(list(kept))}")
    return kept[wanted]
