"""The intervals and warnings of `twin fit` keep their promises, on data that share no code with the twin."""

import numpy as np
import pytest

from tests.benchmarks import life_models
from tests.made_up_lives import history, loaded_table, log_of

# By lifelines 0.30.3, on `loaded_table(np.random.default_rng(size), size)`:
# WeibullAFTFitter().fit(table, "time", "event", entry_col="entry"), and then exp(-coefficient * rho).
LIFELINES = {
    60: {"load": 1.100252, "wet": 0.585510},
    400: {"load": 1.434132, "wet": 0.581882},
    3000: {"load": 1.531848, "wet": 0.578565},
}


@pytest.mark.parametrize("size", LIFELINES)
def test_hazard_ratios_with_late_entry_agree_with_lifelines(size):
    rows = loaded_table(np.random.default_rng(size), size)
    found = life_models.fit(rows, covariates=["load", "wet"])["covariates"]
    assert {name: each["hazard_ratio"] for name, each in found.items()} == pytest.approx(LIFELINES[size], rel=1e-4)


@pytest.mark.parametrize(("assets", "since", "digits"), life_models.BANDS[:3])
def test_the_band_of_the_mean_cumulative_function_is_lawless_and_nadeaus(assets, since, digits):
    _, error = life_models.band_error(assets, since, digits)
    assert error < 1e-9


@pytest.mark.parametrize(("logs", "most"), [(3, 1), pytest.param(100, 11, marks=pytest.mark.slow)])
def test_renewals_that_began_long_before_the_log_have_no_trend(logs, most):
    """Against parts that start new, every one of these logs would seem odd."""
    random, chances = np.random.default_rng(0), []
    for _ in range(logs):
        positions = [
            [(time - 2000, event) for time, event in history(random, 3, 2300) if time > 2000] for _ in range(40)
        ]
        chances.append(life_models.fit(log_of(positions), since=0, until=300, assets=40)["trend"]["p_value"])
    assert sum(chance < 0.05 for chance in chances) <= most


def test_a_mixture_or_a_restoration_is_declined_on_a_handful_of_failures():
    assert life_models.thin_mixtures("10 failures", files=2) == {"declined": 2}
    assert life_models.thin_restorations("some 6 failures", files=2) == {"declined": 2}


@pytest.mark.slow
@pytest.mark.parametrize(("assets", "since", "digits"), [life_models.BANDS[3], life_models.BANDS[4]])
def test_the_band_of_a_long_log_is_within_one_percent(assets, since, digits):
    _, error = life_models.band_error(assets, since, digits)
    assert error < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("restoration", "of"), life_models.RESTORATIONS)
def test_the_interval_of_a_restoration_covers_the_truth(restoration, of):
    most = 0.99 if 0 < restoration < 1 else 1
    assert 0.9 <= life_models.restoration_coverage(restoration, of)["restoration"] <= most


@pytest.mark.slow
def test_sound_data_seldom_draw_a_warning():
    assert life_models.false_alarms()["any"] <= 0.1


@pytest.mark.slow
def test_one_sound_log_in_twenty_has_a_trend_at_the_five_percent_level():
    assert life_models.trend_level() == pytest.approx(0.05, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("case", life_models.WRONG)
def test_wrong_data_draw_their_warning_more_often_than_sound_data_may(case):
    kind, _ = life_models.WRONG[case]
    assert life_models.power(case)[kind] > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("size", [50, 300])
def test_the_interval_of_a_hazard_ratio_covers_the_truth(size):
    for share in life_models.ratio_coverage(size).values():
        assert 0.9 <= share <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 0.3, 1])
def test_small_groups_do_better_by_borrowing(spread):
    lent, own = life_models.borrowing(spread)
    assert (lent < own).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", life_models.THIN_TABLES)
def test_a_mixture_is_never_wild(case):
    assert life_models.thin_mixtures(case)["wild"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("case", life_models.THIN_LOGS)
def test_a_restoration_is_never_wild(case):
    assert life_models.thin_restorations(case)["wild"] == 0
