"""What `twin optimize` searches: the scenario's `[search]`, or else its policies' own settings."""

import math
from dataclasses import replace
from typing import Any

from twin.planning.planners import Planners
from twin.policies.options import check_keys
from twin.policies.ranges import Choices, Range, Setting, around
from twin.policies.views import PartView
from twin.scenarios.loading import Scenario, takes_whole_numbers, value_at
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.scenarios.nesting import dotted
from twin.scenarios.toml_text import dotted_key
from twin.scenarios.values import Choice, is_finite
from twin.simulation.life_sources import simulated_lives
from twin.simulation.world import World

_FIXED = ("seed", "horizon", "warmup", "keep_events")


def listed(scenario: Scenario) -> dict[str, Setting]:
    """Return the settings that the scenario's `[search]` lists, by dotted key."""
    settings = {}
    for key, given in dotted(scenario.spec.search, _holds_settings):
        if key in _FIXED:
            raise scenario.error(f"search.{key}", "is no decision, and would only flatter the winner; remove it")
        try:
            settings[key] = _setting(scenario, key, given)
        except ValueError as error:
            raise scenario.error(f"search.{key}", str(error)) from None
    return settings


def _holds_settings(table: dict[str, Any]) -> bool:
    """Whether a table is not a range but holds further settings, as when a dotted key is written without quotes."""
    return bool(table) and all(isinstance(item, dict | list) for item in table.values())


def _setting(scenario: Scenario, key: str, given: Any) -> Setting:
    now = value_at(scenario.merged, key)
    if isinstance(given, list) and given:
        values = [value for index, value in enumerate(given) if value not in given[:index]]
        return Choices(values, now if now in values else None)
    if not isinstance(given, dict):
        raise ValueError("must be a range such as { from = 50, to = 150 }, or a list of the values to try")
    return _range(scenario, key, given, now)


def _range(scenario: Scenario, key: str, given: dict[str, Any], now: Any) -> Range:
    check_keys(given, ("from", "to"))
    low = given.get("from")
    high = given.get("to")
    if not (is_finite(low) and is_finite(high)):
        raise ValueError("a range needs two numbers, such as { from = 50, to = 150 }")
    assert low is not None
    assert high is not None
    if low > high:
        raise ValueError(f"from ({low}) must not be above to ({high})")
    whole = takes_whole_numbers(scenario, key)
    if whole and math.ceil(low) > math.floor(high):
        raise ValueError(f"takes whole numbers, and there is none from {low} to {high}")
    low = math.ceil(low) if whole else float(low)
    high = math.floor(high) if whole else float(high)
    start = now if is_finite(now) and low <= now <= high else None
    return Range(low, high, start, whole)


def of_policies(scenario: Scenario, model: Model) -> dict[str, Setting]:
    """Return the policies' own settings by dotted key, but for those that a learning planner works out itself."""
    without_learning = [replace(part, spec=part.spec.model_copy(update={"learning": None})) for part in model.parts]
    settings: dict[str, Setting] = {}
    planners = Planners(replace(model, parts=without_learning))
    world = World(planners.model, 0, planners, simulated_lives, Condition())
    for index, part in enumerate(model.parts):
        key = dotted_key("parts", part.name)
        start = world.snapshot(index)
        plans = planners.parts[index].review(start)
        network = model.networks[index]
        views = {site: planners.stocks[index].view(start, site, plans) for site in network.stocks}
        whole = next(iter(views.values()))
        learns = part.spec.learning is not None or len(part.cohorts) > 1  # one figure would not do for all
        settings |= _policy_ranges(scenario, f"{key}.replacement", part.spec.replacement.policy, whole, learns)
        for site, stock in network.stocks.items():
            if stock.reorder is not None and part.spec.stock is not None:
                own_key = dotted_key(*network.reorder_key(site))
                settings |= _policy_ranges(scenario, own_key, stock.reorder.policy, views[site], learns)
        if part.spec.inspection is not None:
            settings |= _policy_ranges(scenario, f"{key}.inspection", part.spec.inspection.policy, whole, learns)
            settings[f"{key}.inspection.every"] = around(float(part.spec.inspection.every))
    for name, shop in model.spec.shops.items():
        settings |= _policy_ranges(
            scenario, dotted_key("shops", name, "priority"), shop.priority.policy, view=None, learns=False
        )
    return settings


def _policy_ranges(
    scenario: Scenario, key: str, choice: Choice, view: PartView | None, learns: bool
) -> dict[str, Range]:
    numbers = {name: value for name, value in choice.options.items() if is_finite(value)}
    ranges = {name: around(value) for name, value in numbers.items()}
    if getattr(choice.factory, "__module__", "").startswith("twin.") and hasattr(choice.factory, "ranges"):
        try:
            ranges = choice.make().ranges(view)
        except ValueError as error:
            raise scenario.error(key, str(error)) from None
    return {f"{key}.{name}": each for name, each in ranges.items() if each.size > 1 and (name in numbers or not learns)}
