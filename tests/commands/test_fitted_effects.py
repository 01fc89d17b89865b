"""Effects that are fitted from a log: what `twin fit` finds, and what the commands that simulate make of it."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import twin
from tests.benchmarks import effects, real_logs
from tests.made_up_fleets import Fleet
from tests.support import shared

BAD_ACTORS = Fleet(assets=60, days=900, entering=0, shape=3, variance=1)


def gpu_log():
    return shared("data/logs/gpu-cluster.json")


@pytest.mark.parametrize("effect", [name for name in effects.ALONE if name != "assets"])
def test_each_effect_is_found_and_sized(effect):
    fleet, size, size_of = effects.ALONE[effect]
    part = effects.fitted(fleet, seed=0)
    assert size_of(part["effects"][effect]) == pytest.approx(size, rel=0.4)
    assert effect in part["adjusted"]["allows_for"]


def test_the_variance_of_the_assets_is_that_of_a_negative_binomial_fit_to_their_counts():
    fleet = effects.ALONE["assets"][0]
    events = fleet.events(0)
    counts = np.bincount([asset for time, asset, event in events if event == "failed" and time < fleet.days], None, 100)
    entries = {asset: time for time, asset, event in events if event == "installed"}
    watched = fleet.days - np.array([entries[asset] for asset in range(100)])

    def misfit(logs):
        variance, rate = np.exp(logs)
        return -stats.nbinom.logpmf(counts, 1 / variance, 1 / (1 + variance * rate * watched)).sum()

    variance = np.exp(optimize.minimize(misfit, [0, -5]).x[0])
    assert effects.fitted(fleet, seed=0)["effects"] == {"assets": {"variance": pytest.approx(variance, rel=0.1)}}


def test_a_plain_log_gets_no_effects_and_no_other_life():
    part = effects.fitted(Fleet(assets=40, shape=2), seed=0)
    assert part["effects"] == {}
    assert "adjusted" not in part


def test_bad_actors_flatten_the_textbook_shape_and_not_the_adjusted_one(tmp_path):
    scenario, _ = BAD_ACTORS.write(tmp_path, seed=0)
    result = twin.fit(scenario, planned_cost=1, failure_cost=10)
    part = result.summary["parts"]["pump"]
    plotted = pd.read_parquet(result.path / "curves.parquet").query("curve == 'observed' and 0.1 < value < 0.9")
    assert np.polyfit(np.log(plotted["age"]), np.log(-np.log1p(-plotted["value"])), 1)[0] == pytest.approx(3, rel=0.15)
    assert part["shape"] < 2.2
    assert part["adjusted"]["shape"] == pytest.approx(3, rel=0.1)
    assert (part["replacement"]["safe"], part["adjusted"]["replacement"]["safe"]) == (False, True)
    assert part["adjusted"]["failures"] == part["failures"]
    assert part["shape"] == twin.fit(scenario, overrides={"history.effects": []}).summary["parts"]["pump"]["shape"]


def test_fit_prints_a_table_that_a_scenario_takes(tmp_path, cli, run):
    scenario, _ = Fleet(assets=40, variance=1, repeats=0.3, spread=0.6).write(tmp_path, seed=0)
    _, out, _ = cli("fit", scenario, "--out", "fit")
    printed = out.partition("To state this model in a scenario:\n\n")[2].partition("\n\n")[0]
    fitted = twin.open_run("fit").summary["parts"]["pump"]
    life = tomllib.loads(printed)["parts"]["pump"]["life"]
    assert life["scale"] == pytest.approx(fitted["adjusted"]["scale"], rel=1e-3)
    stated = run(f"horizon = 10\nreplications = 1\nfleet.assets = 5\n{printed}").summary["effects"]["pump"]
    assert list(stated) == list(fitted["effects"]) == ["assets", "repeats", "level"]
    assert stated["repeats"]["chance"] == pytest.approx(fitted["effects"]["repeats"]["chance"], rel=1e-3)


def test_groups_and_modes_each_get_an_adjusted_life(tmp_path, cli, reports):
    scenario, _ = BAD_ACTORS.write(tmp_path, seed=1)
    random = np.random.default_rng(0)
    head, *lines = (tmp_path / "log.csv").read_text().splitlines()
    modes = [random.choice(["leak", "seize"]) if line.endswith("failed") else "" for line in lines]
    rows = [f"{line},{mode},M{int(line.split(',')[1][1:]) % 2}" for line, mode in zip(lines, modes, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join([f"{head},mode,model", *rows]))
    assert cli("fit", scenario, "--by", "model", "--planned-cost=1", "--failure-cost=10", "--out", "fit")[0] == 0
    groups = twin.open_run("fit").summary["parts"]["pump"]["adjusted"]["groups"]
    shapes = [mode["shape"] for group in groups.values() for mode in group["modes"].values()]
    assert shapes == pytest.approx([3] * 4, rel=0.25)


def test_a_list_fits_exactly_those_effects(tmp_path):
    scenario, _ = BAD_ACTORS.write(tmp_path, seed=0)
    part = twin.fit(scenario, overrides={"history.effects": ["level"]}).summary["parts"]["pump"]
    assert list(part["effects"]) == ["level"]
    with pytest.raises(twin.InputError, match="to show 'season' a log needs about two years"):
        twin.fit(scenario, overrides={"history.effects": ["season"], "history.until": "2018-12-31"})


def test_a_run_starts_from_each_asset_s_own_record(tmp_path):
    fleet = Fleet(assets=50, entering=0, variance=1, mean=60)
    scenario, _ = fleet.write(tmp_path, seed=0)
    events = twin.run(scenario, overrides={"keep_events": "all", "replications": 10}, workers=1).events
    simulated = events.query("event == 'failed'")["asset"].value_counts()
    came = [asset for time, asset, event in fleet.events(0) if time >= fleet.days and event == "failed"]
    real = np.bincount(came, minlength=50)
    assert np.corrcoef(real, [simulated.get(f"A{asset}", 0) for asset in range(50)])[0, 1] > 0.8


@pytest.mark.parametrize("command", [twin.fit, twin.run])
def test_parts_of_unknown_age_get_a_note_on_what_was_made_of_them(tmp_path, command):
    """They are seen from day 1,000 on, so that with shape 3 the log is far from one that starts new."""
    scenario, _ = Fleet(assets=60, entering=0, shape=3, mean=300, days=1600).write(tmp_path, seed=0, installs=False)
    head, *lines = (tmp_path / "log.csv").read_text().splitlines()
    (tmp_path / "log.csv").write_text("\n".join([head, *(line for line in lines if line >= "2020-09-27")]))
    for unknown_ages, words in (("auto", "of all ages"), ("new", "count as new"), ("skip", "left out of fits")):
        changes = {"history.since": "2020-09-27", "history.unknown_ages": unknown_ages, "replications": 1}
        summary = command(scenario, overrides=changes).summary
        assert [note for note in summary["warnings"] if "installation of 60 parts" in note and words in note]
        if command is twin.fit and unknown_ages == "auto":
            assert summary["parts"]["pump"]["shape"] < 2.3
            assert summary["parts"]["pump"]["adjusted"]["shape"] == pytest.approx(3, rel=0.2)


@pytest.mark.slow
def test_the_doubt_about_a_thin_fit_widens_the_range_and_keeps_a_verdict_unclear(tmp_path):
    """Ten failures tell the rate only to about a third, while chance alone moves the next 200 by a fourteenth."""
    rows = [f"{100 * number + 50},A{number % 4},failed" for number in range(10)]
    (tmp_path / "log.csv").write_text("\n".join(["time,asset,event", *rows]))
    (tmp_path / "thin.toml").write_text(
        'horizon = 20000\nperiod = 20000\nreplications = 60\nhistory = { file = "log.csv", since = 0, until = 1000 }\n'
        '[parts.unit]\ncosts.failure = 100\nlearning.dist = "exponential"'
    )
    failures = twin.run("thin.toml", workers=1).summary["outcomes"]["failures"]
    assert failures["low"] < 160 < 245 < failures["high"]
    limit = {"stress": {"at_most": {"cost_rate": 1.2}, "breaking_points": False, "conditions": {"calm": {}}}}
    assert twin.stress("thin.toml", overrides=limit, workers=1).summary["variants"]["base"]["verdict"] == "unclear"


def test_a_what_if_that_changes_nothing_is_the_log_whatever_its_effects(tmp_path):
    scenario, _ = Fleet(assets=30, variance=1, repeats=0.3, spread=0.6).write(tmp_path, seed=0)
    changes = {"replications": 3, "variants.early": {"parts.pump.replacement": {"policy": "age", "age": 50}}}
    summary = twin.replay(scenario, overrides=changes, workers=1).summary
    rates = {name: each["parts"]["pump"]["failure_rate"]["mean"] for name, each in summary["variants"].items()}
    assert "repeats" in summary["effects"]["pump"]
    assert rates["base"] * summary["horizon"] == pytest.approx(summary["as_logged"]["failures"])
    assert rates["early"] == pytest.approx(rates["base"], rel=0.2)  # the lives are exponential


def test_failures_on_one_date_keep_their_share_of_the_rate():
    summary = twin.run(shared("faults/files/same-day-failures.toml"), workers=1).summary
    (part,) = summary["parts"].values()
    assert part["failure_rate"]["mean"] == pytest.approx(51 / 1095, rel=0.2)


@pytest.mark.slow
def test_stock_that_is_sized_on_the_mean_runs_out_in_the_bursts():
    summary = twin.run(shared("faults/model/run-has-no-bursts.toml"), workers=1).summary
    assert 0.4 <= summary["parts"]["seal"]["fill_rate"]["mean"] <= 0.65


@pytest.mark.slow
def test_auto_invents_nothing():
    assert effects.invented(100)["none"] >= 85


@pytest.mark.slow
def test_the_gpu_log_s_next_98_days_lie_in_their_range_at_every_cut():
    cuts = [real_logs.gpu_cut(gpu_log(), cut) for cut in real_logs.CUTS]
    assert [real for real, _ in cuts] == [138, 149, 168, 183]
    assert all(ranged["low"] <= real <= ranged["high"] <= 6 * ranged["low"] for real, ranged in cuts)
    assert np.mean([abs(ranged["median"] / real - 1) for real, ranged in cuts]) <= 0.25


@pytest.mark.slow
@pytest.mark.parametrize("ages", [None, "new"])
def test_the_gpu_twin_has_the_log_s_bursts_and_bad_servers(ages):
    real, simulated = real_logs.gpu_patterns(gpu_log(), {"parts.unit.ages": ages})
    assert real == pytest.approx((4.35, 0.41), abs=0.005)
    assert all(low <= value <= high for value, (low, _, high) in zip(real, simulated, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("year", [2016, 2021])
def test_the_city_twin_tells_which_vehicles_will_fail(year):
    real, ranged, own, of_last_year = real_logs.city_year(shared("data/logs"), year)
    assert ranged["low"] <= real <= ranged["high"]
    assert own >= of_last_year - 0.05
