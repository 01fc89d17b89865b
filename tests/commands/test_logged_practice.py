"""A log that is full of planned work is followed, or a note says that it is not."""

import math
import re

import pytest
from scipy import integrate

import twin
from tests.made_up_fleets import Fleet
from tests.support import assert_agrees, notes, times

AS_LOGGED = {"parts.pump.replacement": {"policy": "as-logged"}}


@pytest.fixture
def overhauled(write):
    """Four pumps, each replaced every 100 days. At day 1000 they are 0, 25, 50 and 75 days into the next 100."""
    rows = [f"{day},P{pump},pump,replaced" for pump in range(4) for day in range(100 - 25 * pump, 1001, 100)]
    write("log.csv", "\n".join(["time,asset,part,event", *rows]))
    history = "history = { file = 'log.csv', since = 0, until = 1000 }"
    return write("pumps.toml", f"horizon = 160\nperiod = 60\nreplications = 1\n{history}\nparts.pump.life = 1e6")


def test_advice_follows_the_logged_age(overhauled):
    summary = twin.advise(overhauled).summary
    assert [(each["asset"], each["due"]) for each in summary["actions"]] == [("P3", 1025), ("P2", 1050)]
    assert summary["parts"]["pump"]["forecast"]["mean"] == pytest.approx(2)
    assert summary["warnings"][0].startswith("parts.pump: 40 of the log's 40 removals were planned. With no")


def test_a_stated_policy_is_never_overruled(overhauled):
    summary = twin.advise(overhauled, overrides={"parts.pump.replacement": {"policy": "on-failure"}}).summary
    assert summary["actions"] == []
    assert not any("were planned" in note for note in summary["warnings"])


def test_a_run_says_that_it_leaves_the_work_out_and_can_be_told_to_do_it(overhauled):
    plain = twin.run(overhauled, workers=1)
    assert times(plain, "replaced") == []
    assert "it is simulated as run to failure" in plain.summary["warnings"][0]
    assert times(twin.run(overhauled, overrides=AS_LOGGED, workers=1), "replaced") == [25, 50, 75, 100, 125, 150]


def test_a_plan_that_lets_parts_grow_older_than_the_log_has_seen_is_called_an_extrapolation(tmp_path):
    """Of exponential lives with a mean of 200, exp(-120 / 200) = 55% outlast the age of 120."""
    scenario, _ = Fleet(assets=100, shape=1, mean=200, replace_at=120).write(tmp_path, seed=1)
    policies = {"to-failure": {"policy": "on-failure"}, "sooner": {"policy": "age", "age": 90}}
    variants = {name: {"parts.pump.replacement": policy} for name, policy in policies.items()}
    changes = AS_LOGGED | {"variants": variants, "history.effects": [], "horizon": 200, "replications": 2}
    (note,) = (each for each in notes(twin.compare(scenario, overrides=changes, workers=1)) if "extrapolation" in each)
    share, oldest = re.match(r"In to-failure: pump: (\d+)% of these lives go beyond (\d+)", note).groups()
    assert (int(share), int(oldest)) == (pytest.approx(55, abs=4), pytest.approx(120, abs=1))


def test_as_logged_says_so_where_it_does_not_give_the_logs_share_of_planned_work(overhauled):
    """All the log's removals were planned, at 100. Of exponential lives with a mean of 100, 37% get that far."""
    changes = AS_LOGGED | {"parts.pump.life": {"dist": "exponential", "mean": 100}, "horizon": 30_000, "period": 30_000}
    (note,) = (each for each in notes(twin.run(overhauled, overrides=changes, workers=1)) if "as-logged makes" in each)
    share = re.search(r"makes (\d+)% of its removals planned, against 100% in the log", note)[1]
    assert int(share) == pytest.approx(37, abs=3)


def test_as_logged_gives_the_rates_of_the_age_replacement_behind_the_log(tmp_path):
    scenario, _ = Fleet(assets=40, shape=2, mean=200, replace_at=120).write(tmp_path, seed=1)
    scale = 200 / math.gamma(1.5)
    life = {"parts.pump.life": {"dist": "weibull", "shape": 2, "scale": scale}, "horizon": 2400, "replications": 8}
    result = twin.run(scenario, overrides=AS_LOGGED | life, workers=1)
    cycle = integrate.quad(lambda age: math.exp(-((age / scale) ** 2)), 0, 120)[0]
    assert_agrees(result, "parts.pump.planned_rate", 40 * math.exp(-((120 / scale) ** 2)) / cycle)


def test_assets_that_left_are_counted_out_of_a_stock_formula_and_flagged_in_a_what_if(tmp_path):
    """Those that stay fail every 50 days and are then down for one, which gives an availability of 50 / 51."""
    scenario, _ = Fleet(assets=30, mean=50, exits=0.001, entering=1, replace_at=80).write(tmp_path, seed=1)
    given = {"history.effects": ["exits"], "horizon": 400, "replications": 4, "parts.pump.swap_time": 1}
    stock = {"parts.pump.costs.unit": 1, "parts.pump.lead_time": 5, "provision.at_most.investment": 12}
    result = twin.provision(scenario, overrides=given | stock, workers=1)
    assert result.summary["formula"]["availability"] == pytest.approx(50 / 51, abs=0.004)
    assert "are in the fleet on average" in " ".join(notes(result))
    said = " ".join(notes(twin.replay(scenario, overrides=given | AS_LOGGED, workers=1)))
    assert "that the fleet has likely lost" in said
    assert "under the log's own practice a what-if has" in said
