"""Access from a time series, such as the height of the waves: reading it, and laying it over a replication."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from twin.entities.windows import Stretches
from twin.policies.lives.distributions import Floats
from twin.policies.options import suggest
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.errors import InputError, listing
from twin.scenarios.files import read_data
from twin.scenarios.loading import Scenario
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.log_layout import year_at
from twin.scenarios.schema.work import Access
from twin.scenarios.tables.cells import BLANKS
from twin.scenarios.tables.table import Table

_TIMES = (["datetime", "date_time", "timestamp"], ["time", "date"], ["hour", "day", "t"])  # the first found counts
_GAP = 1.5  # times the usual step


@dataclass(frozen=True, eq=False)
class AccessSeries:
    """Each of the `values` holds from its one of the `times` until the next, and the last until `length`.

    Replications take the `starts` in turn. All are in time units from the series' first row.
    """

    times: Floats
    values: Floats
    length: float
    starts: list[float]
    at_most: float
    covers_run: bool = False  # whether it has the run's very dates, which are then its first start

    def closed(self, replication: int, until: float, condition: Condition) -> Stretches:
        """The stretches of a replication in which the series is above its limit. It wraps round at its end."""
        start = self.starts[replication % len(self.starts)]
        rounds = np.arange(math.ceil((start + until) / self.length)) * self.length
        edges = (self.times + rounds[:, None] - start).ravel()
        values = np.tile(self.values, len(rounds))
        changes = np.union1d(
            edges[(edges > 0) & (edges < until)], np.clip([0, condition.since, condition.until], 0, until)
        )
        stressed = (condition.since <= changes) & (changes < condition.until)
        tightened = self.at_most - abs(self.at_most) * (1 - condition.access)
        limits = np.where(stressed, float(f"{tightened:.12g}"), self.at_most)
        is_closed = values[np.searchsorted(edges, changes, side="right") - 1] > limits
        switches = np.append(changes, until)[np.flatnonzero(np.diff(is_closed, prepend=False, append=False))]
        # Rounded as windows and shifts are, so that they meet where they should.
        rounded = [float(f"{time:.12g}") for time in switches.tolist()]
        return Stretches((first, last) for first, last in zip(rounded[::2], rounded[1::2], strict=True) if first < last)


def read_access(
    scenario: Scenario, key: str, given: Access, start: float | dt.date | None, horizon: float, notes: list[str]
) -> AccessSeries:
    """Read the series under `key`, for a run whose time 0 is the date `start`."""
    names = [given.column, *filter(None, [given.time]), *(name for names in _TIMES for name in names)]
    (table,) = read_data(scenario, key, [scenario.file(f"{key}.file", given.file)], names, notes, given=given)
    header = _column(scenario, f"{key}.column", table, given.column)
    time_header = _time_column(scenario, key, table, given, header)
    moments = table.times(time_header)
    first = moments[0]
    unit = dt.timedelta(days=1)
    if isinstance(first, dt.datetime):
        if scenario.spec.time_unit is None and not isinstance(start, dt.date):
            raise scenario.error("time_unit", f'is missing, and {table.path.name} has dates; add it, such as "day"')
        try:
            unit = unit_length(scenario.spec.time_unit)
        except ValueError as error:
            raise scenario.error("time_unit", str(error)) from None
    times = np.array([(each - first) / unit if isinstance(each, dt.datetime) else each - first for each in moments])  # type: ignore[operator]
    values = np.array(table.numbers(header, missing=BLANKS))
    length = float(times[-1]) + _step(table, time_header, times, header, values)
    where = scenario.where(f"{key}.file")
    scenario.limits.check(
        where, "steps of a series in a run", len(times) * horizon / length, "check the unit of its times"
    )
    year = year_at(scenario.spec.time_unit or ("day" if isinstance(start, dt.date) else None), None)
    if year and abs(length / year.length - round(length / year.length)) > 0.01:
        table.note(
            f"the series lasts {length / year.length:.3g} years and then starts again, which puts any seasons out of "
            "step; give whole years"
        )
    if not isinstance(first, dt.datetime):
        return AccessSeries(times, values, length, _whole_years(length, year.length) if year else [0.0], given.at_most)
    starts, has_own_year = _same_days(table, first, start, unit, length)
    covers_run = has_own_year and starts[0] + horizon <= length * (1 + 1e-9)
    return AccessSeries(times, values, length, starts, given.at_most, covers_run)


def _whole_years(length: float, year: float) -> list[float]:
    """The start of each year of a series with no dates. Its years may have 365 days, or 52 weeks."""
    count = max(int(length / year + 0.01), 1)
    if abs(length / count / year - 1) < 0.01:
        year = length / count
    return [number * year for number in range(count)]


def _same_days(
    table: Table, first: dt.datetime, start: float | dt.date | None, unit: dt.timedelta, length: float
) -> tuple[list[float], bool]:
    """The times at which the series is at the scenario's day of the year, from its own year on; and if it has that."""
    moment = instant(start) if isinstance(start, dt.date) else first
    by_year = {}
    for year in range(first.year - 1, min((first + length * unit).year + 2, dt.MAXYEAR)):
        day = 28 if (moment.month, moment.day) == (2, 29) else moment.day
        time = (moment.replace(year=max(year, dt.MINYEAR), day=day) - first) / unit
        if -dt.timedelta(days=1) / unit < time < length * (1 - 1e-9):
            by_year[year] = max(time, 0.0)
    if not by_year:
        table.note(
            "the series does not have the day of the year on which the scenario starts, so runs start at its first row"
        )
    starts = [by_year[year] for year in sorted(by_year, key=lambda year: (year < moment.year, year))]
    return starts or [0.0], isinstance(start, dt.date) and moment.year in by_year


def _column(scenario: Scenario, key: str, table: Table, name: str) -> str:
    found = table.find([name])
    if not found:
        raise scenario.error(key, f"{table.path.name} has no column {name!r}; {suggest(name, table.columns)}")
    return found[0]


def _time_column(scenario: Scenario, key: str, table: Table, given: Access, values: str) -> str:
    if given.time is not None:
        return _column(scenario, f"{key}.time", table, given.time)
    others = [header for header in table.columns if header != values]
    found = next(filter(None, ([each for each in table.find(names) if each != values] for names in _TIMES)), others)
    if len(found) != 1:
        problem = f"{listing(found)} could each be the time" if found else "it has no column of times"
        raise InputError(
            f"{table.path}: {problem}; give it one column with the whole time, and name that as {key}.time"
        )
    return found[0]


def _step(table: Table, time_header: str, times: Floats, header: str, values: Floats) -> float:
    """The usual time from one row to the next. Weather that is not known is never guessed."""
    if len(times) < 2:
        raise InputError(f"{table.path}: a series needs at least two rows; add the rest")
    steps = np.diff(times)
    if (steps <= 0).any():
        problem = "is not later than the row before; sort the rows, and give each time once (in UTC, if clocks change)"
        raise table.error(int(np.argmax(steps <= 0)) + 1, time_header, problem)
    step = float(np.quantile(steps, 0.5, method="lower"))
    if len(gaps := np.flatnonzero(steps > _GAP * step)):
        problem = f"the series has a gap of {steps[gaps[0]] / step:,.3g} steps before this row"
        raise table.error(int(gaps[0]) + 1, time_header, f"{problem}{_more(len(gaps))}; fill in the missing rows")
    if len(blanks := np.flatnonzero(np.isnan(values))):
        raise table.error(
            int(blanks[0]), header, f"the series has a gap in this row{_more(len(blanks))}; fill in its value"
        )
    return step


def _more(count: int) -> str:
    return f", and {count - 1:,} more after it" if count > 1 else ""
