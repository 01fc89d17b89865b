"""The reviews' short cuts keep to the tolerances that docs/performance.md states, and never skip a user's policy."""

import numpy as np
import pytest
from scipy import optimize, stats

import twin
from tests.support import without_short_cuts
from twin.policies import Levels, Plan, register
from twin.policies.reorder.fixed import MinMax
from twin.policies.replacement.rules import Age

SLOW_MOVER = """
horizon = 2800
period = 28
replications = 1
fleet.assets = 20
[parts.pump]
life = { dist = "weibull", shape = 2.5, scale = 1500 }
costs = { planned = 25, failure = 100, holding = 0.02, shortage = 5, order = 20 }
"""
STOCKED = {"parts.pump.stock": 3, "parts.pump.lead_time": 30}


def lives_by(events, now, assets):
    """The ages of a fleet that is never down, and whether each life failed."""
    ends = events.query("event in ('failed', 'replaced') and time < @now")
    last = ends.groupby("asset")["time"].max().tolist()
    ages = np.concatenate([ends["age"], now - np.array(last + [0.0] * (assets - len(last)))])
    return ages, np.append(ends["event"] == "failed", [False] * assets)


def likeliest_weibull(ages, failed):
    def slope(shape):
        return 1 / shape + np.log(ages[failed]).mean() - np.average(np.log(ages), weights=ages**shape)

    shape = optimize.brentq(slope, 0.1, 40)
    return shape, ((ages**shape).sum() / failed.sum()) ** (1 / shape)


def test_each_early_failure_is_fitted_and_between_them_the_fit_stays_within_its_tolerance(run):
    result = run(SLOW_MOVER, {"parts.pump.learning": {"estimator": "mle"}})
    periods = result.periods.assign(after_a_failure=result.periods["demand"].shift() > 0).query("belief == 'fit'")
    assert 20 < periods["scale"].nunique() < 0.6 * len(periods)
    for row in periods.itertuples():
        ages, failed = lives_by(result.events, row.time, 20)
        if row.after_a_failure:
            assert (row.shape, row.scale) == pytest.approx(likeliest_weibull(ages, failed), rel=1e-6)
        expected = ((ages / row.scale) ** row.shape).sum()
        assert abs(expected - failed.sum()) < 0.25 * (failed.sum() + 0.1) ** 0.5


def test_a_long_history_is_refitted_ever_more_rarely_and_stays_close_to_its_fit(run):
    busy = {"fleet.assets": 300, "horizon": 2000, "period": 5, "parts.pump.life.scale": 100}
    result = run(SLOW_MOVER, busy | {"parts.pump.learning": {"estimator": "mle"}})
    late = result.periods.tail(200)
    assert 20 < late["scale"].nunique() < 60  # 2% at a time, a doubling takes 35 refits
    for row in late.iloc[::20].itertuples():
        ages, failed = lives_by(result.events, row.time, 300)
        shape, scale = likeliest_weibull(ages, failed)
        errors = np.array([0.78, 1.05 / shape]) / failed.sum() ** 0.5  # of the logarithms, for complete samples
        assert (np.abs(np.log([row.shape / shape, row.scale / scale])) < 0.6 * errors).all()


@pytest.mark.parametrize(
    "life", [{"dist": "weibull", "shape": 2.5, "scale": 1500}, {"dist": "exponential", "mean": 400}]
)
def test_the_shared_grid_gives_the_chances_of_the_parts_in_service(run, life):
    asked = []

    @register("reorder", "asks-for-the-lead-time")
    class Asks:
        needs_forecast = True

        def levels(self, view):
            asked.append((view.ages, view.forecast.mean(45), view.forecast.mean(58)))
            return Levels(min=20, max=30)

    reorder = {"parts.pump.stock": 30, "parts.pump.reorder": {"policy": "asks-for-the-lead-time"}}
    run(SLOW_MOVER, reorder | {"parts.pump.life": life, "parts.pump.ages": "steady", "horizon": 560})
    weibull = stats.weibull_min(2.5, scale=1500)
    for ages, *means in asked:
        firsts = [(1 - weibull.sf(ages + ahead) / weibull.sf(ages)).sum() for ahead in (45, 58)]
        exact = firsts if life["dist"] == "weibull" else [20 * 45 / 400, 20 * 58 / 400]
        assert means == pytest.approx(exact, rel=0.002)


def test_the_shared_grid_moves_a_periods_forecast_by_under_half_a_percent(run, monkeypatch):
    planned = STOCKED | {"parts.pump.replacement": {"policy": "age"}, "parts.pump.reorder": {"policy": "power"}}
    planned |= {"parts.pump.stock": 500, "parts.pump.ages": "steady"}  # so that no level changes what happens
    short = run(SLOW_MOVER, planned).periods
    without_short_cuts(monkeypatch)
    long = run(SLOW_MOVER, planned).periods
    assert not short["forecast"].equals(long["forecast"])
    assert short["forecast"].to_numpy() == pytest.approx(long["forecast"].to_numpy(), rel=0.005)


def test_a_review_that_stands_gives_the_tables_of_policies_that_are_asked_each_time(run):
    times = {"plan": [], "levels": []}

    @register("replacement", "age-of-my-own")
    class OwnAge(Age):
        def plan(self, view):
            times["plan"].append(view.time)
            return Plan(every=450)

    @register("reorder", "min-max-of-my-own")
    class OwnMinMax(MinMax):
        def levels(self, view):
            times["levels"].append(view.time)
            return super().levels(view)

    def tables(replacement, reorder):
        chosen = {"parts.pump.replacement": replacement, "parts.pump.reorder": {"policy": reorder, "min": 1, "max": 3}}
        result = run(SLOW_MOVER, STOCKED | chosen)
        return result.events, result.periods

    built_in = tables({"policy": "block", "every": 450}, "min-max")
    own = tables({"policy": "age-of-my-own"}, "min-max-of-my-own")
    assert times["plan"] == times["levels"] == list(range(0, 2800, 28))
    assert {"ordered", "replaced"} <= set(own[0]["event"])
    assert all(one.equals(other) for one, other in zip(built_in, own, strict=True))


def test_a_belief_that_decides_nothing_in_a_replay_is_seldom_refitted_and_ends_the_same(monkeypatch):
    def replayed(folder):
        given = {"replications": 1, "variants": {}, "history.effects": [], "parts.seawater-pump.reorder": None}
        result = twin.replay("ferry-log", overrides=given, out=folder, workers=1, report=False)
        return result.events, result.periods.query("part == 'turbocharger'")["scale"]

    monkeypatch.setattr("twin.planning.learner.REFIT_SURPRISE", 0)
    events, scales = replayed("short")
    without_short_cuts(monkeypatch)
    all_events, all_scales = replayed("long")
    assert events.equals(all_events)
    assert scales.nunique() < 15 < all_scales.nunique()
    assert scales.iloc[-1] == pytest.approx(all_scales.iloc[-1], rel=1e-9)
