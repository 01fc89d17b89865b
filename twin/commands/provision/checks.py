"""What `twin provision` refuses, and what it says of how far its list can be trusted."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from twin.commands.provision.demand import Demand
from twin.commands.provision.formula import Formula
from twin.commands.provision.items import Item
from twin.reporting.formats import number, percent
from twin.scenarios.errors import InputError, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.model import Model
from twin.simulation.requirements import Requirement, requirements_of

_TARGET = "provision.at_least.availability"


def limits_of(scenario: Scenario, model: Model, today: float) -> tuple[Requirement | None, Requirement | None]:
    """The budget and the target. With neither, the budget is what is invested `today`."""
    budget = target = None
    for limit in requirements_of(scenario, "provision", scenario.spec.provision, model):
        if (limit.key, limit.at_most) == ("metrics.investment", True):
            budget = limit
        elif (limit.key, limit.at_most) == ("metrics.availability", False):
            target = limit
        else:
            side = "at_most" if limit.at_most else "at_least"
            fix = "give --at-most investment=X or --at-least availability=Y, or try `twin optimize`"
            raise scenario.error(f"provision.{side}", f"cannot choose a stock by {limit.key}; {fix}")
    if target is not None and not len(model.assets):
        raise scenario.error(_TARGET, "there are no assets to be available; give --at-most investment=X")
    if budget is None and target is None:
        if not today:
            raise InputError(
                f"{scenario.label}: say what to aim for: --at-most investment=X or --at-least availability=Y"
            )
        budget = Requirement("metrics.investment", today, at_most=True)
    return budget, target


def check_items(scenario: Scenario, model: Model, items: Sequence[Item]) -> None:
    """Refuse a part whose stock would be free, or whose pipeline is too long to tabulate."""
    needed = [(part, item) for part, item in zip(model.parts, items, strict=True) if item.tree.mean.any()]
    if free := [part.name for part, _ in needed if not part.spec.costs.unit]:
        others = f", as it is for {listing(free[1:], 3)}" if free[1:] else ""
        raise scenario.error(f"parts.{free[0]}.costs.unit", f"is missing or 0{others}; give the price of a spare")
    if not needed:
        raise scenario.error(
            "parts", "no spare takes any time to come, so no stock is needed; give a lead_time or a repair time"
        )
    for part, item in needed:
        where = scenario.where(f"parts.{part.name}")
        scenario.limits.check(
            where, "units in a pipeline", item.tree.mean.sum(), "check the units of its life and times"
        )


def check_reach(
    scenario: Scenario, model: Model, demands: Sequence[Demand], formula: Formula, target: Requirement
) -> None:
    """Refuse a target that the work alone rules out, or at which a shop could not keep up."""
    most = float(formula.curve["availability"][-1])
    if target.limit >= 1:
        raise out_of_reach(scenario, target, "any stock runs out now and then")
    if target.limit > most + (1 - most) / 2 and most < 0.9999:  # a nearer target is left to the run
        raise out_of_reach(scenario, target, f"the swaps alone hold availability to about {percent(most)}")
    work = Counter[str | None]()
    for part, demand in zip(model.parts, demands, strict=True):
        if repair := part.spec.repair:
            of_fleet = demand.failures.sum() * (not part.spec.in_place) + demand.planned.sum()
            work[repair.shop] += (
                (target.limit * of_fleet + demand.outside.sum()) * repair.shop_share * repair.time.expected()
            )
    for name, shop in model.spec.shops.items():
        if shop.servers is not None and work[name] and work[name] >= shop.servers:
            needs = f"the shop {name} would need over {work[name]:.3g} servers to keep up, and has {shop.servers}"
            raise out_of_reach(scenario, target, needs)


def out_of_reach(scenario: Scenario, target: Requirement, why: str) -> InputError:
    """The error for a target that no stock can reach."""
    return scenario.error(_TARGET, f"no stock can reach {target.limit:g}: {why}; lower the target, or mend that first")


def notes(model: Model, items: Sequence[Item], summary: Mapping[str, Any], most_useful: float) -> Iterator[str]:
    """The weightiest first."""
    for limit in summary["requirements"]:
        if limit["verdict"] != "met":
            yield _unmet(limit, summary)
        elif "at_most" in limit and limit["at_most"] > most_useful and len(summary["requirements"]) == 1:
            yield f"Beyond {number(most_useful)} more stock does next to no good, so the rest of the budget is left."
    if "metrics" not in summary:
        yield f"The list has not been run in the twin. The formula leaves out {_left_out(model) or 'little here'}."
    elif gap := _gap(model, summary):
        yield gap
    resupply = sum(item.tree.mean.sum() for item in items) / sum(item.demand for item in items)
    if "metrics" in summary and resupply - model.spec.warmup > 0.05 * (model.horizon - model.spec.warmup):
        yield (
            f"The run starts with full shelves, and a spare takes about {number(resupply, 2)} to come back, so it "
            "flatters the list. For the long run, set warmup to twice that, and lengthen the horizon."
        )
    instant = [
        part.name for part, item in zip(model.parts, items, strict=True) if item.rate.any() and not item.tree.mean.any()
    ]
    if instant:
        yield f"No stock is held of {listing(instant, 3)}: with no lead time or repair time, a spare comes at once."
    bought = [part for part in model.parts if part.spec.lost_share]
    if replaced := [part.name for part in bought if part.spec.reorder is not None or part.spec.costs.order]:
        yield (
            f"The list is kept by ordering one for one, in place of any reorder policy ({listing(replaced, 3)}). "
            "Where larger orders pay, set the minimum one below the list's level."
        )
    if in_lots := [part.name for part in bought if part.spec.lots.rounded(1) > 1]:
        yield f"Whole packs and minimum orders will hold the stock of {listing(in_lots, 3)} above the list."


def _unmet(limit: Mapping[str, Any], summary: Mapping[str, Any]) -> str:
    if "metrics" not in summary:
        return "The target is not shown to be met until the list has been run: leave out --formula-only."
    if len(summary["requirements"]) > 1:
        return "No list within the budget is shown to meet the target. This is the best that the budget buys."
    remedy = "the fitted lives need more data" if summary["fitted_lives"] else "raise provision.max_replications"
    return f"Even the fullest useful list is too close to the target to call; lower it, or {remedy}."


def _gap(model: Model, summary: Mapping[str, Any]) -> str | None:
    """How far the formula and the run differ, if by more than a tenth and more than chance."""
    formula = summary["formula"]
    if len(model.assets):
        seen = summary["metrics"]["availability"]
        stated = f"an availability of {percent(formula['availability'])}, and the run {percent(seen['mean'])}"
        expected, best = formula["availability"], 1.0
    else:
        seen = summary["backorders"]
        stated = f"{number(formula['backorders'])} backorders, and the run {number(seen['mean'])}"
        expected, best = formula["backorders"], 0.0
    by_chance = seen["low"] is not None and seen["low"] <= expected <= seen["high"]
    if by_chance or math.isclose(seen["mean"] - best, expected - best, rel_tol=0.1, abs_tol=1e-4):
        return None
    return (
        f"The formula gives {stated}. Go by the run: the formula leaves out {_left_out(model) or 'how a run starts'}."
    )


def _left_out(model: Model) -> str:
    spec = model.spec
    causes = {
        "queues in a shop": any(shop.servers is not None for shop in spec.shops.values()),
        "bursts of failures": any(part.effects.names for part in model.parts),
        "lateral supply": any(site.lateral for site in spec.sites.values()),
        "waiting for crews, windows and access": spec.holds_work_up
        or any(each.calendar.has_windows for each in model.windows),
        "much of the effect of redundancy": any(kind.structure.stages for kind in model.assets.types),
        "that wear and planned work are more regular than chance": any(
            part.spec.replacement.policy.name != "on-failure" for part in model.parts
        ),
        "that an asset which is down breaks no parts": len(model.assets) > 0,
    }
    found = [cause for cause, applies in causes.items() if applies]
    return " and ".join(filter(None, [", ".join(found[:-1]), *found[-1:]]))
