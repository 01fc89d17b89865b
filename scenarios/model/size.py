"""How large a scenario is, worked out before anything of that size is built, and held to the limits."""

from collections.abc import Mapping

from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.model.asset_types import count_key, stated_counts, table_of
from twin.scenarios.values import in_all


def check_size(
    scenario: Scenario,
    listed: Mapping[str, int] | None = None,
    logged: Mapping[str, Mapping[str, list[str]]] | None = None,
) -> None:
    """Refuse too many asset types, positions or replications, with what the files have shown so far.

    That is the number of assets `listed` of each type, and the positions `logged` by part type and asset type.
    """
    spec = scenario.spec
    check = scenario.limits.check
    listed = listed or {}
    stated = stated_counts(spec)
    kinds = spec.asset_types or listed or stated
    check(scenario.where("asset_types"), "asset types", len(kinds), "put assets that are nearly alike into one type")
    check(scenario.where("sites"), "sites", len(spec.sites), "join sites that are close together")
    check(scenario.where("sites"), "parts times sites", len(spec.sites) * len(spec.parts), "plan fewer parts at once")
    watched = (spec.history and spec.history.assets) or 0
    sizes = {
        f"parts.{name}.in_repair": int(in_all(part.in_repair)) for name, part in spec.parts.items()
    }  # by key, for the message
    positions = sum(sizes.values())
    for kind in kinds:
        assets = max(stated.get(kind) or 0, listed.get(kind, 1), watched if len(kinds) == 1 else 0)
        slots = _slots(spec, kind)
        seen = sum(len(by_type[kind]) or 1 for by_type in (logged or {}).values() if kind in by_type)
        positions += assets * max(sum(slots.values()), seen, 1)
        sizes |= {"history.assets" if assets == watched else count_key(kind): assets, **slots}
    check(scenario.where(max(sizes, key=sizes.__getitem__)), "positions", positions, "check the fleet's size")
    check(scenario.where("history.assets"), "positions", watched, "check the fleet's size")
    check(scenario.where("replications"), "replications", spec.replications, "ask for fewer")


def _slots(spec: schema.Spec, asset_type: str) -> dict[str, int]:
    """The positions on one asset of this type, by the key that gives them."""
    listed = table_of(spec, asset_type).parts
    if listed is None:
        return {f"parts.{name}.per_asset": part.per_asset for name, part in spec.parts.items()}
    slots = {}
    for name, own in listed.items():
        if own.per_asset is not None:
            slots[f"asset_types.{asset_type}.parts.{name}"] = own.per_asset
        elif name in spec.parts:
            slots[f"parts.{name}.per_asset"] = spec.parts[name].per_asset
    return slots
