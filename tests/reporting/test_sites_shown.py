"""How sites are worded and tabulated, from summaries that are written out here."""

import pytest

from twin.commands.advise import text as advise
from twin.commands.stress import text as stress
from twin.reporting import subfleets
from twin.reporting.answers import figure_name
from twin.reporting.assumptions import assumptions

DAYS = {"time_unit": "day", "command": "run"}


def exact(value):
    return {"mean": value, "low": value, "high": value}


def site(assets, availability, **parts):
    keys = ("on_hand", "backorders", "fill_rate")
    stocks = {name: dict(zip(keys, map(exact, figures), strict=True)) for name, figures in parts.items()}
    return {"assets": assets, "availability": exact(availability), "parts": stocks}


def rows(table):
    return [list(row) for row in zip(*([each.header, *each.cells] for each in table.columns), strict=True)]


RUN = {"sites": {"depot": site(0, 1, pump=(4, 0, 1)), "north": site(8, 0.9, pump=(1, 0.5, 0.6), seal=(2, 0.25, 0.8))}}


def test_a_site_s_parts_are_added_up_and_a_depot_has_no_availability():
    assert rows(*subfleets.of_run(RUN, DAYS, "sites"))[1:] == [
        ["depot", "0", "-", "", "4.00", "-"],
        ["north", "8", "90.00%", "90.00% to 90.00%", "3.00", "0.750"],
    ]
    assert rows(*subfleets.by_site_and_part(RUN))[-1] == ["seal at north", "2.00", "0.250", "80.00%"]
    assert list(map(rows, subfleets.side_by_side({"base": RUN}))) == [
        [["Availability by site", "north"], ["base", "90.00%"]],
        [["Spares on hand by site", "depot", "north"], ["base", "4.00", "3.00"]],
        [["Backorders by site", "depot", "north"], ["base", "0", "0.750"]],
    ]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("sites.north.availability", "availability at north"),
        ("sites.St. Ives.parts.pump.fill_rate", "pump fill rate at St. Ives"),
        ("metrics.investment", "investment in opening stock"),
    ],
)
def test_figures_are_named_in_words(key, words):
    assert figure_name(key, DAYS) == words


def test_a_condition_names_the_sites_that_are_cut_off():
    words = stress.condition({"transit": 1.5, "closed_supply": ["north", "south"], "from": 10}, DAYS)
    assert words == "transit times +50%, nothing delivered to north, south from day 10"


def test_advice_says_where():
    stock = {"forecast": {"mean": 2, "low": 0, "high": 5}, "position": 1, "reorder_min": 2, "reorder_max": 3}
    part = stock | {"replacement_age": None, "replacement_every": None, "sites": {"north": stock}}
    action = {"part": "pump", "asset": None, "position": None, "due": 9, "quantity": 2, "reason": "Why."}
    actions = [action | {"action": "ship", "site": "north"}, action | {"action": "order", "site": "depot"}]
    summary = {"parts": {"pump": part}, "actions": actions}
    shown = [row[1:3] for row in rows(*advise.action_list(summary, 9))[1:]]
    assert shown == [["ship 2 pump", "to north"], ["order 2 pump", "at depot"]]
    assert rows(list(advise.demand_tables(summary))[1])[1] == ["pump at north", "2.00", "0 to 5", "1", "2", "3"]


def test_the_assumptions_have_the_catalogue_the_sites_and_the_defaults():
    sites = {"depot": {}, "north": {"supplier": "depot"}}
    scenario = {"catalogue": {"file": "parts.csv"}, "defaults": {"lead_time": 3}, "sites": sites}
    assert dict(rows(*assumptions(scenario, DAYS))[1:]) == {
        "Catalogue": "file parts.csv",
        "Site depot": "a top site",
        "Site north": "supplier: depot",
        "Defaults of parts": "lead time: 3",
    }
