"""Forecasts from the installed base, against closed forms and against the simulation."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from tests.benchmarks import delay_time
from tests.benchmarks.calibration import CASES, calibration, row
from twin.policies import Levels, register
from twin.policies.demand.counts import sum_of
from twin.policies.forecasting.installed_base import InstalledBaseForecast

FLEET = """
horizon = 10
period = 10
replications = 1
fleet.assets = 4
[parts.pump]
life = { dist = "weibull", shape = 3, scale = 100 }
forecast = {}
reorder = { policy = "keeper" }
"""
DEFECT, DELAY = stats.weibull_min(2, scale=100), stats.gamma(2, scale=15)
STAGES = {
    "parts.pump.life": None,
    "parts.pump.defect": {"dist": "weibull", "shape": 2, "scale": 100},
    "parts.pump.delay": {"dist": "gamma", "shape": 2, "scale": 15},
}


@pytest.fixture
def views(run):
    """What the reorder policy is shown at each review."""

    def views(overrides):
        seen = []

        @register("reorder", "keeper")
        class Keeper:
            def levels(self, view):
                seen.append(view)
                return Levels(min=0, max=1)

        run(FLEET, overrides)
        return seen

    return views


def test_the_sum_of_chances_is_bates_worked_example_and_scipys_binomial():
    chances = np.array([0.1, 0.05, 0.15, 0.75])
    found = sum_of(np.column_stack([1 - chances, chances]))
    assert found == pytest.approx([0.1817, 0.6070, 0.1919, 0.0192, 0.0006], abs=5e-4)
    many = sum_of(np.tile([0.97, 0.03], (5001, 1)))
    assert many == pytest.approx(stats.binom.pmf(np.arange(len(many)), 5001, 0.03), abs=1e-12)


def test_a_short_horizon_gives_the_poisson_binomial_of_conditional_chances(views):
    ages, usage = np.array([0, 40, 90, 160]), np.array([1, 2, 0.5, 0.1])
    forecast = views({"parts.pump.ages": ages.tolist(), "fleet.usage": usage.tolist()})[0].forecast
    life = stats.weibull_min(3, scale=100)
    chances, exact = 1 - life.sf(ages + 2 * usage) / life.sf(ages), np.zeros(5)
    for failed in itertools.product([0, 1], repeat=4):
        exact[sum(failed)] += np.where(failed, chances, 1 - chances).prod()
    assert forecast.chances(2)[:5] == pytest.approx(exact, abs=2e-6)


@pytest.mark.parametrize("horizon", [0, 3, 50, 400, 5000])
def test_exponential_lives_renew_as_a_poisson_process(views, horizon):
    life = {"dist": "exponential", "mean": 50}
    forecast = views({"parts.pump.life": life, "parts.pump.outside_demand": 0.02})[0].forecast
    chances = forecast.chances(horizon)
    assert forecast.mean(horizon) == pytest.approx(0.1 * horizon, rel=2e-3)
    assert chances.cumsum() == pytest.approx(stats.poisson.cdf(np.arange(len(chances)), 0.1 * horizon), abs=0.012)


@pytest.mark.parametrize(("shape", "horizon"), [(2, 30), (2, 300), (0.5, 10), (9, 400)])
def test_gamma_lives_renew_as_their_sums_say(views, shape, horizon):
    life = {"dist": "gamma", "shape": shape, "scale": 20}
    chances = views({"parts.pump.life": life, "fleet.assets": 1})[0].forecast.chances(horizon)
    exact = stats.gamma.cdf(horizon, shape * np.arange(1, len(chances) + 1), scale=20)
    assert 1 - chances.cumsum() == pytest.approx(exact, abs=0.006)


@pytest.mark.parametrize(
    ("change", "exact"),
    [
        (
            {"parts.pump.life": None, "parts.pump.defect": {"dist": "exponential", "mean": 1}, "parts.pump.delay": 250},
            8,
        ),
        (
            {
                "parts.pump.life": 5000,
                "parts.pump.replacement": {"policy": "age", "age": 7},
                "windows": {"every": 180, "length": 1},
            },
            12,
        ),
        (
            {
                "parts.pump.life": 5000,
                "parts.pump.replacement": {"policy": "age", "age": 9.1},
                "parts.pump.obsolete": 100,
            },
            262,
        ),
        ({"parts.pump.life": {"dist": "empirical", "values": [0, 1000]}}, 4),
    ],
)
def test_far_horizons_and_odd_lives(views, change, exact):
    assert views(change)[0].forecast.mean(600) == pytest.approx(exact, rel=0.02)


def test_planned_work_competes_with_failure_and_belongs_to_the_period_that_it_starts(views):
    change = {"parts.pump.ages": [65, 60, 10, 99], "parts.pump.replacement": {"policy": "age", "age": 70}}
    fails = 1 - np.exp(-np.diff((np.array([[60, 70], [10, 20], [65, 75], [99, 109]]) / 100) ** 3))[:, 0]
    assert views(change)[0].forecast.mean(10) == pytest.approx(2 + fails[:2].sum(), abs=2e-3)
    alone = views(change | {"parts.pump.forecast.planned": False})[0].forecast
    assert alone.mean(10) == pytest.approx(fails.sum(), abs=1e-3)


def test_jobs_that_wait_for_a_window_are_forecast_but_not_ordered_twice(views):
    change = {"parts.pump.life": 1000, "parts.pump.replacement": {"policy": "age", "age": 70}, "horizon": 30}
    view = views(change | {"parts.pump.ages": [65, 65, 45, 0], "windows": {"every": 35, "length": 1}})[2]
    assert [round(view.forecast.mean(ahead), 9) for ahead in (15, 15.5)] == [0, 3]
    assert view.forecast.counted == 2


def hidden(low, high, age):
    return integrate.quad(lambda u: DEFECT.pdf(u) * DELAY.sf(age - u), low, high)[0]


@pytest.mark.parametrize("detection", [1, 0.6])
def test_the_delay_time_forecast_is_the_integral(views, detection):
    inspection = {"policy": "block", "every": 20, "detection": detection}
    change = {"fleet.assets": 40, "parts.pump.inspection": inspection, "horizon": 70}
    view, miss = views(STAGES | change)[6], 1 - detection
    first = view.ages == 60  # inspected at 20 and 40, and about to be again

    def lasts(age, last):
        slipped = miss**2 * hidden(0, 20, age) + miss * hidden(20, 40, age) + hidden(40, 60, age)
        return DEFECT.sf(age) + hidden(60, age, age) + last * slipped

    assert first.sum() > 15
    assert view.defect_chance[first] == pytest.approx(1 - DEFECT.sf(60) / lasts(60, 1), rel=0.005)
    outlook = view.forecast.outlook
    alone = InstalledBaseForecast().forecast(replace(outlook, parts=outlook.parts.take(first)))
    assert alone.mean(10) / first.sum() == pytest.approx(1 - lasts(70, miss) / lasts(60, 1), rel=0.005)


def test_obsolescence_weighs_each_failure_by_the_chance_that_it_still_needs_a_spare(views):
    change = {
        "parts.pump.life": {"dist": "exponential", "mean": 20},
        "parts.pump.obsolete": {"dist": "exponential", "mean": 60},
    }
    for horizon in (10, 100, 2000):
        exact = 4 * 60 / 20 * (1 - math.exp(-horizon / 60))
        assert views(change | {"parts.pump.forecast.method": "dtrp"})[0].forecast.mean(horizon) == pytest.approx(
            exact, rel=0.003
        )
    assert views(change | {"parts.pump.forecast.method": "delay-time"})[0].forecast.mean(100) == pytest.approx(
        20, rel=0.003
    )


def test_risk_based_inspection_looks_at_parts_once_their_risk_passes_the_threshold(run):
    inspection = {"policy": "risk-based", "every": 5, "threshold": 0.1}
    change = {"parts.pump.inspection": inspection, "parts.pump.reorder": None, "horizon": 100, "fleet.assets": 30}
    events = run(FLEET, STAGES | change).events.query("event == 'inspected'")
    due = next(age for age in range(5, 100, 5) if hidden(0, age, age) / (DEFECT.sf(age) + hidden(0, age, age)) > 0.1)
    assert events["time"].min() == due
    assert events["age"].min() > due - 5


def test_a_planner_who_learns_forecasts_from_the_belief_and_not_the_truth(run):
    prior = {"estimator": "none", "prior": {"dist": "exponential", "mean": 5}}
    change = {
        "parts.pump.learning": prior,
        "parts.pump.forecast.correct": False,
        "parts.pump.reorder": None,
        "parts.pump.outside_demand": 3,
        "horizon": 20,
    }
    periods = run(FLEET, change).periods
    assert periods["forecast"].tolist() == pytest.approx([8, 8 + periods["demand"][0]], rel=0.003)


def test_history_methods_start_from_the_log(run, write):
    write("log.csv", "time,asset\n" + "".join(f"{time},A\n" for time in (1, 12, 13, 14, 25, 33, 34)))
    history = {"history": {"file": "log.csv", "since": 0, "until": 35}, "fleet": None, "parts": {}}
    periods = run(FLEET, history | {"parts.unit": {"life": 1000, "forecast": {"method": "mean"}}}).periods
    assert periods["forecast"].tolist() == [2]


def check(score):
    assert abs(score.score) < 3.5
    assert abs(score.spread - 1) < 4.5 * math.sqrt(2.5 / score.count)
    assert abs(score.covered - 0.9) < 3.5 * math.sqrt(0.09 / score.count)


@pytest.mark.parametrize("name", CASES)
def test_forecasts_are_unbiased_and_calibrated(name):
    check(calibration(CASES[name], 300, 1, 60, seed=100 + list(CASES).index(name)))


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_forecasts_are_unbiased_and_calibrated_for_5_parts_and_5000(name):
    for score in row(name):
        check(score)


@pytest.mark.slow
@pytest.mark.parametrize("name", delay_time.VELTMAN)
def test_delay_time_reaches_the_exact_rmse_and_beats_the_smoothers(name):
    overrides, start, reference = delay_time.VELTMAN[name]
    rmse, demand = delay_time.errors(overrides, start, "delay-time")
    assert rmse == pytest.approx(reference, rel=0.03)
    assert rmse < delay_time.best_smoother(demand, start)


@pytest.mark.slow
@pytest.mark.parametrize("assets", [20, 100])
def test_foreseeing_obsolescence_lowers_the_rmse(assets):
    overrides = delay_time.obsolescent(assets) | {"replications": 30}
    assert delay_time.errors(overrides, 20, "dtrp")[0] < delay_time.errors(overrides, 20, "delay-time")[0]
