"""The routine swap is only a short cut: with it or without, a scenario gives the same tables and figures."""

import tempfile
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulation import test_invariants, test_site_invariants, test_work_invariants
from twin.entities.position import Position

ALL_KINDS = st.one_of(test_invariants.SCENARIOS, test_work_invariants.SCENARIOS, test_site_invariants.scenarios())


def both_ways(command, scenario, overrides=None):
    """Assert that they agree, and return the share of jobs that the short cut took."""
    found, raised = [], []
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        if isinstance(scenario, dict):
            Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
            waves = (f"{hour},{height}" for hour, height in enumerate(test_work_invariants.WAVES))
            Path(folder, "waves.csv").write_text("\n".join(["time,height", *waves]))
            scenario = Path(folder, "case.toml")
        raise_job = Position.raise_job
        patch.setattr(Position, "raise_job", lambda *given, **named: raised.append(1) or raise_job(*given, **named))
        for way in ("short", "long"):
            result = command(scenario, overrides=overrides, out=Path(folder, way), workers=1, report=False)
            found.append((result.summary, result.events, result.periods, len(raised)))
            raised.clear()
            patch.setattr("twin.simulation.world.may_be_routine", lambda *_: False)
    (summary, events, periods, left), long = found
    assert events.equals(long[1])
    assert periods.equals(long[2])
    assert summary == long[0]
    return 1 - left / max(long[3], 1)


@settings(max_examples=40)
@given(ALL_KINDS)
def test_random_scenarios_of_all_kinds_run_alike(scenario):
    both_ways(twin.run, scenario)


@pytest.mark.slow
@settings(max_examples=1500)
@given(ALL_KINDS)
def test_the_same_on_many_more_scenarios(scenario):
    both_ways(twin.run, scenario)


PART = {
    "life": {"dist": "weibull", "shape": 3, "scale": 100},
    "replacement": {"policy": "age", "age": 80},
    "swap_time": {"planned": 1, "failure": {"dist": "exponential", "mean": 3}},
    "costs": {"planned": 25, "failure": 55, "holding": 1, "shortage": 9, "order": 5, "unit": 2},
    "stock": 6,
    "lead_time": 10,
    "reorder": {"policy": "min-max", "min": 3, "max": 8},
}
PLAIN = {"horizon": 700, "period": 20, "replications": 1, "fleet": {"assets": 12}, "parts": {"a": PART, "b": PART}}
# Each makes some swaps special, and so tries one of the checks. Part b stays as it is.
FEATURES = {
    "none": {},
    "instant swaps and no shelf": {"parts.a": {key: PART[key] for key in ("life", "replacement", "costs")}},
    "continuous review": {"parts.a.reorder.review": "continuous"},
    "stockouts": {"parts.a.lead_time": 60},
    "one hand": {"crew.size": 1},
    "windows": {"windows": {"every": 30, "length": 5}},
    "failures wait": {"windows": {"every": 30, "length": 25, "failures_wait": True}},
    "outside demand": {"parts.a.outside_demand": 0.2},
    "tolerance": {"parts.a.replacement.tolerance": {"dist": "uniform", "range": 0.2}},
    "stock-aware": {"parts.a.replacement": {"policy": "stock-aware"}},
    "age-aware": {"parts.a.reorder": {"policy": "age-aware"}},
    "opportunities": {"parts.a.replacement": {"policy": "opportunistic", "age": 80, "opportunity_age": 40}},
    "blocks": {"parts.a.replacement": {"policy": "block", "every": 90}},
    "refits by event": {"parts.a.learning": {"refit": "event"}, "parts.a.replacement.age": "optimal"},
    "an idle asset": {"fleet.usage": [0, *[1.5] * 11], "parts.a.ages": 90, "parts.b": None},
    "repairs": {"parts.a.repair": {"time": 5}},
    "in place": {"parts.a.in_place": True},
    "restoration": {"parts.a.restoration": 0.5},
    "obsolescence": {"parts.a.obsolete": {"dist": "exponential", "mean": 500}},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_a_plain_fleet_with_one_feature_runs_alike_and_takes_the_short_cut(feature):
    assert both_ways(twin.run, PLAIN, FEATURES[feature]) >= {"none": 0.8, "opportunities": 0, "failures wait": 0}.get(
        feature, 0.05
    )


def test_a_log_is_replayed_alike():
    both_ways(twin.replay, "ferry-log", {"replications": 1, "variants": {}, "history.effects": [], "period": 364})
