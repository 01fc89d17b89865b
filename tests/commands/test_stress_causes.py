"""A no-go names what broke it, in fleets that are built so that the answer is known."""

import pytest

import twin
from twin.commands.stress import cause_text, text

FLEET = """
time_unit = "day"
currency = "NOK"
horizon = 600
period = 600
replications = 5
keep_events = "none"
fleet.assets = 10
crews.fitters = { size = 4, travel = 0.01 }
crews.riggers.size = 4
windows.access = { file = "waves.csv", column = "height", at_most = 2 }
stress = { breaking_points = false, max_replications = 5 }

[parts.pump]
life = { dist = "exponential", mean = 60 }
crew = { fitters = 1 }
swap_time = 1
costs = { failure = 10 }
stock = 4
lead_time = 2
reorder = { policy = "base-stock", level = 4, review = "continuous" }

[parts.winch]
life = { dist = "exponential", mean = 150 }
crew = { riggers = 1 }
swap_time = 8
costs = { failure = 1 }
"""
# Each takes availability from about 93% to under 91%, and in one way only.
KNOWN = {
    "few-riggers": ({"crews": {"riggers": 0}}, {"kind": "crew", "crew": "riggers"}),
    "late": ({"lead_time": 30}, {"kind": "spare", "part": "pump"}),
    "rough": ({"access": 0.5}, {"kind": "weather"}),
    "short-lives": ({"life": 0.4}, {"kind": "failures", "part": "winch"}),
    "far": ({"travel": 400}, {"kind": "travel"}),
    "slow": ({"swap_time": 2}, {"kind": "work", "part": "winch"}),
}


@pytest.fixture
def stress(write):
    write("waves.csv", "day,height\n" + "".join(f"{day},{1.5 if day % 30 < 22 else 0.5}\n" for day in range(365)))
    scenario = write("fleet.toml", FLEET)
    return lambda changes: twin.stress(scenario, overrides=changes, workers=1, report=False).summary


def has(cause, expected):
    return {key: cause.get(key) for key in expected} == expected


def test_each_condition_is_traced_to_the_resource_that_it_strains(stress):
    conditions = {name: factors for name, (factors, _) in KNOWN.items()}
    summary = stress({"stress.at_least.availability": 0.91, "stress.conditions": conditions})
    base = summary["variants"]["base"]
    assert "cause" not in base["conditions"]["nominal"]
    for name, (_, expected) in KNOWN.items():
        assert has(base["conditions"][name]["cause"], expected | {"against": "nominal"}), name
    assert base["cause"]["condition"] == "few-riggers"
    assert text.answer(summary).endswith('"few-riggers" the main cause is waiting for a crew (riggers: none at work).')
    assert text.condition(summary["conditions"]["few-riggers"], summary) == "crew of riggers -100%"
    assert text.condition(summary["conditions"]["rough"], summary) == "access limit -50%"


def test_the_trade_that_is_short_is_named_and_not_the_other(stress):
    changes = {"parts.pump.swap_time": 7, "stress.conditions.short.crews.fitters": 0.25}
    cause = stress(changes | {"stress.at_least.availability": 0.8})["variants"]["base"]["cause"]
    assert has(cause, {"kind": "crew", "crew": "fitters", "condition": "short"})
    assert cause["utilisation"] > 0.7  # ten assets bring work for about one fitter


def test_late_spares_are_not_blamed_on_weather_that_is_as_it_was(stress):
    changes = {"windows.access.at_most": 1, "stress.conditions.late.lead_time": 60}
    base = stress(changes | {"stress.at_least.availability": 0.6})["variants"]["base"]
    late = base["conditions"]["late"]["downtime"]["by_cause"]
    assert late["window"]["mean"] > 2 * late["spare"]["mean"]  # as the sea is closed for 22 days in 30
    assert has(base["cause"], {"kind": "spare", "part": "pump", "condition": "late"})


def test_a_plan_that_fails_unstressed_is_given_its_largest_cause(stress):
    summary = stress({"stress.at_least.availability": 0.99, "stress.conditions.far.travel": 2})
    assert has(summary["variants"]["base"]["cause"], {"kind": "work", "part": "winch", "against": None})
    (shown,) = cause_text.tables(summary)
    assert shown.row_count == 1


def test_a_limit_on_cost_names_the_kind_that_grew(stress):
    conditions = {"short-lives": {"life": 0.3}, "far": {"travel": 200}}
    summary = stress({"crews.fitters.cost": 5, "stress.at_most.cost_rate": 3.5, "stress.conditions": conditions})
    cases = summary["variants"]["base"]["conditions"]
    assert has(cases["short-lives"]["cause"], {"kind": "failures", "part": "pump", "cost": "failure"})
    assert cause_text.in_words(cases["far"]["cause"], summary) == "the cost of labour"
    assert text.wanted(summary["requirements"][0], summary) == "cost per day (NOK) at most 3.50"


def test_output_that_is_lost_with_no_stop_is_not_put_down_to_downtime(stress):
    changes = {f"parts.pump.{key}": value for key, value in {"per_asset": 4, "needed": 1, "capacity": 0.25}.items()}
    changes |= {"stress.conditions.late.lead_time": 8, "stress.at_least.output": 0.85}
    summary = stress(changes)
    words = cause_text.in_words(summary["variants"]["base"]["cause"], summary)
    assert words == "output lost while assets are up, with more waiting for spares of pump"


def test_with_no_limits_a_variant_is_held_against_base(stress):
    summary = stress({"variants.late": {"parts.pump.lead_time": 60}, "stress.conditions.far.travel": 2})
    assert has(summary["variants"]["late"]["cause"], {"kind": "spare", "part": "pump", "against": "base"})
    assert "cause" not in summary["variants"]["base"]


def test_a_limit_takes_a_quoted_name_and_sites_keep_their_order(write, cli):
    scenario = """
    horizon = 100
    fleet.assets = { Zennor = 1, "St. Ives" = 3 }
    sites = { Zennor = {}, "St. Ives" = {} }
    stress = { breaking_points = false, conditions.slow.swap_time = 2 }
    [parts.pump]
    life = 20
    swap_time = 1
    stock = { Zennor = 20, "St. Ives" = 2 }
    """
    limit = 'sites."St. Ives".availability=0.9'
    status, out, _ = cli("stress", write("sites.toml", scenario), "--at-least", limit, "--no-report", "--workers=1")
    assert status == 3
    assert "availability at St. Ives" in out
    headers = [line for line in out.splitlines() if "Zennor" in line]
    assert len(headers) == 3
    assert all(line.index("Zennor") < line.index("St. Ives") for line in headers)


@pytest.mark.slow
def test_each_trade_has_its_own_breaking_point(stress):
    """Winches keep 0.5 riggers busy and pumps 0.16 fitters, so only a single rigger has a queue that matters."""
    change = {"stress.breaking_points": True, "stress.conditions.far.travel": 2, "parts.winch.life.mean": 60}
    points = stress(change | {"stress.at_least.availability": 0.8})["variants"]["base"]["breaking_points"]
    assert (points["crews.riggers"]["mean"], points["crews.fitters"]) == (0.25, None)


def test_a_value_on_the_tighter_limit_leaves_access_open(stress, write):
    """In floating point, 1.5 times 0.6 falls just short of 0.9."""
    write("waves.csv", "day,height\n0,0.9\n1,0.5\n")
    change = {"windows.access.at_most": 1.5, "stress.conditions.rough.access": 0.6}
    assert stress(change)["variants"]["base"]["conditions"]["rough"]["downtime"]["by_cause"]["window"]["mean"] == 0


def test_a_limit_below_zero_is_tightened_too(stress, write):
    write("waves.csv", "day,height\n0,-1.1\n1,-2\n")
    change = {"windows.access.at_most": -1, "stress.conditions.rough.access": 0.8}
    conditions = stress(change)["variants"]["base"]["conditions"]
    assert [conditions[name]["downtime"]["by_cause"]["window"]["mean"] > 0 for name in conditions] == [False, True]


def test_journeys_that_use_up_a_crew_are_named_and_not_the_crew(stress):
    change = {"crews.fitters.size": 1, "stress.at_least.availability": 0.9, "stress.conditions.far.travel": 300}
    assert stress(change)["variants"]["base"]["conditions"]["far"]["cause"]["kind"] == "travel"
