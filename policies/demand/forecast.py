"""A forecast: the distribution of demand over any stretch of the time to come."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.policies.demand.counts import distances, joined, quantile_of, sum_of
from twin.policies.demand.families import Demand, Family, count_shapes
from twin.policies.lives.distributions import Floats

MOST_UNITS = 2_000_000  # in one table of chances
_FEW = 2000  # chances, up to which the number of calls to numpy counts for more than their length


class Outline(NamedTuple):
    """The forecast of one period, as it is logged."""

    mean: float
    low: int  # the 5th percentile
    high: int  # the 95th
    drift: float  # from this period to the next


class Forecast(ABC):
    """The demand to come, in units. Times count from the review that made it, and a stretch is [start, end)."""

    @abstractmethod
    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of demand in each stretch."""

    @abstractmethod
    def table(self, starts: Floats, ends: Floats) -> Floats:
        """For each stretch (rows), the chances of 0, 1, 2, ... units."""

    @property
    def counted(self) -> int:
        """The jobs in this forecast that are already due, and so have been taken off the inventory position."""
        return 0

    def averaged(self, length: float, count: int = 1) -> "Forecast":
        """Steady demand, like that of one of the next `count` stretches of this length picked at random."""
        edges = np.arange(count + 1.0) * length
        means, variances = self.moments(edges[:-1], edges[1:])
        mean = means.sum() / count
        return Steady(Demand.of(Family.COUNT, mean, (variances + (means - mean) ** 2).sum() / count), length)

    def drift(self, period: float, count: int = 2) -> float:
        """Bates's check of stationarity (2007, section 4.4), over the next `count` periods.

        It is the largest Kolmogorov-Smirnov distance between the demands of two periods in a row.
        """
        edges = np.arange(max(count, 2) + 1.0) * period
        return float(distances(self.table(edges[:-1], edges[1:])).max())

    def outline(self, length: float) -> Outline:
        """The figures to log for the next stretch of this length."""
        edges = np.arange(3.0) * length
        means = self.moments(edges[:-1], edges[1:])[0]
        table = self.table(edges[:-1], edges[1:])
        low, high = quantile_of(table[0], 0.05), quantile_of(table[0], 0.95)
        return Outline(float(means[0]), low, high, float(distances(table)[0]))

    # What the manual offers to policies of your own

    def chances(self, horizon: float) -> Floats:
        """The chances of a demand of 0, 1, 2, ... units within the next `horizon` time units."""
        chances: Floats = self.table(np.zeros(1), _stretch(horizon))[0]
        return chances

    def mean(self, horizon: float) -> float:
        """The expected demand, in units, within the next `horizon` time units."""
        return float(self.moments(np.zeros(1), _stretch(horizon))[0][0])

    def quantile(self, horizon: float, chance: float) -> int:
        """The fewest units that cover the demand of the next `horizon` time units with this chance."""
        return quantile_of(self.chances(horizon), chance)


def _stretch(horizon: float) -> Floats:
    if not 0 <= horizon < np.inf:
        raise ValueError(f"a forecast's horizon must be a number, 0 or more, not {horizon}")
    return np.array([horizon], dtype=float)


@dataclass(frozen=True, eq=False)
class Steady(Forecast):
    """A forecast of the same `demand`, of one item, in every `period`."""

    demand: Demand
    period: float

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of demand in each stretch, which depend only on its length."""
        return self.demand.moments((ends - starts) / self.period)

    def table(self, starts: Floats, ends: Floats) -> Floats:
        """The chances of 0, 1, 2, ... units in each stretch, worked out once for each length."""
        if len(ends) == 1:
            return tabulate(self.demand, ((ends - starts) / self.period).round(10))
        spans, back = np.unique(((ends - starts) / self.period).round(10), return_inverse=True)
        return tabulate(self.demand.take(np.zeros(len(spans), dtype=int)), spans)[back]

    def averaged(self, length: float, count: int = 1) -> Forecast:
        """This same forecast, as it is steady already."""
        return self

    def drift(self, period: float, count: int = 2) -> float:
        """Zero, as every period has the same demand."""
        return 0.0


@dataclass(frozen=True, eq=False)
class _Total(Forecast):
    forecasts: Sequence[Forecast]

    @property
    def counted(self) -> int:
        return sum(each.counted for each in self.forecasts)

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.sum([each.moments(starts, ends) for each in self.forecasts], axis=0)
        return mean, variance

    def table(self, starts: Floats, ends: Floats) -> Floats:
        return sum_of(joined([each.table(starts, ends)[None] for each in self.forecasts]))


@dataclass(frozen=True, eq=False)
class _Thinned(Forecast):
    whole: Forecast
    share: float

    @property
    def counted(self) -> int:
        return round(self.share * self.whole.counted)

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        mean, variance = self.whole.moments(starts, ends)
        return self.share * mean, self.share**2 * variance + self.share * (1 - self.share) * mean

    def table(self, starts: Floats, ends: Floats) -> Floats:
        return tabulate(Demand.of(Family.COUNT, *self.moments(starts, ends)))


def thinned(forecast: Forecast, share: float) -> Forecast:
    """The forecast of the units that are left when each is kept with this chance. Its mean and variance are exact."""
    return forecast if share == 1 else _Thinned(forecast, share)


def total(forecasts: Sequence[Forecast]) -> Forecast:
    """The forecast of the sum of independent demands."""
    if len(forecasts) > 1:
        return _Total(forecasts)
    return forecasts[0] if forecasts else poisson(0)


@lru_cache(maxsize=256)  # the same object each time, so that levels set from it need not be worked out again
def poisson(rate: float) -> Forecast:
    """A steady forecast of Poisson demand, at `rate` units per time unit."""
    return Steady(Demand.of(Family.COUNT, rate, rate), 1.0)


def tabulate(demand: Demand, periods: ArrayLike = 1.0) -> Floats:
    """For each item (rows), the chances of 0, 1, 2, ... units. Amounts are rounded to the nearest whole one."""
    means, variances = demand.moments(periods)
    size = int((means + 6 * np.sqrt(variances)).max()) + 8
    are_counts = (demand.family == int(Family.COUNT)).all() and demand.chance.min() == 1 and means.min() > 1e-9
    if are_counts and size * len(means) <= _FEW:
        shapes = count_shapes(means, variances, 2 * size)
        if shapes[:, -1].max() < 1e-12:  # so the tail is in the table
            return np.asarray(shapes / shapes.sum(axis=1, keepdims=True))
    usual = 64 * size  # where a long tail is cut off
    while size < usual and demand.exceeds(size, periods).max() > 1e-9:
        size *= 2
    if size > MOST_UNITS:
        raise ValueError(f"a demand of about {means.max():,.0f} units is too large to tabulate; check the time units")
    if are_counts and size * len(means) > _FEW:
        shapes = count_shapes(means, variances, size)
        beyond = demand.exceeds(size - 0.5, periods)
        return np.column_stack([shapes * ((1 - beyond) / shapes.sum(axis=1))[:, None], beyond])
    tails = demand.exceeds(np.arange(size)[:, None] + 0.5, periods).T
    chances = np.ones((len(tails), size + 1))
    chances[:, 1:] = tails
    chances[:, :-1] -= tails
    return np.maximum(chances, 0)
