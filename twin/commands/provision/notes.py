"""What `twin provision` says of how far its list can be trusted."""

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import Any

from twin.commands.provision.formula import Formula, StockList
from twin.commands.provision.text import today_is_better
from twin.policies.provisioning.pipelines import at_stock
from twin.reporting.formats import Summary, number, percent
from twin.scenarios.errors import FLATTERS, listing
from twin.scenarios.model.model import Model
from twin.scenarios.model.stocks import Network
from twin.scenarios.model.usage_patterns import operating
from twin.scenarios.values import in_all
from twin.simulation.intervals import Figure

_MANY_WAITING = 0.05  # of a part type's positions
_SEASONAL = 1.2  # times the mean usage, in the busiest month


def notes_on(model: Model, formula: Formula, stock: StockList, summary: Summary) -> Iterator[str]:
    """The weightiest first."""
    items = formula.items
    for limit in summary["requirements"]:
        if limit["verdict"] != "met":
            yield _unmet(limit, summary)
        elif "at_most" in limit and limit["at_most"] > formula.most_useful and len(summary["requirements"]) == 1:
            useful = number(formula.most_useful)
            yield f"Beyond {useful} more stock does next to no good, so the rest of the budget is left."
    yield from _of_doubt(summary)
    if "base" in summary and len(model.assets):
        yield from _of_today(model, summary)
    if "metrics" not in summary:
        yield f"The list has not been run in the twin. The formula leaves out {_left_out(model) or 'little here'}."
    elif gap := _gap(model, summary):
        yield gap
    yield from _not_counted(model, formula, stock, summary)
    yield from _of_seasons(model)
    resupply = sum(item.tree.mean.sum() for item in items) / sum(item.demand for item in items)
    if "metrics" in summary and resupply - model.spec.warmup > 0.05 * (model.horizon - model.spec.warmup):
        yield (
            f"The run starts with full shelves, and a spare takes about {number(resupply, 2)} to come back, so it "
            f"{FLATTERS} the list. For the long run, set warmup to twice that, and lengthen the horizon."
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
    if in_lots := [part.name for part in model.parts if part.spec.comes_in_packs]:
        yield f"Whole packs and minimum orders will hold the stock of {listing(in_lots, 3)} above the list."


def _of_seasons(model: Model) -> Iterator[str]:
    tables = [given[1] for kind in model.assets.types if (given := operating(model.spec, kind.name))]
    peak = max((max(table.months) / statistics.fmean(table.months) for table in tables if table.months), default=1)
    if peak > _SEASONAL:
        yield (
            f"Usage in the busiest month is {number(peak, 2)} times the year's mean, and the list is chosen for the "
            "mean. Expect more shortages in that season, or provision at its usage."
        )


def _unmet(limit: Mapping[str, Any], summary: Summary) -> str:
    if "metrics" not in summary:
        return "The target is not shown to be met until the list has been run: leave out --formula-only."
    if len(summary["requirements"]) > 1:
        return "No list within the budget is shown to meet the target. This is the best that the budget buys."
    remedy = "the fitted lives need more data" if summary["fitted_lives"] else "raise provision.max_replications"
    return f"Even the fullest useful list is too close to the target to call; lower it, or {remedy}."


def _of_doubt(summary: Summary) -> Iterator[str]:
    """What the doubt about fitted lives adds to the price of a target."""
    target = next((limit["at_least"] for limit in summary["requirements"] if "at_least" in limit), None)
    if target is None or not summary["fitted_lives"]:
        return
    enough = [each for each in summary["trials"] if each["availability"]["mean"] >= target]
    cheapest = min(enough, key=lambda each: each["investment"], default=None)
    if cheapest and cheapest["investment"] < summary["formula"]["investment"]:
        seen = cheapest["availability"]
        yield (
            "The lives are fitted, so this list meets the target under nearly all the lives that the data allow. "
            f"A stock of {number(cheapest['investment'])} gives {percent(seen['mean'])} on average, but may give as "
            f"little as {percent(seen['low'])}. If the average is enough, give that sum as the budget."
        )


def _gap(model: Model, summary: Summary) -> str | None:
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
    if _agree(seen, expected, best):
        return None
    return (
        f"The formula gives {stated}. Go by the run: the formula leaves out {_left_out(model) or 'how a run starts'}."
    )


def _agree(seen: Figure, expected: float, best: float) -> bool:
    by_chance = seen["low"] is not None and seen["high"] is not None and seen["low"] <= expected <= seen["high"]
    return by_chance or math.isclose(seen["mean"] - best, expected - best, rel_tol=0.1, abs_tol=1e-4)


def _of_today(model: Model, summary: Summary) -> Iterator[str]:
    """Where the run of today's stock is no fair yardstick for the list, or beats it."""
    today = summary["base"]["metrics"]["availability"]
    if today_is_better(summary):
        yield "Today's stock and reorder policies do better in the run than this list. Do not change to it as it is."
    bought = [network for network in model.networks if network.part.spec.lost_share]
    stocks = [(network.part.name, each) for network in bought for each in network.stocks.values()]
    if periodic := list(dict.fromkeys(name for name, each in stocks if each.reorder and not each.continuous)):
        yield (
            f"Today's run orders {listing(periodic, 3)} only at reviews, every {number(model.period)}, and the list's "
            f"at once. Unless that is your practice, it {FLATTERS} the list: set period, or "
            'reorder.review = "continuous".'
        )
    if all(network.part.spec.replaces_scrap for network in bought) or _agree(
        today, summary["today"]["availability"], 1
    ):
        return
    if dry := [network.part.name for network in bought if _buys_nothing(network)]:
        yield (
            f"Today nothing reorders {listing(dry, 3)}, so that run empties its shelves, which {FLATTERS} the list. "
            'Give each a reorder policy such as "base-stock", or if it is a rotable, repair.replace_scrap = true.'
        )
    elif growing := [network.part.name for network in bought if _outgrows_its_level(network)]:
        yield (
            f"Today's reorder levels buy for planned work before the used unit is back ({listing(growing, 3)}), so "
            f"that run owns more than today's stock, which {FLATTERS} it. For a pool of a fixed size, set "
            "repair.replace_scrap = true in place of reorder."
        )
    else:
        yield (
            "Today's run follows the scenario's reorder policies, which may hold more or less than its opening stock. "
            "Today's formula takes that stock to be kept one for one."
        )


def _buys_nothing(network: Network) -> bool:
    lacks_policy = any(each.supplier is None and each.reorder is None for each in network.stocks.values())
    return lacks_policy and not network.part.spec.replaces_scrap


def _outgrows_its_level(network: Network) -> bool:
    part = network.part.spec
    plans = part.replacement.policy.name != "on-failure" or part.inspection is not None
    return part.repair is not None and plans and any(each.reorder for each in network.stocks.values())


def _not_counted(model: Model, formula: Formula, stock: StockList, summary: Summary) -> Iterator[str]:
    """The waiting that the choice of the list has left out."""
    held_up = [
        part.name
        for part, item, own in zip(model.parts, formula.items, stock.units, strict=True)
        if item.planned.any()
        and at_stock(item.tree, own[item.sites])[0].mean @ item.planned > _MANY_WAITING * len(part.positions)
    ]
    if held_up:
        yield (
            f"With this list, planned work on {listing(held_up, 3)} often waits for a spare. The parts can fail "
            "meanwhile, and the formula counts neither those failures nor their cost."
        )
    sold = listing([part.name for part in model.parts if in_all(part.spec.outside_demand)], 3)
    if sold and len(model.assets):
        yield (
            f"The list is for the fleet's availability, so it holds nothing for the sake of outside demand ({sold}). "
            "To stock for that, provision those parts in a scenario with no assets."
        )


def _left_out(model: Model) -> str:
    spec = model.spec
    causes = {
        "queues in a shop": any(shop.servers is not None for shop in spec.shops.values()),
        "bursts and bad actors": any(part.effects.names for part in model.parts),
        "whole packs": any(part.spec.comes_in_packs for part in model.parts),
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
