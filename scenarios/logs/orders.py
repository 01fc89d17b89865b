"""The orders of an export: which were never done, and which have more than one row."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.entities.events import Event
from twin.policies.lives.distributions import Floats
from twin.scenarios import trade_words
from twin.scenarios.errors import listing
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.rows import Axis, Ledger, Row
from twin.scenarios.tables.ids import means_none

REPEATED = "also in an earlier file, counted once"
_PAUSE = dt.timedelta(days=14)  # between two rows of one job, at most
_TELLING = (
    "order",
    "cost",
    "labour_cost",
    "material_cost",
    "quantity",
)  # roles that tell one row of a job from another


def without_undone(fields: Fields) -> Fields:
    """Set aside the cancelled orders, and where no column says when work started, planned work that is still open."""
    if "status" not in fields.found:
        return fields
    state_of = {cell: trade_words.state_of(cell) for cell in set(fields.cells("status"))}
    for state, what in (("cancelled", "of cancelled orders"), ("open", "of planned work that is still open")):
        statuses = fields.cells("status")
        rows = [index for index, cell in enumerate(statuses) if state_of[cell] == state]
        if state == "open":
            events = fields.cells("meaning")
            rows = [index for index in rows if events[index] == "replaced" and "started" not in fields.found]
        words = listing(sorted({statuses[index] for index in rows}))
        is_doubtful = any(map(trade_words.may_be_archived, {statuses[index] for index in rows}))
        doubt = "; if some were done and only await archiving, choose the statuses with `only`" * is_doubtful
        fields = fields.set_aside(rows, f"{what} ({words}), set aside{doubt}", check=is_doubtful)
    return fields


def without_duplicates(fields: Fields, setting: str | None) -> Fields:
    """Rows of one file that are alike in every column. With order numbers, `orders_once` joins them instead.

    Two parts may fail on one day, so such rows are in doubt only if they also have a description or a cost.
    """
    table = fields.table
    are_in_doubt = "order" not in fields.found and not fields.found.keys().isdisjoint({"text", *_TELLING})
    if setting == "keep" or not (setting or are_in_doubt):
        return fields
    first: dict[tuple[object, ...], int] = {}
    rows = enumerate(zip(*table.columns.values(), strict=True))
    again = [index for index, cells in rows if first.setdefault((table.file_of(index), *cells), index) != index]
    if setting == "drop":
        return fields.set_aside(again, "like an earlier row in every column, set aside")
    reason = (
        "like an earlier row in every column, each counted as a further job. "
        'To count them once, set history.duplicates = "drop"; or else "keep"'
    )
    return replace(fields, table=table.flagged(again, reason))


def with_tasks_joined(fields: Fields) -> Fields:
    """Maximo gives each step of a job a row and a number. The role `job` has the order that a row is part of."""
    table = fields.table
    ticks = table.find(trade_words.IS_TASK)
    tasks = [index for index, cell in enumerate(table.columns[ticks[0]] if ticks else ()) if trade_words.is_yes(cell)]
    parents = table.find(trade_words.PARENT)
    if not (tasks and parents and "order" in fields.found):
        reason = "of tasks, set aside with their costs; to add those to their jobs, export WONUM and PARENT too"
        return fields.set_aside(tasks, reason, check=True)
    jobs = list(fields.cells("order"))
    for index in tasks:
        jobs[index] = table.columns[parents[0]][index] or jobs[index]
    return fields.with_cells("job", jobs)


def checked_orders(fields: Fields) -> Fields:
    """Flag the rows whose type of work or whose date may not mean what it is taken to."""
    table = fields.table
    events = fields.cells("meaning", "failed")
    for header in set(table.find(trade_words.BREAKDOWN)) - set(fields.found.values()):
        ticks = list(map(trade_words.is_yes, table.columns[header]))
        at_odds = [index for index, tick in enumerate(ticks) if tick != (events[index] == "failed")]
        reason = (
            f"whose type of work is at odds with column {header!r}. The type decides; "
            "to count only breakdowns as failures, name that column as the event"
        )
        table = table.flagged(at_odds if any(ticks) else [], reason)
    if fields.layout == "events" and trade_words.is_report_date(header := fields.found["time"]):
        reason = (
            f"of planned work, dated by column {header!r}, which may be weeks before it was done; "
            "if another column has the day of the work, give it the role `started`"
        )
        table = table.flagged([index for index, event in enumerate(events) if event == "replaced"], reason)
    return replace(fields, table=table)


def orders_once(
    fields: Fields, rows: list[Row], axis: Axis, ledger: Ledger, times: Sequence[Floats] = ()
) -> tuple[list[Row], dict[int, int]]:
    """A row for each job, and by number the row that each of a job's further rows adds its costs and `times` to.

    Exports may overlap, and then the last one's rows of an order count. With no order numbers, an event counts as
    often as it comes in the one file that has it most.
    """
    orders = fields.cells("job" if "job" in fields.found else "order")
    repeated = {order for order, count in Counter(orders).items() if count > 1 and not means_none(order)}
    owner: dict[int, int] = {}
    gone: set[int] = set()
    jobs: dict[tuple[object, ...], list[Row]] = {}
    for row in rows if repeated else ():
        if orders[row.number] in repeated and row.event is not Event.USAGE:
            jobs.setdefault((orders[row.number], row.event, row.asset, row.part, row.position), []).append(row)
    telling = [fields.cells(role) for role in _TELLING if role in fields.found]
    longest_pause = _PAUSE / axis.unit if axis.origin else (axis.until - axis.since) / 20
    for own in jobs.values():
        latest = fields.table.file_of(own[-1].number)
        distinct: dict[object, Row] = {}
        for row in own:
            if fields.table.file_of(row.number) == latest:
                figures = [np.nan_to_num(column[row.number], nan=-np.inf) for column in times]
                distinct.setdefault((row.time, *figures, *(cells[row.number] for cells in telling)), row)
        firsts = set()
        previous = -math.inf
        for row in sorted(distinct.values()):
            if row.time - previous > longest_pause:  # a standing order takes one job after another
                first = row.number
                firsts.add(first)
            else:
                owner[row.number] = first
            previous = row.time
        gone.update(row.number for row in own if row.number not in firsts)
    ledger.add("merged", "of an order that has another row, counted as one job", gone)
    rows = [row for row in rows if row.number not in gone] if gone else rows
    return _once(rows, ledger), owner


def _once(rows: list[Row], ledger: Ledger) -> list[Row]:
    if len(ledger.table.files) < 2:
        return rows
    kept = []
    seen = Counter[object]()
    counts = Counter[object]()
    for row in rows:
        key = (row.time, row.event, row.asset, row.part, row.position)
        file = ledger.table.file_of(row.number)
        counts[file, key] += 1
        if counts[file, key] > seen[key]:
            seen[key] += 1
            kept.append(row)
    ledger.add("merged", REPEATED, {row.number for row in rows} - {row.number for row in kept})
    return kept
