"""Reading what happened in each row, and making sure that a table with no event column has none."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from twin.policies.options import suggest
from twin.scenarios.errors import InputError, listing
from twin.scenarios.roles import AS_LIVES, WORDS, how_to_map, known_event, unused_columns
from twin.scenarios.tables.cells import plain, spelling
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.table import Table
from twin.scenarios.trade_words import BREAKDOWN, MAY_BE_PLANNED, ORDER_TYPE, PLANNED, WORK_TYPE, bare

_MOST_WORK_TYPES = 200
_FEW_WORK_TYPES = 8
_FLAGS = ("0", "1", "yes", "no", "y", "n")


def event_named(table: Table, layout: str, name: str) -> str:
    """The event that a user means by this name, which must be one of the layout's."""
    event = "suspended" if layout == "lives" and name in WORDS[layout]["suspended"] else name
    if event not in WORDS[layout]:
        raise InputError(f"{table.path}: the {layout} layout has no event {name!r}; {suggest(name, WORDS[layout])}")
    return event


def likely_event_column(table: Table, layout: str, found: Mapping[str, str]) -> str | None:
    """An unused column whose header or words say that not every row is a failure."""
    for header in unused_columns(table, found):
        cells = set(table.columns[header])
        if len(cells) > _MOST_WORK_TYPES:
            continue
        events = {known_event(layout, cell) for cell in cells if cell and not is_number(cell)}
        are_flags = all(known_event(layout, cell) or spelling(cell) in _FLAGS for cell in cells)
        are_order_types = 2 * sum(bool(ORDER_TYPE.fullmatch(cell)) for cell in cells) > len(cells)
        is_type = WORK_TYPE.search(plain(header)) is not None and not all(map(str.isdigit, cells))
        is_breakdown = bare(header) in BREAKDOWN and len(cells) == 2
        is_planned = ("replaced" in events or not PLANNED.isdisjoint(map(spelling, cells))) and (
            len(cells) <= _FEW_WORK_TYPES or "failed" in events
        )
        if is_planned or (len(cells) > 1 and (are_flags or are_order_types or is_type or is_breakdown)):
            return header
    return None


def _check_no_event_column(table: Table, layout: str, found: Mapping[str, str]) -> None:
    """All rows would be failures. That is not to be assumed while another column seems to say otherwise."""
    if header := likely_event_column(table, layout, found):
        raise InputError(
            f"{table.path}: column {header!r} looks like the event; {how_to_map('event')}. "
            "If every row is a failure whatever it says, give an empty header"
        )
    for header in unused_columns(table, found):
        cells = set(table.columns[header])
        has_words = len(cells) <= _FEW_WORK_TYPES and not MAY_BE_PLANNED.isdisjoint(map(spelling, cells))
        if len(cells) > 1 and (has_words or WORK_TYPE.search(plain(header))):
            problem = (
                f"column {header!r} looks like the type of work, but is not used, so planned jobs count as failures"
            )
            table.note(f"{problem}; {how_to_map('event')}, or look its codes up with history.lookups", check=True)


def read_events(
    table: Table,
    layout: str,
    found: Mapping[str, str],
    given: Mapping[str, Sequence[str]],
    notes: list[str],
    insist: bool = False,
) -> list[str] | None:
    """Each row's event, or None if the table has no event column. With `insist`, the user has said that it has none."""
    if "event" not in found:
        if not insist:
            _check_no_event_column(table, layout, found)
        if given:
            raise InputError(f"{table.path}: event words are given, but no event column; {how_to_map('event')}")
        return None
    header = found["event"]
    mapped = _mapped(table, layout, given)
    unmapped = set(map(spelling, set(table.columns[header]))) - set(mapped)
    if re.search("censor|suspen|running|surviv|alive", plain(header)) and unmapped & {"0", "1", "true", "false", "f"}:
        raise InputError(
            f"{table.path}: 1 in column {header!r} may mean a suspension; "
            "say so with --event suspended=1 --event failed=0, or the reverse"
        )
    counts = Counter(table.columns[header])
    events = {cell: mapped.get(spelling(cell)) or known_event(layout, cell) or "" for cell in counts}
    if unknown := [cell for cell, event in events.items() if not event]:
        cell = unknown[0]
        typed = json.dumps(cell, ensure_ascii=False)[1:-1]
        fix = (
            f'say what it means with history.events = {{ EVENT = ["{typed}"] }} or --event EVENT={typed}, '
            f"where EVENT is one of {', '.join(WORDS[layout])}"
        )
        if unknown[1:]:
            fix += f"; likewise {listing([f'{each!r} ({counts[each]:,})' for each in unknown[1:]], 8)}"
        if layout == "events" and spelling(cell) in ("suspended", *WORDS["lives"]["suspended"], "1", "true"):
            fix += f"; if each row is a life, {AS_LIVES}"
        raise table.error(table.columns[header].index(cell), header, f"unknown event {cell!r}; {fix}")
    for cell, event in events.items():
        if spelling(cell) not in (*mapped, event, "", "0", "1", "true", "false"):
            notes.append(f"{table.path.name}: the event {cell!r} is read as {event}.")
    if layout == "lives" and mapped and unmapped and len(set(events.values())) == 1 < len(set(map(spelling, events))):
        raise InputError(
            f"{table.path}: all of {listing(list(events))} in column {header!r} would mean the same; "
            "give an --event for each"
        )
    return [events[cell] for cell in table.columns[header]]


def _mapped(table: Table, layout: str, given: Mapping[str, Sequence[str]]) -> dict[str, str]:
    mapped: dict[str, str] = {}
    for name, words in given.items():
        if not words:
            continue
        event = event_named(table, layout, name)
        for word in words:
            if mapped.setdefault(spelling(word), event) != event:
                raise InputError(f"{table.path}: the word {word!r} is given for two events; keep it under one")
    return mapped
