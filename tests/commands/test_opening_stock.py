"""`twin optimize` and the price of the opening stock."""

import numpy as np
import pytest
from scipy import linalg

import twin
from tests.support import figure

ENGINES = """
time_unit = "day"
horizon = 1825
period = 1825
keep_events = "none"
fleet = { assets = 20, downtime_cost = 200 }
shops.bench = {}
search."parts.engine.stock" = { from = 0, to = 15 }

[parts.engine]
life = { dist = "exponential", mean = 200 }
stock = 4
repair = { shop = "bench", time = { dist = "exponential", mean = 30 } }
costs = { unit = 50000, repair = 500 }
"""
# The seal fails at 30, 60 and 90, and none is ever bought. With 0, 1, 2 or 3 spares the asset is down for 70, 40, 10
# or 0 of the 100 days, and each spare adds 2 a day: totals of 7, 6, 5 and 6, and with the 6 as written 12.
SEALS = """
time_unit = "day"
horizon = 100
period = 100
replications = 1
keep_events = "none"
fleet = { assets = 1, downtime_cost = 10 }
optimize.budget = 60
search."parts.seal.stock" = { from = 0, to = 6 }
parts.seal = { life = 30, stock = 6, costs.unit = 200 }
parts.frame = { life = 999, stock = 1, costs.unit = 5000 }
"""


@pytest.fixture
def search(write):
    return lambda text, change=None: twin.optimize(write("case.toml", text), overrides=change, workers=1)


def engine_total(stock):
    """From the birth-death chain of the units in repair, which starts with none. A repair is paid for as it ends."""
    away = np.arange(stock + 21)
    down = np.maximum(away - stock, 0)
    rates = np.diag((20 - down[:-1]) / 200, 1) + np.diag(away[1:] / 30, -1)
    rates -= np.diag(rates.sum(axis=1))
    with_cost = np.column_stack([rates, 200 * down + 500 * away / 30])
    cost = linalg.expm(1825 * np.vstack([with_cost, np.zeros(len(away) + 1)]))[0, -1]
    return (cost + 50_000 * stock) / 1825


@pytest.mark.slow
def test_it_buys_the_five_engines_that_are_cheapest_with_their_price(search):
    assert [round(engine_total(stock), 1) for stock in (4, 5, 13)] == [214.1, 209.7, 405.3]
    summary = search(ENGINES, {"optimize.budget": 500, "replications": 40}).summary
    assert summary["best"] == {"parts.engine.stock": min(range(16), key=engine_total)}
    total = summary["stock_charge"]["total_rate"]
    assert total["mean"] == pytest.approx(engine_total(5), abs=total["high"] - total["low"])


def test_the_searched_stock_is_charged_and_the_answer_uses_the_total(write, cli):
    out = " ".join(cli("optimize", write("seals.toml", SEALS), "--workers=1", "--out", "made")[1].split())
    result = twin.open_run("made")
    assert result.summary["best"] == {"parts.seal.stock": 2}
    assert result.summary["stock_charge"]["parts"] == {"seal": 4}
    keys = "metrics.cost_rate", "difference.cost_rate", "stock_charge.total_rate", "stock_charge.difference"
    assert [figure(result, f"{key}.mean") for key in keys] == pytest.approx([1, 1, 5, -7])
    totals = result.trials.groupby("parts.seal.stock")["total_rate"].mean()
    assert list(totals) == pytest.approx([7, 6, 5, 6, 8, 10, 12])
    assert "costs 5.000 per day, 58.3% less than the scenario as written. That counts the price" in out
    assert "no resale value: 400 for the winner and 1,200 as written" in out
    assert "dearer" not in out


def test_a_choice_of_whole_tables_is_charged_too(search):
    tables = [{"life": 30, "stock": stock, "costs": {"unit": 200}} for stock in (2, 3)]
    assert search(SEALS, {"search": {"parts.seal": tables}}).summary["best"]["parts.seal"]["stock"] == 2


@pytest.mark.parametrize("change", [{"parts.seal.costs.holding": 0.01}, {"search": {"parts.seal.life": [20, 30]}}])
def test_a_stock_that_has_a_holding_cost_or_is_not_searched_is_not_charged(search, change):
    result = search(SEALS, change)
    assert "stock_charge" not in result.summary
    assert "total_rate" not in result.trials


@pytest.mark.parametrize(("limit", "stock", "verdict"), [(5200, 1, "met"), (5000, 0, "met"), (4999, 0, "broken")])
def test_a_limit_on_investment_is_judged_without_runs(search, limit, stock, verdict):
    result = search(SEALS, {"optimize.at_most.investment": limit})
    assert result.summary["best"] == {"parts.seal.stock": stock}
    assert result.summary["requirements"][0]["verdict"] == verdict
    assert result.trials["parts.seal.stock"].max() == stock
    assert "stock_charge" not in result.summary


def test_a_limit_that_hardly_any_setting_meets_is_still_searched_within(search):
    wide = {f"parts.{name}.stock": {"from": 0, "to": 40} for name in ("seal", "frame")}  # 5 of 1,681
    result = search(SEALS, {"search": wide, "optimize.at_most.investment": 900, "optimize.budget": 20})
    assert result.summary["best"]["parts.frame.stock"] == 0
    assert figure(result, "metrics.availability.mean") == 1  # which takes 3 seals, and 4 can be had


@pytest.mark.parametrize(("limit", "warned"), [(6200, True), (6199, False)])
def test_a_dearer_winner_is_warned_of_if_the_scenario_as_written_is_within_the_limit(search, limit, warned):
    result = search(SEALS, {"optimize.at_most.investment": limit, "search": {"parts.seal.stock": [1]}})
    assert any("dearer" in note for note in result.summary["warnings"]) == warned
