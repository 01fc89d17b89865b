"""The likelihood of censored and truncated lives under a family."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from twin.policies.estimation.lives import Lives
from twin.policies.lives.distributions import Exponential, Floats, Gamma, Lognormal, Smooth, Values, Weibull
from twin.policies.lives.gauss import MANY, gauss_points

FITTED: dict[str, type[Smooth]] = {
    "weibull": Weibull,
    "gamma": Gamma,
    "lognormal": Lognormal,
    "exponential": Exponential,
}
# A best shape outside these is an artefact of the data, not a life. Each family covers about the same spreads.
SHAPES: dict[type[Smooth], tuple[float, float]] = {
    Weibull: (0.05, 50),
    Gamma: (0.02, 2000),
    Lognormal: (0.02, 15),
    Exponential: (1, 1),
}
QUANTITIES: dict[str, Callable[[Smooth], Values]] = {
    "scale": lambda life: life.scale,
    "b10": lambda life: life.inverse_survival(0.9),
    "mean_life": lambda life: life.expected(),
}
_IMPOSSIBLE = -1e300
_MANY_AT_ONCE = 20_000  # lives, beyond which shapes are taken one by one to bound the memory


class WeibullSums:
    """What the Weibull likelihood needs of lives with exact ages. Ages count in units of the largest."""

    def __init__(self, lives: Lives) -> None:
        self.failures = lives.failures
        self.unit = float(lives.time.max())
        late = lives.entry > 0
        # A late entry takes away the hazard that came before it.
        weights = lives.count * lives.factor
        ends = (np.log(lives.time / self.unit), weights)
        entries = (np.log(lives.entry[late] / self.unit), weights[late])
        self.failure_logs = float(ends[0] @ (lives.count * lives.failed))
        if len(entries[0]) > MANY:
            ends, entries = gauss_points(*ends), gauss_points(*entries)
        self._logs = np.concatenate([ends[0], entries[0]])
        self._weights = np.concatenate([ends[1], -entries[1]])

    def exposure(self, shape: Values) -> Values:
        """The sum over the lives of age to the power `shape`, less the same of their ages at entry."""
        if len(self._logs) > _MANY_AT_ONCE and np.size(shape) > 1:
            return np.vectorize(self.exposure)(shape)
        return np.maximum(np.exp(np.multiply.outer(shape, self._logs)) @ self._weights, 1e-300)

    def mean_log(self, shape: float) -> float:
        """The mean log age, weighted by the cumulative hazard."""
        hazards = np.exp(shape * self._logs) * self._weights
        return float(hazards @ self._logs / hazards.sum())

    def best_scale(self, shape: float) -> float:
        """The likeliest scale for this shape, in units of age."""
        return self.unit * math.exp(min(math.log(self.exposure(shape) / self.failures) / shape, 300))

    def profile(self, shape: Values) -> tuple[Values, Values]:
        """For each shape, the logarithm of that scale, and the log likelihood that the two have."""
        log_rate = np.log(self.failures / self.exposure(shape))
        peak = self.failures * (np.log(shape / self.unit) + log_rate - 1) + (shape - 1) * self.failure_logs
        return math.log(self.unit) - log_rate / shape, peak

    def log_likelihood(self, shape: Values, scale: Values) -> Values:
        """The log likelihood of the lives under the Weibull of this shape and scale, which may be arrays."""
        log_rate = -shape * np.log(scale / self.unit)
        hazard = np.exp(np.minimum(np.log(self.exposure(shape)) + log_rate, 690))
        return self.failures * (np.log(shape / self.unit) + log_rate) + (shape - 1) * self.failure_logs - hazard


def log_likelihood(lives: Lives, family: type[Smooth]) -> Callable[[Values, Values], Values]:
    """The log likelihood of the lives under `family`, as a function of the shape and the size, which may be arrays."""
    if family is Weibull and not lives.has_intervals:
        return WeibullSums(lives).log_likelihood
    between = lives.time_to > lives.time
    exact = lives.where(lives.failed & ~between)
    # The density of an exact failure holds its survival once.
    outlasting = lives.count * (lives.factor - (lives.failed & ~between))
    outlasted = lives.time[outlasting != 0]
    outlasting = outlasting[outlasting != 0]
    late = lives.where(lives.entry > 0)
    in_interval = lives.where(between)

    def total(shape: Values, size: Values) -> Values:
        with np.errstate(all="ignore"):
            life = family.of(np.asarray(shape)[..., None], np.asarray(size)[..., None])
            value = life.log_density(exact.time) @ exact.count + life.log_survival(outlasted) @ outlasting
            if len(late.time):
                value = value - life.log_survival(late.entry) @ (late.count * late.factor)
            if len(in_interval.time):
                drop = life.log_survival(in_interval.time_to) - life.log_survival(in_interval.time)
                value = value + np.log(-np.expm1(drop * in_interval.factor)) @ in_interval.count
        return np.where(np.isfinite(value), value, _IMPOSSIBLE)

    return total


def maximise(function: Callable[[Floats], Values], start: Floats) -> Floats:
    """The positive arguments at which `function` is highest, by Nelder and Mead's search over their logarithms.

    It steps from `start`, so the unit of time cannot matter.
    """
    steps: Any = np.vstack([np.zeros(len(start)), 0.3 * np.eye(len(start))])
    options: Any = {"initial_simplex": steps, "xatol": 1e-8, "fatol": math.inf, "maxiter": 1000}

    def misfit(step: Floats) -> float:
        return -float(function(start * np.exp(np.clip(step, -60, 60))))

    found = scipy.optimize.minimize(misfit, np.zeros(len(start)), method="Nelder-Mead", options=options)
    best: Floats = start * np.exp(np.clip(found.x, -60, 60))
    return best


def curvature(misfit: Callable[[Floats], float], point: Floats) -> Floats:
    """The second derivatives at a point, by central differences. Of minus a log likelihood, that is its information."""
    steps = 1e-3 * np.eye(len(point))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    sums = [[sum(i * j * misfit(point + i * a + j * b) for i, j in corners) for a in steps] for b in steps]
    return np.asarray(np.array(sums) / 4e-6, dtype=float)
