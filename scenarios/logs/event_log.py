"""Reading a log in the `events` layout, and the steps that it shares with `work-orders`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from twin.entities.events import LIFE_ENDS, Event
from twin.scenarios import roles
from twin.scenarios.errors import InputError
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.check_dates import check_record, without_strays
from twin.scenarios.logs.check_splits import check_splits
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.job_costs import job_totals
from twin.scenarios.logs.orders import orders_once
from twin.scenarios.logs.own_repairs import with_repairs_paired
from twin.scenarios.logs.rows import Axis, EventLog, Ledger, Row, is_dated, time_axis, within
from twin.scenarios.logs.service_dates import with_service_dates
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.cells import BLANKS

_EVENTS = {event.word: event for event in Event} | {"ignored": Event.USAGE}


def without_ignored(fields: Fields) -> Fields:
    """Such rows are set aside before their cells are read, unless they have a meter reading."""
    events = fields.cells("meaning", "failed")
    if "meaning" not in fields.found:
        fields.table.note("there is no event column, so every row is a failure")
    if set(events) == {"ignored"}:
        raise InputError(f"{fields.table.path}: every row is ignored; map the words that mean a failure or a removal")
    meters = fields.cells("meter")
    idle = [index for index, event in enumerate(events) if event == "ignored" and meters[index].lower() in BLANKS]
    return fields.set_aside(idle, "whose event is to be ignored, set aside")


def read_event_log(scenario: Scenario, fields: Fields, columns: AssetColumns) -> EventLog:
    """Read a table with a row for each thing that happened."""
    assert scenario.spec.history is not None
    ledger = Ledger(fields.table)
    times, axis = time_axis(scenario, fields.table.times(fields.found["time"], is_dated(scenario.spec.history)))
    rows, owner = orders_once(fields, rows_of(fields, times), axis, ledger)
    rows, repairs = with_repairs_paired(rows, _restoring(rows), ledger)
    log = finished_log(scenario, fields, columns, rows, axis, ledger, owner | repairs)
    return replace(log, restores=_restoring(rows))


def _restoring(rows: Sequence[Row]) -> frozenset[str]:
    return frozenset(row.part for row in rows if row.event is Event.RESTORED)


def rows_of(fields: Fields, times: Sequence[float]) -> list[Row]:
    """A row for each of the table's, at these times."""
    table = fields.table
    events = [_EVENTS[word] for word in fields.cells("meaning", "failed")]
    assets = table.labels(fields.found["asset"])
    meters = [math.nan] * len(events)
    if "meter" in fields.found:
        meters = table.numbers(fields.found["meter"], least=0, missing=BLANKS)
    places = assets, _parts(fields, events), fields.cells("position")
    return list(map(Row, times, range(len(times)), events, *places, meters, roles.read_modes(table, fields.found)))


def _parts(fields: Fields, events: Sequence[Event]) -> Sequence[str]:
    parts = fields.cells("part", roles.ONLY_PART)
    for index, (cell, event) in enumerate(zip(parts, events, strict=True)):
        if not cell and event in (*LIFE_ENDS, Event.RESTORED):
            problem = f"a row that is {event.word!r} must name its part; fill it in, or leave such rows out with "
            problem += f'history.without = {{ "{fields.found["part"]}" = "" }}'
            raise fields.table.error(index, fields.found["part"], problem)
    if not any(parts):
        raise fields.table.error(0, fields.found["part"], "no row names a part; fill the column in or remove it")
    return parts


def finished_log(
    scenario: Scenario,
    fields: Fields,
    columns: AssetColumns,
    rows: list[Row],
    axis: Axis,
    ledger: Ledger,
    owner: Mapping[int, int],
) -> EventLog:
    """Check the rows' times, keep those up to `until`, and add up their costs. `owner` is as for `job_totals`."""
    rows = within(scenario, without_strays(scenario, rows, axis, ledger, complete=False), axis, ledger)
    check_record(rows, axis, ledger)
    assert scenario.spec.history is not None
    check_splits(fields, rows, ids_are_unique=scenario.spec.history.alike_ids == "same")
    jobs = job_totals(fields, rows, axis, ledger, owner)
    return EventLog(
        layout=fields.layout,
        ledger=ledger,
        asset_columns=columns,
        rows=with_service_dates(scenario.spec.history, fields, rows, axis),
        axis=axis,
        metered=not all(math.isnan(row.meter) for row in rows),
        jobs=jobs,
    )
