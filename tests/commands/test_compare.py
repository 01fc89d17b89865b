"""`twin compare` and its statistics."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twin
from tests.support import CASES, assert_agrees, figure
from twin.commands.compare import comparison
from twin.reporting.notes import flattering

AGES = """
horizon = 1500
warmup = 300
period = 300
replications = 6
fleet.assets = 10

[parts.pump]
life = { dist = "weibull", shape = 3, scale = 100 }
costs = { planned = 25, failure = 55 }
replacement = { policy = "age", age = 76 }

[variants.same]
"parts.pump.replacement.age" = 76

[variants.never]
"parts.pump.replacement" = { policy = "on-failure" }
"""


@pytest.fixture
def compare(write):
    return lambda change=None, **options: twin.compare(write("ages.toml", AGES), overrides=change, workers=1, **options)


def test_identical_variants_differ_by_exactly_zero_and_a_worse_one_is_left_out(compare):
    summary = compare().summary
    assert summary["variants"]["same"]["difference"]["cost_rate"] == {"mean": 0, "low": 0, "high": 0}
    assert summary["best"] == ["base", "same"]
    assert summary["friedman"]["p_value"] < 0.01


def test_differences_are_scipys_paired_intervals_of_the_logged_costs(compare):
    result = compare()
    base, never = (
        pd.read_parquet(result.path / result.summary["variants"][name]["folder"] / "events")
        .query("time >= 300")
        .groupby("replication")["cost"]
        .sum()
        / 1200
        for name in ("base", "never")
    )
    found = figure(result, "variants.never.difference.cost_rate")
    assert (found["low"], found["high"]) == pytest.approx(tuple(stats.ttest_rel(never, base).confidence_interval()))
    assert result.variants.loc["never", "difference.cost_rate.mean"] == found["mean"]


def test_a_variant_is_a_run_and_a_grid_adds_every_combination(compare):
    result = compare({"variants": {}, "grid": {"parts.pump.replacement.age": [50, 90], "fleet.assets": [2, 3]}})
    alone = twin.run("ages.toml", overrides={"parts.pump.replacement.age": 90, "fleet.assets": 2})
    assert len(result.variants) == 5
    assert result.summary["variants"]["age=90, assets=2"]["parts"] == alone.summary["parts"]


def test_friedman_is_scipys_and_the_rank_interval_is_the_reports():
    costs = np.random.default_rng(1).integers(0, 9, (14, 100)).astype(float)
    assert tuple(comparison.friedman(costs).values()) == pytest.approx(tuple(stats.friedmanchisquare(*costs)))
    rank = comparison.ranks(costs)[0]
    assert rank["high"] - rank["low"] == pytest.approx(4.743 * np.sqrt(14 * 15 / 1200), rel=1e-3)  # Harter's table


@pytest.mark.parametrize(("variants", "count"), [(2, 10), (5, 4), (12, 10)])
def test_among_equals_none_is_left_out_more_often_than_the_level(variants, count):
    random = np.random.default_rng(1)
    trials = 50 + random.standard_normal((1500, variants, count)) * np.geomspace(0.3, 3, variants)[:, None]
    false = sum(any(each["low"] > 0 for each in comparison.over_best(costs)) for costs in trials)
    assert 0 < false <= stats.binom.ppf(0.99, len(trials), 0.05)


@pytest.mark.slow
def test_equal_variants_on_separate_seeds_seldom_have_a_winner(compare):
    false = 0
    for seed in range(0, 900, 3):
        variants = {f"seed-{more}": {"seed": seed + more} for more in (1, 2)}
        change = {"seed": seed, "variants": variants, "fleet.assets": 3, "keep_events": "none"}
        false += len(compare(change).summary["best"]) < 3
    assert false <= stats.binom.ppf(0.99, 300, 0.05)


def test_replications_are_added_until_the_precision_and_the_stored_scenario_repeats_them(compare):
    result = compare({"fleet.assets": 2}, precision=0.02)
    more, count = figure(result, "variants.never.difference.cost_rate"), result.summary["replications"]
    assert count > 10
    assert more["high"] - more["mean"] <= 0.02 * figure(result, "variants.base.metrics.cost_rate.mean")
    assert twin.compare(result.path / "scenario.toml").summary["variants"] == result.summary["variants"]
    short = compare({"fleet.assets": 2}, precision=0.001, max_replications=12).summary
    assert short["replications"] == 12
    assert "not 0.10%" in short["warnings"][-1]


def test_one_long_run_is_cut_into_batches(compare):
    result = compare({"replications": 1, "horizon": 20_000, "period": 20_000})
    assert_agrees(result, "variants.never.metrics.cost_rate", 10 * 55 / 89.298)
    events = result.events.query("time >= 300")
    batches = events.groupby((events["time"] - 300) // 985)["cost"].sum() / 985
    found = figure(result, "variants.base.metrics.cost_rate")
    assert (found["low"], found["high"]) == pytest.approx(tuple(stats.ttest_1samp(batches, 0).confidence_interval()))
    assert result.summary["best"] == ["base", "same"]


@pytest.mark.parametrize("replications", [1, 6])
def test_a_run_that_has_not_settled_is_warned_of(compare, replications):
    young = {"horizon": 80, "warmup": 0, "period": 2, "fleet.assets": 1000 // replications, "variants.same": None}
    assert any(
        "has not settled" in note for note in compare(young | {"replications": replications}).summary["warnings"]
    )
    steady = {"replications": replications, "period": 30, "parts.pump.ages": "steady"}
    assert not any("settled" in note for note in compare(steady).summary["warnings"])


def test_batches_that_are_too_short_are_warned_of():
    change = {"horizon": 600, "warmup": 0, "replications": 1, "variants": {}, "parts.radio.outside_demand": 1}
    notes = " ".join(twin.compare(CASES / "repair-priorities.toml", overrides=change).summary["warnings"])
    assert "intervals are too narrow" in notes
    assert "cannot keep up" in notes


def test_a_variants_own_roster_is_read_and_stored(write, compare):
    write("few.csv", "asset\nA\nB\n")
    result = compare({"variants": {"few": {"fleet": {"roster": "few.csv"}}}, "replications": 2})
    (result.path.parent.parent / "few.csv").unlink()
    assert twin.compare(result.path / "scenario.toml").summary["best"] == result.summary["best"]
    assert set(pd.read_parquet(result.path / "variants/1-few/events")["asset"].dropna()) == {"A", "B"}


def test_the_command_names_the_winner_and_refuses_bad_flags(write, cli, refusal):
    status, out, _ = cli("compare", write("ages.toml", AGES), "--set", 'variants={"[red]x"={"fleet.assets"=1}}')
    assert status == 0
    assert '"[red]x" is the cheapest' in out
    assert "such as 0.01" in refusal("compare", "ages.toml", "--precision", "5")
    assert "variants.x: parts.pump" in refusal("compare", "ages.toml", "--set", 'variants.x={"parts.pump.lif"=1}')


@pytest.mark.parametrize("command", ["compare", "optimize"])
def test_a_saving_that_rests_on_a_thin_fit_is_given_with_its_doubt(write, command):
    """Six failures leave it open whether age replacement pays. A given life, at which it saves 8%, does not."""
    write("lives.csv", "time\n30\n55\n80\n100\n130\n170\n")
    fleet = {"horizon": 3000, "period": 3000, "replications": 40, "fleet": {"assets": 20}}
    fleet["parts"] = {"unit": {"costs": {"planned": 25, "failure": 55}}}
    on_age = {"policy": "age", "age": 90}
    fleet["variants"] = {"age": {"parts.unit.replacement": on_age}}
    fleet |= {"search": {"parts.unit.replacement": [on_age]}, "optimize": {"budget": 20}}

    def doubts(changes):
        result = getattr(twin, command)(fleet, overrides=changes, workers=1)
        return [
            note for note in result.summary["warnings"] if note.startswith(("The lives are fitted", "Few failures"))
        ]

    few, note = doubts({"history.file": "lives.csv"})
    assert "the fitted life of unit (6)" in few
    assert "it saves from -" in note
    assert doubts({"parts.unit.life": {"dist": "weibull", "shape": 3, "scale": 106}}) == []


def test_plans_that_are_compared_over_few_lives_get_the_first_note(write):
    """A mean life of 89 at a usage of 0.5 takes 179 time units."""
    short = {"horizon": 300, "warmup": 0, "fleet.usage": 0.5, "replications": 2}
    short["variants"] = {"to-failure": {"parts.pump.replacement": {"policy": "on-failure"}}}

    def first_note(changes):
        result = twin.compare(write("ages.toml", AGES), overrides=short | changes, workers=1)
        return next(iter(flattering(result.summary)), "")

    assert first_note({}).startswith("The horizon is only 1.7 lives of pump")
    assert first_note({}).endswith("warmup = 360 and horizon = 1800.")
    for changes in ({"parts.pump.ages": "steady"}, {"warmup": 150}, {"horizon": 1800}):
        assert first_note(changes) == ""


def test_the_winners_optimal_age_is_shown(write, cli):
    """For these costs and this life, Barlow and Hunter's age is 76."""
    changes = ['parts.pump.replacement={policy="on-failure"}', "grid={}"]
    changes += ['variants={best={"parts.pump.replacement"={policy="age",age="optimal"}}}']
    out = cli("compare", write("ages.toml", AGES), "--workers=1", *(f"--set={each}" for each in changes))[1]
    assert re.search(r"Replaced at age\s+\S+\s+best +pump +7[56]\.", out)
