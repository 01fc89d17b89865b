"""`twin provision`, against Sherbrooke's examples, closed forms and a simulation of its own."""

import csv

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twin
from tests.benchmarks import provisioning
from tests.simulation.test_sites import FIVE_BASES, TWO_ECHELON, backorders
from tests.support import CASES, assert_agrees, figure

BY_FORMULA = {"provision.formula_only": True}


def budget(amount):
    return {"provision.at_most.investment": amount}


def target(share):
    return {"provision.at_least.availability": share}


@pytest.fixture
def provision(write):
    return lambda text, overrides, **options: twin.provision(
        write("fleet.toml", text), overrides=overrides, workers=1, **options
    )


@pytest.mark.parametrize("row", TWO_ECHELON, ids=lambda row: row["total"])
def test_five_bases_get_the_best_split_of_every_total(row):
    summary = twin.provision(FIVE_BASES, overrides=BY_FORMULA | budget(int(row["total"]))).summary
    assert summary["stock"]["radar"] == {site: int(row[site]) for site in ("depot", *"abcde")}
    assert summary["formula"]["backorders"] == pytest.approx(float(row["backorders"]), rel=0.03)


SQUADRON = {"radar": 0, "engine": 6}
SQUADRON |= {f"{name}-{number:02}": stock for name, stock in (("valve", 2), ("filter", 14)) for number in range(1, 11)}


def test_the_squadron_gets_sherbrookes_list():
    result = twin.provision(CASES / "squadron.toml", overrides=BY_FORMULA)  # for what is invested today
    assert result.summary["stock"] == SQUADRON
    assert figure(result, "formula.backorders") == pytest.approx(8.016, abs=5e-4)
    assert figure(result, "today.backorders") == pytest.approx(17.81, abs=5e-3)
    curve = result.curve
    assert list(curve) == ["investment", "backorders", "availability"]
    assert curve.iloc[0].tolist()[:2] == pytest.approx([0, 121], rel=1e-5)
    assert curve.set_index("investment").loc[22_000].to_dict() == pytest.approx(
        {key: figure(result, f"formula.{key}") for key in ("backorders", "availability")}, rel=1e-5
    )
    assert (np.diff(curve["availability"]) > 0).all()
    assert (np.diff(np.diff(curve["backorders"]) / np.diff(curve["investment"])) > -1e-9).all()
    changes = {(each["action"], each["part"]): each["quantity"] for each in result.summary["changes"]}
    assert [changes[key] for key in (("stop stocking", "radar"), ("run down", "engine"), ("buy", "filter-01"))] == [
        1,
        4,
        4,
    ]


@pytest.mark.slow
def test_the_squadron_does_better_in_the_run():
    result = twin.provision(CASES / "squadron.toml", overrides=budget(22_000))
    assert (result.summary["stock"], result.summary["corrected"]) == (SQUADRON, False)
    assert_agrees(result, "metrics.availability", 0.936)
    assert_agrees(result, "base.metrics.availability", 0.889)


STORE = """
horizon = 2100
warmup = 100
period = 2100
[parts.seal]
per_asset = 0
outside_demand = 0.2
lead_time = 20
stock = 9
on_order = 2
reorder = { policy = "min-max", min = 3, max = 12 }
costs.unit = 10
"""


def test_a_consumable_is_kept_one_for_one_and_best_toml_is_that_run(provision):
    result = provision(STORE, budget(55))
    assert (result.summary["stock"], figure(result, "metrics.investment.mean")) == ({"seal": 5}, 50)
    assert figure(result, "formula.backorders") == pytest.approx(backorders(4, 5), rel=1e-4)
    assert_agrees(result, "parts.seal.backorders", backorders(4, 5), precision=0.25)
    assert twin.run(result.path / "best.toml", workers=1).summary["parts"] == result.summary["parts"]
    assert list(csv.DictReader((result.path / "stock.csv").read_text("utf-8-sig").splitlines())) == [
        {"part": "seal", "stock": "5", "today": "11", "change": "-6", "unit_cost": "10.0", "investment": "50.0"}
    ]


FLEET = """
horizon = 3300
warmup = 300
period = 1100
fleet.assets = 12
[parts.pump]
life = { dist = "exponential", mean = 200 }
repair.time = 30
costs.unit = 100
"""


def test_planned_replacements_are_in_the_pipeline(provision):
    """With no stock, the backorders are the failures in repair; and with some, the failures' share of the shortage."""
    life = stats.weibull_min(3, scale=200)
    cycle = life.expect(lambda age: np.minimum(age, 120))
    change = {"parts.pump.life": {"dist": "weibull", "shape": 3, "scale": 200}}
    change |= {"parts.pump.replacement": {"policy": "age", "age": 120}}
    result = provision(FLEET, BY_FORMULA | change | budget(300))
    assert figure(result, "formula.backorders") == pytest.approx(life.cdf(120) * backorders(12 * 30 / cycle, 3), 1e-3)


def test_a_demand_with_no_formula_is_measured(provision):
    """Blocks every 50 days add 12 / 50 a day to the 12 / 200 failures of a life with no memory."""
    result = provision(FLEET, BY_FORMULA | {"parts.pump.replacement": {"policy": "block", "every": 50}} | budget(900))
    assert figure(result, "formula.backorders") == pytest.approx(0.2 * backorders(0.3 * 30, 9), rel=0.15)


def test_a_redundant_part_gets_less_than_one_that_stops_its_asset(provision):
    pair = {
        "life": {"dist": "exponential", "mean": 400},
        "per_asset": 2,
        "repair": {"time": 30},
        "costs": {"unit": 100},
    }
    result = provision(FLEET, BY_FORMULA | {"parts.pump": pair, "parts.fan": pair | {"needed": 1}} | budget(0))
    # Each position is a hole for 30 / 400 of the time, and an asset stops for one hole in a pump, or two in its fans.
    assert figure(result, "formula.availability") == pytest.approx((1 - 0.075) ** 2 * (1 - 0.075**2), rel=1e-3)
    stock = provision(FLEET, BY_FORMULA | {"parts.pump": pair, "parts.fan": pair | {"needed": 1}} | budget(500))
    assert stock.summary["stock"]["pump"] >= stock.summary["stock"]["fan"] + 3


def availability(stock, servers=99):
    """Of FLEET: the units in repair are a birth-death chain."""
    ups = [12 - max(count - stock, 0) for count in range(stock + 13)]
    chances = np.cumprod([1, *(up / 200 * 30 / min(count + 1, servers) for count, up in enumerate(ups[:-1]))])
    return chances @ ups / chances.sum() / 12


QUEUE = {"shops.bench.servers": 2, "parts.pump.repair": {"shop": "bench", "time": {"dist": "exponential", "mean": 30}}}


@pytest.mark.parametrize(
    ("change", "servers", "least"), [({}, 99, 0.97), pytest.param(QUEUE, 2, 0.885, marks=pytest.mark.slow)]
)
def test_a_target_gets_the_least_stock_that_meets_it(provision, change, servers, least):
    result = provision(FLEET, change | target(least))
    stock = next(stock for stock in range(30) if availability(stock, servers) >= least)
    assert (result.summary["stock"]["pump"], result.summary["corrected"]) == (stock, bool(change))
    (limit,) = result.summary["requirements"]
    assert (limit["verdict"], limit["figure"]) == ("met", figure(result, "metrics.availability"))
    assert result.events["replication"].nunique() == result.summary["replications"]


def test_a_target_is_met_only_by_a_run(provision):
    assert provision(FLEET, BY_FORMULA | target(0.97)).summary["requirements"][0]["verdict"] == "unclear"
    poor = provision(FLEET, target(0.99) | budget(150)).summary
    assert ([each["verdict"] for each in poor["requirements"]], poor["stock"]) == (["broken", "met"], {"pump": 1})
    assert "No list within the budget" in poor["warnings"][0]


def test_the_pipelines_are_measured_as_the_log_has_them(provision, monkeypatch):
    seen = []
    monkeypatch.setattr("twin.commands.provision.search.corrected", lambda *given: seen.append(given[-1]))
    result = provision(FLEET, budget(200) | {"replications": 1})
    steps = result.events.query("event in ('failed', 'repaired')")
    levels = np.where(steps["event"] == "failed", 1, -1).cumsum()
    lengths = np.diff(np.maximum(steps["time"], 300), append=3300)
    assert seen[0][0].pipelines.ravel() == pytest.approx([levels @ lengths / 3000, levels**2 @ lengths / 3000])


@pytest.mark.slow
@pytest.mark.parametrize("case", provisioning.SHOPS)
def test_a_busy_shop_gets_a_list_that_meets_its_target_for_little_more_than_the_cheapest(case, tmp_path):
    summary = provisioning.provisioned(case, tmp_path).summary
    stock = tuple(summary["stock"].values())
    assert provisioning.own_availability(case, stock, 4_000_000, seed=1) >= 0.9
    assert summary["formula"]["investment"] <= 1.1 * provisioning.cheapest_by_search(case, stock)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--at-least availability=1", "no stock can reach 1: any stock runs out"),
        (
            "--at-least availability=0.99 --set parts.pump.swap_time=10",
            "the swaps alone hold availability to about 95.2",
        ),
        ("--at-least availability=0.96 --set parts.pump.swap_time=10", "work and waiting still hold the run to 95."),
        ("--at-least availability=0.96 --set parts.pump.swap_time=10 --formula-only", "the swaps alone"),
        (
            "--at-least availability=0.9 --set shops.a.servers=1 --set parts.pump.repair.shop=a",
            "need over 1.62 servers",
        ),
        ("--at-least availability=95", "must be a share from 0 to 1"),
        ("--at-most cost_rate=5", "cannot choose a stock by metrics.cost_rate"),
        ("--at-most investment=-5", "must be a number, 0 or more"),
        ("--at-most investment=5 --set parts.pump.costs.unit=0", "parts.pump.costs.unit: is missing or 0"),
        ("--at-most investment=5 --set parts.pump.repair.time=0", "no spare takes any time to come"),
        ("--at-most investment=5 --set parts.pump.repair.time=1e9", "units in a pipeline"),
        ("", "say what to aim for"),
    ],
)
def test_what_cannot_be_done_gets_one_line(write, refusal, flags, message):
    assert message in refusal("provision", write("fleet.toml", FLEET), "--workers=1", *flags.split())


def test_units_are_moved_before_any_are_bought():
    today = {"parts.radar.stock": {"depot": 5, "a": 1}}
    changes = twin.provision(FIVE_BASES, overrides=BY_FORMULA | today | budget(7)).summary["changes"]
    assert [(each["action"], each["from"], each["to"]) for each in changes] == [
        *(("move", "depot", site) for site in "bcd"),
        ("buy", None, "e"),
    ]


def test_the_list_replaces_the_stock_and_the_levels_of_a_catalogue(reports, cli):
    short = ["--set=replications=1", "--set=horizon=100", "--set=warmup=0", "--workers=1"]
    status, out, _ = cli("provision", "island-helicopters", "--at-most", "investment=1e6", *short, "--out=out")
    assert (status, "full shelves" in out, len(out.splitlines()) < 70) == (0, True, True)
    stocks = twin.open_run("out").events.query("event == 'stocked'").set_index(["part", "site"])["quantity"]
    listed = pd.read_csv("out/stock.csv").set_index(["part", "site"])
    assert stocks.to_dict() == listed["stock"].to_dict()
    assert 0.999e6 < listed["investment"].sum() <= 1e6
    parts = twin.load("out/best.toml").spec.parts
    assert len(parts) >= 200
    for name, part in parts.items():
        assert (part.reorder and part.reorder.policy.options) == (
            None if part.repair else {"level": stocks[name, "depot"]}
        )


TWO_BASES = """
horizon = 2200
warmup = 200
period = 2200
replications = 4
fleet.assets = { north = 10, south = 10 }
sites = { depot = {}, north = { supplier = "depot", transit = 20 }, south = { supplier = "depot", transit = 20 } }
[parts.ring]
life = { dist = "exponential", mean = 200 }
costs.unit = 10
lead_time = 5
"""


def test_the_site_of_the_bad_actors_gets_the_stock(provision, write):
    """The south's assets fail every 25 days on average, and the north's every 400."""
    rng = np.random.default_rng(1)
    rows = [
        f"{time:.3f},{site}{number},ring,failed,{site}"
        for site, mean in (("north", 400), ("south", 25))
        for number in range(10)
        for time in rng.uniform(0, 1500, rng.poisson(1500 / mean) + 1)
    ]
    write("log.csv", "\n".join(["time,asset,part,event,site", *rows]))
    text = TWO_BASES.replace("fleet.assets = { north = 10, south = 10 }", 'history.file = "log.csv"')
    summary = provision(text.replace("life = ", "# "), BY_FORMULA | budget(150)).summary
    assert summary["stock"]["ring"]["south"] >= 4 * summary["stock"]["ring"]["north"]
    assert not [note for note in summary["warnings"] if "not used" in note]


def test_whole_packs_are_not_taken_for_a_pipeline(provision):
    summary = provision(TWO_BASES, target(0.95) | {"parts.ring.pack_size": 12, "provision.max_replications": 4}).summary
    assert (summary["corrected"], summary["requirements"][0]["verdict"]) == (False, "met")


def test_a_run_of_todays_stock_that_nothing_refills_is_no_yardstick(provision):
    summary = provision(TWO_BASES, {"parts.ring.stock": {"north": 2, "south": 2}}).summary
    assert summary["warnings"][0].startswith("Today nothing reorders ring")


def test_the_money_for_a_fleet_does_not_go_to_outside_demand(provision):
    sold = {"parts.seal": {"per_asset": 0, "outside_demand": 0.2, "lead_time": 50, "costs": {"unit": 50}}}
    summary = provision(FLEET, BY_FORMULA | sold | budget(300)).summary
    assert summary["stock"] == {"pump": 3, "seal": 0}
    assert "nothing for the sake of outside demand (seal)" in summary["warnings"][1]


@pytest.mark.parametrize(("amount", "is_noted"), [(0, True), (800, False)])
def test_planned_work_that_waits_for_spares_is_noted(provision, amount, is_noted):
    change = {"parts.pump.replacement": {"policy": "age", "age": 100}}
    notes = provision(FLEET, BY_FORMULA | change | budget(amount)).summary["warnings"]
    assert any("planned work on pump often waits" in note for note in notes) == is_noted


@pytest.mark.parametrize(
    ("operates", "noted"), [({"months": [1] * 9 + [5] * 3}, "is 2.5 times"), ({"hours": [8, 16]}, "")]
)
def test_a_busy_season_is_noted_and_a_working_day_is_not(provision, operates, noted):
    dated = {"start": "2027-01-01", "time_unit": "day", "fleet.operates": operates}
    warnings = provision(FLEET, dated | BY_FORMULA | target(0.9)).summary["warnings"]
    assert [noted in each for each in warnings if "busiest month" in each] == [True] * bool(noted)


POOL = """
horizon = 3000
warmup = 300
replications = 3
fleet.assets = { north = 6, south = 4 }
sites = { depot = {}, north = { supplier = "depot", transit = 2 }, south = { supplier = "depot", transit = 2 } }
windows = { every = 50, length = 20 }

[parts.engine]
life = { dist = "weibull", shape = 3, scale = 300 }
replacement = { policy = "age", age = 200 }
repair = { time = 30, scrap = 0.2 }
lead_time = 60
costs.unit = 100
"""


@pytest.mark.parametrize("pack", [1, 3])
def test_a_list_of_rotables_is_never_outgrown_while_planned_work_waits(provision, pack):
    events = provision(POOL, budget(400) | {"parts.engine.pack_size": pack}).events
    for _, own in events.groupby("replication"):
        stocked, bought, scrapped = own.groupby("event")["quantity"].sum()[["stocked", "ordered", "scrapped"]]
        assert (stocked, scrapped > 10) == (4, True)
        assert scrapped <= bought < scrapped + pack


def test_todays_run_is_the_lists_unless_a_reorder_level_outgrows_the_pool(provision):
    best = provision(POOL, budget(400)).summary
    today = {"parts.engine.stock": best["stock"]["engine"]}
    fixed = provision(POOL, today | {"parts.engine.repair.replace_scrap": True}).summary
    assert fixed["base"]["metrics"] == fixed["metrics"]
    by_level = provision(POOL, today | {"parts.engine.reorder": {"policy": "base-stock", "level": 9}}).summary
    assert "that run owns more than today's stock" in " ".join(by_level["warnings"])
    assert "orders engine only at reviews, every 30" in " ".join(by_level["warnings"])


def test_a_rotable_with_no_spare_counts_as_run_to_failure(provision):
    """By Palm's theorem, 10 engines with a mean life of 300 * 0.893 then have 10 / 268 * 30 units in the shop."""
    fleet = {"sites": None, "windows": None, "fleet.assets": 10, "parts.engine.repair.scrap": 0}
    fleet |= {"parts.engine.stock": 0, "parts.engine.replacement.age": 100}
    summary = provision(POOL, BY_FORMULA | fleet | budget(0)).summary
    exact = 10 / stats.weibull_min(3, scale=300).mean() * 30
    assert (summary["formula"]["backorders"], summary["today"]["backorders"]) == pytest.approx((exact, exact), rel=1e-3)
