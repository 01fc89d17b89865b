"""The scenario's windows, as times from 0."""

import datetime as dt
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.entities.windows import Calendar, Stretches
from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.errors import InputError, listing
from twin.scenarios.files import read_table_of
from twin.scenarios.model.access import AccessSeries, read_access
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.sites import Sites
from twin.scenarios.model.times import Times
from twin.scenarios.roles import HEADERS
from twin.scenarios.tables.date_forms import SERIALS
from twin.scenarios.tables.table import Table

_COLUMNS = {"asset": ["id", *HEADERS["events"]["asset"]], "from": ["start", "opens"], "to": ["end", "until", "closes"]}


@dataclass(frozen=True)
class WindowsModel:
    """The windows that stand under `key`, and the sites that follow them, with the numbers of their assets."""

    key: str
    spec: schema.Windows
    calendar: Calendar
    sites: list[int]
    assets: list[int]
    access: AccessSeries | None = None


def windows_of(times: Times, assets: Assets, notes: list[str]) -> list[WindowsModel]:
    """The scenario's `[windows]`, and those of each site that has its own. Warnings go to `notes`."""
    spec = times.scenario.spec
    listed = _own_windows(times, assets, notes) if spec.windows.file is not None else {}
    found = []
    for key, (windows, sites) in _tables(spec, notes).items():
        members = np.isin(assets.site_of, sites)
        own = {asset: stretches for asset, stretches in listed.items() if members[asset]}
        calendar = _calendar(times, key, windows, own, int(members.sum()))
        if not members.all():
            calendar = replace(calendar, rota=np.cumsum(members) - members)
        access = None
        if windows.access is not None:
            access = read_access(times.scenario, f"{key}.access", windows.access, times.start, times.horizon, notes)
        found.append(WindowsModel(key, windows, calendar, sites, np.flatnonzero(members).tolist(), access))
    return found


def _tables(spec: schema.Spec, notes: list[str]) -> dict[str, tuple[schema.Windows, list[int]]]:
    """By its key, each table of windows that is in force, with the sites at which it is."""
    found: dict[str, tuple[schema.Windows, list[int]]] = {}
    for number, (site, table) in enumerate(Sites.of(spec).tables.items()):
        key = "windows" if table.windows is None else f"sites.{site}.windows"
        found.setdefault(key, (table.windows or spec.windows, []))[1].append(number)
    if "windows" not in found and spec.windows.model_fields_set - {"file", "read"}:
        notes.append("[windows] is not used: each site has its own.")
    return found


def _calendar(times: Times, key: str, windows: schema.Windows, own: dict[int, Stretches], assets: int) -> Calendar:
    """For so many assets, of which some have their `own` windows."""
    dates = None if windows.dates is None else Stretches(times.stretches(f"{key}.dates", windows.dates))
    off = Stretches()
    if windows.weekdays is not None or windows.hours is not None:
        week = list(Stretches(times.weekly(f"{key}.{'weekdays' if windows.weekdays else 'hours'}", windows)))
        if len(week) > 1 and (windows.every or dates or own):
            off = Stretches((end, start) for (_, end), (start, _) in itertools.pairwise([(0, -math.inf), *week]))
        elif len(week) > 1:
            dates = Stretches(week)
    if windows.file is not None and not (windows.every or dates):
        dates = Stretches()
    seasons = times.yearly(f"{key}.closed_seasons", windows.closed_seasons)
    return Calendar(
        every=windows.every,
        length=windows.length or math.inf,
        offset=windows.offset,
        stagger_over=max(assets, 1) if windows.stagger else 1,
        dates=dates,
        own=own,
        blackout=Stretches([*times.stretches(f"{key}.blackout", windows.blackout), *seasons]),
        off=off,
        pull_forward=math.inf if windows.pull_forward is True else float(windows.pull_forward),
    )


def _own_windows(times: Times, fleet: Assets, notes: list[str]) -> dict[int, Stretches]:
    """Read `windows.file`: the windows of each asset that it lists, by the asset's number."""
    scenario = times.scenario
    assets = fleet.names
    windows = scenario.spec.windows
    assert windows.file is not None
    names = [name for role, synonyms in _COLUMNS.items() for name in (role, *synonyms)]
    table = read_table_of(scenario, "windows", scenario.file("windows.file", windows.file), names, notes)
    headers = {role: _column(table, role) for role in _COLUMNS}
    numbers = {name: number for number, name in enumerate(assets)}
    starts = _moments(times, table, headers["from"], is_end=False)
    ends = _moments(times, table, headers["to"], is_end=True)
    listed = defaultdict[int, list[tuple[float, float]]](list)
    for row, (name, start, end) in enumerate(zip(table.labels(headers["asset"]), starts, ends, strict=True)):
        if name not in numbers:
            fix = suggest(name, assets) if len(assets) < 9 else f"the fleet's are {listing(assets)}"
            raise table.error(row, headers["asset"], f"the fleet has no asset {name!r} in service; {fix}")
        if end <= start:
            raise table.error(row, headers["to"], "the window must end after it starts; check the two times")
        listed[numbers[name]].append((start, end))
    unused = [header for header in table.columns if header not in headers.values()]
    if unused:
        notes.append(f"{table.path.name}: columns not used: {listing(unused, 8)}.")
    sites = Sites.of(scenario.spec)
    followers = [number for number, site in enumerate(fleet.site_of.tolist()) if sites[site].windows is None]
    others = [assets[number] for number in followers if number not in listed]
    if others and windows.every is None and windows.dates is None:
        notes.append(f"{table.path.name} has no window for {listing(others)}, so no planned work is done on them.")
    return {number: Stretches(stretches) for number, stretches in listed.items()}


def _column(table: Table, role: str) -> str:
    found = table.find([role]) or table.find(_COLUMNS[role])
    if len(found) != 1:
        problem = f"{listing(found)} could each be" if found else f"none of {listing(list(table.columns))} is"
        raise InputError(f"{table.path}: {problem} the column {role!r}; head the columns asset, from and to")
    return found[0]


def _moments(times: Times, table: Table, header: str, is_end: bool) -> list[float]:
    """A date with no time of day includes that day."""
    dated = times.horizon < SERIALS.start  # such numbers would lie beyond the horizon
    cells = table.in_iso(header, dated)
    moments: Sequence[float | dt.datetime] = table.times(header, dated)
    whole_days = all(len(cell) <= 10 for cell in cells)
    if is_end and not whole_days and isinstance(moments[0], dt.datetime):
        for row, cell in enumerate(cells):
            if len(cell) <= 10:
                raise table.error(row, header, "some cells have a time of day and this one has none; write them alike")
    return [
        times.of("windows.file", each.date() if whole_days and isinstance(each, dt.datetime) else each, is_end)
        for each in moments
    ]
