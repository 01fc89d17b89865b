"""The scenario's windows and crew shifts, as times from 0."""

import datetime as dt
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.entities.turns import multiple
from twin.entities.windows import Calendar, Stretches
from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.errors import InputError, listing
from twin.scenarios.files import read_table_of
from twin.scenarios.loading import Scenario
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.sites import Sites
from twin.scenarios.roles import HEADERS
from twin.scenarios.tables.date_forms import SERIALS
from twin.scenarios.tables.table import Table

_MOST_DAYS = 400_000
_COLUMNS = {"asset": ["id", *HEADERS["events"]["asset"]], "from": ["start", "opens"], "to": ["end", "until", "closes"]}


@dataclass(frozen=True)
class Times:
    """It turns a scenario's dates into time units from 0. Each method's `key` is the one that an error names."""

    scenario: Scenario
    start: float | dt.date | None  # the date of time 0
    horizon: float

    def of(self, key: str, moment: float | dt.date, end_of_day: bool = False) -> float:
        """Return the time of a date, or a number as it is. With `end_of_day`, a plain date means that day's end."""
        if not isinstance(moment, dt.date):
            return moment
        try:
            return (instant(moment, end_of_day) - self._origin(key)) / self._unit(key)
        except OverflowError as error:
            raise self.scenario.error(key, str(error)) from None

    def stretches(self, key: str, listed: Sequence[Sequence[float | dt.date]]) -> list[tuple[float, float]]:
        """Turn [from, to] pairs into times. A plain date as `to` includes that day."""
        stretches = [(self.of(key, first), self.of(key, last, end_of_day=True)) for first, last in listed]
        for index, (first, last) in enumerate(stretches):
            if last <= first:
                raise self.scenario.error(f"{key}[{index}]", "must end after it starts; write [from, to]")
        return stretches

    def weekly(self, key: str, week: schema.Week) -> list[tuple[float, float]]:
        """List the stretches of a weekly pattern. Hours past midnight belong to the day on which they start."""
        first, last = week.hours or (0, 24)
        if last <= first:
            last += 24
        opens = dt.timedelta(hours=first)
        closes = dt.timedelta(hours=last)
        days = (day for day in self._days(key) if week.weekdays is None or day.weekday() in week.weekdays)
        return [(self._rounded(key, day + opens), self._rounded(key, day + closes)) for day in days]

    def yearly(self, key: str, seasons: Sequence[schema.Season]) -> Iterator[tuple[float, float]]:
        """Yield a stretch for each day that lies in one of the seasons."""
        if not seasons:
            return
        for day in self._days(key):
            if any(_in_season(day, season) for season in seasons):
                yield self._rounded(key, day), self._rounded(key, day + dt.timedelta(days=1))

    def _rounded(self, key: str, moment: dt.datetime) -> float:
        return multiple(1, self.of(key, moment))

    def _days(self, key: str) -> Iterator[dt.datetime]:
        """Each day's midnight until well past the horizon, as forecasts look beyond it."""
        midnight = self._origin(key).replace(hour=0, minute=0, second=0, microsecond=0)
        span = self.horizon + (self.scenario.spec.period or 0)
        count = 2 * span * (self._unit(key) / dt.timedelta(days=1)) + 800
        if count > _MOST_DAYS:
            raise self.scenario.error(key, "the horizon is too long for a calendar; check time_unit")
        return (midnight + dt.timedelta(days=number) for number in range(-1, int(count)))

    def _origin(self, key: str) -> dt.datetime:
        if not isinstance(self.start, dt.date):
            raise self.scenario.error(key, "dates need the date of time 0; add it, such as start = 2027-01-01")
        return instant(self.start)

    def _unit(self, key: str) -> dt.timedelta:
        try:
            return unit_length(self.scenario.spec.time_unit)
        except ValueError as error:
            raise self.scenario.error(key, str(error)) from None


def _in_season(day: dt.datetime, season: schema.Season) -> bool:
    first, last = season
    today = day.month, day.day
    if first <= last:
        return first <= today <= last
    return today >= first or today <= last  # it runs over the new year


@dataclass(frozen=True)
class WindowsModel:
    """The windows that stand under `key`, and the sites that follow them, with the numbers of their assets."""

    key: str
    spec: schema.Windows
    calendar: Calendar
    sites: list[int]
    assets: list[int]


@dataclass(frozen=True)
class CrewModel:
    """The crew that stands under `key`, and the sites at which it works."""

    key: str
    shifts: list[tuple[float, float]]  # its size from each time on
    sites: list[int]
    has_shifts: bool = False


def windows_of(times: Times, assets: Assets, notes: list[str]) -> list[WindowsModel]:
    """The scenario's `[windows]`, and those of each site that has its own. Warnings go to `notes`."""
    spec = times.scenario.spec
    listed = _own_windows(times, assets, notes) if spec.windows.file is not None else {}
    found = []
    for key, (windows, sites) in _shared_or_own(spec, "windows", notes).items():
        members = np.isin(assets.site_of, sites)
        own = {asset: stretches for asset, stretches in listed.items() if members[asset]}
        calendar = _calendar(times, key, windows, own, int(members.sum()))
        if not members.all():
            calendar = replace(calendar, rota=np.cumsum(members) - members)
        found.append(WindowsModel(key, windows, calendar, sites, np.flatnonzero(members).tolist()))
    return found


def crews_of(times: Times, notes: list[str]) -> list[CrewModel]:
    """The scenario's `[crew]`, and that of each site that has its own."""
    tables = _shared_or_own(times.scenario.spec, "crew", notes)
    return [
        CrewModel(key, _shifts(times, key, crew), sites, bool(crew.shifts)) for key, (crew, sites) in tables.items()
    ]


def _shared_or_own(spec: schema.Spec, name: str, notes: list[str]) -> dict[str, tuple[Any, list[int]]]:
    """By its key, each table of this name that is in force, with the sites at which it is."""
    found: dict[str, tuple[Any, list[int]]] = {}
    for number, (site, table) in enumerate(Sites.of(spec).tables.items()):
        own = getattr(table, name)
        key = name if own is None else f"sites.{site}.{name}"
        found.setdefault(key, (getattr(spec, name) if own is None else own, []))[1].append(number)
    if name not in found and getattr(spec, name).model_fields_set - {"file", "read"}:
        notes.append(f"[{name}] is not used: each site has its own.")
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


def _shifts(times: Times, key: str, crew: schema.Crew) -> list[tuple[float, float]]:
    """List the times, from 0 on, at which shifts change, each with the crew's size from then."""
    if not crew.shifts:
        return [(0.0, math.inf if crew.size is None else crew.size)]
    steps: dict[float, Counter[float]] = defaultdict(Counter, {0.0: Counter()})
    for shift in crew.shifts:
        size = next((size for size in (shift.size, crew.size) if size is not None), math.inf)
        for start, end in Stretches(times.weekly(f"{key}.shifts", shift)):
            steps[max(start, 0.0)][size] += 1
            steps[max(end, 0.0)][size] -= 1
    on_duty = Counter[float]()  # the shifts at work, by their size
    changes = []
    for time in sorted(steps):
        on_duty.update(steps[time])
        changes.append((time, sum(on_duty.elements())))
    return [change for change in changes if change[0] <= times.horizon]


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
