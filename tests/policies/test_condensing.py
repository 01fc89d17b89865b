"""The short cuts for large fleets and long histories give the answers of the long way round."""

import numpy as np
import pytest
from scipy import stats

from tests.support import without_short_cuts
from twin.policies.demand.counts import sum_of
from twin.policies.demand.families import Demand, Family
from twin.policies.demand.forecast import tabulate
from twin.policies.estimation.evidence import Evidence
from twin.policies.estimation.likelihood import log_likelihood
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.mle import MaximumLikelihood
from twin.policies.lives.distributions import Gamma, Lognormal, Weibull
from twin.policies.practice import Removals

FLEET = """horizon = 130
period = 13
replications = 1
fleet = { assets = 2100, usage = 0.9 }
windows = { every = 10, length = 6 }
[parts.pump]
life = { dist = "weibull", shape = 3, scale = 70 }
ages = "steady"
swap_time = 0.5
replacement = { policy = "age", age = 50 }
learning = { prior = { dist = "weibull", shape = 2, scale = 50 }, half_life = 90 }
forecast = {}
"""


@pytest.mark.parametrize(
    ("family", "exact"),
    [
        (Weibull, stats.weibull_min(3, scale=100)),
        (Gamma, stats.gamma(3, scale=100 / 3)),
        (Lognormal, stats.lognorm(3, scale=100)),
    ],
)
def test_condensed_lives_keep_their_likelihood(family, exact):
    random = np.random.default_rng(1)
    ends, limits = 100 * random.weibull(3, 20_000), np.minimum(random.uniform(0, 300, 20_000), 76)
    time, failed, began = np.minimum(ends, limits), ends < limits, random.uniform(0, 500, 20_000)
    few = Lives.of(time, failed, began=began).condensed(500, half_life=200)
    expected = 0.5 ** ((500 - began) / 200) @ np.where(failed, exact.logpdf(time), exact.logsf(time))
    assert len(few.time) < 1000
    assert log_likelihood(few, family)(3.0, 100.0) == pytest.approx(expected, rel=1e-7)


def test_three_failures_among_many_lives_are_still_three():
    few = Lives.of([50, 50.1, 90, *np.linspace(1, 99, 5000)], [True] * 3 + [False] * 5000).condensed(0, None)
    assert few.failures == 3
    assert MaximumLikelihood().fit(Evidence(lives=few)).point.shape > 1


def test_a_large_fleets_beliefs_and_forecasts_are_those_of_every_part_alone(run, monkeypatch):
    without_short_cuts(monkeypatch)
    short = run(FLEET)
    for module in (
        "twin.planning.learner",
        "twin.policies.forecasting.age_bands",
        "twin.policies.estimation.likelihood",
    ):
        monkeypatch.setattr(f"{module}.MANY", 10**9)
    long, columns = run(FLEET), ["shape", "scale", "forecast"]
    assert not short.periods[columns].equals(long.periods[columns])
    assert short.periods[columns].to_numpy() == pytest.approx(long.periods[columns].to_numpy(), rel=1e-5)


def test_large_tables_of_counts():
    table = tabulate(Demand.of(Family.COUNT, [900, 900, 900, 900, 0.01], [900, 2700, 450, 0, 0.03]))
    exact = [
        stats.poisson(900),
        stats.nbinom(450, 1 / 3),
        stats.binom(1800, 0.5),
        stats.binom(900, 1),
        stats.nbinom(0.005, 1 / 3),
    ]
    assert table == pytest.approx(np.array([each.pmf(np.arange(table.shape[1])) for each in exact]), abs=1e-11)


def test_the_sum_of_many_short_counts():
    total = sum_of(np.tile(stats.binom(2, [[0.1], [0.4]]).pmf(np.arange(3)), (777, 1, 1)))
    assert total == pytest.approx(stats.binom(1554, [[0.1], [0.4]]).pmf(np.arange(total.shape[1])), abs=1e-11)


def test_a_removal_counts_though_another_part_was_first_seen_at_a_greater_age():
    removals = Removals()
    removals.add(entries=np.array([0, 0, 80.0]), ends=np.array([30.0]), planned=np.array([30.0]), defects=np.zeros(0))
    assert removals.practice(np.array([40, 120.0]), with_defects=True).survival(np.array([29, 31])).tolist() == [1, 0.5]
