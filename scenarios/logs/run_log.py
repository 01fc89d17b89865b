"""Reading the `events` of an earlier run as a log."""

import json
import math
from contextlib import suppress
from dataclasses import replace

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.options import suggest
from twin.scenarios.errors import InputError, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.rows import EventLog, Ledger, Row, time_axis, within
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.cells import BLANKS
from twin.scenarios.tables.table import Table

_EVENTS = {event.word: event for event in Event}
_KEPT = (*LIFE_ENDS, Event.INSTALLED, Event.RESTORED, Event.RETIRED, Event.INSPECTED, Event.FOUND)


def read_run_log(scenario: Scenario, table: Table, notes: list[str]) -> EventLog:
    """It states each asset's usage, the first parts' ages, and how much of an outage was work."""
    assert scenario.spec.history is not None
    replications = table.numbers("replication", least=0)
    wanted = min(replications) if scenario.spec.history.replication is None else scenario.spec.history.replication
    if wanted not in replications:
        kept = listing([f"{number:g}" for number in sorted(set(replications))])
        raise scenario.error("history.replication", f"{table.path.name} has only {kept}")
    if unknown := set(table.columns["event"]) - set(_EVENTS):
        row = table.columns["event"].index(word := min(unknown))
        raise table.error(row, "event", f"unknown event {word!r}; {suggest(word, _EVENTS)}")
    table = table.only([index for index, number in enumerate(replications) if number == wanted])
    times, axis = time_axis(scenario, table.numbers("time"))
    if scenario.spec.history.until is None:
        axis = replace(axis, until=_horizon(table) or axis.until)
    cells = zip(
        times,
        map(_EVENTS.__getitem__, table.columns["event"]),
        zip(table.columns["asset"], table.columns["part"], table.columns["position"], strict=True),
        table.numbers("age", missing=BLANKS),
        table.numbers("quantity", missing=BLANKS),
        strict=True,
    )
    rows: list[Row] = []
    indices: list[int] = []  # of those rows in the table
    usage: dict[str, float] = {}
    groundings: dict[str, list[tuple[float, float]]] = {}
    worked_at: dict[object, float] = {}  # by position, the age with which the last repair left its part
    modes = table.columns.get("mode") or [""] * len(times)
    stopped: dict[object, int] = {}  # by position, the row that ended its last life
    issued: dict[object, float] = {}  # and when the work on it would have begun, had it not paused
    for index, (time, event, place, age, quantity) in enumerate(cells):
        if event is Event.USAGE:
            usage.setdefault(place[0], quantity)
        elif event is Event.GROUNDED:
            _add_grounding(groundings.setdefault(place[0], []), time, time + quantity)
        elif event is Event.ISSUED:
            issued[place] = time
        elif event in (Event.PAUSED, Event.RESUMED) and place in issued:
            issued[place] += time if event is Event.RESUMED else -time
        elif event in _KEPT:
            if event in LIFE_ENDS:
                stopped[place] = len(rows)
            elif event is Event.RESTORED and place in stopped and place in issued:
                rows[stopped[place]] = rows[stopped[place]]._replace(swap=time - issued.pop(place))
            if event in (Event.INSTALLED, Event.RESTORED):
                worked_at[place] = age if event is Event.RESTORED else 0.0
            age -= worked_at.get(place, 0.0)
            rows.append(Row(time, len(rows), event, *place, mode=modes[index], age=age, swap=math.nan))
            indices.append(index)
    if not rows:
        raise InputError(f"{table.path}: that run had no parts in service, so it has no lives to read")
    notes.append(f"{table.path.name}: read as replication {wanted:g} of a run. Only its rows about lives count.")
    ledger = Ledger(table.only(indices))
    of_assets = table.only([index for index, word in enumerate(table.columns["event"]) if word == Event.USAGE.word])
    type_header = "asset_type" if "asset_type" in table.columns else None
    return EventLog(
        layout="events",
        ledger=ledger,
        asset_columns=AssetColumns(
            of_assets, of_assets.columns["asset"], type_header, others=["site"] * ("site" in table.columns)
        ),
        rows=within(scenario, rows, axis, ledger),
        axis=axis,
        complete=True,
        usage=usage,
        replication=int(wanted),
        groundings=groundings,
    )


def _add_grounding(stretches: list[tuple[float, float]], start: float, end: float) -> None:
    """They come in time order, and those that overlap become one."""
    if stretches and start <= stretches[-1][1]:
        start, last_end = stretches.pop()
        end = max(end, last_end)
    stretches.append((start, end))


def _horizon(table: Table) -> float | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        if table.path.parent.name == "events":
            return float(json.loads((table.path.parents[1] / "summary.json").read_bytes())["horizon"])
    return None
