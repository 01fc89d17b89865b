"""Several sites: closed forms for stock in a tree and in a pool, and stories told with fixed times."""

import csv

import numpy as np
import pytest
from scipy import stats

import twin
from tests.support import CASES, assert_agrees, figure, times

FIVE_BASES = CASES / "five-bases.toml"
TWO_ECHELON = list(csv.DictReader((CASES / "two-echelon.csv").read_text().splitlines()))


def backorders(pipeline, stock):
    counts = np.arange(200)
    return float(np.maximum(counts - stock, 0) @ stats.poisson.pmf(counts, pipeline))


def five_bases(row, **overrides):
    stock = {site: int(row[site]) for site in ("depot", *"abcde")}
    overrides |= {"parts.radar.stock": stock, "keep_events": "none"}
    return twin.run(FIVE_BASES, overrides=overrides, workers=1)


def test_five_bases_have_the_exact_backorders():
    row = TWO_ECHELON[6]
    result = five_bases(row, horizon=21, warmup=1, period=21)
    assert_agrees(result, "parts.radar.backorders", float(row["backorders"]), precision=0.1)
    assert_agrees(result, "sites.depot.parts.radar.fill_rate", stats.poisson.cdf(0, 92.8 * 0.02531), precision=0.1)
    assert figure(result, "sites.depot.parts.radar.backorders.mean") == 0
    assert figure(result, "metrics.investment") == {"mean": 6, "low": 6, "high": 6}


@pytest.mark.slow
@pytest.mark.parametrize("row", TWO_ECHELON, ids=lambda row: row["total"])
def test_every_row_of_the_two_echelon_table(row):
    assert_agrees(five_bases(row, horizon=202), "parts.radar.backorders", float(row["backorders"]), precision=0.06)


POOL = """
horizon = 1500
warmup = 20
period = 1500
keep_events = "none"
sites.a.lateral.from = ["b"]
sites.b.lateral.from = ["a"]
[parts.pump]
per_asset = 0
outside_demand = { a = 0.2, b = 0.4 }
stock = { a = 2, b = 1 }
"""


@pytest.mark.parametrize(
    "supply",
    [
        {"parts.pump.repair": {"time": {"dist": "exponential", "mean": 5}}},
        {"sites.depot": {}, "sites.a.supplier": "depot", "sites.b.supplier": "depot", "parts.pump.repair.time": 5},
    ],
)
def test_two_sites_that_lend_freely_are_one_pool(run, supply):
    assert_agrees(run(POOL, supply), "parts.pump.backorders", backorders(3, 3), precision=0.1)


def test_so_are_two_fleets(run):
    """Ten assets and two spares: the units in repair are a birth-death chain, and a failed asset makes no demand."""
    chances = np.cumprod([1, *((10 - max(count - 2, 0)) / 40 * 9 / (count + 1) for count in range(12))])
    exact = np.maximum(np.arange(13) - 2, 0) @ chances / chances.sum()
    pump = {"life": {"dist": "exponential", "mean": 40}, "repair": {"time": 9}, "stock": {"b": 2}}
    result = run(POOL, {"parts.pump": pump, "fleet.assets": {"a": 6, "b": 4}, "horizon": 3000})
    assert_agrees(result, "parts.pump.backorders", exact, precision=0.1)


TREE = """
horizon = 60
period = 60
replications = 1
fleet.assets = { north = 1 }
shops.overhaul.site = "depot"
[sites]
depot = {}
north = { supplier = "depot", transit = 3 }
south = { supplier = "depot", transit = 2 }
[parts.pump]
life = 25
stock = { depot = 1 }
repair = { shop = "overhaul", time = 20, return_time = 4 }
costs = { unit = 100, order = 7, repair = 5 }
"""


def test_a_spare_comes_down_the_tree_and_the_broken_unit_goes_up(run):
    result = run(TREE)
    assert times(result, "shipped", site="depot") == [25, 53]
    assert times(result, "restored", site="north") == [28, 56]
    assert times(result, "repair_queued") == [29, 57]
    assert times(result, "repaired", site="depot") == [49]
    assert figure(result, "sites.north.availability.mean") == pytest.approx(54 / 60)
    assert result.events["cost"].sum() == 5  # nothing is bought, and an order within the tree is free
    assert list(figure(result, "sites.south.parts")) == []  # which can never need a pump


def test_transit_starts_when_the_supplier_has_a_unit(run):
    assert times(run(TREE, {"parts.pump.stock": {}}), "restored") == [25 + 4 + 20 + 3]


def test_a_local_repair_causes_no_order(run):
    result = run(TREE, {"parts.pump.repair.local": {"share": 1, "time": 6}})
    assert (times(result, "requested"), times(result, "restored")) == ([], [31])


def test_a_supplier_ships_first_come_first_served(run):
    change = {"fleet.assets": {"north": 1, "south": 1}, "parts.pump.ages": [0, 5], "parts.pump.stock": {}}
    result = run(TREE, change)
    assert times(result, "arrived", site="south") == [20 + 24 + 2]
    assert times(result, "arrived", site="north") == [25 + 24 + 3]


def test_only_the_top_site_buys_and_only_it_in_packs(run):
    reorder = {"policy": "base-stock", "level": 1, "review": "continuous"}
    change = {"parts.pump.repair": None, "parts.pump.reorder": reorder, "parts.pump.pack_size": 4, "horizon": 40}
    events = run(TREE, change).events.query("event in ('ordered', 'requested', 'received')")
    assert events[["event", "site", "quantity", "cost"]].to_numpy().tolist() == [
        ["requested", "north", 1, 0],
        ["ordered", "depot", 4, 7],
        ["received", "depot", 4, 400],
    ]


def test_a_site_may_have_its_own_reorder_policy(run):
    own = {"policy": "min-max", "min": 0, "max": 3}
    result = run(TREE, {"sites.north.parts.pump.reorder": own, "parts.pump.stock": {"depot": 2}, "horizon": 20})
    assert result.events.query("event == 'arrived'")[["time", "quantity"]].to_numpy().tolist() == [[3, 2]]
    assert result.periods.set_index("site")["reorder_max"]["north"] == 3


LENDS = {"sites.north.lateral": {"from": ["south"], "transit": 1}, "horizon": 50}


def test_a_loan_is_paid_back_with_the_unit_that_was_ordered(run):
    result = run(TREE, LENDS | {"parts.pump.stock": {"depot": 1, "south": 1}})
    assert (times(result, "lent", site="south"), times(result, "restored")) == ([25], [26])
    assert (times(result, "repaid", site="north"), times(result, "transferred", site="south")) == ([28], [29])
    assert times(result, "requested", site="south") == []


def test_a_backorder_takes_a_unit_as_soon_as_one_reaches_a_lender(run):
    change = {"parts.pump.stock": {}, "parts.pump.on_order": {"south": 1}, "sites.south.transit": 30}
    assert times(run(TREE, LENDS | change), "restored") == [31]


def test_a_loan_that_comes_too_late_goes_straight_back(run):
    result = run(TREE, LENDS | {"parts.pump.stock": {"depot": 1, "south": 1}, "sites.north.lateral.transit": 5})
    assert (times(result, "restored"), times(result, "repaid")) == ([28], [30])


WORK = """
horizon = 19
replications = 1
fleet.assets = { north = 2, south = 2 }
sites = { north = {}, south = {} }
parts.pump = { life = 99, swap_time = 2, replacement = { policy = "age", age = 10 } }
"""


@pytest.mark.parametrize(
    ("change", "north", "south"),
    [
        ({"crew.size": 1}, [10, 12], [14, 16]),
        ({"crew.size": 1, "sites.south.crew.size": 2}, [10, 12], [10, 10]),
        ({"windows.max_out": 1}, [10, 12], [14, 16]),
        ({"windows.max_out": 1, "sites.south.windows.max_out": 1}, [10, 12], [10, 12]),
        ({"crew.size": 1, "sites.north.windows.dates": [[15, 16]]}, [15], [10, 12]),
        ({"sites.south.windows": {"every": 8, "length": 1, "stagger": True}}, [10, 10], [12, 16]),
        ({"sites.south.windows": {"every": 8, "length": 1, "pull_forward": True}}, [10, 10], [8, 8, 16, 16]),
    ],
)
def test_sites_share_a_crew_and_windows_or_have_their_own(run, change, north, south):
    result = run(WORK, change)
    assert [times(result, "replaced", site=site) for site in ("north", "south")] == [north, south]


PLANNED = """
horizon = 400
period = 20
replications = 3
fleet.assets = { north = 30, south = 10 }
[sites]
depot = {}
north = { supplier = "depot", transit = 3, parts.pump.reorder = { policy = "service-level", service = 0.9 } }
south = { supplier = "depot", transit = 3 }
[parts.pump]
life = { dist = "exponential", mean = 100 }
stock = { depot = 10, north = 8, south = 3 }
lead_time = 30
repair = { time = 10, scrap = 1, local = { share = 0.25, time = 2 } }
reorder = { policy = "service-level", service = 0.9 }
"""


def test_each_site_is_forecast_and_a_supplier_covers_the_sites_below(run):
    periods = run(PLANNED).periods
    first = periods.query("period == 0 and replication == 0").set_index("site")
    assert first["forecast"].to_dict() == pytest.approx({"depot": 0.75 * 8, "north": 6, "south": 2}, rel=0.02)
    # Three quarters of a Poisson demand of 0.4 a day, over the lead time and a period.
    assert first["reorder_max"]["depot"] == stats.poisson.ppf(0.9, 0.3 * 50)
    means = periods.groupby("site")[["demand", "forecast"]].mean()
    assert (abs(means["demand"] - means["forecast"]) < 3 * np.sqrt(means["forecast"] / 60)).all()


def test_lives_are_learned_from_all_sites_together(run):
    learner = {"parts.pump.learning.estimator": "mle", "parts.pump.learning.dist": "exponential", "replications": 1}
    result = run(PLANNED, learner | {"horizon": 100, "parts.pump.stock": None})
    failures = len(result.events.query("event == 'failed' and time < 80"))
    assert result.periods.query("period == 4")["mean_life"].tolist() == pytest.approx([40 * 80 / failures] * 3)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("sites.depot.supplier=north", "the suppliers form a loop (depot -> north -> depot)"),
        ("sites.north.supplier=depto", "sites.north.supplier: unknown site 'depto'; did you mean 'depot'?"),
        ("sites.north.lateral.from=north", "cannot borrow from itself"),
        ("sites.north.lateral.from=west", "sites.north.lateral.from: unknown site 'west'"),
        ("sites.depot.transit=2", "transit is the time from its supplier"),
        ("sites.north.parts.pmp={}", "sites.north.parts: unknown part 'pmp'"),
        ("shops.overhaul.site=yard", "shops.overhaul.site: unknown site 'yard'"),
        ("parts.pump.stock.west=1", "parts.pump.stock: unknown site 'west'"),
        ("parts.pump.stock.north=-1", "parts.pump.stock.north: must be 0 or more"),
        ("parts.pump.stock=3", "parts.pump.stock: there are several sites, so say where"),
        ("parts.pump.outside_demand=0.1", "parts.pump.outside_demand: there are several sites"),
        ("fleet.assets=3", "fleet.assets: there are several sites, so say where"),
        ("parts.pump.repair={ time = 3 }", "parts.pump.repair.shop: is missing; choose from overhaul"),
    ],
)
def test_a_faulty_tree_is_refused(write, refusal, setting, message):
    assert message in refusal("run", write("tree.toml", TREE), "--set", setting)


def test_a_roster_says_where_assets_are(write, run, refusal):
    write("fleet.csv", "asset,Site\nA,North\nB,south\nC,north\n")
    text = TREE.replace("assets = { north = 1 }", 'roster = "fleet.csv"')
    result = run(text)
    assert result.assets["site"].tolist() == ["north", "south", "north"]
    assert not [note for note in result.summary["warnings"] if "not used" in note]
    for cell, message in (("west", "row 3, column 'Site': unknown site 'west'"), ("", "at which of the [sites] B")):
        write("fleet.csv", f"asset,Site\nA,north\nB,{cell}\n")
        assert message in refusal("run", write("tree.toml", text))
