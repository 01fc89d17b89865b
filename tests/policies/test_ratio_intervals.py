"""Likelihood-ratio limits, against a constrained search of scipy's own likelihood."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from twin.policies.estimation.evidence import Evidence
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.mle import MaximumLikelihood

LOG_SCALE = {  # from the logarithm of a quantity and the shape
    "scale": lambda value, shape: value,
    "b10": lambda value, shape: value - np.log(-np.log(0.9)) / shape,
    "mean_life": lambda value, shape: value - special.gammaln(1 + 1 / shape),
}


@pytest.mark.parametrize(("count", "shape", "watched_from"), [(6, 3, 0), (15, 0.8, 0), (40, 2, 0.7), (400, 6, 0)])
def test_at_each_limit_the_best_weibull_is_less_likely_by_the_widened_chi_square(count, shape, watched_from):
    random = np.random.default_rng(count)
    lives, cuts = 100 * random.weibull(shape, (2, count)) * [[1], [1.6]]
    ages, failed = np.minimum(lives, cuts), lives < cuts
    entry = watched_from * ages * random.random(count)
    fit = MaximumLikelihood().fit(Evidence(lives=Lives.of(ages, failed, entry)))

    def misfit(shape, log_scale):
        life = stats.weibull_min(shape, scale=np.exp(log_scale))
        return life.logsf(entry).sum() - life.logpdf(ages[failed]).sum() - life.logsf(ages[~failed]).sum()

    def least(function, low, high):
        return optimize.minimize_scalar(function, bounds=(low, high), method="bounded", options={"xatol": 1e-7}).fun

    edge = misfit(fit.point.shape, np.log(fit.point.scale)) + stats.chi2.ppf(0.95, 1) / 2 * (1 + 1.5 / failed.sum())
    limits = fit.intervals().limits
    for limit in limits["shape"]:
        assert least(lambda log_scale, shape=limit: misfit(shape, log_scale), 2, 8) == pytest.approx(edge, abs=1e-4)
    for name, log_scale in LOG_SCALE.items():
        for value in np.log(limits[name]):
            at_best = least(lambda k, at=log_scale, value=value: misfit(k, at(value, k)), *limits["shape"])
            assert at_best == pytest.approx(edge, abs=1e-4), name
