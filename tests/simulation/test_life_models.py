"""Modes, imperfect repair, groups and covariates in a run: the world, the planner who learns, and the forecast."""

import math

import numpy as np
import pytest

import twin
from tests.support import CASES, assert_agrees, figure, times

FLEET = """
horizon = 3000
period = 50
replications = 4
fleet.roster = "roster.csv"
[parts.pump]
life = { dist = "weibull", shape = 2.5, scale = 200 }
costs = { planned = 300, failure = 500 }
"""
BY_AGE = {"replacement": {"policy": "age"}}


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def of_pump(keys):
    return {f"parts.pump.{key}": value for key, value in keys.items()}


MODES = {
    "life": None,
    "modes": {"early": {"life": weibull(0.6, 900), "swap_time": 1}, "wear": {"life": weibull(5, 200), "cost": 2000}},
}
KINDS = {
    "minimal repair": {"restoration": 0} | BY_AGE,
    "Kijima II": {"restoration": 0.5, "swap_time": 3},
    "Kijima I": {"restoration": {"failure": 0.6, "of": "last"}, "replacement": {"policy": "block", "every": 700}},
    "imperfect overhaul": {"restoration": {"planned": 0.6}, "replacement": {"policy": "age", "age": 120}},
    "in place": {"in_place": True, "replacement": {"policy": "age", "age": 150}},
    "modes": MODES | BY_AGE,
    "modes and repairs": MODES | BY_AGE | {"restoration": 0.4},
    "mixture": {
        "life": {"dist": "mixture", "of": [{"share": 0.25} | weibull(1, 20), {"share": 0.75} | weibull(6, 300)]}
    },
    "groups": {"groups.model.A.life": weibull(4, 70)} | BY_AGE,
    "covariates": {"covariates.load.hazard_ratio": 2.5} | BY_AGE,
    "an inspected mode": {
        "life": None,
        "modes": {"wear": {"life": weibull(2, 400)}, "leak": {"defect": weibull(2, 200), "delay": weibull(1, 40)}},
        "inspection": {"policy": "block", "every": 30, "detection": 0.8},
    },
}


@pytest.fixture(autouse=True)
def _roster(write):
    write("roster.csv", "asset,model,load\n" + "".join(f"U{n},{'A' if n < 17 else 'B'},{n % 3}\n" for n in range(50)))


def test_overhauls_under_minimal_repair_give_their_exact_answers():
    result = twin.run(CASES / "overhaul.toml", overrides={"replications": 5}, workers=1)
    assert result.periods["replacement_age"][0] == pytest.approx(275.26, abs=0.01)
    assert_agrees(result, "metrics.cost_rate", 121.10, precision=0.02)
    assert_agrees(result, "parts.compressor.failure_rate", 0.16146, precision=0.02)


def test_two_modes_give_their_exact_answers():
    result = twin.run(CASES / "two-modes.toml", workers=1)
    assert result.periods["replacement_age"][0] == pytest.approx(449.32, abs=0.03)
    assert_agrees(result, "metrics.cost_rate", 22.958, precision=0.02)
    assert_agrees(result, "parts.gearbox.modes.early.failure_rate", 0.031052, precision=0.02)
    assert_agrees(result, "parts.gearbox.modes.wear.failure_rate", 0.0018807)
    failures = result.events.query("event == 'failed'")
    assert dict(failures.groupby("mode")["cost"].mean()) == {"early": 300, "wear": 2000}


def test_a_mode_has_its_own_swap_time_and_a_defect_its_mode(run):
    modes = {"leak": {"defect": 12, "delay": 30}, "burst": {"life": 25, "swap_time": 4}}
    fixed = {"fleet": {"assets": 1}, "horizon": 60, "replications": 1} | of_pump({"life": None, "modes": modes})
    assert times(run(FLEET, fixed), "restored") == [29, 58]
    events = run(FLEET, fixed | of_pump({"inspection": {"policy": "block", "every": 20}})).events
    assert events.query("mode == mode")[["time", "event", "mode"]].to_numpy().tolist() == [
        [time, event, "leak"] for time in (20, 40) for event in ("found", "defect")
    ]


@pytest.mark.parametrize(("of", "share"), [("all", 0.5), ("last", 0.5), ("all", 0)])
def test_the_failures_are_those_of_a_plain_simulation_of_kijima_s_models(run, of, share):
    random = np.random.default_rng(1)
    virtual, time, failures = np.zeros((3, 20_000))
    while (time < 1000).any():
        gap = 200 * ((virtual / 200) ** 2.5 + random.exponential(size=len(time))) ** 0.4 - virtual
        time += gap
        failures += time < 1000
        virtual = (1 - share) * (virtual + gap) if of == "all" else virtual + (1 - share) * gap
    result = run(FLEET, {"horizon": 1000, "replications": 10} | of_pump({"restoration": {"failure": share, "of": of}}))
    assert_agrees(result, "parts.pump.failure_rate", 50 * failures.mean() / 1000)


def test_a_repair_in_place_takes_no_spare_and_leaves_planned_work_to_be_done(run):
    keys = {"restoration": 0, "in_place": True, "stock": 1, "replacement": {"policy": "block", "every": 300}}
    windows = {"fleet": {"assets": 1}, "horizon": 900, "replications": 1, "windows": {"dates": [[700, 701]]}}
    result = run(FLEET, windows | of_pump(keys))
    failures = result.events.query("event == 'failed'")
    assert failures["time"].between(300, 700).any()
    assert times(result, "replaced") == [700]
    assert (failures["quantity"].sum(), result.periods["demand"].sum()) == (0, 1)
    assert figure(result, "metrics.availability")["mean"] == 1


def test_each_group_and_load_has_its_own_life_and_age(run):
    keys = {"groups.model.A.life": weibull(2.5, 50), "covariates.load": {"hazard_ratio": 2, "at": 1}}
    failures = run(FLEET, of_pump(keys)).events.query("event == 'failed' and time < 2000")
    for asset, scale, load in (("U0", 50, 0), ("U2", 50, 2), ("U19", 200, 1), ("U20", 200, 2)):
        alike = [f"U{n}" for n in range(50) if n % 3 == load and (n < 17) == (int(asset[1:]) < 17)]
        ages = failures["age"][failures["asset"].isin(alike)]
        mean = scale * 2 ** (-(load - 1) / 2.5) * math.gamma(1.4)
        assert ages.mean() == pytest.approx(mean, abs=4 * ages.sem())
    planned = run(FLEET, of_pump(keys | BY_AGE) | {"replications": 1}).events.query("event == 'replaced'")
    ages = planned.groupby("asset")["age"].max()
    assert ages["U19"] / ages["U1"] == pytest.approx(4)
    assert ages["U0"] / ages["U2"] == pytest.approx(4 ** (1 / 2.5))


@pytest.mark.parametrize("kind", KINDS)
def test_the_forecast_is_unbiased(run, kind):
    periods = run(FLEET, of_pump(KINDS[kind] | {"forecast": {}}) | {"replications": 2}).periods
    errors = periods["demand"] - periods["forecast"]
    assert errors.sem() < 0.03 * periods["demand"].mean()
    assert abs(errors.mean()) < 3.5 * errors.sem()
    assert periods["demand"].between(periods["forecast_low"], periods["forecast_high"]).mean() > 0.83


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_replays_to_itself(run, write, kind):
    keys = of_pump(KINDS[kind]) | {"replications": 1, "horizon": 500, "period": 250}
    ran = run(FLEET, keys, out="first")
    replay = twin.replay(write("again.toml", 'history.file = "first"\n' + FLEET), overrides=keys, workers=1)
    assert times(replay, "failed") == pytest.approx(times(ran, "failed"))
    cost = figure(ran, "metrics.cost_rate")["mean"]
    assert (replay.summary["as_logged"]["cost_rate"], figure(replay, "what_if.metrics.cost_rate")["mean"]) == (
        pytest.approx(cost),
        pytest.approx(cost),
    )


def test_a_what_if_under_minimal_repair_has_the_exact_cost_of_its_overhauls(run, write):
    keys = of_pump({"restoration": 0}) | {"replications": 1, "horizon": 1000, "period": 500}
    run(FLEET, keys, out="first")
    overhaul = of_pump({"replacement": {"policy": "age", "age": 249.999}})
    replay = twin.replay(write("again.toml", 'history.file = "first"\n' + FLEET), overrides=keys | overhaul, workers=1)
    expected = 50 * 4 * (250 / 200) ** 2.5
    assert len(times(replay, "failed")) == pytest.approx(expected, abs=3.5 * math.sqrt(expected))


TWO_GROUPS = {"life": weibull(4, 900), "groups.model.A.life": weibull(4, 300), "costs.planned": 100} | BY_AGE
FROM_HALF = {
    "overhaul": (CASES / "overhaul.toml", {}, "compressor", {"prior": weibull(2.5, 100)}),
    "two-modes": (
        CASES / "two-modes.toml",
        {},
        "gearbox",
        {"prior": {"modes": {"early": weibull(0.6, 2000), "wear": weibull(5, 500)}}},
    ),
    "two groups": (
        "fleet.toml",
        of_pump(TWO_GROUPS) | {"horizon": 10_000, "period": 100},
        "pump",
        {"by": ["model"], "prior": {"groups": {"A": weibull(4, 150), "B": weibull(4, 450)}}},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("replications", [1, 10])
@pytest.mark.parametrize("case", FROM_HALF)
def test_a_planner_who_starts_from_half_the_scales_pays_little_more(write, case, replications):
    write("fleet.toml", FLEET)
    file, keys, part, learning = FROM_HALF[case]
    keys = keys | {"replications": replications, "keep_events": "none"}
    told, learns = (
        figure(twin.run(file, overrides=keys | more), "metrics.cost_rate")["mean"]
        for more in ({}, {f"parts.{part}.learning": learning})
    )
    assert 0.97 < learns / told < 1.06


def test_the_planner_finds_the_restoration_and_the_hazard_ratio_for_itself(run):
    keys = {"restoration": 0.5, "covariates.load.hazard_ratio": 2, "learning": {"covariates": ["load"]}}
    periods = run(FLEET, of_pump(keys) | {"replications": 1, "period": 1000}).periods
    assert np.isnan(periods["restoration"][0])
    assert periods["restoration"].iloc[-1] == pytest.approx(0.5, abs=0.1)
    lives = [each["mean_life"] for each in periods["groups"].iloc[-1]]
    assert lives == pytest.approx([200 * math.gamma(1.4) * 2 ** (-load / 2.5) for load in range(3)], rel=0.1)


def test_age_aware_reordering_orders_ahead_of_each_group_s_own_age(run, write):
    write("roster.csv", "asset,model\nU1,A\nU2,B")
    keys = {"life": 100, "groups.model.A.life": 40, "stock": 0, "lead_time": 5, "reorder": {"policy": "age-aware"}}
    keys["reorder"] |= {"min": -1, "max": 0}
    result = run(FLEET, of_pump(keys | BY_AGE) | {"horizon": 110, "replications": 1})
    assert times(result, "ordered") == pytest.approx([35, 75, 95])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("modes.x.life=5", "give either modes, or one life for the part"),
        ("groups.modle.A.life=5", "parts.pump.groups: no column 'modle' describes the assets; did you mean 'model'?"),
        ("groups.model.C.life=5", "no asset with this part has the model 'C'"),
        ("groups={ model.A.life = 5, load.1.life = 5 }", "groups can go by only one column"),
        ("covariates.load={ hazard_ratio = 2, at = 2000 }", "give each its usual value as `at`"),
        ("restoration=fitted", "leave the life out"),
        ("learning.prior={ groups.A = 5 }", "unknown group 'A'; the planner has no groups"),
        ("learning.prior={ modes.wear = 5 }", "unknown mode 'wear'"),
        ("life={ dist = 'mixture', of = [{ share = 0.5, dist = 'exponential', mean = 1 }] }", "a list of 2 to 20"),
    ],
)
def test_a_faulty_life_gets_one_line(write, refusal, setting, words):
    assert words in refusal("run", write("fleet.toml", FLEET), "--set", f"parts.pump.{setting}")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"life": None, "defect": weibull(2, 9), "delay": 1}, "cannot go with a defect and a delay"),
        ({"life": 100}, "needs a life with no upper end"),
        ({"ages": "steady"}, 'has no "steady" ages'),
        ({"restoration": {"failure": 0.5, "planned": 0.5, "of": "last"}} | BY_AGE, "grows older for ever"),
    ],
)
def test_what_cannot_go_with_a_restoration_is_refused_by_name(run, keys, words):
    with pytest.raises(twin.InputError, match=words):
        run(FLEET, of_pump({"restoration": 0.5} | keys))
