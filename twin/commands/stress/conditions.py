"""The conditions that `twin stress` runs: those of `[stress]`, or else the standard ones."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from twin.policies.lives.distributions import Distribution
from twin.policies.options import suggest
from twin.scenarios.loading import Scenario, validated
from twin.scenarios.model.condition import FACTORS, Condition
from twin.scenarios.model.model import Model
from twin.scenarios.model.times import Times
from twin.scenarios.schema import Part
from twin.scenarios.schema.sites import unknown_site
from twin.scenarios.schema.stress import Stress

NOMINAL = "nominal"

_STANDARD: dict[str, dict[str, Any]] = {
    "short-lives": {"life": 0.9},
    "heavy-usage": {"usage": 1.2},
    "late-suppliers": {"lead_time": 1.5},
    "slow-transit": {"transit": 1.5},
    "slow-work": {"repair_time": 1.5, "swap_time": 1.5},
    "short-crew": {"crew": 0.7},
    "slow-travel": {"travel": 1.5},
    "bad-weather": {"access": 0.8},
    "missed-windows": {"missed_windows": 0.2},
    "several-at-once": {
        "life": 0.95,
        "usage": 1.1,
        "lead_time": 1.25,
        "repair_time": 1.25,
        "transit": 1.25,
        "swap_time": 1.25,
        "travel": 1.25,
        "access": 0.9,
        "missed_windows": 0.1,
    },
}


def read_stress(scenario: Scenario) -> Stress:
    """Check the scenario's `[stress]` table, and return it with its defaults."""
    return validated(Stress, scenario.spec.stress, scenario.label, scenario.lines, "stress")


def relevant_factors(model: Model) -> list[str]:
    """List the factors that can change anything in this model."""
    parts = [part.spec for part in model.parts]
    stocked = [part for part in parts if part.stock is not None]
    has_positions = any(part.positions for part in model.parts)
    swaps_take_time = any(part.swap_time.planned.expected() + part.swap_time.failure.expected() for part in parts)
    needed = model.largest_teams
    can_lose_one = [
        crew
        for crew in model.crews
        if any(needed.get(crew.trade, math.inf) < size < math.inf for _, size in crew.shifts)
    ]
    short = list(dict.fromkeys(crew.trade for crew in can_lose_one))
    relevant = {
        "life": has_positions,
        "usage": has_positions,
        "lead_time": any(part.lead_time.expected() for part in stocked),
        "repair_time": any(time.expected() for time in _repair_times(stocked)),
        "transit": bool(stocked) and any(time.expected() for time in _transit_times(model, stocked)),
        "swap_time": has_positions and swaps_take_time,
        "crew": has_positions and bool(short),
        "travel": has_positions and any(crew.spec.travel for crew in model.crews),
        "access": has_positions and any(each.access and each.access.at_most for each in model.windows),
        "missed_windows": has_positions and any(each.calendar.has_windows for each in model.windows),
    }
    trades = [f"crews.{trade}" for trade in short if trade] if has_positions and len(short) > 1 else []
    return [name for name in FACTORS if relevant[name]] + trades


def _repair_times(parts: Sequence[Part]) -> list[Distribution]:
    repairs = [part.repair for part in parts if part.repair]
    return [repair.time for repair in repairs] + [repair.local.time for repair in repairs if repair.local]


def _transit_times(model: Model, parts: Sequence[Part]) -> list[Distribution]:
    sites = model.spec.sites.values()
    returns = [part.repair.return_time for part in parts if part.repair]
    return [*returns, *(site.transit for site in sites), *(site.lateral.transit for site in sites if site.lateral)]


def conditions_of(
    scenario: Scenario, stress: Stress, models: Sequence[Model], notes: list[str]
) -> dict[str, Condition]:
    """Return the conditions by name: `nominal`, then those given or else the standard ones. Warnings go to `notes`."""
    relevant = {name for model in models for name in relevant_factors(model)}
    if not stress.conditions:
        return _standard_conditions(relevant)
    found = {NOMINAL: Condition()}
    times = Times(scenario, models[0].start, models[0].horizon)
    for name, table in stress.conditions.items():
        key = f"stress.conditions.{name}"
        if name == NOMINAL:
            raise scenario.error(key, "that name is for the unstressed condition, which is always run; choose another")
        since = times.of(f"{key}.from", table.since)
        until = math.inf if table.until is None else times.of(f"{key}.until", table.until, end_of_day=True)
        if not max(since, 0) < min(until, times.horizon):
            raise scenario.error(key, f"from and until leave it no time between 0 and {times.horizon:g}; check them")
        for site, model in itertools.product(table.closed_supply, models):
            if site not in model.spec.sites:
                raise scenario.error(f"{key}.closed_supply", unknown_site(site, model.spec.sites))
        trades = dict.fromkeys(crew.trade for model in models for crew in model.crews if crew.trade)
        for trade in table.crews:
            if trade not in trades:
                raise scenario.error(f"{key}.crews", f"unknown crew {trade!r}; {suggest(trade, trades)}")
        factors: dict[str, Any] = {each: getattr(table, each) for each in FACTORS} | {
            "crews": tuple(table.crews.items())
        }
        found[name] = Condition(**factors, closed_supply=tuple(table.closed_supply), since=max(since, 0.0), until=until)
        notes.extend(f"{key}: {warning}." for warning in _warnings(found[name], relevant, models))
    return found


def _standard_conditions(relevant: set[str]) -> dict[str, Condition]:
    """Each keeps only its relevant factors, and is left out if it then repeats an earlier one."""
    found = {NOMINAL: Condition()}
    for name, factors in _STANDARD.items():
        condition = replace(Condition(), **{key: value for key, value in factors.items() if key in relevant})
        if condition not in found.values():
            found[name] = condition
    for factor in sorted(each for each in relevant if each.startswith("crews.")):
        name = f"short-of-{factor.removeprefix('crews.')}"
        found[name] = Condition.of_factor(factor, _STANDARD["short-crew"]["crew"])
    return found


def _warnings(condition: Condition, relevant: set[str], models: Sequence[Model]) -> Iterator[str]:
    """The reasons why a given condition may test less than its author meant."""
    effective = {name for name in relevant if not name.startswith("crew")}
    for model, crew in ((each, crew) for each in models for crew in each.crews):
        least = model.largest_teams.get(crew.trade, 1)
        if any(condition.crew_size(size, condition.since, crew.trade, least) != size for _, size in crew.shifts):
            effective |= {"crew", f"crews.{crew.trade}"}
    without_effect = [name for name in condition.factors() if name not in effective]
    if without_effect:
        yield f"{' and '.join(without_effect)} can change nothing in this scenario"
    if condition.closed_supply and all(part.spec.stock is None for model in models for part in model.parts):
        yield "closed_supply can change nothing while no part has a stock"
    if not (condition.factors() or condition.closed_supply):
        yield "it gives no factor, so it is the same as nominal"
    if condition.until <= models[0].spec.warmup:
        yield "it is over before the warm-up ends, so little of it shows"
