"""A correction of level and spread, learned from a forecast's own past errors.

Real fleets fail in bursts, and a fitted life is never quite right. The level is moved by a smoothed past error.
Several memories compete with making no correction at all, each weighted by how well it would have done.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin.policies.demand.families import Demand, Family
from twin.policies.demand.forecast import Forecast, tabulate
from twin.policies.lives.distributions import Floats

_GAINS = np.array([0, 0.02, 0.1, 0.2, 0.35])  # the first makes no correction
_PRIOR = np.log([0.6, 0.1, 0.1, 0.1, 0.1])
_TRUST = 3  # periods' worth of belief that the forecast is right as it stands
_FADE = 0.5 ** (1 / 26)
_OUTLIER = 2.5  # standard deviations; no error counts as more, or one burst would widen a year of intervals
_LASTS = 8  # periods over which an error of level goes on growing


class Correction:
    """Keeps the record of one forecast's errors, and corrects the later forecasts by it."""

    def __init__(self) -> None:
        self._errors, self._weights, self._squares = np.zeros((3, len(_GAINS)))
        self._periods = self._spread = 0.0
        self._blend()

    def learn(self, mean: float, variance: float, demand: float) -> None:
        """Take in a period's forecast mean and variance before correction, and the demand that came, in units."""
        shift = self._shift
        noise = max(variance, 0) + 0.25  # so that a surprise where next to nothing was expected has a bounded weight
        self._squares = _FADE * self._squares + (demand - np.maximum(mean + self._shifts, 0)) ** 2 / noise
        surprise = ((demand - max(mean + shift, 0)) ** 2 + 0.25) / (noise + max(shift, 0))
        self._spread = _FADE * self._spread + min(surprise, _OUTLIER**2 * self._factor())
        self._periods = _FADE * self._periods + 1
        self._errors = (1 - _GAINS) * self._errors + (demand - mean) / noise
        self._weights = (1 - _GAINS) * self._weights + 1 / noise
        self._blend()

    def _factor(self) -> float:
        """The factor on the variance. It never narrows the forecast."""
        return max((self._spread + _TRUST) / (self._periods + _TRUST), 1)

    def _blend(self) -> None:
        """Work out the shift of a period's mean, the gain behind it, and the weight of making no correction."""
        self._shifts: Floats = self._errors / np.maximum(self._weights, 1e-300) * (_GAINS > 0)
        scores = _PRIOR - (self._periods + _TRUST) / 2 * np.log(self._squares + _TRUST)
        weights = np.exp(scores - scores.max())
        weights /= weights.sum()
        self._shift = float(weights @ self._shifts)
        self._gain = float(weights @ _GAINS)
        self._uncorrected = float(weights[0])

    def applied(self, forecast: Forecast, certain: Forecast, period: float) -> Forecast:
        """The corrected forecast. It never falls below `certain`, the work that is planned even if nothing fails."""
        spread = self._factor()
        # An exact distribution is kept while the errors are no more than chance would give.
        if self._uncorrected > 0.5 and spread < 1 + math.sqrt(2 / (self._periods + _TRUST)):
            return forecast
        return _Corrected(forecast, certain, period, self._shift, spread, self._gain)


@dataclass(frozen=True, eq=False)
class _Corrected(Forecast):
    base: Forecast
    certain: Forecast
    period: float
    shift: float  # per period
    spread: float  # a factor on the variance
    gain: float  # how fast the level wanders

    @property
    def counted(self) -> int:
        return self.base.counted

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        mean, variance = self.base.moments(starts, ends)
        periods = (ends - starts) / self.period
        later = np.minimum(np.maximum(periods - 1, 0), _LASTS)
        wander = 1 + self.gain * later + self.gain**2 * later * (2 * later + 1) / 6
        shift = self.shift * periods
        if self.shift >= 0:
            return mean + shift, self.spread * wander * (variance + shift)
        room = np.maximum(mean - self.certain.moments(starts, ends)[0], 1e-12)
        shift = np.maximum(shift, -0.9 * room)
        return np.maximum(mean + shift, 0), self.spread * wander * variance * (1 + shift / room)

    def table(self, starts: Floats, ends: Floats) -> Floats:
        return tabulate(Demand.of(Family.COUNT, *self.moments(starts, ends)))
