"""The files of `[history]` as one table, with the layout, the column of each role and the event of each row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from twin.scenarios import roles, schema
from twin.scenarios.errors import InputError, listing
from twin.scenarios.event_column import event_named, read_events
from twin.scenarios.files import joined_files, log_groups, read_data
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.described_parts import parts_in_text, positions_in_text
from twin.scenarios.tables.cells import plain
from twin.scenarios.tables.joined_columns import MOMENTS, with_clocks_joined
from twin.scenarios.tables.table import Table

LAYOUTS = ("events", "work-orders", "spans", "lives")
MEANING = "(read as)"  # the header of each row's event, in our words. It is blank where a file has no event column
_RUN_COLUMNS = {"replication", "time", "event", "asset", "part", "position", "age", "quantity"}


@dataclass(frozen=True)
class Fields:
    """`found` has the header for each role. The `layout` of an earlier run's events is "run"."""

    table: Table
    layout: str
    found: Mapping[str, str]

    def cells(self, role: str, default: str = "") -> Sequence[str]:
        """The column of this role, or else the default for every row."""
        return self.table.columns[self.found[role]] if role in self.found else [default] * len(self.table.rows)

    def with_cells(self, role: str, cells: Sequence[str]) -> "Fields":
        """With these cells for the role. One that had no column gets a new one."""
        header = self.found.get(role, f"({role})")
        table = replace(self.table, columns={**self.table.columns, header: cells})
        return replace(self, table=table, found={**self.found, role: header})

    def set_aside(self, indices: Sequence[int], reason: str, check: bool = False) -> "Fields":
        """As `Table.set_aside`."""
        return replace(self, table=self.table.set_aside(indices, reason, check))


def read_fields(scenario: Scenario, notes: list[str], traits: Iterable[str] = ()) -> Fields:
    """Read the files. Those with the same settings and headers have their roles found together."""
    history = scenario.spec.history
    assert history is not None
    groups = []
    for given, paths in log_groups(scenario):
        tables = read_data(scenario, "history", paths, roles.header_words(*LAYOUTS), notes, traits, given)
        groups += [(given, table) for table in tables]
    first = groups[0][1]
    if set(first.columns) >= _RUN_COLUMNS and "usage" in first.columns["event"]:
        return Fields(joined_files([table for _, table in groups]), "run", {})
    headers = {plain(header) for _, table in groups for header in table.columns}
    several = [_of_group(scenario, given, table, headers, notes) for given, table in groups]
    return several[0] if len(several) == 1 else _joined(several)


def _of_group(
    scenario: Scenario, given: schema.LogFile, table: Table, all_headers: set[str], notes: list[str]
) -> Fields:
    history = scenario.spec.history
    assert history is not None
    # A column that only other files have is left to be found by its name.
    columns = {
        role: header
        for role, header in given.columns.items()
        if table.find([header]) or plain(header) not in all_headers
    }
    if given.event:
        columns["event"] = ""
    if history.layout != "lives":
        named = {plain(header) for role, header in columns.items() if role in MOMENTS}
        table = with_clocks_joined(table, named | roles.moment_headers(table), named)
    layout = history.layout or roles.layout_of(table, columns)
    if given.parts and layout != "lives":
        table, columns = parts_in_text(table, columns, given.parts)
    if given.positions and layout != "lives":
        several = [name for name, part in scenario.spec.parts.items() if part.per_asset > 1]
        if not several:
            raise scenario.error("history.positions", "no part has several; give each that has its per_asset")
        table, columns = positions_in_text(table, columns, given.positions, several)
    found = roles.find_columns(table, layout, columns, notes, given.events)
    if given.event:
        events: list[str] | None = [event_named(table, layout, given.event)] * len(table.rows)
    else:
        events = read_events(table, layout, found, given.events, notes, insist="event" in columns)
    if "status" in found and plain(found["status"]) in map(plain, [*given.only, *given.without]):
        del found["status"]  # the user has said which count
    if events is None:
        return Fields(table, layout, found)
    return Fields(replace(table, columns={**table.columns, MEANING: events}), layout, found | {"meaning": MEANING})


def _joined(several: Sequence[Fields]) -> Fields:
    """Each role goes under the header that the first file with that role has for it."""
    layouts = {each.layout for each in several}
    if len(layouts) > 1 and layouts != {"events", "work-orders"}:
        read_as = listing([f"{each.table.path.name} as {each.layout}" for each in several])
        raise InputError(f"{several[0].table.path}: the files must have one layout, and are read as: {read_as}")
    unlike = len({frozenset(each.found.values()) for each in several}) > 1
    for each in several:
        if "meaning" not in each.found and unlike:
            entry = f'{{ file = "{each.table.path.name}", event = "failed" }}'
            raise InputError(
                f"{each.table.path}: it has no event column, and other headers than the files beside it; say what "
                f"its rows are in history.file, with {entry} or with another event, such as replaced"
            )
    found = {role: header for each in reversed(several) for role, header in each.found.items()}
    tables = []
    for each in several:
        names = {header: found[role] for role, header in each.found.items()}
        taken = set(map(plain, found.values()))
        names |= {
            header: f"{header} (not used)" for header in each.table.columns.keys() - names if plain(header) in taken
        }
        tables.append(
            replace(each.table, columns={names.get(key, key): own for key, own in each.table.columns.items()})
        )
    return Fields(joined_files(tables), "work-orders" if "work-orders" in layouts else several[0].layout, found)
