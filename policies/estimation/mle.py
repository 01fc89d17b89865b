"""Weibull maximum likelihood for censored, left-truncated lives (Bates 2007, section 5.2.1).

For a given shape the best scale has a closed form, which leaves one equation in the shape. The profile
likelihood is concave, so that equation has at most one root.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from twin.policies.distributions import Weibull
from twin.policies.estimation.evidence import Declined, Evidence, Lives
from twin.policies.registry import register

MIN_FAILURES = 3
SHAPES = (0.05, 100.0)  # a root outside these is an artefact of the data, not a life
_DROP = float(special.chdtri(1, 0.05)) / 2  # how far the log likelihood falls at a 95% limit


class Profile:
    """The Weibull likelihood of some lives. Ages are divided by the largest, so the unit cannot matter."""

    def __init__(self, lives: Lives) -> None:
        self.failures = lives.failures
        self.unit = float(lives.time.max())
        self._ends = np.log(lives.time / self.unit)
        self._entries = np.log(lives.entry[lives.entry > 0] / self.unit)
        self._mean_log = float(self._ends[lives.failed].mean())

    def _exposure(self, shape: float) -> float:
        return float(np.exp(shape * self._ends).sum() - np.exp(shape * self._entries).sum())

    def slope(self, shape: float) -> float:
        """The profile equation: zero at the best shape, and falling."""
        ends, entries = np.exp(shape * self._ends), np.exp(shape * self._entries)
        weighted = (ends @ self._ends - entries @ self._entries) / (ends.sum() - entries.sum())
        return 1 / shape + self._mean_log - float(weighted)

    def best_log_scale(self, shape: float) -> float:
        return math.log(self._exposure(shape) / self.failures) / shape

    def log_likelihood(self, shape: float, log_scale: float) -> float:
        hazard = math.exp(min(math.log(self._exposure(shape)) - shape * log_scale, 700))
        return self.failures * (math.log(shape) + shape * (self._mean_log - log_scale)) - hazard


@register("estimator", "auto")
@register("estimator", "mle")
class MaximumLikelihood:
    def fit(self, evidence: Evidence) -> Weibull:
        lives = evidence.lives
        if lives.failures < MIN_FAILURES:
            raise Declined(f"too few failures to fit: {lives.failures}, and {MIN_FAILURES} are needed")
        if np.ptp(lives.time[lives.failed]) <= 1e-9 * lives.time[lives.failed].max():
            raise Declined("all failures came at the same age, so their spread is unknown")
        profile = Profile(lives)
        low, high = SHAPES
        if not profile.slope(low) > 0 > profile.slope(high):
            raise Declined(f"the failures fit no Weibull shape between {low:g} and {high:g}")
        root = optimize.brentq(lambda x: profile.slope(math.exp(x)), math.log(low), math.log(high), xtol=1e-12)
        shape = math.exp(root)
        return Weibull(shape, profile.unit * math.exp(profile.best_log_scale(shape)))


def intervals(lives: Lives, fit: Weibull) -> dict[str, tuple[float | None, float | None]]:
    """95% likelihood-ratio limits for the shape and the scale. None: the data set no limit on that side."""
    profile = Profile(lives)
    log_scale = math.log(fit.scale / profile.unit)
    floor = profile.log_likelihood(fit.shape, log_scale) - _DROP

    def at_shape(step: float) -> float:
        shape = fit.shape * math.exp(step)
        return profile.log_likelihood(shape, profile.best_log_scale(shape)) - floor

    def at_scale(step: float) -> float:
        best = optimize.minimize_scalar(
            lambda x: -profile.log_likelihood(math.exp(x), log_scale + step), bounds=(-9, 7), method="bounded"
        )
        return -float(best.fun) - floor

    return {"shape": _limits(at_shape, fit.shape, 8), "scale": _limits(at_scale, fit.scale, 32)}


def _limits(margin: Callable[[float], float], estimate: float, reach: float) -> tuple[float | None, float | None]:
    """Where `margin` crosses zero, in log steps of up to `reach` either way from the estimate."""

    def limit(step: float) -> float | None:
        while margin(step) > 0:
            step *= 2
            if abs(step) > reach:
                return None
        return estimate * math.exp(optimize.brentq(margin, 0, step))

    return limit(-1 / 16), limit(1 / 16)
