"""Every command works with several sites."""

import pytest

import twin
from tests.simulation.test_sites import TREE
from tests.support import figure, times
from twin.policies import register


@pytest.fixture
def stress(write):
    def stress(condition, overrides=None):
        changes = {"stress.conditions.bad": condition, "stress.breaking_points": False, "replications": 2}
        result = twin.stress(write("tree.toml", TREE), overrides=changes | (overrides or {}), workers=1)
        return figure(result, "variants.base.conditions.bad.sites.north.availability.mean")

    return stress


def test_stress_slows_transit_and_returns(stress):
    """Down from 25 to 31. The next failure is at 56, and the depot has that unit back at 53."""
    assert stress({"transit": 2}) == pytest.approx(1 - (6 + 4) / 60)


def test_stress_closes_the_supply_of_a_site(stress):
    assert stress({"closed_supply": ["north"], "from": 20, "until": 40}) == pytest.approx(1 - 15 / 60)
    assert stress({"closed_supply": "south"}) == pytest.approx(1 - 6 / 60)
    lends = {"sites.north.lateral.from": ["south"], "parts.pump.stock": {"south": 5}}
    assert stress({"closed_supply": ["north"]}, lends) == pytest.approx(25 / 60)
    with pytest.raises(twin.InputError, match="closed_supply: unknown site 'nrth'; did you mean 'north'"):
        stress({"closed_supply": ["nrth"]})


def test_optimize_and_compare_move_stock_between_sites(write):
    priced = {"fleet.downtime_cost": 1000, "parts.pump.costs.holding": 1, "replications": 2}
    search = {"search": {"parts.pump.stock.north": {"from": 0, "to": 3}}, "optimize.budget": 40}
    file = write("tree.toml", TREE)
    assert twin.optimize(file, overrides=priced | search, workers=1).summary["best"] == {"parts.pump.stock.north": 1}
    variants = {"variants": {"near": {"sites.north.transit": 0}}}
    assert twin.compare(file, overrides=priced | variants, workers=1).summary["best"] == ["near"]


LOG = """
asset,site,time,part,event
A,north,0,pump,installed
B,north,0,pump,installed
C,south,0,pump,installed
A,north,30,pump,failed
A,north,32,pump,restored
C,south,60,pump,failed
C,south,60,pump,restored
B,north,95,pump,failed
"""
WATCHED = """
period = 20
replications = 2
history = { file = "log.csv", until = 100 }
shops.overhaul.site = "depot"
[sites]
depot = {}
north = { supplier = "depot", transit = 3 }
south = { supplier = "depot", transit = 2, parts.pump.reorder = { policy = "base-stock", level = 2 } }
[parts.pump]
life = { dist = "exponential", mean = 100 }
stock = { depot = 2, south = 1 }
in_repair = { depot = 1 }
repair = { shop = "overhaul", time = 20, scrap = 0.5 }
reorder = { policy = "base-stock", level = 4 }
"""


@pytest.fixture
def watched(write):
    write("log.csv", LOG)
    return write("watched.toml", WATCHED)


def test_a_replay_has_the_sites_of_its_log(watched):
    summary = twin.replay(watched, workers=1).summary
    logged = summary["as_logged"]["sites"]
    assert [logged[site]["failures"] for site in ("north", "south")] == [2, 1]
    assert logged["north"]["availability"] == pytest.approx(1 - 7 / 200)
    assert summary["what_if"]["sites"]["north"]["availability"]["mean"] < 1


def todo(result):
    return sorted(map(tuple, result.actions[["action", "site", "quantity"]].to_numpy().tolist()))


def test_advice_says_what_to_order_ship_and_repair_where(watched):
    """The depot has two and one in repair. It ships one to each site, and so buys three to get back to four."""
    result = twin.advise(watched)
    assert todo(result) == [
        ("order", "depot", 3),
        ("repair", "depot", 1),
        ("replace", "north", 1),
        ("ship", "north", 1),
        ("ship", "south", 1),
    ]
    forecasts = {site: own["forecast"]["mean"] for site, own in figure(result, "parts.pump.sites").items()}
    assert forecasts["north"] > forecasts["south"] > 0
    assert forecasts["depot"] == figure(result, "parts.pump.forecast.mean")


def test_advice_borrows_where_the_supplier_has_none(watched):
    result = twin.advise(watched, overrides={"parts.pump.stock.depot": 0, "sites.north.lateral.from": ["south"]})
    shipments = result.actions.query("action == 'ship'")
    assert (shipments["site"].tolist(), "loan from south" in shipments["reason"].item()) == (["north"], True)
    assert ("order", "north", 1) in todo(result)


def test_an_asset_at_two_sites_in_a_log_needs_a_roster(watched, write, refusal):
    write("log.csv", LOG.replace("B,north,95", "B,south,95"))
    assert "'B' is at 'south' here, but at 'north'" in refusal("replay", watched)
    write("fleet.csv", "asset,site\nA,north\nB,south\nC,south\n")
    moved = twin.replay(watched, overrides={"fleet.roster": "fleet.csv"}, workers=1)
    assert figure(moved, "as_logged.sites.south.failures") == 2


def test_a_run_with_sites_is_replayed_as_it_happened(run, write):
    first = run(
        TREE, {"fleet.assets": {"north": 2, "south": 1}, "parts.pump.life": {"dist": "exponential", "mean": 25}}
    )
    text = TREE.replace("fleet.assets = { north = 1 }", f"history.file = '{first.path}'")
    again = twin.replay(write("again.toml", text), overrides={"parts.pump.life": {"dist": "exponential", "mean": 25}})
    for site in ("north", "south"):
        assert figure(again, f"as_logged.sites.{site}.availability") == pytest.approx(
            figure(first, f"sites.{site}.availability.mean")
        )


@register("process", "demand-at-a-site")
class DemandAtASite:
    def __init__(self, say_where: bool = True):
        self.say_where = say_where

    def run(self, fleet):
        yield fleet.wait(5)
        assert fleet.assets[0].site == "north"
        fleet.add_demand("pump", site="south" if self.say_where else None)


def test_a_process_says_where_its_demand_is(run):
    assert times(run(TREE, {"processes.demand-at-a-site": {}}), "issued", site="south") == [7]
    with pytest.raises(twin.InputError, match="must say where"):
        run(TREE, {"processes.demand-at-a-site.say_where": False})
