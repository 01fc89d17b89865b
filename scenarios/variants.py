"""The alternatives that a scenario lists: `[variants]`, and every combination of its `[grid]`."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import tomli_w

from twin.scenarios.loading import Scenario
from twin.scenarios.nesting import dotted

BASE = "base"
# Variants are compared on the same time and chance, and on the same log.
_SHARED = (
    "history",
    "replications",
    "time_unit",
    "variants",
    "grid",
    "search",
    "optimize",
    "provision",
    "stress",
    "name",
    "format",
)


def variants_of(scenario: Scenario) -> dict[str, Scenario]:
    """Return a scenario for each alternative, by its name. The scenario as written comes first, as `base`."""
    listed = scenario.spec.variants
    grid = dict(dotted(scenario.spec.grid))
    for key, values in grid.items():
        if not (isinstance(values, list) and values):
            raise scenario.error(f"grid.{key}", "must be a list of the values to try, such as [1, 2, 3]")
    if BASE in listed:
        raise scenario.error(f"variants.{BASE}", "that name is for the scenario as written; choose another")
    count = max(math.prod(map(len, grid.values())), len(listed))
    scenario.limits.check(scenario.where("grid"), "variants", count, "try `twin optimize`")
    found = {BASE: scenario} | {name: varied(scenario, f"variants.{name}", keys) for name, keys in listed.items()}
    if not grid:
        return found
    names = _short_names(list(grid))
    for values in itertools.product(*grid.values()):
        name = ", ".join(f"{key}={shown(value)}" for key, value in zip(names, values, strict=True))
        if name in found:
            raise scenario.error("grid", f"{name} comes twice; keep one")
        found[name] = varied(scenario, f"grid, {name}", dict(zip(grid, values, strict=True)))
    return found


def varied(scenario: Scenario, where: str, overrides: Mapping[str, object]) -> Scenario:
    """Return the scenario with these dotted keys changed. `where` names the variant in an error."""
    for key in overrides:
        section = key.partition(".")[0]
        if section in _SHARED:
            raise scenario.error(where, f"{section} must be the same in all variants; set it at the top of the file")
        if key == "parts":
            raise scenario.error(
                where, 'this would replace all parts; put the whole key in quotes, as "parts.pump.stock"'
            )
        if key == "defaults" and scenario.spec.defaults:
            raise scenario.error(
                where, 'this would replace all defaults; put the whole key in quotes, as "defaults.lead_time"'
            )
    return scenario.changed(overrides, f"{scenario.label}: {where}")


def _short_names(keys: list[str]) -> list[str]:
    """The fewest last words that tell the keys apart."""
    for words in itertools.count(1):
        names = [".".join(key.split(".")[-words:]) for key in keys]
        if len(set(names)) == len(keys):
            break
    return names


def shown(value: Any) -> str:
    """Write a scenario's value briefly and on one line, as in a variant's name: `(age age=40)`, or `[1,2]`."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        words = [shown(item) if key in ("policy", "method") else f"{key}={shown(item)}" for key, item in value.items()]
        return f"({' '.join(words)})"
    without_spaces = "".join(tomli_w.dumps({"v": value}).split())
    return without_spaces[len("v=") :].replace(",]", "]")
