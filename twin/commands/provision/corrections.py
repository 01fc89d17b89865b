"""Correcting the formula's pipelines from a run, where a shop queues or demand comes in bursts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.commands.provision.items import Item
from twin.policies.lives.distributions import Floats
from twin.policies.provisioning.pipelines import Counts, at_stock
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import figure

_CLOSE_ENOUGH = 1.1  # times the formula's variance
_LEAST = 0.1  # of the formula's mean and variance. A variance with no mean is no distribution
_TRUSTED = 200  # demands at a stockpoint, at which its own measurement counts as much as that of the others


def corrected(model: Model, items: Sequence[Item], units: Counts, outcomes: Sequence[Outcome]) -> list[Item] | None:
    """The items with the pipelines that a run of this list has shown. None unless they clearly vary more than that.

    It corrects the stockpoints that buy or that a shop refills, and the others inherit from those. Each gets a further
    wait for each unit, and a further variance in step with its squared mean, as a queue or a common factor gives. A
    stockpoint with few demands goes by the others of its shop.
    """
    seen = np.array([outcome.pipelines for outcome in outcomes])  # by replication, moment, part type and site
    by_shop = defaultdict[str | None, list[tuple[int, int]]](list)
    for index, (item, part) in enumerate(zip(items, model.parts, strict=True)):
        if part.spec.comes_in_packs:
            continue  # what it has on order says nothing of its shortages
        for row in np.flatnonzero((item.rate > 0) & ((item.tree.supplier < 0) | (item.from_shop > 0))).tolist():
            by_shop[part.spec.repair.shop if part.spec.repair else None].append((index, row))
    expected = [at_stock(item.tree, own[item.sites])[1] for item, own in zip(items, units, strict=True)]
    trees = [np.array([item.tree.mean, item.tree.variance]) for item in items]
    watched = len(outcomes) * (model.horizon - model.spec.warmup)
    changed = False
    for members in by_shop.values():
        parts = [index for index, _ in members]
        means, squares = seen[:, :, parts, [items[index].sites[row] for index, row in members]].transpose(1, 0, 2)
        mean = means.mean(axis=0)
        variances = squares - mean**2  # by replication and stockpoint
        formula = np.transpose([expected[index][:, row] for index, row in members])
        least = figure(variances.sum(axis=1))["low"]
        if least is None or least <= _CLOSE_ENOUGH * formula[1].sum():
            continue
        changed = True
        rate = np.array([items[index].rate[row] for index, row in members])
        trust = rate * watched / (rate * watched + _TRUSTED)
        more_mean = _credible(mean - formula[0], rate, trust)
        excess = variances.mean(axis=0) - mean - (formula[1] - formula[0])
        more_variance = more_mean + _credible(excess, np.maximum(formula[0] + more_mean, 1e-9) ** 2, trust)
        for (index, row), change in zip(members, np.transpose([more_mean, more_variance]), strict=True):
            trees[index][:, row] = np.maximum(trees[index][:, row] + change, _LEAST * trees[index][:, row])
    if not changed:
        return None
    return [
        replace(item, tree=replace(item.tree, mean=own[0], variance=own[1]))
        for item, own in zip(items, trees, strict=True)
    ]


def _credible(measured: Floats, scale: Floats, trust: Floats) -> Floats:
    """Each measurement, drawn towards what it would be if all were in step with their scale."""
    found: Floats = trust * measured + (1 - trust) * scale * measured.sum() / scale.sum()
    return found
