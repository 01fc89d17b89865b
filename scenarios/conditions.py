"""The conditions of `[stress]`: ways in which the world may turn out worse than the planner is told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from twin.policies.options import NonNegative, Options, Positive, Share
from twin.scenarios.loading import Scenario, validated
from twin.scenarios.schema import Requirements
from twin.scenarios.values import Moment
from twin.scenarios.working_times import Times

if TYPE_CHECKING:
    from twin.scenarios.model import Model

NOMINAL = "nominal"
FACTORS = ("life", "usage", "lead_time", "repair_time", "swap_time", "crew", "missed_windows")
_STANDARD: dict[str, dict[str, float]] = {
    "short-lives": {"life": 0.9},
    "heavy-usage": {"usage": 1.2},
    "late-suppliers": {"lead_time": 1.5},
    "slow-work": {"repair_time": 1.5, "swap_time": 1.5},
    "short-crew": {"crew": 0.7},
    "missed-windows": {"missed_windows": 0.2},
    "several-at-once": {
        **{"life": 0.95, "usage": 1.1, "lead_time": 1.25},
        **{"repair_time": 1.25, "swap_time": 1.25, "missed_windows": 0.1},
    },
}


@dataclass(frozen=True)
class Condition:
    life: float = 1.0
    usage: float = 1.0
    lead_time: float = 1.0
    repair_time: float = 1.0
    swap_time: float = 1.0
    crew: float = 1.0
    missed_windows: float = 0.0
    since: float = 0.0
    until: float = math.inf

    def holds_at(self, time: float) -> bool:
        return self.since <= time < self.until

    def hands(self, size: float, time: float) -> float:
        """To the nearest whole one, a half rounded down. Only a factor of 0 takes the last one."""
        if not self.holds_at(time) or not size:
            return size
        if not self.crew or size == math.inf:
            return size if self.crew else 0
        return max(math.ceil(size * self.crew - 0.5 - 1e-9), 1)

    def factors(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in FACTORS if getattr(self, name) != getattr(Condition, name)}


class ConditionTable(Options):
    life: Positive = 1.0
    """Multiplies the lives of the parts fitted while it holds. If it holds from time 0, also what the first parts
    have left."""
    usage: NonNegative = 1.0
    """Multiplies every asset's usage."""
    lead_time: NonNegative = 1.0
    """Multiplies the lead times of the orders placed."""
    repair_time: NonNegative = 1.0
    """Multiplies the repair times of the units sent."""
    swap_time: NonNegative = 1.0
    """Multiplies the times of the swaps started."""
    crew: NonNegative = 1.0
    """Multiplies the crew, to the nearest whole hand, with a half rounded down. Only 0 takes the last one."""
    missed_windows: Share = 0.0
    """The chance that an asset misses one of its windows."""
    since: Moment = Field(default=0.0, alias="from")
    """When it begins."""
    until: Moment | None = None
    """When it ends. Default: never."""


class Stress(Requirements):
    conditions: dict[str, ConditionTable] = Field(default={})
    max_replications: Annotated[int, Field(ge=2)] = 160
    """Up to which the replications of close calls are doubled."""
    breaking_points: bool = True
    """Whether to search for them."""


def read_stress(scenario: Scenario) -> Stress:
    return validated(Stress, scenario.spec.stress, scenario.label, scenario.lines, "stress")


def factors_felt(model: "Model") -> list[str]:
    """Those that can change anything in this model."""
    parts, sizes = [part.spec for part in model.parts], [size for _, size in model.shifts]
    worn = bool(model.assets) and any(part.positions for part in model.parts)
    felt = {
        "life": worn,
        "usage": worn,
        "lead_time": any(part.stock is not None and part.lead_time.expected() for part in parts),
        "repair_time": any(part.stock is not None and part.repair and part.repair.time.expected() for part in parts),
        "swap_time": worn
        and any(part.swap_time.planned.expected() + part.swap_time.failure.expected() for part in parts),
        "crew": worn and any(1 < size < math.inf for size in sizes),
        "missed_windows": worn and model.calendar.has_windows,
    }
    return [name for name in FACTORS if felt[name]]


def conditions_of(
    scenario: Scenario, stress: Stress, models: Sequence["Model"], notes: list[str]
) -> dict[str, Condition]:
    """`nominal`, then those given, or else the standard ones as far as they can be felt."""
    felt, found = {name for model in models for name in factors_felt(model)}, {NOMINAL: Condition()}
    if not stress.conditions:
        for name, factors in _STANDARD.items():
            condition = Condition(**{key: value for key, value in factors.items() if key in felt})
            found |= {name: condition} if condition not in found.values() else {}
        return found
    times = Times(scenario, models[0].start, models[0].horizon)
    for name, table in stress.conditions.items():
        key = f"stress.conditions.{name}"
        if name == NOMINAL:
            raise scenario.error(key, "that name is for the unstressed condition, which is always run; choose another")
        since = times.of(f"{key}.from", table.since)
        until = math.inf if table.until is None else times.of(f"{key}.until", table.until, end_of_day=True)
        if not max(since, 0) < min(until, times.horizon):
            raise scenario.error(key, f"from and until leave it no time between 0 and {times.horizon:g}; check them")
        found[name] = Condition(**{each: getattr(table, each) for each in FACTORS}, since=max(since, 0.0), until=until)
        notes.extend(f"{key}: {doubt}." for doubt in _doubts(found[name], felt, models))
    return found


def _doubts(condition: Condition, felt: set[str], models: Sequence["Model"]) -> list[str]:
    sizes = {size for model in models for _, size in model.shifts}
    cut = any(condition.hands(size, condition.since) != size for size in sizes)
    unfelt = [name for name in condition.factors() if not (cut if name == "crew" else name in felt)]
    doubts = {
        f"{' and '.join(unfelt)} can change nothing in this scenario": bool(unfelt),
        "it gives no factor, so it is the same as nominal": not condition.factors(),
        "it is over before the warm-up ends, so little of it shows": condition.until <= models[0].spec.warmup,
    }
    return [doubt for doubt, applies in doubts.items() if applies]
