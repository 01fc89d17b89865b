"""The curves that a report draws of a fit."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.commands.fit.one_life import Costs
from twin.policies.estimation.evidence import Declined, Evidence
from twin.policies.estimation.likelihood import log_likelihood
from twin.policies.estimation.mle import best_of_family
from twin.policies.estimation.nonparametric import KaplanMeier, baseline_curve, thin_start
from twin.policies.lives.competing import Competing
from twin.policies.lives.distributions import JUST_BEFORE, Distribution, Exponential, Floats, Smooth, Values
from twin.policies.replacement.optimal_age import cost_rate, optimal_age

_MOST_POINTS = 200


class Curve(NamedTuple):
    """A line of a chart, for one group of a part type or for all of it."""

    group: str
    name: str
    ages: Floats
    values: Floats


def curves(group: str, life: Distribution, in_service: Distribution, evidence: Evidence, costs: Costs) -> list[Curve]:
    """The share failed as `observed` and `fitted`, its `low` and `high`, each `mode: NAME`, and the `cost` rate.

    `life` is the best guess, and `in_service` the one that decisions are made by.
    """
    lives = evidence.lives
    first = min(float(life.inverse_survival(0.99)), lives.time_to[lives.failed].min(initial=math.inf))
    last = max(float(life.inverse_survival(0.3)), lives.time_to.max(initial=0))
    ages = np.geomspace(max(first, last * 1e-6) * 0.8, last * 1.1, 60 if isinstance(life, Smooth) else 160)
    found = [Curve(group, "fitted", ages, 1 - life.survival(ages))]
    with suppress(Declined):
        found.append(Curve(group, "observed", *_observed(life, evidence)))
    if isinstance(life, Smooth):
        with suppress(Declined, np.linalg.LinAlgError):
            shares = _plausible(best_of_family(evidence, type(life)), evidence, ages)
            found += [Curve(group, "low", ages, shares.min(axis=0)), Curve(group, "high", ages, shares.max(axis=0))]
    if isinstance(life, Competing):
        found += [Curve(group, f"mode: {name}", ages, 1 - mode.survival(ages)) for name, mode in life.modes.items()]
    if costs is not None:
        best = optimal_age(in_service, *costs)
        ages = (best if best < math.inf else float(life.inverse_survival(0.5))) * np.linspace(0.3, 3, 55)
        found.append(Curve(group, "cost", ages, cost_rate(in_service, ages, *costs)))
    return found


def _observed(life: Distribution, evidence: Evidence) -> tuple[Floats, Floats]:
    """Kaplan and Meier's share failed at each failure. Where too few were watched young, it joins the fit later on."""
    thin = thin_start(evidence.lives)
    start = thin.sound_from if thin else 0.0
    lives = evidence.lives.later_by(np.full(len(evidence.lives), -start))
    lives = replace(lives, entry=np.maximum(lives.entry, 0)).watched()
    if (lives.factor == 1).all():
        seen = KaplanMeier().fit(replace(evidence, lives=lives, dist=None, least_failures=1)).point
    else:
        seen = baseline_curve(lives)
    ages = np.unique(lives.time_to[lives.failed])
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_POINTS).astype(int))]
    return ages + start, 1 - life.survival(start) * (seen.survival(ages * JUST_BEFORE) + seen.survival(ages)) / 2


def _plausible(best: Smooth, evidence: Evidence, ages: Floats) -> Floats:
    """The shares failed under lives all round the edge of the 95% Fisher-matrix ellipse."""
    family, free = type(best), np.array([not isinstance(best, Exponential), 1.0])
    likelihood, step = log_likelihood(evidence.lives, family), 1e-3

    def at(logs: Floats) -> Values:
        return likelihood(best.shape * np.exp(logs[..., 0] * free[0]), best.size * np.exp(logs[..., 1]))

    a, b = step * np.eye(2)[None], step * np.eye(2)[:, None]
    information = np.tensordot([1, 1, -1, -1], at(np.array([a - b, b - a, a + b, -a - b])), axes=1)
    information /= 4 * step**2
    information[0, 0] += 1 - free[0]
    turns = np.linspace(0, 2 * math.pi, 72)
    edge = 1.96 * np.linalg.cholesky(np.linalg.inv(information)) @ [np.cos(turns), np.sin(turns)]
    shapes, sizes = np.exp(np.clip(edge * free[:, None], -20, 20))[..., None]
    with np.errstate(all="ignore"):
        shares: Floats = 1 - family.of(best.shape * shapes, best.size * sizes).survival(ages)
    return shares
