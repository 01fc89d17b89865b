"""Likelihood-ratio intervals: the range of each quantity over the lives that are nearly as likely as the best."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from scipy import special

from twin.policies.estimation.evidence import Intervals
from twin.policies.estimation.likelihood import QUANTITIES, SHAPES, WeibullSums, log_likelihood
from twin.policies.estimation.lives import Lives
from twin.policies.lives.distributions import Floats, Smooth, Values, Weibull

_METHOD = "likelihood ratio, with a Bartlett correction"
_FURTHEST = 1e6  # times the best value; beyond that, the data set no limit
_ALONG = (1 - np.cos(np.linspace(0, math.pi, 129))) / 2  # from the least shape to the greatest, densest at the ends

_Limits = tuple[float | None, float | None]


def ratio_intervals(lives: Lives, best: Smooth, known_shape: bool = False) -> Intervals:
    """The intervals around the maximum `best`.

    The chi-square limit covers only about 93% with ten failures, so it is widened by a Bartlett factor:
    that of a normal sample's mean, or with a known shape that of an exponential sample's.
    """
    family = type(best)
    least, most = SHAPES[family]
    known_shape = known_shape or least == most
    drop = float(special.chdtri(1, 0.05)) / 2 * (1 + (1 / 6 if known_shape else 3 / 2) / lives.failures)
    if isinstance(best, Weibull) and not (known_shape or lives.has_intervals):
        return Intervals(_METHOD, _along_the_edge(WeibullSums(lives), best, drop))
    likelihood = log_likelihood(lives, family)
    floor = float(likelihood(best.shape, best.size)) - drop

    def at_shape(shape: float) -> float:
        return _peak(lambda factor: likelihood(shape, best.size * factor), -42, 42)

    def at_quantity(quantity: Callable[[Smooth], Values], value: float) -> float:
        def at(shape: Values) -> Values:
            return likelihood(shape, value / quantity(family.of(shape, 1.0)))

        return float(at(best.shape)) if known_shape else _peak(at, math.log(least), math.log(most))

    limits = {} if known_shape else {"shape": _limits(at_shape, floor, best.shape, least, most)}
    for name, quantity in QUANTITIES.items():
        value = float(quantity(best))
        limits[name] = _limits(partial(at_quantity, quantity), floor, value, value / _FURTHEST, value * _FURTHEST)
    return Intervals(_METHOD, limits)


def _along_the_edge(sums: WeibullSums, best: Weibull, drop: float) -> dict[str, _Limits]:
    """With exact ages there is no need to search: at each shape, the two scales on the region's edge are known."""
    least, most = SHAPES[Weibull]
    floor = float(sums.log_likelihood(best.shape, best.scale)) - drop
    low, high = _limits(lambda shape: float(sums.profile(shape)[1]), floor, best.shape, least, most)
    shapes = (low or least) * ((high or most) / (low or least)) ** _ALONG
    log_scales, peaks = sums.profile(shapes)
    log_scales = log_scales - _excess_hazards(np.maximum(peaks - floor, 1e-14) / sums.failures) / shapes
    limits = {"shape": (low, high)}
    for name, quantity in QUANTITIES.items():
        value = float(quantity(best))
        lower, upper = log_scales + np.log(quantity(Weibull(shapes, 1.0)) / value)
        steps = -_highest(-lower), _highest(upper)
        low, high = (value * math.exp(step) if abs(step) < math.log(_FURTHEST) else None for step in steps)
        limits[name] = low, high
    return limits


def _excess_hazards(drops: Floats) -> Floats:
    """The logarithms x of the two factors on the best hazard that lose so much likelihood for each failure.

    That loss is exp(x) - 1 - x. It is convex, so Newton's steps close in from one side.
    """
    logs: Floats = np.sqrt(2 * drops) * [[1], [-1]]
    for _ in range(6):
        rise = np.expm1(logs)
        logs = logs - (rise - logs - drops) / rise
    return logs


def _highest(values: Floats) -> float:
    """The top of the smooth curve through them, from a parabola through the highest three."""
    top = int(values.argmax())
    if top in (0, len(values) - 1):
        return float(values[top])
    before, middle, after = values[top - 1 : top + 2].tolist()
    return float(middle + (after - before) ** 2 / (8 * (2 * middle - before - after) or 1))


def _peak(function: Callable[[Values], Values], low: float, high: float) -> float:
    """The largest value between these logarithms: a coarse scan, as the far ends are flat, then a search."""
    scan = np.linspace(low, high, 15)
    top = int(np.argmax(function(np.exp(scan))))
    bounds = (scan[max(top - 1, 0)], scan[min(top + 1, 14)])
    found = scipy.optimize.minimize_scalar(
        lambda x: min(-float(function(math.exp(x))), 1e30), bounds=bounds, method="bounded"
    )
    return -float(found.fun)


def _limits(profile: Callable[[float], float], floor: float, best: float, least: float, most: float) -> _Limits:
    """Where `profile` falls to `floor` on either side of `best`."""

    def margin(step: float) -> float:
        return max(profile(best * math.exp(step)) - floor, -100) if step else 1.0

    def limit(end: float) -> float | None:
        inside = 0.0
        reach = math.log(end / best)
        for share in (1 / 64, 1 / 16, 1 / 4, 1):
            if margin(share * reach) < 0:
                return float(best * math.exp(scipy.optimize.brentq(margin, inside, share * reach, xtol=1e-7)))
            inside = share * reach
        return None

    return limit(least), limit(most)
