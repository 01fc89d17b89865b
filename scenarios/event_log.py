"""Reading a log in the `events` layout into typed rows, on one time axis."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from twin.entities.events import Event
from twin.scenarios import roles
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.errors import counted
from twin.scenarios.loading import Scenario
from twin.scenarios.tables import Table


class Row(NamedTuple):
    time: float
    number: int  # its index in the table
    event: Event
    asset: str
    part: str  # blank on a row that installs or retires the whole asset
    position: str


@dataclass(frozen=True)
class EventLog:
    table: Table
    rows: list[Row]  # in time order, none after `until`
    since: float
    until: float
    dated: bool


def read_event_log(scenario: Scenario, table: Table, notes: list[str]) -> EventLog:
    history = scenario.spec.history
    assert history is not None
    found = roles.find_columns(table, "events", history.columns, notes)
    words = roles.read_events(table, "events", found, history.events, notes)
    if words is None:
        notes.append(f"{table.path.name}: there is no event column, so every row is a failure.")
    events = [Event[word.upper()] for word in words or ["failed"] * len(table.rows)]

    assets = table.labels(found["asset"])
    stamps = table.times(found["time"])
    times, since, until = _time_axis(scenario, stamps)
    parts = _parts(table, found.get("part"), events)
    positions = table.columns[found["position"]] if "position" in found else [""] * len(times)
    roles.check_spelling(table, found, notes)
    rows = sorted(map(Row, times, range(len(times)), events, assets, parts, positions))
    if late := [row.number for row in rows if row.time > until]:
        notes.append(f"{table.path.name}: {counted(len(late), 'row')} after until set aside ({table.name_rows(late)}).")
    if len(late) == len(rows):
        raise scenario.error("history.until", f"every row of {table.path.name} comes later; move it or leave it out")
    return EventLog(table, rows[: len(rows) - len(late)], since, until, isinstance(stamps[0], dt.datetime))


def _parts(table: Table, header: str | None, events: Sequence[Event]) -> Sequence[str]:
    if header is None:
        return [roles.ONLY_PART] * len(events)
    for index, (cell, event) in enumerate(zip(table.columns[header], events, strict=True)):
        if not cell and event not in (Event.INSTALLED, Event.RETIRED, Event.INSPECTED):
            raise table.error(index, header, f"a row that is {event.word!r} must name its part; fill it in")
    if not any(table.columns[header]):
        raise table.error(0, header, "no row names a part; fill the column in or remove it")
    return table.columns[header]


def _time_axis(scenario: Scenario, stamps: list[float] | list[dt.datetime]) -> tuple[list[float], float, float]:
    """The rows' times, `since` and `until`, all as numbers. A date as `until` includes that day."""
    history, origin = scenario.spec.history, stamps[0]
    assert history is not None
    try:
        unit = unit_length(scenario.spec.time_unit if isinstance(origin, dt.datetime) else None)
    except ValueError as error:
        raise scenario.error("time_unit", str(error)) from None

    def number(moment: float | dt.date, key: str = "") -> float:
        if isinstance(origin, dt.datetime) and isinstance(moment, float):
            with suppress(ValueError):
                moment = dt.date.fromisoformat(f"{moment:.10g}")  # such as 20270131
        if isinstance(origin, dt.datetime) and isinstance(moment, dt.date):
            return (instant(moment, end_of_day=key == "until") - origin) / unit
        if isinstance(origin, float) and isinstance(moment, float):
            return moment
        kind = "a date" if isinstance(origin, dt.datetime) else "a number"
        raise scenario.error(f"history.{key}", f"must be {kind}, as the log's times are, not {moment}")

    times = [number(stamp) for stamp in stamps]
    since = min(times) if history.since is None else number(history.since, "since")
    until = max(times) if history.until is None else number(history.until, "until")
    if not since < until:
        raise scenario.error("history", "the log covers no time; set since and until to when it began and ended")
    if isinstance(origin, dt.datetime) and not isinstance(
        history.until, dt.datetime | None
    ):  # midnight belongs to the next day
        times = [time if time < until else float("inf") for time in times]
    return times, since, until
