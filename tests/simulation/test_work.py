"""Trades, travel, pauses, hired crews and access: closed forms, and stories told with fixed times."""

import datetime as dt
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import twin
from tests.support import CASES, assert_agrees, figure, notes, times

BRIEF = {"keep_events": "none"}


def causes(result):
    return {
        cause: round(each["mean"], 9) for cause, each in figure(result, "downtime.by_cause").items() if each["mean"]
    }


@pytest.mark.parametrize("horizon", [8000, pytest.param(41000, marks=pytest.mark.slow)])
def test_jobs_for_two_of_five_fitters_go_two_at_a_time(horizon):
    result = twin.run(CASES / "trades.toml", overrides=BRIEF | {"horizon": horizon, "period": 1000}, workers=1)
    assert_agrees(result, "metrics.availability", 0.87226)
    assert_agrees(result, "crews.fitters.utilisation", 0.52336)
    assert_agrees(result, "parts.engine.mtbf", 50)
    assert_agrees(result, "parts.engine.mttr", 5)
    # By Little's law, and as two fitters are at work for each asset under repair.
    assert_agrees(result, "parts.engine.mean_down_time", (1 - 0.87226) / (0.87226 / 50))
    assert_agrees(result, "downtime.by_cause.work", 0.52336 * 5 / 2 / 15)


@pytest.mark.parametrize("replications", [4, pytest.param(60, marks=pytest.mark.slow)])
def test_work_that_pauses_with_its_shift(replications):
    change = BRIEF | {"crew.pause": True, "replications": replications}
    result = twin.run(CASES / "work-past-shift-end.toml", overrides=change, workers=1)
    assert_agrees(result, "metrics.availability", 0.398, precision=0.15)
    assert_agrees(result, "parts.gearbox.mttr", 24)
    assert notes(result) == []


def test_work_that_outlasts_its_shift_is_noted():
    result = twin.run(CASES / "work-past-shift-end.toml", overrides=BRIEF | {"replications": 1})
    assert "set crew.pause = true" in notes(result)[0]
    assert figure(result, "crews.crew.utilisation.mean") < 1


def test_a_plan_that_can_never_start_is_noted():
    one = BRIEF | {"replications": 1}
    (note, *_) = notes(twin.run(CASES / "plan-never-runs.toml", overrides=one))
    assert "parts.pump: its planned work can never start, as no window has 4 left while crew is on duty" in note
    runs = twin.run(CASES / "plan-never-runs.toml", overrides=one | {"windows.overrun": True})
    assert not [note for note in notes(runs) if "never" in note]


ONE = """
time_unit = "hour"
start = 2024-01-01
horizon = 100
period = 100
replications = 1
fleet.assets = 1
crews.fitters = { size = 2, cost = 10 }
parts.pump = { life = 90, ages = 80, swap_time = 12, crew = { fitters = 2 } }
"""
DAYS = {"crews.fitters.shifts": [{"hours": [8, 16]}], "crews.fitters.pause": True}


def test_a_failure_waits_for_the_journey_and_the_crew_is_paid_both_ways(run):
    result = run(ONE, {"crews.fitters.travel": 1.5})
    assert (times(result, "issued"), times(result, "restored"), times(result, "released")) == ([11.5], [23.5], [25])
    assert causes(result) == {"work": 0.12, "travel": 0.015}
    assert figure(result, "costs.labour.mean") * 100 == pytest.approx(2 * 15 * 10)


def test_a_part_that_is_due_runs_until_the_crew_is_there(run):
    result = run(ONE, {"crews.fitters.travel": 2, "parts.pump.replacement": {"policy": "age", "age": 85}})
    assert (times(result, "down"), causes(result)) == ([7], {"work": 0.12})
    assert figure(result, "metrics.planned_share.mean") == 1


@pytest.mark.parametrize("size", [2, 4])
def test_a_crew_on_its_way_mends_the_part_that_fails_meanwhile(run, size):
    change = {"crews.fitters.travel": 2, "parts.pump.replacement": {"policy": "age", "age": 89}, "parts.pump.stock": 1}
    result = run(ONE, change | {"crews.fitters.size": size})
    assert causes(result) == {"work": 0.12, "travel": 0.01}
    assert (times(result, "failed"), times(result, "issued"), len(times(result, "assigned"))) == ([10], [11], 1)


def test_jobs_on_one_asset_share_a_visit(run):
    block = {"life": 999, "per_asset": 2, "swap_time": 3, "crew": {"fitters": 2}}
    block["replacement"] = {"policy": "block", "every": 60}
    result = run(ONE, {"crews.fitters.travel": 1, "parts.pump": block, "fleet.assets": 2})
    assert times(result, "issued") == [61, 64, 69, 72]
    assert figure(result, "costs.labour.mean") * 100 == pytest.approx(2 * (1 + 3 + 3 + 1) * 2 * 10)


def test_work_stops_overnight_and_goes_on_in_the_morning(run):
    result = run(ONE, DAYS)
    assert (times(result, "paused"), times(result, "resumed"), times(result, "restored")) == ([16], [32], [38])
    assert causes(result) == {"work": 0.12, "crew": 0.16}
    assert figure(result, "crews.fitters.utilisation.mean") == pytest.approx(12 / 32)


def test_each_day_of_a_job_is_a_visit_of_its_own(run):
    result = run(ONE, DAYS | {"crews.fitters.travel": 1})
    assert (times(result, "travelled"), times(result, "restored")) == ([10, 16, 32, 40], [40])


def test_a_job_that_ends_with_its_shift_is_not_left_for_the_morning(run):
    in_days = {"time_unit": "day", "horizon": 5, "parts.pump": {"life": 9, "ages": 8.9, "crew": {"fitters": 1}}}
    assert times(run(ONE, DAYS | in_days | {"parts.pump.swap_time": 1}), "restored") == [round(2 + 16 / 24, 9)]


def test_on_a_smaller_shift_the_oldest_job_goes_on(run):
    shifts = [{"hours": [8, 16], "size": 2}, {"hours": [16, 8], "size": 1}]
    change = {
        "crews.fitters.shifts": shifts,
        "fleet.assets": 2,
        "parts.pump.ages": [79, 80],
        "parts.pump.crew.fitters": 1,
    }
    result = run(ONE, DAYS | change)
    assert (times(result, "restored", asset="2"), times(result, "restored", asset="1")) == ([22], [29])


def test_small_jobs_do_not_starve_a_large_one(run):
    """One fitter is always at work on a seal, from 1 on. The pump needs both from 10, and gets them after it."""
    seal = {"life": 1, "per_asset": 2, "needed": 1, "swap_time": 4, "ages": [0, 0.5], "crew": {"fitters": 1}}
    types = {"a": {"assets": 1, "parts": {"pump": 1}}, "b": {"assets": 1, "parts": {"seal": {}}}}
    result = run(ONE, {"fleet.assets": None, "asset_types": types, "parts.seal": seal})
    (started,) = times(result, "issued", part="pump")
    assert 10 <= started <= 14


CRANE = {"crews.crane": {"size": 1, "callout": {"time": 20, "cost": 5000, "stay": 15}}, "parts.pump.crew.crane": 1}


def test_a_hired_crane_takes_all_jobs_while_it_stays(run):
    result = run(ONE, CRANE | {"fleet.assets": 3, "parts.pump.ages": [80, 75, 70]})
    assert (times(result, "called_out"), times(result, "issued")) == ([10, 45], [30, 42, 65])
    assert figure(result, "costs.callout.mean") * 100 == 10_000
    assert causes(result)["crew"] == pytest.approx((20 + 27 + 45) / 300)


def test_a_job_that_waits_for_the_crane_keeps_no_fitter_idle(run):
    motor = {"life": 90, "ages": 78, "swap_time": 2, "crew": {"fitters": 2}}
    types = {"a": {"assets": 1, "parts": {"pump": 1}}, "b": {"assets": 1, "parts": {"motor": 1}}}
    assert times(run(ONE, CRANE | {"fleet.assets": None, "asset_types": types, "parts.motor": motor}), "issued") == [
        12,
        30,
    ]


def test_the_crane_is_called_for_a_job_that_has_its_spare_and_in_time_for_its_window(run):
    no_spare = {"parts.pump.stock": 0, "parts.pump.on_order": 1, "parts.pump.lead_time": 40}
    assert times(run(ONE, CRANE | no_spare), "called_out") == [40]
    planned = {
        "parts.pump.life": 999,
        "parts.pump.replacement": {"policy": "age", "age": 85},
        "windows.dates": [[60, 62]],
    }
    result = run(ONE, CRANE | planned)
    assert (times(result, "called_out"), times(result, "issued")) == ([40], [60])


def series(write, heights, first=dt.datetime(2024, 1, 1), step=dt.timedelta(hours=1)):
    rows = (f"{first + number * step:%Y-%m-%d %H:%M},{height}" for number, height in enumerate(heights))
    return {
        "windows.access": {
            "file": write("waves.csv", "\n".join(["time,height", *rows])),
            "column": "height",
            "at_most": 1.5,
        }
    }


def test_bad_weather_holds_up_a_failure_and_pauses_its_work(run, write):
    waves = series(write, [1] * 8 + [2] * 7 + [1.5] * 5 + [3] * 10 + [0] * 70)
    assert times(run(ONE, waves), "restored") == [27]
    result = run(ONE, waves | {"crews.fitters.pause": True})
    assert (times(result, "restored"), causes(result)) == ([37], {"work": 0.12, "window": 0.15})


def test_each_replication_starts_in_another_year_and_wraps_round(run, write):
    """Each year is closed on one day: 11 March in the first, 12 March in the second, and 2 January in both."""
    days = [dt.date(2021, 1, 1) + dt.timedelta(number) for number in range(730)]
    closed = {dt.date(2021, 3, 11), dt.date(2022, 3, 12), dt.date(2021, 1, 2)}
    waves = series(write, [2 * (day in closed) for day in days], dt.datetime(2021, 1, 1), dt.timedelta(1))
    change = {"time_unit": "day", "start": dt.date(2030, 3, 10), "horizon": 300, "replications": 3}
    change["parts.pump"] = {"life": 0.5}
    downs = run(ONE, waves | change).events.query("event == 'restored'")
    days_closed = downs.groupby("replication")["time"].agg(lambda own: np.floor(own[own.diff() > 0.6] - 0.01).tolist())
    assert days_closed.tolist() == [[1], [2, 298], [1]]


def test_with_rare_failures_the_mean_wait_for_access_is_that_of_the_series(run, write):
    """From a moment at random: each closed stretch of length L adds L * L / 2, over the length of the series."""
    random = np.random.default_rng(0)
    lengths = random.integers(1, 30, 200)
    heights = np.repeat(np.tile([1, 2], 100), lengths)
    exact = (lengths[1::2] ** 2 / 2).sum() / lengths.sum()
    rare = {"fleet.assets": 300, "horizon": int(lengths.sum()), "period": 3000, "replications": 8}
    rare["parts.pump"] = {"life": {"dist": "exponential", "mean": 3000}}
    result = run(ONE, series(write, heights) | rare | BRIEF)
    assert_agrees(result, "parts.pump.mean_down_time", exact, precision=0.1)
    assert list(causes(result)) == ["window"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,height\n0,1\n1,1\n2,1\n5,1\n6,1", "row 5, column 'time': the series has a gap of 3 steps"),
        ("time,height\n0,1\n1,\n2,1", "row 3, column 'height': the series has a gap in this row"),
        ("time,height\n0,1\n2,1\n1,1", "row 4, column 'time': is not later than the row before"),
        ("time,hieght\n0,1\n1,1", "has no column 'height'; did you mean 'hieght'"),
        ("a,b,height\n0,0,1\n1,1,1", "a, b could each be the time"),
    ],
)
def test_a_faulty_series_is_refused(write, refusal, text, message):
    write("waves.csv", text)
    access = "windows.access={ file = 'waves.csv', column = 'height', at_most = 1.5 }"
    assert message in refusal("run", write("one.toml", ONE), "--set", access)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("parts.pump.crew.fitters=3", "parts.pump.crew: needs 3 hands of crews.fitters, which never has more than 2"),
        ("parts.pump.crew={ fiters = 1 }", "unknown crew 'fiters'; did you mean 'fitters'"),
        ("parts.pump.crew={ fitters = 1, planned = {} }", "one each under planned and failure, and not both"),
        ("crews.fitters.callout={ time = 3 }", "crews.fitters.callout.stay: is missing"),
        ("discount_rate=6", "discount_rate: must be 1 or less"),
    ],
)
def test_work_that_cannot_be_done_is_refused(write, refusal, setting, message):
    assert message in refusal("run", write("one.toml", ONE), "--set", setting)


def test_trades_that_are_never_on_duty_together_are_noted(run):
    night = {"crews.night.shifts": [{"hours": [20, 4]}], "parts.pump.crew.night": 1}
    assert "the work after a failure can never start" in notes(run(ONE, DAYS | night))[0]


def test_each_site_may_have_its_own_trade(run):
    sites = {"north": {"crews": {"fitters": {"size": 2, "travel": 1}}}, "south": {}}
    result = run(ONE, {"sites": sites, "fleet.assets": {"north": 1, "south": 1}})
    assert [times(result, "issued", site=site) for site in sites] == [[11], [10]]
    assert list(result.summary["crews"]) == ["fitters-north", "fitters"]


AGED = """
time_unit = "year"
horizon = 60
period = 10
discount_rate = 0.15
keep_events = "none"
fleet.assets = 200
[parts.pump]
life = { dist = "weibull", shape = 3, scale = 4 }
costs = { planned = 100, failure = 500 }
replacement = { policy = "age", age = 2.5 }
"""


def test_present_cost_is_that_of_discounted_age_replacement(run):
    """Fox (1966): a cycle's discounted cost, over 1 less its mean discount. Beyond 60 years lies 0.02% of it."""
    life, rate = stats.weibull_min(3, scale=4), math.log(1.15)
    failed = integrate.quad(lambda age: math.exp(-rate * age) * life.pdf(age), 0, 2.5)[0]
    planned = math.exp(-rate * 2.5) * life.sf(2.5)
    assert_agrees(
        run(AGED), "metrics.present_cost", 200 * (500 * failed + 100 * planned) / (1 - failed - planned), 0.04
    )


def test_a_running_cost_is_discounted_through_its_period(run):
    held = {"parts.pump": {"life": 999, "stock": 2, "costs": {"holding": 5}}, "warmup": 7, "replications": 1}
    exact = 10 * (1 - 1.15**-53) / math.log(1.15)
    assert figure(run(AGED, held), "metrics.present_cost.mean") == pytest.approx(exact)


def test_the_optimal_age_takes_account_of_labour_and_travel(run):
    """Two hands at 50, an hour each way. Only a failure's asset stands still while they come."""
    pump = {"life": {"dist": "weibull", "shape": 3, "scale": 1000}, "swap_time": {"planned": 2, "failure": 6}}
    pump |= {"crew": {"fitters": 2}, "costs": {"failure": 900}, "replacement": {"policy": "age"}}
    result = run(ONE, {"parts.pump": pump, "crews.fitters": {"cost": 50, "travel": 1}, "fleet.downtime_cost": 200})
    planned, failure = 100 * (2 + 2) + 200 * 2, 900 + 100 * (6 + 2) + 200 * (6 + 1)
    life = stats.weibull_min(3, scale=1000)

    def cost(age):
        return (planned * life.sf(age) + failure * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost, bounds=(100, 2000), method="bounded").x
    assert figure(result, "planner.pump.first.replacement_age") == pytest.approx(best, rel=1e-4)


ORDERS = """
asset,type,reported,started,finished,labour cost,material cost
A,CM,10,14,16,300,50
B,CM,20,21,24,500,150
A,CM,50,50,51,100,100
B,CM,70,72,73,300,100
"""
LOGGED = """
replications = 2
history = { file = "orders.csv", since = 0, until = 100, columns = { event = "type", time = "reported" } }
parts.unit.life = { dist = "exponential", mean = 50 }
"""


def test_a_replay_splits_the_logged_downtime_into_waiting_and_work(write):
    write("orders.csv", ORDERS)
    logged = twin.replay(write("logged.toml", LOGGED), workers=1).summary["as_logged"]
    assert [logged[key] for key in ("downtime", "waiting", "work")] == pytest.approx([14, 7, 7])


def test_logged_labour_yields_to_the_price_of_a_crew(write):
    """The what-if has the same four failures, with their material, and seven hours of work at 10."""
    write("orders.csv", ORDERS)
    crew = {"crews.fitters": {"size": 1, "cost": 10}, "parts.unit.crew": {"fitters": 1}, "history.until": 74}
    summary = twin.replay(write("logged.toml", LOGGED), overrides=crew, workers=1).summary
    assert summary["as_logged"]["cost_rate"] * 74 == pytest.approx(400 + 70)
    costs = summary["what_if"]["costs"]
    assert costs["failure"]["mean"] == pytest.approx(100 * summary["what_if"]["parts"]["unit"]["failure_rate"]["mean"])


def test_hands_that_the_next_job_does_not_need_go_back(run):
    """Two fitters go out for an hour and work for 12. One goes back, and the other works for 30 more."""
    seal = {"life": 90, "ages": 80, "swap_time": 30, "crew": {"fitters": 1}}
    result = run(ONE, {"crews.fitters.travel": 1, "parts.seal": seal})
    assert (times(result, "issued"), times(result, "released")) == ([11, 23], [24, 54])
    assert figure(result, "costs.labour.mean") * 100 == pytest.approx((14 + 44) * 10)


def test_the_cap_on_assets_out_counts_the_teams_that_are_on_their_way(run):
    pair = {"life": 999, "per_asset": 2, "needed": 1, "swap_time": 5, "replacement": {"policy": "block", "every": 60}}
    result = run(ONE, {"parts.pump": pair, "crew.travel": 1, "fleet.assets": 3, "windows.max_out": 1})
    assert (len(times(result, "restored")), times(result, "down")) == (6, [61])


def test_a_team_does_not_set_out_for_a_window_that_it_would_miss(run):
    change = {"crews.fitters.travel": 2, "parts.pump.life": 999, "parts.pump.replacement": {"policy": "age", "age": 90}}
    assert times(run(ONE, change | {"windows.blackout": [[11, 50]]}), "down") == [52]
    assert "can never start" in notes(run(ONE, change | {"windows.dates": [[20, 21]]}))[0]


def test_work_is_pulled_forward_by_the_hours_of_use(run):
    """The part needs 10 more hours of use, and has them from 12 to 22. At the mean usage it would be due at 25."""
    change = {"parts.pump.life": 999, "parts.pump.replacement": {"policy": "age", "age": 90}}
    change |= {"fleet.operates.hours": [12, 22], "windows": {"dates": [[1, 2], [23, 26]], "pull_forward": True}}
    assert times(run(ONE, change | {"parts.pump.swap_time": 0.5}), "issued")[:1] == [1]


def test_two_hired_crews_are_called_so_as_to_come_together(run):
    boat = {"crews.boat": {"size": 1, "callout": {"time": 5, "stay": 3}}, "parts.pump.crew.boat": 1}
    result = run(ONE, CRANE | boat)
    assert (times(result, "called_out"), times(result, "issued"), notes(result)) == ([10, 25], [30], [])


def test_stays_that_miss_the_shifts_are_noted(run):
    result = run(ONE, CRANE | DAYS | {"crews.crane.callout": {"time": 10, "stay": 2}})  # it comes at 20, and at 32
    assert "crews.crane: 50% of its call-outs end with no job started" in notes(result)[0]


def test_work_that_is_pulled_forward_calls_its_crane_in_time(run):
    change = {"parts.pump.life": 999, "parts.pump.replacement": {"policy": "age", "age": 130}}
    change["windows"] = {"dates": [[30, 35], [90, 95]], "pull_forward": True}
    result = run(ONE, CRANE | change)
    assert (times(result, "called_out"), times(result, "issued")) == ([10], [30])
