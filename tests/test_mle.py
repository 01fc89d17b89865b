"""Maximum likelihood, against scipy."""

import numpy as np
import pytest
from scipy import stats

from twin.policies.estimation.evidence import Declined, Evidence, Lives
from twin.policies.estimation.mle import MaximumLikelihood


def fit(*lives):
    return MaximumLikelihood().fit(Evidence(lives=Lives.of(*lives)))


@pytest.mark.parametrize("shape", [0.4, 1, 3, 12])
def test_agrees_with_scipy_in_any_unit(shape):
    random = np.random.default_rng(0)
    life, stop = 50 * random.weibull(shape, 200), random.uniform(0, 100, 200)
    time, failed = np.minimum(life, stop), life <= stop
    expected, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)
    found, scaled = fit(time, failed), fit(time * 1e6, failed)
    assert (found.shape, found.scale) == pytest.approx((expected, scale), rel=1e-4)
    assert (scaled.shape, scaled.scale) == pytest.approx((found.shape, found.scale * 1e6), rel=1e-10)


def test_a_life_may_be_split_into_a_suspension_and_a_late_entry():
    time = np.array([3, 5, 8, 9, 14.0])
    whole = fit(time, True)
    split = fit([*time / 2, *time], [False] * 5 + [True] * 5, [0] * 5 + [*time / 2])
    assert (split.shape, split.scale) == pytest.approx((whole.shape, whole.scale))


@pytest.mark.parametrize(
    ("lives", "reason"),
    [
        (([], False), "too few"),
        (([1, 2, 3, 4], False), "too few"),
        (([1, 2, 3], [False, False, True]), "too few"),
        (([5, 5, 5, 5], True), "same age"),
        (([100, 100.01, 100.02], True), "shape between"),
    ],
)
def test_declines_rather_than_give_a_wild_number(lives, reason):
    with pytest.raises(Declined, match=reason):
        fit(*lives)
