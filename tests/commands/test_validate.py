"""`twin validate`: its cuts, what each twin may see, and its verdicts."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import twin
from tests.made_up_fleets import START, Fleet
from tests.support import shared
from twin.commands.validate.verdict import judged

SMALL = Fleet(assets=20, days=1000, entering=0, shape=2, mean=120)
QUICK = {"replications": 40, "history.effects": []}


def validate(scenario, overrides=None):
    return twin.validate(scenario, overrides=QUICK | (overrides or {}), workers=1).summary


def day(label):
    return (dt.datetime.fromisoformat(label) - START).days


def test_a_sound_twin_is_good_and_its_real_counts_are_the_log_s(tmp_path, cli, reports):
    scenario, _ = SMALL.write(tmp_path, seed=0)
    status, out, _ = cli("validate", scenario, "--set", "replications=40", "--workers=1", "--out", "out")
    assert (status, "Good: " in out) == (0, True)
    summary = twin.open_run("out").summary
    times = np.array([time for time, _, event in SMALL.events(0) if event == "failed"])
    assert [day(cut["cut"]) for cut in summary["cuts"]] == [400, 500, 600, 700, 800]
    for cut in summary["cuts"]:
        start = day(cut["cut"])
        assert day(cut["until"]) == start + 200
        assert [cut["last_stretch"], cut["real"]] == np.histogram(times, [start - 200, start, start + 200])[0].tolist()
        assert cut["median"] == pytest.approx(20 * 200 / 120, rel=0.2)
    ends = pd.read_parquet("out/bands.parquet").groupby("cut").last()
    assert ends[["real", "low", "high"]].to_numpy().tolist() == [
        [cut[key] for key in ("real", "low", "high")] for cut in summary["cuts"]
    ]
    assert "After the cut at 2019-02-05" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_no_twin_sees_a_row_after_its_cut_or_the_roster_s_ages(tmp_path):
    scenario, _ = SMALL.write(tmp_path, seed=0)
    honest = validate(scenario)
    later = [f"{START + dt.timedelta(days=810 + step / 3)},A{step % 20},pump,failed" for step in range(300)]
    with (tmp_path / "log.csv").open("a") as file:
        file.write("\n" + "\n".join(each.replace(" ", "T") for each in later))
    (tmp_path / "roster.csv").write_text("asset,age\n" + "".join(f"A{asset},110\n" for asset in range(20)))
    changed = validate(scenario, {"fleet.roster": "roster.csv", "parts.pump.ages": 100})
    for one, other in zip(honest["cuts"], changed["cuts"], strict=True):
        assert other["median"] == pytest.approx(one["median"], abs=2)
    assert changed["cuts"][-1]["real"] == honest["cuts"][-1]["real"] + 300
    assert changed["verdict"] != "good"


@pytest.mark.slow
def test_it_follows_the_log_s_practice_and_not_the_scenario_s_plan(tmp_path):
    scenario, _ = Fleet(assets=40, days=1000, entering=0, shape=3, mean=120, replace_at=80).write(tmp_path, seed=0)
    plan = {"stock": 0, "replacement": {"policy": "age", "age": 10}, "swap_time": 30}
    summary = validate(scenario, {"parts.pump": plan, "crew.size": 1, "fleet.assets": 40})
    assert summary["errors"]["twin"] < 0.25
    assert summary["verdict"] == "good"


def test_a_wrong_stated_life_is_poor(tmp_path):
    scenario, _ = SMALL.write(tmp_path, seed=0)
    summary = validate(scenario, {"parts.pump.life": {"dist": "weibull", "shape": 2, "scale": 400}})
    assert summary["verdict"] == "poor"
    assert "at 5 of 5 cuts, well above it. Do not trust its failures" in summary["findings"][0]


def test_bad_actors_that_the_model_lacks_are_named_as_what_not_to_trust(tmp_path):
    scenario, _ = Fleet(assets=50, days=1000, entering=0, variance=1.5, mean=80).write(tmp_path, seed=0)
    summary = validate(scenario, {"parts.pump.learning.dist": "exponential"})
    assert summary["verdict"] == "poor"
    assert [finding for finding in summary["findings"] if "gather more on a few assets" in finding]


def test_outages_are_held_against_those_that_came(write):
    """Each of 20 assets fails about every 40 days. Its outages last 1 day, and from day 600 on 5."""
    random = np.random.default_rng(0)
    rows = []
    for asset in range(20):
        time = random.exponential(40)
        while time < 990:
            end = time + (1 if time < 600 else 5)
            rows += [f"{time},A{asset},failed", f"{end},A{asset},restored"]
            time = end + random.exponential(40)
    write("log.csv", "\n".join(["time,asset,event", *rows]))
    summary = validate(write("fleet.toml", 'history = { file = "log.csv", since = 0, until = 1000 }'))
    assert summary["patterns"]["median_outage"]["real"] == pytest.approx((1 + 5 + 5) / 3)
    assert summary["patterns"]["median_outage"]["median"] == pytest.approx(1)
    assert [finding for finding in summary["findings"] if "outages are too short" in finding]


def test_assets_that_come_after_a_cut_are_left_out_with_a_note(tmp_path):
    fleet = Fleet(assets=40, days=1000, entering=900, mean=60)
    summary = validate(fleet.write(tmp_path, seed=0)[0])
    entries = [time for time, _, event in fleet.events(0) if event == "installed"]
    assert [cut["assets"] for cut in summary["cuts"]] == [
        sum(time < day(cut["cut"]) for time in entries) for cut in summary["cuts"]
    ]
    assert [note for note in summary["warnings"] if "assets that were not yet known" in note]


@pytest.mark.parametrize("failures", [1, 6, pytest.param(30, marks=pytest.mark.slow)])
def test_a_short_log_is_doubtful_for_that_reason(write, cli, reports, failures):
    write("log.csv", "time,asset,event\n" + "".join(f"{1 + 3 * row},A{row % 3},failed\n" for row in range(failures)))
    scenario = write("short.toml", 'replications = 40\nhistory = { file = "log.csv", since = 0, until = 100 }')
    status, out, _ = cli("validate", scenario, "--workers=1")
    assert status == 0
    assert "Doubtful: " in out
    assert f"too short to judge: it has {failures} failure" in out


def test_it_needs_a_log_with_dates(write, refusal):
    assert "there is no log" in refusal("validate", "starter")
    write("lives.csv", "time,event\n5,failed\n7,failed\n9,failed\n")
    assert "no dates to follow" in refusal("validate", write("lives.toml", 'history.file = "lives.csv"'))


@pytest.mark.parametrize(
    ("reals", "verdict"),
    [([100, 90, 110, 100, 150], "good"), ([100, 90, 110, 150, 50], "doubtful"), ([100, 100, 150, 150, 150], "poor")],
)
def test_one_miss_is_chance_and_three_are_not(reals, verdict):
    cuts = [{"real": real, "low": 80, "median": 100, "high": 120} for real in reals]
    figures = {"cuts": cuts, "patterns": {}, "parts": {}, "errors": {"twin": 0.2, "last_stretch": 0.2}}
    assert judged(figures, failures=1000)["verdict"] == verdict


@pytest.mark.slow
def test_the_gpu_log_is_poor_only_without_its_effects():
    scenario = shared("cases/gpu-cluster.toml")
    assert twin.validate(scenario, overrides={"history.effects": []}).summary["verdict"] == "poor"
    assert twin.validate(scenario).summary["verdict"] != "poor"
