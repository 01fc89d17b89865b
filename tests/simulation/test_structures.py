"""Subsystems, standby, partial capacity, and usage that follows the calendar."""

import pytest

import twin
from tests.support import CASES, assert_agrees, figure, notes, times


@pytest.mark.parametrize("horizon", [4000, pytest.param(51000, marks=pytest.mark.slow)])
def test_three_kinds_of_redundancy_have_their_exact_figures(horizon):
    result = twin.run(CASES / "redundancy.toml", overrides={"horizon": horizon, "keep_events": "none"}, workers=1)
    for key, exact in (
        ("pair.availability", 0.984848),
        ("standby.availability", 0.983607),
        ("trains.availability", 0.995370),
        ("trains.output", 0.960648),
    ):
        assert_agrees(result, f"asset_types.{key}", exact, precision=0.003)
    assert_agrees(result, "parts.generator.mtbf", 100)


SKID = """
horizon = 100
replications = 1
[fleet]
assets = 1
downtime_cost = 10
subsystems.pumping = { members = ["electric", "diesel"], needed = 1 }
[parts]
electric = { life = 30, swap_time = 20 }
diesel = { life = 40, swap_time = 50 }
"""


def test_two_that_hold_an_asset_down_share_its_downtime(run):
    """The electric pump is out from 30 to 50 and from 80 to 100, and the diesel from 40 to 90."""
    result = run(SKID)
    assert (times(result, "down"), times(result, "up")) == ([40, 80], [50, 90])
    by_part = {name: each["mean"] for name, each in figure(result, "downtime.by_part").items()}
    assert by_part == pytest.approx({"electric": 0.1, "diesel": 0.1, "other": 0})


def test_an_unlike_reserve_ages_only_while_it_is_called_on(run):
    result = run(SKID, {"parts.diesel.standby": True, "parts.diesel.life": 25})
    assert times(result, "failed", part="diesel") == [85]


def test_a_repaired_unit_becomes_the_reserve(run):
    pair = {"life": 30, "swap_time": 5, "per_asset": 2, "needed": 1, "standby": True}
    failures = run(SKID, {"fleet.subsystems": {}, "parts": {"pump": pair}}).events.query("event == 'failed'")
    assert failures[["time", "position"]].to_numpy().tolist() == [[30, "1"], [60, "2"], [90, "1"]]


def test_lost_output_is_charged(run):
    """Half is lost from 30 to 40 and from 50 to 80, and from 90 on; and all while it is down."""
    result = run(SKID, {"parts.electric.capacity": 0.5, "parts.diesel.capacity": 0.5})
    assert figure(result, "metrics.output.mean") == pytest.approx(1 - (50 / 2 + 20) / 100)
    assert figure(result, "costs.downtime.mean") == figure(result, "metrics.cost_rate.mean") == pytest.approx(4.5)


def test_a_log_is_read_by_the_subsystems(write):
    write(
        "log.csv",
        "asset,time,part,event\nA,30,electric,failed\nA,40,diesel,failed\nA,50,electric,restored\nA,90,diesel,restored\n",
    )
    log = {"history": {"file": "log.csv", "since": 0, "until": 100}, "parts.electric.life": 99, "parts.diesel.life": 99}
    assert figure(twin.replay(write("skid.toml", SKID), overrides=log), "as_logged.downtime") == pytest.approx(10)
    with pytest.raises(twin.InputError, match="standby: a log does not say which position ran"):
        twin.replay("skid.toml", overrides=log | {"parts.diesel.standby": True})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fleet.subsystems.pumping.members=['electric', 'pumping']", "contains itself (pumping -> pumping)"),
        ("fleet.subsystems={ a.members = ['b'], b.members = ['a', 'diesel'] }", "contains itself (a -> b -> a)"),
        ("fleet.subsystems.pumping.members=['electirc']", "unknown part or subsystem 'electirc'; did you mean"),
        ("fleet.subsystems.pumping.needed=3", "needed: is 3, but it has 2 members"),
        ("fleet.subsystems.diesel.members=['electric']", "a part has that name too"),
        ("parts.diesel.capacity=50", "capacity: must be 1 or less"),
    ],
)
def test_a_faulty_structure_is_refused(write, refusal, setting, message):
    assert message in refusal("run", write("skid.toml", SKID), "--set", setting)


def test_settings_that_do_nothing_or_lose_output_for_good_are_noted(run):
    pump = {"life": 30, "standby": True, "capacity": 0.8}
    found = " ".join(notes(run(SKID, {"fleet.subsystems": {}, "parts": {"pump": pump}})))
    assert ("the output is only 80%" in found, "standby does nothing for pump" in found) == (True, True)


IN_USE = """
time_unit = "hour"
start = 2024-01-01
horizon = 400
replications = 1
fleet = { assets = 1, usage = 2, operates = { weekdays = ["mon", "tue", "wed", "thu", "fri"], hours = [8, 16] } }
parts.pump.life = 50
"""


def test_parts_age_only_in_the_hours_of_use(run):
    """25 hours of use, at 8 a day: Thursday at 9, the next Tuesday at 10, and Friday at 11."""
    assert times(run(IN_USE), "failed") == [3 * 24 + 9, 8 * 24 + 10, 11 * 24 + 11, 16 * 24 + 12]


def test_a_stop_outside_the_hours_of_use_costs_no_ageing(run):
    assert times(run(IN_USE, {"parts.pump.swap_time": 20}), "failed")[1] == 9 * 24 + 9


def test_usage_follows_the_season(run):
    """January gains 31, February nothing, and March 3 a day."""
    season = {"time_unit": "day", "fleet.usage": 1, "fleet.operates": {"months": [1, 0, 3] + [0] * 9}, "horizon": 85}
    planned = {"parts.pump.replacement": {"policy": "age", "age": 46}}
    result = run(IN_USE, season | planned)
    assert times(result, "replaced") == [60 + 5, round(65 + 46 / 3, 9)]
    assert result.assets["usage"].item() == pytest.approx(124 / 365.25)
