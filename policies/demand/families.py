"""Demand over any number of periods, from the mean and variance of one (the models of Yount 1982).

Periods are independent. Over several, a model keeps its family and takes the moments of their sum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum, auto
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from twin.policies.lives.distributions import Floats, Values

_LEAD_TIME_POINTS = 48


class Family(IntEnum):
    """The kinds of distribution that a period's demand can have."""

    COUNT = 0  # binomial, Poisson or negative binomial, as the variance is below, at or above the mean
    NORMAL = auto()
    GAMMA = auto()
    LOGNORMAL = auto()
    LOGISTIC = auto()
    LAPLACE = auto()
    POSITIVE_LOGISTIC = auto()


def _count(x: Floats, mean: Floats, variance: Floats) -> Floats:
    above = np.floor(x) + 1
    excess = np.minimum(variance / mean - 1, 1e12)
    chance = np.empty(len(x))
    wide = excess > 1e-6
    narrow = excess < -1e-6
    even = ~(wide | narrow)
    chance[even] = special.gammainc(above[even], mean[even])
    chance[wide] = special.betainc(above[wide], mean[wide] / excess[wide], excess[wide] / (1 + excess[wide]))
    trials = _trials(mean[narrow], excess[narrow])
    left = trials - above[narrow] + 1
    each = np.minimum(mean[narrow] / trials, 1)
    chance[narrow] = np.where(left > 0, special.betainc(above[narrow], np.maximum(left, 1), each), 0)
    return chance


def _trials(mean: Floats, excess: Floats) -> Floats:
    trials: Floats = np.maximum(np.round(mean / -excess), np.ceil(mean * (1 - 1e-9)))
    return trials


def count_shapes(mean: Floats, variance: Floats, size: int) -> Floats:
    """For each item (rows), in proportion to the chances of the counts below `size`, by Panjer's recursion."""
    excess = np.minimum(variance / mean - 1, 1e12)
    counts = np.arange(size - 1)
    trials = _trials(mean, np.minimum(excess, -1e-6))
    odds = mean / np.maximum(trials - mean, 1e-16 * mean)
    wide = np.where(excess > 1e-6, excess, 0)
    binomial = [trials * odds, -odds]
    negative_binomial = [mean / (1 + wide), wide / (1 + wide)]  # or Poisson, where `wide` is zero
    first, slope = np.where(excess < -1e-6, binomial, negative_binomial)[:, :, None]
    logs = np.zeros((len(mean), size))
    np.cumsum(np.log(np.maximum((first + slope * counts) / (counts + 1), 1e-300)), axis=1, out=logs[:, 1:])
    logs -= logs.max(axis=1, keepdims=True)
    shapes: Floats = np.exp(np.maximum(logs, -100)) * (logs > -100)
    return shapes


def _lognormal(x: Floats, mean: Floats, variance: Floats) -> Floats:
    spread = np.sqrt(np.log1p(variance / mean**2))
    chance: Floats = special.ndtr(-np.log(np.maximum(x, 1e-100) / mean) / spread - spread / 2)
    return chance


def _logistic(x: Values, mean: Floats, variance: Floats) -> Floats:
    chance: Floats = special.expit((mean - x) * math.pi / np.sqrt(3 * variance))
    return chance


def _laplace(x: Floats, mean: Floats, variance: Floats) -> Floats:
    tail = np.exp(-np.abs(x - mean) / np.sqrt(variance / 2)) / 2
    return np.where(x > mean, tail, 1 - tail)


_EXCEEDS: dict[Family, Callable[[Floats, Floats, Floats], Floats]] = {
    Family.COUNT: _count,
    Family.NORMAL: lambda x, mean, variance: special.ndtr((mean - x) / np.sqrt(variance)),
    Family.GAMMA: lambda x, mean, variance: special.gammaincc(mean**2 / variance, x * mean / variance),
    Family.LOGNORMAL: _lognormal,
    Family.LOGISTIC: _logistic,
    Family.LAPLACE: _laplace,
    Family.POSITIVE_LOGISTIC: lambda x, mean, variance: _logistic(x, mean, variance) / _logistic(0, mean, variance),
}


@dataclass(frozen=True)
class Demand:
    """One period's demand. Each field has a value for each item."""

    family: NDArray[np.int64]
    mean: Floats
    variance: Floats
    chance: Floats  # that there is any. Below 1, the family is that of the amount when there is some
    mean_uncertainty: Floats  # the variance of the estimated mean, as a share of `variance`

    @classmethod
    def of(
        cls,
        family: ArrayLike,
        mean: ArrayLike,
        variance: ArrayLike,
        chance: ArrayLike = 1.0,
        mean_uncertainty: ArrayLike = 0.0,
    ) -> Self:
        """Build it from numbers or arrays, which are broadcast to one value for each item."""
        given: list[Values] = [family, mean, variance, chance, mean_uncertainty]
        shape = np.broadcast(*given).shape
        return cls(*(np.full(shape, each).ravel() for each in given))

    def take(self, items: Values) -> Self:
        """The demand of the items that this index or mask selects."""
        return type(self)(*(getattr(self, field.name)[items] for field in fields(self)))

    def moments(self, periods: Values) -> tuple[Floats, Floats]:
        """The mean and the variance of each item's demand over this many periods.

        An error in the estimated mean is the same in every period, so it does not average out.
        """
        return periods * self.mean, periods * self.variance * (1 + periods * self.mean_uncertainty)

    def exceeds(self, x: Values, periods: Values = 1.0) -> Floats:
        """The chance that demand over `periods` is more than `x`, which is not negative. Items are the last axis."""
        return _exceeds(x, self.family, 1 - (1 - self.chance) ** periods, *self.moments(periods))

    def reorder_points(self, services: ArrayLike, periods: Values = 1.0, periods_sd: Values = 0.0) -> Floats:
        """The smallest whole number that covers demand over `periods`, by chance of covering it (rows) and item.

        With `periods_sd` the number of periods is gamma distributed.
        """
        risks = 1 - np.reshape(services, (-1, 1)) + 1e-12
        spans, weights = _lead_times(*np.broadcast_arrays(periods, periods_sd, self.mean)[:2])
        short = np.full((len(risks), len(self.mean)), -1.0)
        enough = np.full_like(short, math.inf)
        chance = 1 - (1 - self.chance) ** spans
        mean, variance = self.moments(spans)
        guess = np.floor(weights @ mean)
        items = np.arange(len(self.mean))
        # Bisection. Each guess narrows the search for every service level at once.
        while len(items):
            beyond = _exceeds(guess, self.family[items], chance[:, items], mean[:, items], variance[:, items])
            covers = weights @ beyond <= risks
            low = np.where(covers, short[:, items], np.maximum(short[:, items], guess))
            high = np.where(covers, np.minimum(enough[:, items], guess), enough[:, items])
            short[:, items] = low
            enough[:, items] = high
            tries = np.where(high == math.inf, 2 * low + 1, np.floor((low + high) / 2))
            guess = np.where((low < tries) & (tries < high), tries, math.inf).min(axis=0)
            unsettled = guess < math.inf
            guess = guess[unsettled]
            items = items[unsettled]
        return enough


def _exceeds(x: Values, families: NDArray[np.int64], chance: Floats, mean: Floats, variance: Floats) -> Floats:
    """The chance of more than `x`, for a demand with this chance of being any, and this mean and variance."""
    result = np.zeros(np.broadcast(x, families, chance, mean, variance).shape)
    x, family, chance, mean, variance = (each + result for each in (x, families, chance, mean, variance))
    for member in set(families.tolist()):
        at = (family == member) & (mean > 1e-100) & (chance > 0)
        size = mean[at] / chance[at]
        # A spread of zero is kept just above it, and then an amount equal to `x` must not count as more.
        spread = np.maximum((variance[at] - mean[at] * size * (1 - chance[at])) / chance[at], 1e-18 * size**2)
        result[at] = chance[at] * _EXCEEDS[member](x[at] * (1 + 1e-7), size, spread)
    return result


def _lead_times(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Points for each item (columns) and their weights, for the mean over a gamma lead time."""
    if not sd.any():
        return mean[None], np.ones(1)
    scores, weights = special.roots_hermitenorm(_LEAD_TIME_POINTS)
    shape = (mean / np.maximum(sd, 1e-6 * mean + 1e-100)) ** 2 + 1e-12
    return special.gammainccinv(shape, special.ndtr(scores)[:, None]) * mean / shape, weights / weights.sum()
