"""Three formulas for (s, S) from means and variances (Bates 2007, section 2.3, with its misprints mended)."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import special


class Moments(NamedTuple):
    """What the formulas need of a step: the moments of its demand, in units, and its costs."""

    mean: float  # of a step's demand, and above 0
    variance: float
    cover: float  # the mean of the demand to cover
    cover_sd: float
    holding: float
    shortage: float
    order: float

    @property
    def score(self) -> float:
        """The normal quantile of the newsvendor's ratio."""
        return float(special.ndtri(self.shortage / (self.shortage + self.holding)))


Formula = Callable[[Moments], tuple[float, float]]


def _loss(score: float) -> float:
    return math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) - score * float(special.ndtr(-score))


def normal(given: Moments) -> tuple[float, float]:
    """The levels (s, S) by Roberts's iteration, which takes the demand to cover as normal.

    It breaks down if the safety stock turns negative, or an order is hardly more than a step's demand. Naddor's
    rule then serves instead.
    """
    mean, _, cover, sd, holding, shortage, order = given
    worth = cover + 2 * mean * shortage / holding
    size = max(math.sqrt(2 * order * mean / holding), 1)
    for _ in range(100):
        risk = 2 * size / worth
        if risk > 0.5 or size < 1.5 * mean:
            return naddor(given)
        score = -float(special.ndtri(risk))
        before = size
        size = max(math.sqrt(2 * order * mean / holding + worth * sd * _loss(score)), 1)
        if abs(size - before) < 1e-3:
            break
    return cover + score * sd, cover + score * sd + size


def naddor(given: Moments) -> tuple[float, float]:
    """The levels (s, S) by the formula of Naddor (1975)."""
    mean, variance, cover, sd, holding, shortage, order = given
    # An order is at least a step's demand, which the formula does not know when ordering is cheap.
    size = max(math.sqrt(2 * order * mean * (1 / holding + 1 / shortage)), mean)
    spread = sd**2 - variance / 2 + (size**2 - mean**2) / 12 + size * variance / (2 * mean)
    middle = cover + given.score * math.sqrt(max(spread, 0))
    return middle + (1 - size) / 2, middle + (size - mean) / 2


def power(given: Moments) -> tuple[float, float]:
    """The levels (s, S) by the revised power approximation (Ehrhardt and Mosier 1984)."""
    mean, _, cover, sd, holding, shortage, order = given
    size = 1.3 * mean**0.494 * (order / holding) ** 0.506 * (1 + sd**2 / mean**2) ** 0.116
    newsvendor = cover + given.score * sd
    if not size:
        return newsvendor, newsvendor
    root = math.sqrt(size * holding / shortage)  # Bates's z, times the root of the sd, which may be zero
    low = 0.973 * cover + 0.183 * sd**1.5 / root + 1.063 * sd - 2.192 * root * math.sqrt(sd)
    return (low, low + size) if size > 1.5 * mean else (min(low, newsvendor), min(low + size, newsvendor))


def levels_by(formula: Formula, given: Moments) -> tuple[int, int]:
    """The formula's levels as whole numbers. A position is at or below s when it is at or below its floor."""
    low, high = formula(given)
    top = math.floor(low) + round(high - low) if high - low > 1.5 * given.mean else round(high)
    top = max(top, 0)
    return min(math.floor(low), top - 1), top
