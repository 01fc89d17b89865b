"""Catalogues with a row, or a column, for each site or asset type."""

import pytest

SITES = 'fleet.assets = { north = 2 }\nsites = { depot = {}, north = { supplier = "depot" } }'
TYPES = "asset_types = { tug.assets = 2, barge.assets = 1 }"


def counts(scenario):
    return {
        kind: {name: (own.per_asset, own.needed) for name, own in table.parts.items()}
        for kind, table in scenario.spec.asset_types.items()
    }


def test_rows_by_site(load):
    rows = "Part,Site,MTBF,Stock,On order,Min,Max|pump,Depot,400,3,1,2,6|pump,NORTH,,1,,,|seal,north,50,,,0,2"
    spec = load(rows, top=SITES).spec
    assert [(part.stock, part.on_order) for part in spec.parts.values()] == [
        ({"depot": 3, "north": 1}, {"depot": 1}),
        ({"north": 0}, 0),
    ]
    reorders = {
        (at, name): own.reorder.policy.options for at, site in spec.sites.items() for name, own in site.parts.items()
    }
    assert reorders == {("depot", "pump"): {"min": 2, "max": 6}, ("north", "seal"): {"min": 0, "max": 2}}


@pytest.mark.parametrize("header", ["Stock north", "stock.north", "On hand (North)", "North stock", "Stock at north"])
def test_columns_by_site(load, header):
    scenario = load(f"Part,MTBF,Stock depot,{header}|pump,400,3,1", top=SITES, overrides={"parts.pump.stock.depot": 5})
    assert scenario.spec.parts["pump"].stock == {"depot": 5, "north": 1}


def test_the_scenario_has_the_last_word_on_how_a_site_orders(load):
    rows = "Part,Site,MTBF,Min,Max|pump,depot,400,2,6|pump,north,400,0,1"
    sites = load(rows, "[parts.pump]\nreorder = false", top=SITES).spec.sites
    assert [site.parts["pump"].reorder is None for site in sites.values()] == [True, False]
    sites = load(rows, top=SITES, overrides={"sites.north.parts.pump.reorder.max": 4}).spec.sites
    assert sites["north"].parts["pump"].reorder.policy.options == {"min": 0, "max": 4}


def test_rows_by_asset_type(load):
    rows = "Part,Asset type,MTBF,QPA,Needed|pump,tug,400,3,2|pump,barge,400,1,|winch,tug,90,,|lamp,,20,4,"
    scenario = load(rows, "[parts.hull]\nlife = 900", top=TYPES)
    usual = (None, None)
    assert counts(scenario) == {
        "tug": {"pump": (3, 2), "winch": usual, "lamp": usual, "hull": usual},
        "barge": {"pump": (1, None), "lamp": usual, "hull": usual},
    }
    assert scenario.spec.parts["lamp"].per_asset == 4
    changed = scenario.changed({"asset_types.tug.parts": {"pump": 4, "lamp": False}})
    assert counts(changed)["tug"] == {"pump": (4, 2), "winch": usual}


def test_columns_by_asset_type(load):
    scenario = load("Part,MTBF,QPA tug,QPA barge|pump,400,3,1|winch,90,2,", top=TYPES)
    assert counts(scenario) == {"tug": {"pump": (3, None), "winch": (2, None)}, "barge": {"pump": (1, None)}}


def test_rows_by_both_count_a_sites_stock_once(load):
    top = TYPES.replace("2", "{ north = 2 }").replace("1", "{ north = 1 }") + "\n" + SITES.partition("\n")[2]
    rows = "Part,Type,Site,MTBF,QPA,Stock|p,tug,depot,9,3,4|p,tug,north,9,3,1|p,barge,depot,9,2,4|p,barge,north,9,2,1"
    scenario = load(rows, top=top)
    assert scenario.spec.parts["p"].stock == {"depot": 4, "north": 1}
    assert counts(scenario) == {"tug": {"p": (3, None)}, "barge": {"p": (2, None)}}
    assert "is not added up" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("rows", "top", "message"),
    [
        ("Part,Site,MTBF|a,depot,5|a,nrth,5", SITES, "row 3, column 'Site': unknown site 'nrth', which [sites] lacks"),
        ("Part,Type,MTBF|a,tig,5", TYPES, "row 2, column 'Type': unknown asset type 'tig'"),
        (
            "Part,Site,MTBF|a,x,5|a,y,5",
            "",
            "'a' has the site 'y' here and 'x' in row 2, but the scenario has no [sites]",
        ),
        ("Part,Asset type,MTBF|a,x,5|a,y,5", "", "the scenario has no [asset_types]"),
        ("Part,MTBF,Stock|a,5,2", SITES, "row 2, column 'Stock': there are several sites, so say where"),
        ("Part,MTBF,Stock north,Stock west|a,5,2,1", SITES, "column 'Stock west': 'west' is neither a site nor"),
        ("Part,MTBF,Stock north|a,5,2", "", "declare it under [sites]"),
        (
            "Part,Site,MTBF|a,depot,5|a,north,6",
            SITES,
            "row 3, column 'MTBF': 'a' is listed twice, with 6 here, but 5 in",
        ),
    ],
)
def test_what_cannot_be_placed_is_refused(refused, rows, top, message):
    assert message in refused(rows, top=top)
