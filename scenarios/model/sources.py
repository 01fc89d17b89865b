"""Reading the files that a scenario names: its roster and its log."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from twin.policies.estimation.lives import Lives
from twin.scenarios.catalogue.lives import notes_on_usage
from twin.scenarios.errors import CHECK
from twin.scenarios.files import read_table_of
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.history import History, PartHistory, read_history
from twin.scenarios.logs.life_table import LifeTable
from twin.scenarios.logs.reading import read_log
from twin.scenarios.logs.rows import EventLog, Ledger
from twin.scenarios.model.fleet import LIKE_ASSETS
from twin.scenarios.model.roster import ROSTER_HEADERS, Roster, read_roster
from twin.scenarios.model.size import check_size
from twin.scenarios.model.traits import Subjects
from twin.scenarios.model.watched import Watched, usage_of, watched_fleet
from twin.scenarios.tables.asset_columns import AssetColumns


@dataclass
class Sources:
    """What a scenario's files hold. `log`, `watched` and `fleet` are all there, or all None."""

    roster: Roster | None = None
    log: EventLog | None = None
    watched: Watched | None = None  # the assets that the log covers
    fleet: History | None = None  # and what it says of them
    lives: dict[str, Lives] = field(default_factory=dict)  # from the log, or from a life table
    modes: dict[str, list[str]] = field(default_factory=dict)  # that each part type's lives number
    table_columns: AssetColumns | None = None  # of a life table
    table_rows: dict[str, list[int]] = field(default_factory=dict)  # of each part type in it
    fits: dict[str, Any] = field(default_factory=dict)  # what has been worked out from them, by the settings behind it
    notes: list[str] = field(default_factory=list)  # what the user should know about how they were read

    @property
    def history(self) -> dict[str, PartHistory]:
        """What the log says of each part type."""
        return self.fleet.parts if self.fleet else {}

    def of_assets(self, names: Sequence[str], types: Mapping[str, str]) -> Subjects:
        """Positions on the assets with these names, as the roster and the log describe them."""
        files = [self.roster.columns] if self.roster else []
        return Subjects(names, [*files, self.log.asset_columns] if self.log else files, types)

    def subjects(self, part: str) -> Subjects:
        """The positions that this part type's lives name: those of the log, or the rows of the life table."""
        if part in self.history:
            assert self.watched is not None
            return self.of_assets([asset for asset, _ in self.history[part].services], self.watched.type_of)
        if part in self.lives:
            assert self.table_columns is not None
            rows = self.table_columns.assets
            return Subjects([rows[row] for row in self.table_rows[part]], [self.table_columns])
        return Subjects([], [])


def read_sources(scenario: Scenario, traits: Sequence[str] = ()) -> Sources:
    """Read and check the scenario's roster, and its log or life table. `traits` are more columns to be used."""
    spec = scenario.spec
    sources = Sources(notes=list(scenario.notes))
    check_size(scenario)
    if spec.fleet.roster is not None:
        file = scenario.file("fleet.roster", spec.fleet.roster)
        table = read_table_of(scenario, "fleet", file, [*ROSTER_HEADERS, *spec.parts], sources.notes)
        sources.roster = roster = read_roster(table, list(spec.asset_types))
        check_size(scenario, Counter(roster.types.values()) or {LIKE_ASSETS: len(roster.assets)})
    if spec.history is not None:
        _read_history(scenario, sources, traits)
    if scenario.layers.listed is not None:
        usages = [usage for file in (sources.roster, sources.log) if file for usage in file.usage.values()]
        for note in notes_on_usage(scenario.layers.listed, spec, usages, bool(sources.log and sources.log.metered)):
            sources.notes.insert(0 if note.startswith(CHECK) else len(sources.notes), note)
    return sources


def _read_history(scenario: Scenario, sources: Sources, traits: Sequence[str]) -> None:
    read = read_log(scenario, sources.roster.assets if sources.roster else [], traits, sources.notes)
    if isinstance(read, LifeTable):
        sources.table_columns = read.columns
        for name, lives in read.lives.items():
            sources.table_rows[name] = lives.position.tolist()
            sources.lives[name] = replace(lives, position=np.arange(len(lives)))
            sources.modes[name] = read.modes
        return
    sources.log = read
    sources.watched = watched_fleet(scenario, read, sources.roster, sources.notes)
    _follow_log(scenario, sources)


def before(scenario: Scenario, sources: Sources, time: float, assets: Collection[str]) -> Sources:
    """What was known of these assets so long after the log's start. The roster's ages are of today, and left out."""
    log = sources.log
    assert log is not None
    assert sources.watched is not None
    axis = replace(log.axis, until=log.axis.since + time, closed=False)
    rows = [row for row in log.rows if row.time < axis.until - 1e-9 * time and row.asset in assets]
    type_of = {asset: kind for asset, kind in sources.watched.type_of.items() if asset in assets}
    past = Sources(
        roster=sources.roster and replace(sources.roster.only(list(type_of)), gives_ages=False),
        log=replace(log, rows=rows, axis=axis, ledger=Ledger(log.table)),
        watched=replace(sources.watched, type_of=type_of),
    )
    _follow_log(scenario, past)
    return past


def _follow_log(scenario: Scenario, sources: Sources) -> None:
    log = sources.log
    watched = sources.watched
    assert log is not None
    assert watched is not None
    usage = usage_of(scenario, log, watched, sources.roster, sources.notes)
    usage = {asset: usage[asset] for asset in watched.type_of}
    fitments = {asset: watched.fitments[kind] for asset, kind in watched.type_of.items()}
    structures = {asset: watched.structures[kind] for asset, kind in watched.type_of.items()}
    sources.fleet = read_history(scenario, log, fitments, structures, usage, sources.notes)
    sources.lives = {name: part.lives.watched() for name, part in sources.history.items()}
    sources.modes = {name: part.modes for name, part in sources.history.items()}
