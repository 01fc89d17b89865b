"""The planner sees neither the truth nor the future, and chance does not depend on its choices."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import twin
from tests.support import without_short_cuts
from twin.policies import Plan, register

FLEET = """
horizon = 400
period = 20
replications = 2
[fleet]
assets = 6
usage = [0.5, 0.8, 1, 1, 1.3, 2]
[crew]
size = 1
[windows]
every = 15
length = 6
[parts.pump]
per_asset = 2
life = { dist = "weibull", shape = 3, scale = 100 }
ages = "steady"
stock = 2
lead_time = { dist = "gamma", shape = 2, scale = 4 }
swap_time = { planned = 1, failure = { dist = "exponential", mean = 3 } }
costs = { planned = 25, failure = 100 }
learning = { estimator = "mle", prior = { dist = "weibull", shape = 2, scale = 150 } }
replacement = { policy = "age", age = "optimal" }
reorder = { policy = "min-max", min = 1, max = 4 }
[parts.motor]
life = { dist = "exponential", mean = 90 }
swap_time = 4
"""


def lives_in(events, now):
    """The pumps' (age, failed, entry) as the log shows them at `now`, with running parts as suspensions."""
    usage, meters, running, lives = {}, {}, {}, []

    def meter(asset, time):
        reading, since, rate = meters[asset]
        return reading + (time - since) * rate

    for row in events[events["time"] < now].itertuples():
        if row.event == "usage":
            usage[row.asset], meters[row.asset] = row.quantity, (0, row.time, row.quantity)
        elif row.event in ("down", "up"):
            meters[row.asset] = (meter(row.asset, row.time), row.time, usage[row.asset] * (row.event == "up"))
        elif row.part == "pump" and row.event in ("installed", "restored"):
            running[row.asset, row.position] = (meter(row.asset, row.time) - row.age, row.age)
        elif row.part == "pump" and row.event in ("failed", "replaced"):
            born, entry = running.pop((row.asset, row.position))
            assert row.age == pytest.approx(meter(row.asset, row.time) - born)
            lives.append((row.age, row.event == "failed", entry))
    lives += [(meter(asset, now) - born, False, entry) for (asset, _), (born, entry) in running.items()]
    return np.array(lives).reshape(-1, 3).T


def test_refitting_from_the_parquet_files_gives_the_beliefs_period_by_period(run, monkeypatch):
    without_short_cuts(monkeypatch)
    folder = run(FLEET).path
    events, periods = pd.read_parquet(folder / "events"), pd.read_parquet(folder / "periods").query("part == 'pump'")
    assert set(periods["belief"]) == {"prior", "fit"}
    for row in periods.itertuples():
        age, failed, entry = lives_in(events[events["replication"] == row.replication], row.period * 20)
        if failed.sum() < 3:
            assert (row.belief, row.shape, row.scale) == ("prior", 2, 150)
            assert "too few failures" in row.note
            continue

        def misfit(logs, age=age, failed=failed, entry=entry):
            life = {"c": np.exp(logs[0]), "scale": np.exp(logs[1])}
            ended = stats.weibull_min.logpdf(age[failed == 1], **life).sum()
            survived = stats.weibull_min.logsf([age * (1 - failed), entry], **life).sum(axis=1)
            return survived[1] - survived[0] - ended

        best = optimize.minimize(misfit, [1, 4.6], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11})
        assert (row.shape, row.scale) == pytest.approx(np.exp(best.x), rel=1e-5)


def test_the_belief_moves_the_age_and_parts_are_replaced_at_the_age_in_force(run):
    result = run(FLEET, {"crew": None, "windows": None, "parts.pump.stock": None, "fleet.usage": 1, "horizon": 1500})
    periods = result.periods.query("part == 'pump'")
    assert periods["replacement_age"].diff().min() < -1
    assert periods["replacement_age"].diff().max() > 1
    ends = result.events.query("part == 'pump' and event in ('replaced', 'failed')")
    ends = ends.merge(periods, on=["replication", "period"], suffixes=("", "_of_review"))
    overdue = ends["time"] == ends["time_of_review"]  # the age was lowered below theirs
    assert set(ends["event"][~overdue]) == {"replaced", "failed"}
    assert (ends["age"] <= ends["replacement_age"])[~overdue].all()
    assert (ends["age"] >= ends["replacement_age"])[ends["event"] == "replaced"].all()
    assert periods.groupby("replication").last()["scale"].tolist() == pytest.approx([100, 100], rel=0.2)


def test_a_planner_who_never_learns_keeps_the_prior(run):
    periods = run(FLEET, {"parts.pump.learning.estimator": "none"}).periods.query("part == 'pump'")
    assert set(zip(periods["belief"], periods["shape"], periods["scale"], strict=True)) == {("prior", 2, 150)}


@pytest.mark.parametrize("change", [{"horizon": 700}, {"windows.blackout": [[200, 300]]}, {"parts.pump.obsolete": 200}])
def test_changing_the_future_changes_no_earlier_decision(run, change):
    one, other = run(FLEET), run(FLEET, change)
    assert not one.events.equals(other.events)
    for table, before in (("events", "time < 200"), ("periods", "time <= 200")):
        mine, theirs = (getattr(result, table).query(before).reset_index(drop=True) for result in (one, other))
        assert mine["time"].max() > 180
        columns = mine.columns.drop("demand", errors="ignore")  # which is known only at the period's end
        pd.testing.assert_frame_equal(mine[columns], theirs[columns], check_exact=True)


def test_the_truth_reaches_the_planner_only_through_the_log(run):
    seen = []

    @register("replacement", "spy")
    class Spy:
        def plan(self, view):
            seen.append(pickle.dumps(view))  # and so all that can be reached from it
            return Plan(age=50)

    spy = {"parts.pump.replacement": {"policy": "spy"}, "parts.pump.ages": "new", "replications": 1}
    views = []
    for life in (70, 9000):  # both outlast every part that is replaced on time
        seen.clear()
        run(FLEET, spy | {"parts.pump.life": life, "windows": None, "crew": None, "parts.pump.stock": None})
        views.append(list(seen))
    assert len(views[0]) == 20
    assert views[0] == views[1]


def failure_ages(result):
    ends = result.events.query("part == 'pump' and event in ('failed', 'replaced')")
    keys = ["replication", "asset", "position"]
    return ends.assign(k=ends.groupby(keys).cumcount()).set_index([*keys, "k"]).query("event == 'failed'")["age"]


@pytest.mark.parametrize(
    "change",
    [
        {"parts.pump.replacement": {"policy": "age", "age": 95, "tolerance": {"dist": "uniform", "range": 0.2}}},
        {"parts.pump.replacement": {"policy": "block", "every": 130}},
        {"parts.added": {"life": {"dist": "exponential", "mean": 40}, "swap_time": 1}},
        {"parts.pump.per_asset": 3, "fleet": {"assets": 80}, "crew": None, "parts.pump.stock": None},
    ],
)
def test_the_kth_life_of_a_position_is_the_same_whatever_else_changes(run, change):
    base = {"parts.pump.replacement": {"policy": "on-failure"}, "parts.pump.ages": "new", "horizon": 3000}
    one, other = failure_ages(run(FLEET, base)).align(failure_ages(run(FLEET, base | change)), join="inner")
    assert len(one) > 100
    assert one.is_unique
    assert (one == other).all()


def test_one_worker_and_two_give_identical_results(run, pool):
    one, two = (run(FLEET, {"replications": 5, "name": "same"}, workers=workers) for workers in (1, 2))
    assert one.summary == two.summary
    pd.testing.assert_frame_equal(one.events, two.events, check_exact=True)
    pd.testing.assert_frame_equal(one.periods, two.periods, check_exact=True)


def test_keeping_fewer_events_changes_no_figure(run):
    results = [run(FLEET, {"keep_events": keep, "name": "same"}) for keep in ("all", "first", "none")]
    assert [set(result.events["replication"]) for result in results] == [{0, 1}, {0}, set()]
    assert results[0].summary == results[1].summary == results[2].summary
    assert list(results[0].events.columns) == list(results[2].events.columns)


def test_the_stored_scenario_runs_again_to_the_same_figures(run):
    first = run(FLEET, {"seed": 7, "period": None})
    assert twin.run(first.path / "scenario.toml").summary == first.summary
    assert run(FLEET, {"seed": 8, "period": None}).summary["metrics"] != first.summary["metrics"]
