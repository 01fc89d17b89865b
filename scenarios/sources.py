"""Reading the files that a scenario names: its roster and its log."""

from dataclasses import dataclass, field

from twin.policies.estimation.lives import Lives
from twin.scenarios.errors import counted
from twin.scenarios.event_log import EventLog, read_event_log
from twin.scenarios.history import PartHistory, as_lives, numbered, read_history
from twin.scenarios.life_table import read_life_table
from twin.scenarios.loading import Scenario
from twin.scenarios.roles import layout_of
from twin.scenarios.roster import Roster, read_roster
from twin.scenarios.tables import read_table


@dataclass
class Sources:
    roster: Roster | None = None
    log: EventLog | None = None
    watched: list[str] = field(default_factory=list)  # the assets that the log covers
    history: dict[str, PartHistory] = field(default_factory=dict)
    lives: dict[str, Lives] = field(default_factory=dict)  # from the log, or from a life table
    notes: list[str] = field(default_factory=list)  # what the user should know about how they were read


def read_sources(scenario: Scenario) -> Sources:
    spec, sources = scenario.spec, Sources()
    if spec.fleet.roster is not None:
        sources.roster = read_roster(read_table(scenario.file("fleet.roster", spec.fleet.roster)))
    if spec.history is not None:
        table = read_table(scenario.file("history.file", spec.history.file))
        if (spec.history.layout or layout_of(table, spec.history.columns)) == "lives":
            sources.lives = read_life_table(scenario, table, sources.notes)
            return sources
        sources.log = read_event_log(scenario, table, sources.notes)
        sources.watched = _watched(scenario, sources.log, sources)
        if len(spec.fleet.usage) > 1:
            raise scenario.error("fleet.usage", "a list cannot be matched to a log's assets; give usage in a roster")
        usage = dict.fromkeys(sources.watched, spec.fleet.usage[0])
        if sources.roster is not None and sources.roster.usage is not None:
            usage |= zip(sources.roster.assets, sources.roster.usage, strict=True)
        if set(usage.values()) != {1}:
            sources.notes.append(
                "Ages and lives count usage: time up, times the asset's usage. They are not calendar time."
            )
        sources.history = read_history(scenario, sources.log, usage, sources.notes)
        sources.lives = {name: as_lives(part.records) for name, part in sources.history.items()}
    return sources


def _watched(scenario: Scenario, log: EventLog, sources: Sources) -> list[str]:
    assert scenario.spec.history is not None
    count, name = scenario.spec.history.assets, log.table.path.name
    named = sorted({row.asset for row in log.rows}, key=lambda asset: (len(asset), asset))
    if sources.roster is not None:
        if strangers := set(named) - set(sources.roster.assets):
            sources.notes.append(
                f"{name}: {counted(len(strangers), 'asset')} not in the roster, such as {min(strangers)!r}, "
                "counted in fits but not simulated."
            )
        named = list(dict.fromkeys(sources.roster.assets + named))
    if count is None and sources.roster is None:
        sources.notes.append(
            f"{name}: the fleet is taken to be the {counted(len(named), 'asset')} in the log. If others ran "
            "without an event, give the total as history.assets or --assets, or lives come out too short."
        )
    if count is not None and count < len(named):
        raise scenario.error(
            "history.assets", f"is {count}, but {len(named)} assets are named; give at least that many"
        )
    return named + numbered((count or len(named)) - len(named), named)
