"""When assets joined and left the fleet, as all their rows show it, even the rows that are set aside.

A log of a few major parts has too few rows to show that an asset was sold. Its many other orders do show it.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from twin.entities.events import Event
from twin.scenarios import schema
from twin.scenarios.errors import InputError, counted, listing
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.rows import Axis, Row
from twin.scenarios.tables.table import is_no_date

_LEAST_ROWS = 20  # of an asset, for its silence to tell anything
_LONGER = 3  # times its longest silence between two rows. By chance, that happens once in 1,500 at 20 rows
_LEAST_SHARE = 0.05  # of the log's span


def with_service_dates(history: schema.History, fields: Fields, rows: list[Row], axis: Axis) -> list[Row]:
    """With `service_dates = "from-rows"`, add a row for each asset's joining and leaving. Otherwise only flag them."""
    unseen = sum(len(remark.rows.rows) for remark in fields.table.remarks if remark.fate == "set_aside")
    if history.service_dates == "throughout" or (history.service_dates is None and unseen < len(fields.table.rows)):
        return rows
    changes = list(_changes(fields, rows, axis))
    if not changes:
        return rows
    words = {Event.INSTALLED: "before", Event.RETIRED: "after"}
    found = listing([f"{row.asset} {words[row.event]} {axis.label(row.time - axis.since)}" for row in changes])
    silent = f"{counted(len({row.asset for row in changes}), 'asset')} with no row of any kind for a long time"
    if history.service_dates is None:
        fields.table.note(
            f"{silent} ({found}). That time counts as service, which makes lives look long. "
            'If they were not in the fleet then, set history.service_dates = "from-rows"; or else "throughout"',
            check=True,
        )
        return rows
    fields.table.note(f"{silent}, and taken to be out of the fleet then ({found})")
    joined = [row for row in changes if row.event is Event.INSTALLED]
    left = [row for row in changes if row.event is Event.RETIRED]
    return sorted([*joined, *rows, *left], key=lambda row: row.time)


def _changes(fields: Fields, rows: list[Row], axis: Axis) -> Iterator[Row]:
    """A row of the whole asset at each end of its rows that is far from that end of the log."""
    times = defaultdict[str, list[float]](list)
    for asset, time in [*((row.asset, row.time) for row in rows), *_set_aside(fields, axis)]:
        if not axis.late(time):
            times[asset].append(time)
    stated = {(row.asset, row.event) for row in rows if not row.part}
    for asset, number in {row.asset: row.number for row in rows}.items():
        own = np.sort(times[asset])
        if len(own) < _LEAST_ROWS:
            continue
        long = max(_LONGER * np.diff(own).max(), _LEAST_SHARE * (axis.until - axis.since))
        ends = (Event.INSTALLED, own[0], own[0] - axis.since), (Event.RETIRED, own[-1], axis.until - own[-1])
        for event, time, silence in ends:
            if silence > long and (asset, event) not in stated:
                yield Row(float(time), number, event, asset, "", "")


def _set_aside(fields: Fields, axis: Axis) -> Iterator[tuple[str, float]]:
    """The assets and times of such rows, where those can be read."""
    asset = fields.found["asset"]
    header = next(fields.found[role] for role in ("time", "started", "finished") if role in fields.found)
    for fate, _, table, _ in fields.table.remarks:
        if fate != "set_aside" or not {asset, header} <= table.columns.keys():
            continue
        filled = [index for index, cell in enumerate(table.columns[header]) if not is_no_date(cell)]
        with suppress(InputError):  # they may have been set aside for that very reason
            stamps: list[Any] = table.column(header, filled).times(header, bool(axis.origin)) if filled else []
            for index, stamp in zip(filled, stamps, strict=True):
                if isinstance(stamp, float) != bool(axis.origin):
                    yield table.columns[asset][index], (stamp - axis.origin) / axis.unit if axis.origin else stamp
