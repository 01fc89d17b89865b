"""The assets that a log covers: which they are, their types, their positions and their usage."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from twin.entities.events import Event
from twin.entities.structure import Structure
from twin.scenarios import schema
from twin.scenarios.errors import InputError, counted, listing
from twin.scenarios.fitment import Fitment
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.rows import EventLog
from twin.scenarios.model import asset_types
from twin.scenarios.model.fleet import LIKE_ASSETS
from twin.scenarios.model.roster import Roster
from twin.scenarios.model.size import check_size
from twin.scenarios.model.structures import structure_of

_NO_TYPE = "(no type)"  # of the assets to which a log gives none, where it gives the others one


@dataclass(frozen=True)
class Watched:
    """The fleet of a log, with the assets that have no rows in it."""

    type_of: dict[str, str]  # by asset, in the fleet's order
    positions: dict[str, dict[str, list[str]]]  # that its rows name, by part type and asset type
    fitments: dict[str, dict[str, Fitment]]  # that it was read with, by asset type and part type
    structures: dict[str, Structure]  # likewise, by asset type

    def unlike(self, spec: schema.Spec) -> tuple[str, int, int] | None:
        """The first key by which the scenario gives another number of assets, with that number and the log's."""
        counts = Counter(self.type_of.values()) if spec.asset_types else {LIKE_ASSETS: len(self.type_of)}
        for name, stated in asset_types.stated_counts(spec).items():
            if stated is not None and stated != counts[name]:
                return asset_types.count_key(name), stated, counts[name]
        return None


def facts_of_log(spec: schema.Spec) -> dict[str, object]:
    """By key, what the scenario says of the fleet that made its log. The log reads differently if one changes."""
    facts: dict[str, object] = {"asset_types": list(spec.asset_types)}
    facts |= {"fleet.usage": spec.fleet.usage, "fleet.roster": spec.fleet.roster}
    facts["defaults.per_asset"] = spec.defaults.get("per_asset")
    facts |= {f"parts.{name}.per_asset": part.per_asset for name, part in spec.parts.items()}
    for name, table in spec.asset_types.items():
        facts[f"asset_types.{name}.usage"] = table.usage
        counts = {part: each.per_asset for part, each in (table.parts or {}).items()}
        facts[f"asset_types.{name}.parts"] = None if table.parts is None else counts
    return facts


def watched_fleet(scenario: Scenario, log: EventLog, roster: Roster | None, notes: list[str]) -> Watched:
    """Work out the log's fleet. The scenario's asset types hold for it, or else those that the log itself names."""
    spec = scenario.spec
    assert spec.history is not None
    named = _named(scenario, log, roster, notes)
    silent = (spec.history.assets or len(named)) - len(named)
    if spec.asset_types:
        type_of = _declared_types(scenario, log, roster, named)
        type_of |= _silent_assets(scenario, type_of, silent)
    else:
        names = named + asset_types.made_up_names(LIKE_ASSETS, silent, named)
        type_of = _logged_types(scenario, log, names, notes) or dict.fromkeys(names, LIKE_ASSETS)
    positions = _logged_positions(log, type_of)
    asset_types.check_parts_exist(scenario, positions)
    check_size(scenario, Counter(type_of.values()), positions)
    fitments = {
        kind: {part: asset_types.fitment(scenario, kind, part, seen) for part, seen in positions.items()}
        for kind in spec.asset_types or dict.fromkeys(type_of.values())
    }
    _check_rows_fit(log, type_of, fitments)
    notes += _notes_on_parts(scenario, log, fitments)
    structures = {}
    for kind, logged in fitments.items():
        others = {name: asset_types.fitment(scenario, kind, name) for name in spec.parts if name not in logged}
        structures[kind] = structure_of(scenario, kind, logged | others)
    return Watched(type_of, positions, fitments, structures)


def usage_of(
    scenario: Scenario, log: EventLog, watched: Watched, roster: Roster | None, notes: list[str]
) -> dict[str, float]:
    """By asset, the usage at which its parts aged in the log, unless it has meters."""
    spec = scenario.spec
    by_type = {}
    for kind in watched.fitments:
        own = asset_types.table_of(spec, kind).usage
        given = own or spec.fleet.usage
        if len(given) > 1 and not log.usage:
            key = f"asset_types.{kind}.usage" if own else "fleet.usage"
            raise scenario.error(key, "a list cannot be matched to a log's assets; give usage in a roster")
        by_type[kind] = given[0]
    usage = {asset: by_type[kind] for asset, kind in watched.type_of.items()}
    usage |= roster.usage if roster else {}
    usage |= log.usage
    if log.metered:
        notes.append("Ages and lives are in the meter's unit, and usage is what each meter has averaged.")
    elif set(usage.values()) != {1}:
        notes.append("Ages and lives count usage: time up, times the asset's usage. They are not calendar time.")
    return usage


def _named(scenario: Scenario, log: EventLog, roster: Roster | None, notes: list[str]) -> list[str]:
    assert scenario.spec.history is not None
    count = scenario.spec.history.assets
    file = log.table.path.name
    named = sorted({row.asset for row in log.rows}, key=lambda asset: (len(asset), asset))
    named = list(dict.fromkeys([*log.usage, *named]))
    if roster is not None:
        if strangers := set(named) - set(roster.assets):
            notes.append(
                f"{file}: {counted(len(strangers), 'asset')} not in the roster, such as {min(strangers)!r}, "
                "counted in fits and replays, but left out of a run."
            )
        named = list(dict.fromkeys(roster.assets + named))
    if count is None and roster is None and not (log.complete or log.rows[0].event is Event.INSTALLED):
        notes.append(
            f"{file}: the fleet is taken to be the {counted(len(named), 'asset')} in the log. If others ran "
            "without an event, give the total as history.assets or --assets, or lives come out too short."
        )
    if count is not None and count < len(named):
        problem = f"is {count}, but {len(named)} assets are named; give at least that many"
        raise scenario.error("history.assets", problem)
    return named


def _declared_types(scenario: Scenario, log: EventLog, roster: Roster | None, named: list[str]) -> dict[str, str]:
    declared = scenario.spec.asset_types
    columns = log.asset_columns
    logged = asset_types.types_in(columns, declared)
    listed = roster.types if roster else {}
    for asset, kind in listed.items():
        if logged.get(asset, kind) != kind:
            assert columns.type_header is not None
            row = columns.rows(columns.type_header)[asset]
            problem = f"{asset!r} is of the type {logged[asset]!r} here, but {kind!r} in the roster; give it one type"
            raise columns.table.error(row, columns.type_header, problem)
    only_type = dict.fromkeys(named, *declared) if len(declared) == 1 else {}
    known = only_type | logged | listed
    for asset in named:
        if asset not in known and roster is not None and asset in roster.assets:
            raise asset_types.untyped_error(roster.columns, asset, "type")
        if asset not in known:
            raise asset_types.untyped_error(columns, asset, "asset_type")
    return {asset: known[asset] for asset in named}


def _silent_assets(scenario: Scenario, type_of: Mapping[str, str], count: int) -> dict[str, str]:
    """So many assets that were watched and have no rows. They are those that each type has beyond the ones named."""
    if not count:
        return {}
    named = Counter(type_of.values())
    stated = asset_types.stated_counts(scenario.spec)
    missing = {kind: max((assets or 0) - named[kind], 0) for kind, assets in stated.items()}
    if len(stated) == 1:
        missing = dict.fromkeys(stated, count)
    if sum(missing.values()) != count:
        raise scenario.error(
            "history.assets",
            f"leaves {counted(count, 'asset')} with no rows and no type; "
            "list them in a roster, or make the assets of the [asset_types] add up to it",
        )
    taken = list(type_of)
    return {name: kind for kind, more in missing.items() for name in asset_types.made_up_names(kind, more, taken)}


def _logged_types(scenario: Scenario, log: EventLog, names: list[str], notes: list[str]) -> dict[str, str]:
    """With no `[asset_types]` the log's own types hold, unless they cannot be those of the scenario's fleet."""
    columns = log.asset_columns
    file = log.table.path.name
    try:
        logged = asset_types.types_in(columns, declared=())
    except InputError:
        problem = "an asset has two types in it"
    else:
        if not logged:
            return {}
        if asset_types.stated_counts(scenario.spec)[LIKE_ASSETS] in (None, len(names)):
            if untyped := sum(name not in logged for name in names):
                notes.append(
                    f"{file}: {counted(untyped, 'asset')} with no type, taken to have every part. If not, the lives of "
                    "some parts come out too long; give the types in a scenario's [asset_types] and roster."
                )
            return {name: logged.get(name, _NO_TYPE) for name in names}
        problem = "fleet.assets is not the log's number"
    notes.append(
        f"{file}: column {columns.type_header!r} is not used, as {problem}. So every asset is taken "
        "to have every part, and the lives of a part that only some have come out too long."
    )
    return {}


def _logged_positions(log: EventLog, type_of: Mapping[str, str]) -> dict[str, dict[str, list[str]]]:
    """By part type, and by each asset type that has rows of it, the positions that those rows name."""
    named: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in log.rows:
        if row.part and row.event is not Event.USAGE:
            named[row.part][type_of[row.asset]].add(row.position)
    if _NO_TYPE in type_of.values():
        for by_type in named.values():
            by_type[_NO_TYPE] = set().union(*by_type.values())
    return {
        part: {kind: sorted(labels - {""}, key=lambda label: (len(label), label)) for kind, labels in by_type.items()}
        for part, by_type in sorted(named.items())
    }


def _check_rows_fit(log: EventLog, type_of: Mapping[str, str], fitments: Mapping[str, Mapping[str, Fitment]]) -> None:
    for row in log.rows:
        kind = type_of[row.asset]
        if row.part and row.event is not Event.USAGE and not fitments[kind][row.part].labels:
            raise InputError(
                f"{log.table.file_of(row.number)}: row {log.table.rows[row.number]}: {row.asset!r} is of the type "
                f"{kind!r}, which has no {row.part!r}; add it to asset_types.{kind}.parts, or mend the row"
            )


def _notes_on_parts(scenario: Scenario, log: EventLog, fitments: Mapping[str, Mapping[str, Fitment]]) -> list[str]:
    """A part that never failed on some type is in no row of it, so only the user can know that it is there."""
    lacking = [
        f"{kind} has no {listing(absent, 3)}"
        for kind, parts in fitments.items()
        if asset_types.table_of(scenario.spec, kind).parts is None
        and (absent := [part for part, fitment in parts.items() if not fitment.labels])
    ]
    if not lacking:
        return []
    shown = "; ".join(lacking[:3]) + ("; and so on" if len(lacking) > 3 else "")
    return [
        f"{log.table.path.name}: an asset type is taken to have only the parts that its rows name ({shown}). "
        "If it has others, list them all as asset_types.NAME.parts."
    ]
