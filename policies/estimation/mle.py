"""Maximum likelihood, and two corrections of its bias in small samples (Bates 2007, 5.2.1, 5.2.8 and 5.2.9)."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import scipy

from twin.policies.estimation import delay_time, mixture
from twin.policies.estimation.evidence import Declined, Estimate, Evidence, Intervals, within_reach
from twin.policies.estimation.likelihood import FITTED, SHAPES, WeibullSums, log_likelihood, maximise
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.ratio_intervals import ratio_intervals
from twin.policies.lives.distributions import FAMILY_NAMES, Exponential, Smooth, Weibull
from twin.policies.registry import register


def _no_shape(family: type[Smooth]) -> Declined:
    least, most = SHAPES[family]
    return Declined(f"the failures fit no {FAMILY_NAMES[family]} shape between {least:g} and {most:g}")


def solve_profile(lives: Lives, discount: float = 0) -> Weibull:
    """The likeliest Weibull for lives with exact ages.

    For a given shape the best scale has a closed form, which leaves one equation in the shape. The profile likelihood
    is concave, so that equation has at most one root. `discount` is taken off the number of failures in its first term.
    """
    sums = WeibullSums(lives)

    def slope(log_shape: float) -> float:
        shape = math.exp(log_shape)
        return (sums.failures - discount) / shape + sums.failure_logs - sums.failures * sums.mean_log(shape)

    low, high = map(math.log, SHAPES[Weibull])
    if discount:
        # The discounted profile need not be concave under late entry. Its peak is the first root below the plain one.
        high = math.log(solve_profile(lives).shape)
        low = next((step for step in np.arange(high, low, -0.1).tolist() if slope(step) > 0), low)
    if not slope(low) > 0 > slope(high):
        raise _no_shape(Weibull)
    shape = math.exp(scipy.optimize.brentq(slope, low, high, xtol=1e-12))
    return Weibull(shape, sums.best_scale(shape))


def best_of_family(evidence: Evidence, family: type[Smooth]) -> Smooth:
    """The likeliest life in one family. Raises `Declined` if the data do not single one out."""
    lives = evidence.lives
    least, most = SHAPES[family]
    evidence.require_failures(1 if least == most else None)
    if least < most:
        evidence.require_spread(survivors_suffice=True)
    mean = lives.exposure / lives.failures
    if family is Weibull and not lives.has_intervals:
        return within_reach(solve_profile(lives), lives)
    if family is Exponential and not lives.has_intervals:
        return within_reach(Exponential(mean), lives)
    likelihood = log_likelihood(lives, family)
    shape, size = maximise(lambda x: likelihood(min(max(x[0], least), most), x[1]), np.array([1, mean])).tolist()
    if least < most and not least < shape < most:
        raise _no_shape(family)
    # Intervals that all overlap can be fitted by any life that is sharp enough, or short enough.
    rivals = [likelihood(shape, size / 2)]
    if least < most:
        rivals += [likelihood(shape * factor, size) for factor in (0.5, 2)]
    if max(map(float, rivals)) > likelihood(shape, size) - 1e-6:
        raise Declined("the intervals are too wide to single out one life")
    return within_reach(family.of(shape, size), lives)


def akaike(lives: Lives, life: Smooth) -> float:
    """Akaike's information criterion: the lower, the better the family suits these lives."""
    least, most = SHAPES[type(life)]
    parameters = 2 if least < most else 1
    return 2 * parameters - 2 * float(log_likelihood(lives, type(life))(life.shape, life.size))


def best_life(evidence: Evidence) -> Smooth:
    """The likeliest life in the family that was asked for; for "auto", the best of all by Akaike's criterion."""
    if evidence.dist != "auto":
        return best_of_family(evidence, FITTED[evidence.dist or "weibull"])
    evidence.require_failures()
    fits: list[Smooth] = []
    for family in FITTED.values():
        with suppress(Declined):
            fits.append(best_of_family(evidence, family))
    if all(isinstance(life, Exponential) for life in fits):  # it would win only for want of a rival
        raise Declined("the failures fit no Weibull, gamma or lognormal life")
    return min(fits, key=partial(akaike, evidence.lives))


def weibull_estimate(estimator: str, life: Weibull, lives: Lives) -> Estimate:
    """Check another estimator's Weibull, and give it the likelihood's intervals, which hold whatever the point."""
    least, most = SHAPES[Weibull]
    if not least < life.shape < most:
        raise _no_shape(Weibull)

    def intervals() -> Intervals:
        return ratio_intervals(lives, solve_profile(lives))

    return Estimate(estimator, within_reach(life, lives), intervals)


@register("estimator", "mle")
class MaximumLikelihood:
    """Fits the life under which the records are likeliest."""

    by_likelihood = True

    def fit(self, evidence: Evidence) -> Estimate:
        """The likeliest life, of two stages where the evidence calls for them."""
        if evidence.two_stage:
            return delay_time.fit(evidence)
        if mixture.is_wanted(evidence):
            evidence.require_failures(mixture.LEAST_FAILURES)
            single = best_of_family(evidence, Weibull)
            return mixture.fit(evidence, float(log_likelihood(evidence.lives, Weibull)(single.shape, single.size)))
        life = best_life(evidence)
        return Estimate("mle", life, partial(ratio_intervals, evidence.lives, life))


@register("estimator", "modified-profile")
class ModifiedProfile:
    """Yang and Xie's modified profile likelihood: the profile equation with two failures fewer."""

    by_likelihood = True

    def fit(self, evidence: Evidence) -> Estimate:
        """The Weibull that solves the modified equation. It needs three failures."""
        evidence.require_plain(least=3)
        return weibull_estimate("modified-profile", solve_profile(evidence.lives, discount=2), evidence.lives)


@register("estimator", "ross")
class Ross:
    """Ross's unbiasing: the likelihood's scale, and its shape divided by 1 + 1.37 / (r - 1.92) * sqrt(n / r)."""

    by_likelihood = True

    def fit(self, evidence: Evidence) -> Estimate:
        """The likeliest Weibull with its shape corrected. It needs three failures."""
        evidence.require_plain(least=3)
        lives = evidence.lives
        bias = 1 + 1.37 / (lives.failures - 1.92) * math.sqrt(lives.count.sum() / lives.failures)
        if bias > 2:
            raise Declined("with so small a share of failures its correction would more than halve the shape")
        best = solve_profile(lives)
        return weibull_estimate("ross", Weibull(best.shape / bias, best.scale), lives)
