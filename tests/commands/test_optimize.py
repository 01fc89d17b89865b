"""`twin optimize`, on problems whose answers are known."""

import tomllib

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import twin
from tests.support import figure
from twin.commands.optimize.search import Search
from twin.commands.optimize.surrogate import Surrogate
from twin.policies.ranges import Choices, Range

AGE = """
horizon = 1300
warmup = 300
period = 1300
replications = 5
keep_events = "none"
fleet.assets = 12
optimize.budget = 80

[parts.pump]
life = { dist = "weibull", shape = 3, scale = 100 }
costs = { planned = 10, failure = 100 }
replacement = { policy = "age", age = 120 }
"""
SHELF = """
horizon = 400
period = 400
replications = 5
keep_events = "none"
optimize.budget = 90

[parts.seal]
per_asset = 0
outside_demand = 1
stock = 5
lead_time = 2
costs = { holding = 1, shortage = 1 }
reorder = { policy = "base-stock", level = 8, review = "continuous" }
"""


@pytest.fixture
def search(write):
    return lambda text, change=None, workers=1: twin.optimize(
        write("case.toml", text), overrides=change, workers=workers
    )


def age_cost(age):
    life = stats.weibull_min(3, scale=100)
    return (10 * life.sf(age) + 100 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


def test_it_finds_the_best_age_and_best_toml_runs_to_the_reported_figures(search):
    result = search(AGE)
    least = optimize.minimize_scalar(age_cost, bounds=(1, 200), method="bounded").fun
    assert age_cost(result.summary["best"]["parts.pump.replacement.age"]) < 1.03 * least
    assert twin.run(result.path / "best.toml").summary["metrics"] == result.summary["metrics"]
    assert figure(result, "difference.cost_rate.high") < 0
    assert 80 / 2 < result.trials["replications"].sum() <= 80


@pytest.mark.slow
def test_it_finds_the_newsvendors_level_and_a_limit_raises_it(search):
    assert search(SHELF).summary["best"] == {"parts.seal.reorder.level": stats.poisson.ppf(0.5, 2)}
    limited = search(SHELF, {"optimize.at_least": {"parts.seal.fill_rate": 0.9}, "optimize.budget": 160}).summary
    assert limited["best"] == {"parts.seal.reorder.level": stats.poisson.ppf(0.9, 2) + 1}
    assert limited["requirements"][0]["verdict"] == "met"


def test_a_limit_that_nothing_meets_is_said_plainly(write, cli):
    flags = "--at-most", "parts.seal.backorders=0.001", "--budget", "20", "--set", "search.parts.seal.stock=[0, 1]"
    status, out, _ = cli("optimize", write("shelf.toml", SHELF), *flags, "--set", "parts.seal.reorder.level=1")
    assert status == 0
    assert "was found to meet the limits" in out


def test_search_takes_ranges_and_choices_and_keeps_to_them(search):
    listed = {
        "parts.pump.replacement": [{"policy": "on-failure"}, {"policy": "age", "age": 40}],
        "fleet.assets": {"from": 2, "to": 4},
        "fleet.usage": {"from": 1, "to": 2},
    }
    result = search(AGE, {"search": listed, "optimize.budget": 40})
    best = result.summary["best"]
    assert (best["parts.pump.replacement"]["policy"], best["fleet.assets"]) == ("age", 2)
    assert result.trials["fleet.usage"].between(1, 2).all()
    assert not result.trials["fleet.usage"].isin([1, 2]).all()
    assert "search" not in tomllib.loads((result.path / "best.toml").read_text())


def test_the_winner_is_judged_on_numbers_that_the_search_never_saw(search):
    """Where no setting matters, trials on the judge's numbers would repeat its figure."""
    result = search(AGE, {"search": {"crew.size": [50, 60]}, "optimize.budget": 20, "replications": 10})
    assert set(result.trials["crew.size"]) == {50, 60}
    assert not np.isclose(result.trials["cost_rate"], figure(result, "metrics.cost_rate.mean")).any()


def test_no_result_depends_on_the_workers(search, pool):
    small = {"optimize.budget": 24, "fleet.assets": 2}
    assert search(AGE, small).summary == search(AGE, small, workers=2).summary


def test_a_learners_own_age_is_left_to_it(search):
    with pytest.raises(twin.InputError, match="no policy has a setting to search"):
        search(AGE, {"parts.pump.learning": {}, "parts.pump.replacement.age": "optimal"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('search={"parts.pump.stok"={from=1, to=3}}', "did you mean 'stock'"),
        ('search={"parts.pump.stock"={from=3, to=1}}', "must not be above"),
        ('search={"parts.pump.stock"={from=1}}', "two numbers"),
        ('search={"parts.pump.stock"=3}', "a range such as"),
        ('search={"parts.pump.replacement.policy"=["age", "aeg"]}', "unknown replacement policy 'aeg'"),
        ("search={seed=[1, 2]}", "is no decision"),
        ("optimize.at_least.availability=98", "a share from 0 to 1"),
        ("optimize.at_least.availabilty=0.9", "did you mean 'metrics.availability'"),
        ("optimize.budget=3", "20 or more"),
    ],
)
def test_a_bad_search_is_refused(write, refusal, change, message):
    assert message in refusal("optimize", write("age.toml", AGE), "--set", change)


def test_the_search_finds_the_bottom_of_a_noisy_bowl_at_its_limit():
    settings = [Range(0, 10), Range(0, 10), Range(0, 9, whole=True), Choices(["a", "b", "c"])]
    random, spent = np.random.default_rng(1), []

    def true(point):
        x, y, count, word = (each.value(place) for each, place in zip(settings, point, strict=True))
        return 50 + (x - 3) ** 2 + (y - x) ** 2 + (count - 6) ** 2 + 5 * (word != "b"), 5 - y

    def trial(points, count):
        spent.append(len(points) * count)
        return np.array(list(map(true, points)))[:, None] + random.normal(0, [1, 0.1], (len(points), count, 2))

    cost, excess = true(Search(settings, trial, lambda point: True, seed=1).best(240))
    assert excess <= 0
    assert cost < 52 + 1.5
    assert sum(spent) <= 240


def test_the_surrogates_slopes_are_those_of_its_misfit():
    random, model = np.random.default_rng(1), Surrogate(np.array([True, False]))
    places, rounds = random.random((15, 2)).round(1), random.integers(0, 3, 15)
    data = model._gaps(places, places), rounds[:, None] == rounds, random.standard_normal(15)
    logs = random.normal(-1, 0.5, 5)
    numeric = optimize.approx_fprime(logs, lambda logs: model._misfit(logs, *data)[0])
    assert model._misfit(logs, *data)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-4)


def test_with_no_budget_given_it_stops_once_little_is_left_to_gain_and_stores_how(search):
    result = search(AGE, {"optimize.budget": None})
    least = optimize.minimize_scalar(age_cost, bounds=(1, 200), method="bounded").fun
    assert age_cost(result.summary["best"]["parts.pump.replacement.age"]) < 1.01 * least
    assert result.summary["search"]["spent"] < result.summary["search"]["budget"] / 2
    stored = tomllib.loads((result.path / "scenario.toml").read_text())["optimize"]
    assert stored == {"budget": result.summary["search"]["budget"], "tolerance": 0.01}


def test_a_budget_that_is_given_is_spent(search):
    assert 70 < search(AGE).summary["search"]["spent"] <= 80
