"""Building the table of assets, from the scenario, its roster and its log."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from twin.scenarios import schema
from twin.scenarios.errors import counted, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model import asset_types
from twin.scenarios.model.asset_sites import sites_of_assets
from twin.scenarios.model.fleet import LIKE_ASSETS, Assets, AssetType
from twin.scenarios.model.roster import Roster
from twin.scenarios.model.sources import Sources
from twin.scenarios.model.structures import structure_of
from twin.scenarios.model.usage_patterns import mean_share, operating

Parts = Mapping[str, schema.Part]


def fleet_of_run(scenario: Scenario, sources: Sources, parts: Parts) -> Assets:
    """The assets that a run simulates, with positions for these part types."""
    type_of = _assets_of_run(scenario, sources, parts)
    site_of = sites_of_assets(scenario, sources, type_of)
    assets = _table(scenario, sources, parts, type_of, _usage(scenario, sources, type_of), site_of)
    sources.notes += _notes(scenario.spec, assets)
    return assets


def fleet_of_log(scenario: Scenario, sources: Sources, parts: Parts, by_site: bool = True) -> Assets:
    """The assets that the log covers, each with the usage that the log was read with."""
    assert sources.fleet is not None
    assert sources.watched is not None
    type_of = sources.watched.type_of
    site_of = sites_of_assets(scenario, sources, type_of) if by_site else [0] * len(type_of)
    return _table(scenario, sources, parts, type_of, [sources.fleet.usage[asset] for asset in type_of], site_of)


def fleet_of_fit(scenario: Scenario, sources: Sources, parts: Parts) -> Assets:
    """The assets whose downtime goes into the best age of a fit. Of like assets with no log, one stands for all."""
    if sources.watched is not None:
        if unlike := sources.watched.unlike(scenario.spec):
            key, stated, watched = unlike
            sources.notes.append(
                f"{key} is {stated}, but the fit rests on the {watched} in the log. "
                "If that many were watched, set history.assets, or lives come out too short."
            )
        return fleet_of_log(scenario, sources, parts, by_site=False)
    if scenario.spec.asset_types:
        return fleet_of_run(scenario, sources, parts)
    return _table(scenario, sources, parts, {"1": LIKE_ASSETS}, [1.0], [0])


def _table(
    scenario: Scenario, sources: Sources, parts: Parts, type_of: dict[str, str], usage: list[float], site_of: list[int]
) -> Assets:
    spec = scenario.spec
    asset_types.check_parts_exist(scenario, parts)
    watched = sources.watched
    logged = watched.positions if watched else {}
    types = []
    for kind in watched.fitments if watched else asset_types.stated_counts(spec):
        fitments = {name: asset_types.fitment(scenario, kind, name, logged.get(name)) for name in parts}
        own_cost = asset_types.table_of(spec, kind).downtime_cost
        cost = spec.fleet.downtime_cost if own_cost is None else own_cost
        types.append(AssetType(kind, cost, fitments, structure_of(scenario, kind, fitments)))
        if (given := operating(spec, kind)) is not None:
            if watched is not None:
                raise scenario.error(given[0], "a log's ages cannot follow it; give the mean usage, or log the meters")
            share = mean_share(given[1])
            usage = [each * share if own == kind else each for each, own in zip(usage, type_of.values(), strict=True)]
    number_of = {kind.name: number for number, kind in enumerate(types)}
    return Assets(
        names=list(type_of),
        types=types,
        type_of=np.array([number_of[kind] for kind in type_of.values()], dtype=np.int64),
        site_of=np.array(site_of, dtype=np.int64),
        usage=usage,
        attributes=_attributes(sources, parts, list(type_of)),
    )


def _attributes(sources: Sources, parts: Parts, names: list[str]) -> dict[str, list[str]]:
    """Where the roster and the log both have a column, the roster's value counts."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for header, values in sources.log.attributes.items() if sources.log else ():
        found[header] |= values
    for header, values in sources.roster.attributes(parts).items() if sources.roster else ():
        found[header] |= values
    return {header: [values.get(name, "") for name in names] for header, values in found.items()}


def _assets_of_run(scenario: Scenario, sources: Sources, parts: Parts) -> dict[str, str]:
    """Each asset's type, by its name: those of the roster, or else of the log, or else as many as are stated."""
    spec = scenario.spec
    watched = sources.watched
    if sources.roster is not None:
        type_of = _in_service(scenario, sources, _listed(scenario, sources, sources.roster), parts)
        sources.roster = sources.roster.only(list(type_of))
        return type_of
    if watched is not None and not watched.unlike(spec):
        return _in_service(scenario, sources, watched.type_of, parts)
    type_of = {}
    for kind, count in asset_types.stated_counts(spec).items():
        if count is None:
            count = _count_left_out(scenario, sources, kind, parts)
        type_of |= dict.fromkeys(asset_types.made_up_names(kind, count, []), kind)
    return type_of


def _listed(scenario: Scenario, sources: Sources, roster: Roster) -> dict[str, str]:
    stated = asset_types.stated_counts(scenario.spec)
    if sources.watched is not None:
        known = sources.watched.type_of
    else:
        known = dict.fromkeys(roster.assets, *stated) if len(stated) == 1 else roster.types
    for asset in roster.assets:
        if asset not in known:
            raise asset_types.untyped_error(roster.columns, asset, "type")
    type_of = {asset: known[asset] for asset in roster.assets}
    counts = Counter(type_of.values()) if scenario.spec.asset_types else {LIKE_ASSETS: len(type_of)}
    for kind, count in stated.items():
        if count not in (None, counts[kind]):
            problem = f"is {count}, but the roster lists {counts[kind]}; leave it out"
            raise scenario.error(asset_types.count_key(kind), problem)
    return type_of


def _count_left_out(scenario: Scenario, sources: Sources, kind: str, parts: Parts) -> int:
    if sources.watched is not None:
        return list(sources.watched.type_of.values()).count(kind)
    if kind != LIKE_ASSETS:
        raise scenario.error(f"asset_types.{kind}", "assets is missing; say how many there are, or give fleet.roster")
    if not any(part.per_asset for part in parts.values()):
        return 0
    sources.notes.append("The fleet's size is not given, so it is one asset. Set fleet.assets.")
    return 1


def _in_service(scenario: Scenario, sources: Sources, type_of: dict[str, str], parts: Parts) -> dict[str, str]:
    """A run that takes ages from the log carries on from its end, without the assets that it retired."""
    if all(parts[name].ages is not None for name in sources.history):
        return type_of
    ages = [(asset, age) for part in sources.history.values() for (asset, _), age in part.ages.items()]
    retired = {asset for asset, _ in ages} - {asset for asset, age in ages if not math.isnan(age)}
    kept = {asset: kind for asset, kind in type_of.items() if asset not in retired}
    if not kept:
        raise scenario.error("history", 'every asset is retired by the end of the log; give the parts ages = "new"')
    if gone := len(type_of) - len(kept):
        sources.notes.append(f"{counted(gone, 'asset')} retired by the end of the log, and not simulated.")
    return kept


def _usage(scenario: Scenario, sources: Sources, type_of: dict[str, str]) -> list[float]:
    """An asset's usage is the roster's, or else its type's, or else the fleet's, or else the log's."""
    spec = scenario.spec
    listed = sources.roster.usage if sources.roster else {}
    usage = dict.fromkeys(type_of, 1.0) | _logged_usage(sources, type_of)
    stated = {"fleet.usage": (spec.fleet.usage, list(type_of))} if "usage" in spec.fleet.model_fields_set else {}
    for kind, table in spec.asset_types.items():
        if table.usage is not None:
            stated[f"asset_types.{kind}.usage"] = table.usage, [name for name, own in type_of.items() if own == kind]
    for key, (values, assets) in stated.items():
        if assets and all(asset in listed for asset in assets):
            sources.notes.append(f"{key} is not used: the roster gives each asset's usage.")
        elif len(values) == 1:
            usage |= dict.fromkeys(assets, values[0])
        elif len(values) == len(assets):
            usage |= zip(assets, values, strict=True)
        else:
            raise scenario.error(
                key, f"has {len(values)} values for {counted(len(assets), 'asset')}; give one, or one each"
            )
    return [listed.get(name, usage[name]) for name in type_of]


def _logged_usage(sources: Sources, type_of: dict[str, str]) -> dict[str, float]:
    """An asset that is not in the log is given the average of those of its type that are, or else of all."""
    if sources.fleet is None or sources.watched is None:
        return {}
    logged = sources.fleet.usage
    by_type = defaultdict(list)
    for asset, kind in sources.watched.type_of.items():
        by_type[kind].append(logged[asset])
    average = {kind: statistics.fmean(by_type[kind] or logged.values()) for kind in set(type_of.values())}
    return {asset: logged.get(asset, average[kind]) for asset, kind in type_of.items()}


def _notes(spec: schema.Spec, assets: Assets) -> Iterator[str]:
    counts = dict(zip((kind.name for kind in assets.types), assets.counts.tolist(), strict=True))
    if empty := [name for name, table in spec.asset_types.items() if table.assets is None and not counts[name]]:
        yield f"No asset is of the type {listing(empty)}."
    present = [kind for kind in assets.types if counts[kind.name] and kind.name]
    if bare := [kind.name for kind in present if not any(fitment.labels for fitment in kind.parts.values())]:
        yield f"No part is fitted on {listing(bare)}, so those assets never fail, and raise the fleet's availability."
    for name, part in spec.parts.items():
        tables = [table.parts for table in spec.asset_types.values() if table.parts is None or name in table.parts]
        for key in sorted({"per_asset", "needed"} & part.model_fields_set):
            if tables and all(listed and getattr(listed[name], key) is not None for listed in tables):
                yield f"parts.{name}.{key} is not used: each asset type that has the part gives its own."
