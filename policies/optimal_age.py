"""The replacement age of least long-run cost (Barlow and Hunter 1960; Bates 2007, section 3.3)."""

import math

import numpy as np
from scipy import optimize, special

from twin.policies.distributions import Distribution, Empirical, Smooth, Values

_SURVIVALS = special.expit(np.linspace(34, -24, 146))
_LEAST_SAVING = 1e-9  # as a share of the cost of running to failure; less is rounding error


def cost_rate(life: Distribution, age: Values, planned: float, failure: float) -> Values:
    """Cost per unit of running time when parts are replaced at `age`, or on failure if that comes first.

    (planned * S(age) + failure * (1 - S(age))) / (integral of S from 0 to age), with S the survival.
    """
    return (failure - (failure - planned) * life.survival(age)) / life.limited_mean(age)


def optimal_age(life: Distribution, planned: float, failure: float) -> float:
    """The age that minimises `cost_rate`, or infinity where running to failure is best.

    A Weibull life of shape 3 and scale 100, with costs 25 and 55, gives 75.9942.
    """
    if failure <= planned:
        return math.inf
    # The cost of an empirical life jumps at each value, so its minimum lies just before one.
    jumps = isinstance(life, Empirical)
    ages = np.unique(life.values if isinstance(life, Empirical) else life.inverse_survival(_SURVIVALS))
    ages = ages[ages > 0] * (1 - 1e-9 * jumps)
    costs = cost_rate(life, ages, planned, failure)
    best = int(np.argmin(costs))
    age = float(ages[best])
    if not jumps:
        low, high = ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)]
        age = _refine(life, low, age, high, planned, failure)
    least_saving = _LEAST_SAVING if isinstance(life, Smooth | Empirical) else 1e-4  # error of quadrature
    worthwhile = cost_rate(life, age, planned, failure) < failure / life.expected() * (1 - least_saving)
    return age if worthwhile else math.inf


def _refine(life: Distribution, low: float, best: float, high: float, planned: float, failure: float) -> float:
    def cost(age: float) -> float:
        return float(cost_rate(life, age, planned, failure))

    if not isinstance(life, Smooth):
        options = {"xatol": 1e-9 * best}
        found = optimize.minimize_scalar(cost, bounds=(low, high), method="bounded", options=options)  # type: ignore[call-overload]
        return min(float(found.x), best, key=cost)

    # The minimum is flat, so the root of the first-order condition gives more digits than a search.
    def slope(age: float) -> float:
        return float(life.hazard(age)) * (failure - planned) - cost(age)

    if slope(low) < 0 < slope(high):
        return float(optimize.brentq(slope, low, high, xtol=1e-12 * best))
    return best
