"""What `twin provision` refuses."""

from collections import Counter
from collections.abc import Sequence

from twin.commands.provision.demand import Demand
from twin.commands.provision.formula import Formula
from twin.commands.provision.items import Item
from twin.reporting.formats import percent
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
            aim = "--at-most investment=X or --at-least availability=Y"
            raise InputError(f"{scenario.label}: no stock has a costs.unit today, so say what to aim for: {aim}")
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
