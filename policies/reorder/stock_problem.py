"""From the twin's continuous time to the steps of a stock problem.

An order placed now decides the stock from its arrival until the next order's. Holding and shortage are integrated
over that time, which makes the demand to cover a mixture of the demands up to each moment of it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from twin.policies.demand.forecast import Forecast, Steady
from twin.policies.lives.distributions import Distribution, Empirical, Floats, Values
from twin.policies.reorder.approximations import Moments
from twin.policies.reorder.stationary import Step
from twin.policies.views import PartView, Supply

_CHANCES = np.concatenate([[0], special.ndtr(np.linspace(-4, 4, 47)), [1]])
_SEQUENCE = (np.random.default_rng(0).permutation(4096) + 0.5) / 4096
_WITHIN = (np.arange(48) + 0.5) / 48  # moments of a period


def _points(lead_time: Distribution) -> tuple[Floats, Floats]:
    """Lead times and their weights."""
    if isinstance(lead_time, Empirical) and len(set(lead_time.values)) <= len(_CHANCES):
        times, counts = np.unique(lead_time.values, return_counts=True)
        return times, counts / counts.sum()
    times = lead_time.inverse_survival((_CHANCES[1:] + _CHANCES[:-1]) / 2)
    weights = np.diff(_CHANCES)
    return times * lead_time.expected() / (weights @ times), weights


def effective_lead_times(lead_time: Distribution, interval: float) -> tuple[Floats, Floats]:
    """The time from the k-th order to the k-th arrival, when orders `interval` apart may overtake one another.

    Its variance is half the mean of interval * d - interval² * f * (1 - f), where d is the difference of two lead
    times and f the fractional part of d / interval. Its shape is read off a fixed sequence of orders.
    """
    if isinstance(lead_time, Empirical) and len(lead_time.values) == 1:
        return np.array(lead_time.values, dtype=float), np.ones(1)
    times, weights = _points(lead_time)
    mean = float(weights @ times)
    gaps = np.abs(times[:, None] - times)
    if interval >= gaps.max():
        return times, weights
    interval = max(interval, 1e-9 * mean)
    fraction = gaps / interval % 1
    variance = float(weights @ (interval * gaps - interval**2 * fraction * (1 - fraction)) @ weights) / 2
    if variance > 0.99 * weights @ (times - mean) ** 2:
        return times, weights
    placed = np.arange(len(_SEQUENCE)) * interval
    arrived = (placed + times[np.searchsorted(np.cumsum(weights), _SEQUENCE)]) % (len(placed) * interval)
    effective = np.sort(np.sort(arrived) - placed).reshape(-1, 16).mean(axis=1)
    effective = mean + (effective - effective.mean()) * math.sqrt(max(variance, 0) / max(effective.var(), 1e-300))
    return np.maximum(effective, 0), np.full(len(effective), 1 / len(effective))


@dataclass(frozen=True)
class StockProblem:
    """One part type's stock problem at a review. `horizon` is a number of periods, or None for the lead time."""

    view: PartView
    horizon: int | None

    @cached_property
    def supply(self) -> Supply:
        """How the stock is refilled. A reorder policy's view always has it."""
        assert self.view.supply is not None
        return self.view.supply

    @cached_property
    def forecast(self) -> Forecast:
        """The part type's forecast of demand. The view of a policy that needs one always has it."""
        assert self.view.forecast is not None
        return self.view.forecast

    @property
    def lead_periods(self) -> float:
        """The mean time to get a unit back, in periods, and one period more."""
        return self.supply.mean_wait / self.view.period + 1

    @cached_property
    def steady(self) -> Forecast:
        """The forecast averaged over the horizon, as a demand that is the same in every period."""
        if self.horizon is None:
            return self.forecast.averaged(self.lead_periods * self.view.period)
        return self.forecast.averaged(self.view.period, self.horizon)

    @cached_property
    def _rates(self) -> tuple[float, float]:
        """Mean and variance of demand, per time unit."""
        mean, variance = self.steady.moments(np.zeros(1), np.array([self.view.period]))
        return float(mean[0]) / self.view.period, float(variance[0]) / self.view.period

    @property
    def lost_rate(self) -> float:
        """Units that leave for good, per time unit."""
        return self._rates[0] * self.supply.scrap

    @property
    def _by_unit(self) -> bool:
        return self.supply.continuous and self.lost_rate > 1e-12

    @property
    def step_time(self) -> float:
        """The length of a step: a period, or under continuous review the time from one lost unit to the next."""
        return 1 / self.lost_rate if self._by_unit else self.view.period

    @property
    def economic_order(self) -> float:
        """The economic order quantity, in units; 0 if holding stock costs nothing."""
        costs = self.view.costs
        return math.sqrt(2 * costs.order * self.lost_rate / costs.holding) if costs.holding else 0.0

    @property
    def _review_interval(self) -> float:
        """The time from one chance to order to the next."""
        return 0.0 if self.supply.continuous else self.view.period

    def lead_times(self, size: float | None = None) -> tuple[Floats, Floats]:
        """The effective lead times and their weights, for orders of `size` units, by default the economic size."""
        rate, variance = self._rates
        size = size or max(self.economic_order, self.supply.lots.rounded(1))
        # An order of one demand's size adds nothing to the spread (Palm's theorem), so only the rest of it counts.
        size -= variance / rate if rate > 1e-12 else 0
        interval = max(size / max(self.lost_rate, 1e-12), self._review_interval)
        return effective_lead_times(self.supply.lead_time, interval)

    def times(self, at_end: bool = False, most: int = 32, size: float | None = None) -> tuple[Floats, Floats]:
        """How long a position has to last, with weights: to any moment of its period, or to the period's end."""
        rate, variance = self._rates
        times, weights = self.lead_times(size)
        within = np.ones(1) if at_end else _WITHIN
        times = self.supply.replenished(times[:, None] + self._review_interval * within).ravel()
        weights = (weights / len(within)).repeat(len(within))
        later = times - times.min()
        spread = float(later.max())
        # Neighbouring times must differ by less than the noise of their demand.
        count = int(min(max(2 * rate * spread / math.sqrt(variance * (weights @ times) + 0.1), 8), most))
        intervals = np.minimum(later / (spread or 1) * count, count - 1).astype(int)
        shares: Values = np.bincount(intervals, weights)
        used = shares > 0
        return np.bincount(intervals, weights * times)[used] / shares[used], shares[used]

    def covers(self, at_end: bool = False, size: float | None = None) -> Floats:
        """The chances of the demand that the position has to meet, for each moment (rows) at which it may order."""
        times, weights = self.times(at_end, size=size)
        table = self._covered.table(*self._stretches(times, weights))
        covers: Floats = weights @ table.reshape(-1, len(times), table.shape[-1])
        return covers

    @property
    def _covered(self) -> Forecast:
        return self.forecast if self.horizon is None else self.steady

    def _stretches(self, times: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The starts and the ends of stretches of these lengths, from each moment at which it may order in turn."""
        if not self.supply.continuous or isinstance(self._covered, Steady):
            return np.zeros(len(times)), times
        # Their lead times leave no gap, and the last one takes in the next review.
        period = self.view.period
        lead_time = float(weights @ times)
        count = int(np.clip(period / max(lead_time, 1e-9 * period), 3, 24)) + 1
        starts = np.arange(1, count + 1) * period / count - min(lead_time, period / count) / 2
        return np.repeat(starts, len(times)), (starts[:, None] + times).ravel()

    def cover(self, size: float | None = None) -> Floats:
        """The chances of the demand that the position has to meet, averaged over the moments at which it may order."""
        cover: Floats = self.covers(size=size).mean(axis=0)
        return cover

    def step(self, demand: Floats | None = None, cover: Floats | None = None) -> Step:
        """One step with this `demand` and `cover`, which are by default those of the steady forecast."""
        holding, shortage, order = self._step_costs()
        if demand is None:
            demand = (
                np.array([0.0, 1.0]) if self._by_unit else self.steady.chances(self.view.period * self.supply.scrap)
            )
        cover = self.cover() if cover is None else cover
        return Step(demand=demand, cover=cover, holding=holding, shortage=shortage, order=order)

    def moments(self) -> Moments:
        """Those of the default `step`, with no need of its tables of chances."""
        costs = self._step_costs()
        mean, variance = np.ones(1), np.zeros(1)
        if not self._by_unit:
            mean, variance = self.steady.moments(np.zeros(1), np.array([self.view.period * self.supply.scrap]))
        times, weights = self.times()
        means, variances = self._covered.moments(*self._stretches(times, weights))
        means, variances = means.reshape(-1, len(times)), variances.reshape(-1, len(times))
        cover = float((means @ weights).sum()) / len(means)
        spread = float(((variances + (means - cover) ** 2) @ weights).sum()) / len(means)
        return Moments(mean.item(), variance.item(), cover, math.sqrt(spread), *costs)

    def _step_costs(self) -> tuple[float, float, float]:
        """Of holding a unit and of being one short, each for a step, and of an order."""
        costs = self.view.costs
        if not costs.holding:
            raise ValueError("it needs costs.holding above 0, or no stock would be too much; or use service-level")
        if not self.supply.shortage:
            raise ValueError("it needs costs.shortage above 0, or no stock would be too little; or use service-level")
        return costs.holding * self.step_time, self.supply.shortage * self.step_time, costs.order

    def steps(self, count: int) -> list[Step]:
        """A step for each of the next `count` periods, each with its own forecast."""
        times, weights = self.times(most=12)
        starts = np.arange(count) * self.view.period
        spans = np.append(self.view.period * self.supply.scrap, times)
        table = self.forecast.table(np.repeat(starts, len(spans)), (starts[:, None] + spans).ravel())
        return [self.step(rows[0], weights @ rows[1:]) for rows in table.reshape(count, len(spans), -1)]
