"""`twin stress`: its conditions, verdicts and breaking points."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twin
from tests.support import CASES, assert_agrees, figure, times
from twin.scenarios.model.condition import FACTORS
from twin.simulation.replication import replicate

EXACT = """
time_unit = "day"
horizon = 100
period = 50
replications = 5
fleet.assets = 1
parts.pump.life = 20
stress = { breaking_points = false, at_least.availability = 0 }
"""
POISSON = """
time_unit = "day"
horizon = 1460
period = 1460
replications = 10
keep_events = "none"
fleet.assets = 20
parts.pump = { life = { dist = "exponential", mean = 100 }, costs = { failure = 365 } }
stress.at_most."parts.pump.failure_rate" = 0.26
stress.conditions.bad.life = 0.9
"""


@pytest.fixture
def stress(write):
    return lambda text, change=None: twin.stress(write("case.toml", text), overrides=change, workers=1)


def under(result, condition, table="events", variant="base"):
    rows = pd.read_parquet(result.path / figure(result, f"variants.{variant}.conditions.{condition}.folder") / table)
    return rows[rows["replication"] == 0]


def when(events, event):
    return events.loc[events["event"] == event, "time"].round(9).tolist()


SUPPLIED = {"parts.pump.stock": 0, "parts.pump.lead_time": 5}
SUPPLIED["parts.pump.reorder"] = {"policy": "base-stock", "level": 0, "review": "continuous"}
REPAIRED = {"parts.pump.stock": 0, "shops.depot": {}, "parts.pump.repair": {"shop": "depot", "time": 5}}


@pytest.mark.parametrize(
    ("change", "condition", "failures"),
    [
        ({}, {"life": 0.75}, [15, 30, 45, 60, 75, 90]),
        ({}, {"life": 0.5, "from": 30, "until": 55}, [20, 40, 50, 60, 80]),
        ({"parts.pump.ages": 10}, {"life": 0.5, "until": 1}, [5, 25, 45, 65, 85]),
        ({}, {"usage": 2, "from": 30, "until": 50}, [20, 35, 45, 60, 80]),
        ({}, {"usage": 0, "from": 10, "until": 50}, [60, 80]),
        ({"parts.pump.swap_time": 5}, {"swap_time": 3, "until": 30}, [20, 55, 80]),
        (SUPPLIED, {"lead_time": 3, "from": 30}, [20, 45, 80]),
        (REPAIRED, {"repair_time": 2}, [20, 50, 80]),
        ({"crew.size": 2}, {"crew": 0, "until": 33}, [20, 53, 73, 93]),
    ],
)
def test_each_factor_changes_the_world_for_its_stretch(stress, change, condition, failures):
    result = stress(EXACT, change | {"stress.conditions.hard": condition})
    assert when(under(result, "hard"), "failed") == failures
    assert times(result, "failed")[0] == 20 - change.get("parts.pump.ages", 0)


def test_a_share_of_windows_is_missed_asset_by_asset(stress):
    change = {"fleet.assets": 40, "windows": {"every": 5, "length": 0.5}, "stress.conditions.hard.missed_windows": 0.3}
    change["parts.pump"] = {"life": 999, "replacement": {"policy": "age", "age": 1}}
    done = pd.Series(when(under(stress(EXACT, change), "hard"), "replaced")).value_counts()
    assert stats.binomtest(done.sum(), 40 * 19, 0.7).pvalue > 0.01
    assert sorted(done.index) == list(range(5, 100, 5))
    assert done.between(15, 39).all()


def test_the_planner_is_not_told(stress):
    change = {"parts.pump.costs": {"planned": 1, "failure": 9}, "parts.pump.replacement": {"policy": "age"}}
    change |= {"parts.pump.life": {"dist": "weibull", "shape": 3, "scale": 40}, "parts.pump.forecast": {}}
    change |= {"fleet.assets": 20, "stress.conditions.hard": {"life": 0.5, "usage": 2}, "period": 25, "horizon": 50}
    result = stress(EXACT, change)
    told, strained = (under(result, name, "periods") for name in ("nominal", "hard"))
    assert strained[["mean_life", "replacement_age"]].equals(told[["mean_life", "replacement_age"]])
    assert strained["forecast"].iloc[0] == told["forecast"].iloc[0]
    assert strained["demand"].sum() > 1.5 * told["demand"].sum()


def test_nominal_is_the_plain_run(stress):
    result = stress(POISSON, {"stress.breaking_points": False})
    assert figure(result, "variants.base.conditions.nominal.parts") == twin.run("case.toml").summary["parts"]


def test_breaking_points_and_bad_years_of_a_poisson_fleet(stress):
    """It fails at 0.2 a day, so 0.26 is reached with lives of 0.2 / 0.26, or with 1.3 times the usage."""
    result = stress(POISSON)
    assert figure(result, "variants.base.verdict") == "go"
    assert_agrees(result, "variants.base.conditions.bad.parts.pump.failure_rate", 0.2 / 0.9)
    assert_agrees(result, "variants.base.breaking_points.life", 0.2 / 0.26)
    assert_agrees(result, "variants.base.breaking_points.usage", 1.3)
    bad_year = figure(result, "variants.base.conditions.nominal.bad_year")["metrics.cost_rate"]
    assert bad_year["mean"] == pytest.approx(stats.poisson.ppf(0.95, 73), rel=0.06)


def test_only_levels_near_the_breaking_point_get_all_their_replications(stress, monkeypatch):
    levels = Counter()

    def counted(model, *given):
        levels[model.condition.life, model.condition.usage] += 1
        return replicate(model, *given)

    monkeypatch.setattr("twin.execution.runner.replicate", counted)
    result = stress(POISSON, {"fleet.assets": 100, 'stress.at_most."parts.pump.failure_rate"': 1.42})
    assert_agrees(result, "variants.base.breaking_points.usage", 1.42)
    in_full = [usage for (life, usage), count in levels.items() if count == 10 and usage > 1]
    assert in_full == pytest.approx([1.42] * len(in_full), abs=0.08)
    assert levels[1, 1.05] == levels[1, 1.1] == 1


def test_a_plan_that_never_breaks_or_is_broken_already_has_no_breaking_point(stress):
    holds = stress(EXACT, {"stress.breaking_points": True}).summary["variants"]["base"]
    assert (holds["breaking_points"], holds["holds_to"]) == ({"life": None, "usage": None}, {"life": 0.5, "usage": 2})
    fails = stress(EXACT, {"stress": {"at_most": {"parts.pump.failure_rate": 0.01}}}).summary["variants"]["base"]
    assert (fails["breaking_points"], fails["holds_to"]) == ({"life": None, "usage": None}, {})


def test_a_figure_that_rests_on_its_limit_breaks_where_it_leaves_it(stress):
    change = {"windows": {"every": 20, "length": 4.4}, "stress": {"at_most": {"windows.overrun_rate": 0}}}
    change["parts.pump"] = {"life": 999, "swap_time": 1, "replacement": {"policy": "age", "age": 12}}
    point = figure(stress(EXACT, change), "variants.base.breaking_points.swap_time")
    assert point["high"] - 0.2 < point["low"] <= 4.4 <= point["high"]


def test_a_noisy_figure_that_lands_on_its_limit_is_no_better_known(stress):
    change = {"stress.breaking_points": False, "stress.conditions.bad": {"usage": 1.2}}
    limit = figure(stress(POISSON, change), "variants.base.conditions.bad.parts.pump.failure_rate.mean")
    result = stress(POISSON, {"stress.at_most": {"parts.pump.failure_rate": limit}})
    point = figure(result, "variants.base.breaking_points.usage")
    width = 2 * stats.t.ppf(0.975, 9) * 1.2 / np.sqrt(0.24 * 14_600)  # as of a Poisson count
    assert width / 2 < point["high"] - point["low"] < 2 * width
    assert point["low"] < limit / 0.2 < point["high"]


def test_the_crew_breaks_at_a_whole_hand(stress):
    change = {"fleet.assets": 31, "crew.size": 40, "parts.pump.swap_time": 1, "horizon": 30}
    result = stress(EXACT, change | {"stress": {"at_most": {"waiting.crew": 0.01}}})
    assert figure(result, "variants.base.breaking_points.crew.mean") == 30 / 40


def test_seeing_no_failure_is_no_proof_of_a_tiny_rate(stress):
    change = {"parts.pump.life": 1e6, "stress.at_most": {"parts.pump.failure_rate": 1e-5}, "stress.max_replications": 5}
    assert figure(stress(EXACT, change), "variants.base.verdict") == "unclear"


def test_bad_years_reach_to_the_horizon(stress):
    change = {"horizon": 700, "parts.pump.costs.failure": 1, "stress.conditions.late": {"life": 0.2, "from": 400}}
    late = figure(stress(EXACT, change), "variants.base.conditions.late")
    assert late["bad_year"]["metrics.cost_rate"]["mean"] > 1.4 * late["metrics"]["cost_rate"]["mean"]


def test_a_shop_that_a_condition_overloads_and_a_plan_with_its_own_horizon_are_warned_of(stress):
    change = REPAIRED | {"shops.depot": {"servers": 1}, "stress.conditions.slow.repair_time": 6}
    notes = " ".join(stress(EXACT, change | {"variants.short.horizon": 90}).summary["warnings"])
    assert "Under slow, shops.depot: its load is" in notes
    assert "short: the horizon or warm-up" in notes


def test_a_close_call_gets_more_replications_and_then_is_unclear(stress):
    change = {"stress.at_most": {"parts.pump.failure_rate": 0.2 / 0.9}, "stress.max_replications": 30}
    variant = stress(POISSON, change | {"stress.breaking_points": False}).summary["variants"]["base"]
    assert variant["verdict"] == "unclear"
    assert [cell["replications"] for cell in variant["conditions"].values()] == [10, 30]


def test_with_no_go_variant_the_exit_status_is_3(write, cli):
    assert cli("stress", write("case.toml", EXACT))[0] == 0
    status, out, _ = cli("stress", "case.toml", "--at-most", "parts.pump.failure_rate=0.04")
    assert status == 3
    assert "No plan holds" in out


def test_with_no_requirement_the_candidates_are_held_against_base(stress):
    variants = {"better": {"parts.pump.life.mean": 130}, "worse": {"parts.pump.life.mean": 80}, "same": {}}
    variants["slow"] = {"parts.pump.swap_time": 3}  # cheaper, but down more
    summary = stress(POISSON, {"stress": {"breaking_points": False}, "variants": variants, "horizon": 365}).summary
    verdicts = {name: variant["verdict"] for name, variant in summary["variants"].items()}
    assert verdicts == {"base": "go", "better": "go", "worse": "no-go", "same": "go", "slow": "no-go"}
    assert list(summary["conditions"]) == ["nominal", "short-lives", "heavy-usage", "slow-work", "several-at-once"]


def test_the_uncertainty_of_fitted_lives_is_drawn_and_does_not_average_out(write, stress):
    """From 25 exponential lives the rate is known to a fifth, so the interval spans about four fifths of it."""
    lives = stats.expon.ppf((np.arange(25) + 0.5) / 25, scale=100)
    write("lives.csv", "time\n" + "\n".join(map(str, lives)))
    change = {"history.file": "lives.csv", "parts": {"unit": {"learning": {"dist": "exponential"}}}, "replications": 40}
    change["stress"] = {"breaking_points": False, "conditions": {"bad": {"life": 0.9}}}
    rate = figure(
        stress(POISSON, change | {"horizon": 730}), "variants.base.conditions.nominal.parts.unit.failure_rate"
    )
    assert 0.5 < (rate["high"] - rate["low"]) / 0.2 < 1.3


FLEET = """
horizon = 600
warmup = 100
period = 600
replications = 5
keep_events = "none"
fleet.assets = 20
crew.size = 2
windows = { every = 20, length = 6, stagger = true }
shops.depot = {}
stress = { breaking_points = false, at_least.availability = 0 }

[parts.pump]
life = { dist = "weibull", shape = 3, scale = 100 }
ages = "steady"
stock = 4
lead_time = 15
swap_time = { planned = 1, failure = 5 }
repair = { shop = "depot", time = 10, scrap = 0.5 }
replacement = { policy = "age", age = 50 }
reorder = { policy = "base-stock", level = 4, review = "continuous" }
"""


def test_every_factor_makes_things_worse_and_shows_in_the_right_kind_of_waiting(stress):
    worse = dict(
        zip(
            [each for each in FACTORS if each not in ("transit", "travel", "access")],
            (0.7, 1.5, 3, 3, 2, 0.5, 0.7),
            strict=True,
        )
    )
    result = stress(FLEET, {"stress.conditions": {name: {name: level} for name, level in worse.items()}})
    cells = figure(result, "variants.base.conditions")
    for name in worse:
        assert cells[name]["metrics"]["availability"]["mean"] < cells["nominal"]["metrics"]["availability"]["mean"], (
            name
        )
    for name, cause in (("lead_time", "spare"), ("crew", "crew"), ("missed_windows", "window")):
        assert cells[name]["waiting"][cause]["low"] > cells["nominal"]["waiting"][cause]["high"], name


@pytest.mark.slow
def test_more_room_for_work_never_adds_failures(write):
    better = {"windows.every": 10, "windows.length": 15, "windows.pull_forward": True, "windows": {}}
    worse = {"windows.max_out": 1, "windows.blackout": [[200, 400]], "windows.length": 0.5}
    variants = {f"{key}={value}": {key: value} for key, value in [*better.items(), *worse.items()]}
    change = {"variants": variants, "parts.pump.stock": None, "replications": 8, "horizon": 1100, "crew.size": 4}
    base, *rates = twin.compare(write("fleet.toml", FLEET), overrides=change).variants["parts.pump.failure_rate.mean"]
    assert [rate < base for rate in rates] == [True] * len(better) + [False] * len(worse)


def test_the_load_of_a_window_is_held_against_the_crews_time(stress):
    change = {"fleet.assets": 6, "crew.size": 2, "windows": {"every": 20, "length": 4}, "warmup": 20}
    change["parts.pump"] = {"life": 999, "swap_time": 2, "replacement": {"policy": "age", "age": 10}}
    cells = figure(stress(EXACT, change | {"stress.conditions.hard.crew": 0.5}), "variants.base.conditions")
    loads = [cell["window_load"] for cell in cells.values()]
    assert [(load["jobs"]["mean"], load["deferred"]["mean"]) for load in loads] == [(6, 2), (6, 4)]
    assert [load["capacity"] for load in loads] == pytest.approx([4, 2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("stress.conditions.x.lives=0.9", "stress.conditions.x: unknown key 'lives'; did you mean 'life'"),
        ("stress.conditions.x.missed_windows=20", "1 or less"),
        ("stress.conditions.x={ life = 0.9, from = 200 }", "no time between 0 and 100"),
        ("stress.conditions.x={ life = 0.9, from = 2027-01-01 }", "start = "),
        ("stress.conditions.nominal.life=0.9", "always run"),
        ('stress.at_most={ "parts.pmp.failure_rate" = 1 }', "did you mean 'parts.pump.failure_rate'"),
        ("stress.atmost={}", "did you mean 'at_most'"),
    ],
)
def test_a_bad_stress_table_is_refused(write, refusal, change, message):
    assert message in refusal("stress", write("case.toml", EXACT), "--set", change)


def test_a_factor_that_can_change_nothing_is_warned_of(stress):
    assert "crew can change nothing" in stress(EXACT, {"stress.conditions.x.crew": 0.5}).summary["warnings"][0]


@pytest.mark.slow
def test_the_shared_case_gives_the_answers_in_its_header():
    result = twin.stress(CASES / "windows.toml", overrides={"keep_events": "none"})
    header = {"base": (0.420, 0.505, "no-go", None), "monthly": (0.331, 0.423, "no-go", 0.923)}
    for name, (nominal, bad, verdict, point) in (header | {"every-20": (0.286, 0.375, "go", 0.878)}).items():
        assert_agrees(result, f"variants.{name}.conditions.nominal.parts.pump.failure_rate", nominal)
        assert_agrees(result, f"variants.{name}.conditions.bad-batch.parts.pump.failure_rate", bad)
        assert figure(result, f"variants.{name}.verdict") == verdict
        if point is None:
            assert figure(result, f"variants.{name}.breaking_points.life") is None
        else:
            assert_agrees(result, f"variants.{name}.breaking_points.life", point, precision=0.01)


@pytest.mark.slow
def test_in_the_bundled_example_the_cheapest_plan_fails():
    variants = twin.stress("dry-dock-windows", overrides={"stress.breaking_points": False}).variants
    cheapest = variants.loc[variants["conditions.nominal.metrics.cost_rate.mean"].idxmin()]
    assert (cheapest["conditions.nominal.verdict"], cheapest["verdict"]) == ("go", "no-go")
    assert "go" in set(variants["verdict"])
