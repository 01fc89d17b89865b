"""Which column of a log plays which role, and which word means which event."""

from collections.abc import Mapping, Sequence

from twin.entities.events import Event
from twin.policies.options import suggest
from twin.scenarios.errors import InputError, listing
from twin.scenarios.tables import Table, plain

HEADERS = {
    "time": ("date", "datetime", "date_time", "timestamp", "event_time", "event_date", "day"),
    "asset": ("asset_id", "vessel", "vehicle", "vehicle_id", "machine", "machine_id", "equipment", "equipment_id"),
    "part": ("part_type", "part_name", "component"),
    "position": ("slot",),
    "event": ("event_type", "status", "action"),
}
WORDS = {
    Event.INSTALLED: ("install", "installation", "fitted"),
    Event.FAILED: ("failure", "fail", "breakdown", "fault", "corrective"),
    Event.REPLACED: ("planned", "preventive", "preventative", "pm"),
    Event.DEFECT: (),
    Event.INSPECTED: ("inspection", "inspect"),
    Event.RESTORED: ("restore", "back_in_service"),
    Event.RETIRED: ("retire", "decommissioned"),
}


def find_columns(table: Table, given: Mapping[str, str], notes: list[str]) -> dict[str, str]:
    """The header for each role: the one given, or else the role's own name, or else a common synonym."""
    found: dict[str, str] = {}
    for role, header in given.items():
        matches = [header] if header in table.columns else table.find([header])
        if len(matches) != 1:
            raise InputError(f"{table.path}: no column {header!r} for the {role}; {suggest(header, table.columns)}")
        found[role] = matches[0]
    for role, synonyms in HEADERS.items():
        matches = [header for header in table.find([role]) or table.find(synonyms) if header not in found.values()]
        if role in found or not matches:
            continue
        if len(matches) > 1:
            raise InputError(f"{table.path}: the {role} could be {' or '.join(map(repr, matches))}; {how_to_map(role)}")
        found[role] = matches[0]
        if plain(matches[0]) != role:
            notes.append(f"{table.path.name}: column {matches[0]!r} is read as the {role}.")
    return found


def require(table: Table, found: Mapping[str, str], roles: Sequence[str]) -> None:
    for role in roles:
        if role not in found:
            headers = listing([repr(header) for header in table.columns], 8)
            raise InputError(f"{table.path}: no column for the {role} among {headers}; {how_to_map(role)}")


def how_to_map(role: str) -> str:
    return f'name it with history.columns = {{ {role} = "HEADER" }} or --column {role}=HEADER'


def read_events(table: Table, header: str, given: Mapping[str, Sequence[str]], notes: list[str]) -> list[Event]:
    meanings = {_word(word): event for event, synonyms in WORDS.items() for word in (event.word, *synonyms)}
    mapped: dict[str, Event] = {}
    for name, words in given.items():
        for word in words:
            if mapped.setdefault(_word(word), Event[name.upper()]).word != name:
                raise InputError(f"{table.path}: the word {word!r} is given for two events; keep it under one")
    meanings |= mapped
    cells = table.columns[header]
    events = {}
    for cell in dict.fromkeys(cells):
        if (event := meanings.get(_word(cell))) is None:
            fix = (
                f'say what it means with history.events = {{ failed = ["{cell}"] }} or --event failed={cell}, '
                f"choosing from {', '.join(event.word for event in WORDS)}"
            )
            raise table.error(cells.index(cell), header, f"unknown event {cell!r}; {fix}")
        if _word(cell) not in mapped and _word(cell) != event.word:
            notes.append(f"{table.path.name}: the event {cell!r} is read as {event.word}.")
        events[cell] = event
    return [events[cell] for cell in cells]


def _word(cell: str) -> str:
    return plain(cell).removesuffix(".0")  # a code of 1 may come back from a float column as 1.0
