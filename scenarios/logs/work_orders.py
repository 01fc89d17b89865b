"""Reading a log in the `work-orders` layout: a row for each job, with when it was reported, started and finished."""

import datetime as dt
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.lives.distributions import Floats
from twin.scenarios import trade_words
from twin.scenarios.errors import FLATTERS
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.event_log import finished_log, rows_of
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.orders import orders_once
from twin.scenarios.logs.rows import Axis, EventLog, Ledger, Row, is_dated, time_axis
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.table import is_no_date

_MUCH_WAITING = 0.1  # of the time down
_MOMENTS = ("time", "started", "finished")


@dataclass(slots=True)
class _Outage:
    """One job, or several that overlap. Its `end` is NaN while that is not known."""

    row: Row  # at its beginning
    start: float  # of the work
    end: float
    last: int  # the number of the row that ends it


def read_work_orders(scenario: Scenario, fields: Fields, columns: AssetColumns) -> EventLog:
    """A failure's outage runs from its report or its start, and planned work's from its start, to its finish."""
    fields = _without_undone(fields)
    ledger = Ledger(fields.table)
    begins, starts, ends, axis = _times(scenario, fields, ledger)
    rows, owner = orders_once(fields, rows_of(fields, begins.tolist()), axis, ledger, (starts, ends))
    for number, first in owner.items():
        starts[first] = np.fmin(starts[first], starts[number])
        ends[first] = np.fmax(ends[first], ends[number])
    jobs = [row for row in rows if row.event in LIFE_ENDS]
    _settle_ends(jobs, ends, axis, ledger)
    outages = _merged(jobs, starts, ends, owner, ledger)
    _check_lengths(outages, ledger)
    limited = _limited_parts(scenario, {row.part for row in jobs})
    untimed = {name for name in limited if "failure" not in scenario.part(name).swap_time.model_fields_set}
    _note_waiting([outage for outage in outages if outage.row.part in untimed], fields)
    rows = [row for row in rows if row.event not in LIFE_ENDS]
    rows += (row for outage in outages for row in _rows(outage, outage.row.part in limited))
    del jobs, outages
    log = finished_log(scenario, fields, columns, rows, axis, ledger, owner)
    has_waits = {"time", "started"} <= set(fields.found)
    restores = frozenset(row.part for row in log.rows)
    return replace(
        log, shows_waits=has_waits, in_order=True, restores=restores, work_only=frozenset(limited if has_waits else ())
    )


def _blanks(fields: Fields, role: str) -> np.ndarray:
    cells = fields.cells(role)
    return np.fromiter(map(is_no_date, cells), bool, len(cells))


def _without_undone(fields: Fields) -> Fields:
    """A failure has happened once it is reported. Other work has not, until it starts."""
    reported, started, finished = (~_blanks(fields, role) for role in _MOMENTS)
    undated = ~(reported | started | finished)
    is_planned = np.isin(fields.cells("meaning", "failed"), ["replaced", "defect", "inspected"])
    # Where rows of events stand beside work orders, those files have neither column.
    has_both = {fields.table.file_of(index) for index in np.flatnonzero(started | finished).tolist()}
    undone = [
        index
        for index in np.flatnonzero(is_planned & reported & ~(started | finished)).tolist()
        if fields.table.file_of(index) in has_both
    ]
    kept = np.flatnonzero(~undated)
    fields = fields.set_aside(np.flatnonzero(undated).tolist(), "with no dates, set aside", check=True)
    reason = "of planned work that was neither started nor finished, set aside"
    return fields.set_aside(np.searchsorted(kept, undone).tolist(), reason)


def _times(scenario: Scenario, fields: Fields, ledger: Ledger) -> tuple[Floats, Floats, Floats, Axis]:
    """By row: when its outage began, when the work did, and when that ended, which is NaN if the row does not say."""
    assert scenario.spec.history is not None
    columns, origin = _on_one_scale(fields, is_dated(scenario.spec.history))
    reported, started, finished = columns
    is_failure = np.asarray(fields.cells("meaning", "failed")) == "failed"
    begins = np.where(is_failure, np.fmin(reported, started), started)
    # With no start, planned work goes by `time`, unless that is only when the order was written.
    if "started" in fields.found or trade_words.is_report_date(fields.found.get("time", "")):
        instant = np.isnan(begins) & ~np.isnan(finished) & ~is_failure
        begins[instant] = finished[instant]
        reason = "of planned work with no start, taken to need no downtime"
        ledger.add("used", reason, np.flatnonzero(instant).tolist(), check=True)
    begins = np.where(np.isnan(begins), np.where(np.isnan(reported), finished, reported), begins)
    first, last = float(begins.min()), float(np.fmax(begins, finished).max())
    stamps: list[Any] = [origin + dt.timedelta(seconds=each) for each in (first, last)] if origin else [first, last]
    _, axis = time_axis(scenario, stamps)
    zero, unit = (first, axis.unit.total_seconds()) if origin else (0.0, 1.0)
    begins, started, finished = ((each - zero) / unit for each in (begins, started, finished))
    if scenario.spec.history.until is None:
        axis = replace(axis, until=float(np.fmax(begins, finished).max()))
    return begins, np.fmax(begins, started), finished, axis


def _on_one_scale(fields: Fields, dated: bool | None) -> tuple[list[Floats], dt.datetime | None]:
    """The three columns as numbers, with NaN for a blank. Dates become seconds from the origin that comes with them."""
    origin = None
    columns = []
    for role in _MOMENTS:
        filled = np.flatnonzero(~_blanks(fields, role)).tolist()
        column = np.full(len(fields.table.rows), np.nan)
        columns.append(column)
        if not filled:
            continue
        header = fields.found[role]
        stamps: list[Any] = fields.table.column(header, filled).times(header, dated)
        has_dates = isinstance(stamps[0], dt.datetime)
        if any(not np.isnan(each).all() for each in columns) and has_dates != (origin is not None):
            raise fields.table.error(filled[0], header, "write it as the other times are written, all dates or none")
        dated = has_dates
        origin = origin or (stamps[0] if has_dates else None)
        column[filled] = [(stamp - origin).total_seconds() for stamp in stamps] if origin else stamps
    return columns, origin


def _settle_ends(jobs: Sequence[Row], ends: Floats, axis: Axis, ledger: Ledger) -> None:
    """A job with no finish goes on, if it began no longer ago than jobs last. If not, its order was never closed."""
    numbers = np.array([row.number for row in jobs], dtype=np.int64)
    begins = np.array([row.time for row in jobs])
    lengths = ends[numbers] - begins
    backwards = lengths < 0
    longest = np.nanmax(lengths, initial=0)
    stale = np.isnan(lengths) & (begins <= axis.until - longest)
    ends[numbers[backwards | stale]] = begins[backwards | stale]
    with_ends = {ledger.table.file_of(number) for number in numbers[~np.isnan(lengths)].tolist()}
    unclosed = [number for number in numbers[stale].tolist() if ledger.table.file_of(number) in with_ends]
    for rows, what in ((numbers[backwards].tolist(), "that finish before they begin"), (unclosed, "with no finish")):
        ledger.add("used", f"{what}, counted with no downtime; mend the dates to have it", rows, check=True)


def _merged(jobs: Sequence[Row], starts: Floats, ends: Floats, owner: dict[int, int], ledger: Ledger) -> list[_Outage]:
    """Jobs that overlap on a position are one outage, which is a failure if any of them is. `owner` gains those."""
    by_place = defaultdict(list)
    for row in jobs:
        by_place[row.asset, row.part, row.position].append(row)
    outages: list[_Outage] = []
    merged = []
    for own in by_place.values():
        own.sort(key=lambda row: (row.time, not ends[row.number] <= row.time, row.event))
        current = None
        for row in own:
            start, end = starts.item(row.number), ends.item(row.number)
            if current is None or row.time >= current.end:
                current = _Outage(row, min(start, end), end, row.number)
                outages.append(current)
                continue
            owner[row.number] = current.row.number
            merged.append(row.number)
            if row.event is Event.FAILED and current.row.event is not Event.FAILED:
                current.row = current.row._replace(event=row.event, mode=row.mode)
            current.start = min(current.start, start)
            if not (end <= current.end or math.isnan(current.end)):
                current.end, current.last = end, row.number
    ledger.add("merged", "overlapping another job on its position, counted as part of that outage", merged)
    return outages


def _check_lengths(outages: Sequence[_Outage], ledger: Ledger) -> None:
    """A mistyped finish, or old orders that were all closed on one day, can outweigh all real downtime."""
    lengths = np.nan_to_num([each.end - each.row.time for each in outages])
    if np.count_nonzero(lengths) < 10:
        return
    long = lengths > 30 * np.quantile(lengths[lengths > 0], 0.75)
    share = lengths[long].sum() / lengths.sum()
    if share > 0.5:
        reason = f"with an outage far longer than the rest, which makes {share:.0%} of all downtime; check the finish"
        ledger.add("used", reason, [each.last for each in itertools.compress(outages, long.tolist())], check=True)


def _limited_parts(scenario: Scenario, parts: set[str]) -> set[str]:
    """Those that the twin makes wait for a spare, a crew or access. Only the work of their outages is a swap time."""
    if scenario.spec.holds_work_up:
        return parts
    return {name for name in parts if scenario.part(name).stock is not None}


def _note_waiting(outages: Sequence[_Outage], fields: Fields) -> None:
    """These outages lose their waiting. A limit that seldom binds then makes the fleet look better than no limit."""
    ended = [outage for outage in outages if not math.isnan(outage.end)]
    waiting = sum(outage.start - outage.row.time for outage in ended)
    down = sum(outage.end - outage.row.time for outage in ended)
    if waiting > _MUCH_WAITING * down:
        fields.table.note(
            f"the scenario limits the stock or the crew, so it makes its own waiting and leaves out the log's, which "
            f"was {waiting / down:.0%} of those outages. If jobs wait for other reasons too, that {FLATTERS} "
            "the fleet: add that time to swap_time.failure"
        )


def _rows(outage: _Outage, work_only: bool) -> Iterator[Row]:
    row = outage.row._replace(waited=outage.start - outage.row.time)
    if math.isnan(outage.end):
        yield row
        return
    yield row._replace(swap=outage.end - outage.start) if work_only else row
    yield Row(outage.end, outage.last, Event.RESTORED, row.asset, row.part, row.position)
