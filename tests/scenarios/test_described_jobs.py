"""An export that names its parts only in descriptions, among small jobs, duplicates and assets that left."""

import pandas as pd
import pytest

import twin
from twin.scenarios.errors import CHECK

HEAD = "time,asset,Description,cost"
MAJORS = [
    "100,A,Change out LH engine,90000",
    "300,A,R/H engine failed,80000",
    "450,A,Engine change - left,100000",
    "200,B,Replace right engine,95000",
]
SMALL = ["150,A,LH engine hose burst,120", '250,B,"Engine sensor, RH",60']
FLEET = """
period = 250
replications = 1
parts.engine.life = { dist = "exponential", mean = 500 }

[history]
file = "jobs.csv"
since = 0
until = 1000
effects = []
parts.engine = "engine"
"""


@pytest.fixture
def replay(write):
    def replay(rows, overrides=None):
        write("jobs.csv", "\n".join([HEAD, *rows]))
        return twin.replay(write("fleet.toml", FLEET), overrides=overrides, workers=1)

    return replay


def checks(result):
    return " ".join(note for note in result.summary["warnings"] if note.startswith(CHECK))


def failures(result):
    return result.summary["as_logged"]["failures"]


@pytest.mark.parametrize(
    "changes",
    [
        {"history.without.cost": "<1000"},
        {"history.only.cost": ">= 80000"},
        {"history.without.Description": ["*HOSE*", "engine sensor*"]},
    ],
)
def test_small_jobs_are_flagged_until_a_pattern_or_a_bound_leaves_them_out(replay, changes):
    assert "2 rows that cost under 1,900 but count as renewing engine" in checks(replay(MAJORS + SMALL))
    result = replay(MAJORS + SMALL, changes)
    assert (failures(result), checks(result)) == (4, "")
    matched = pd.read_csv(result.path / "matched.csv")
    assert matched[["row", "reason"]].to_numpy().tolist() == [[row, "engine"] for row in (2, 3, 4, 5)]


def test_a_star_is_the_only_wildcard_and_a_bound_passes_over_what_is_no_number(replay):
    rows = [*MAJORS, "500,B,Engine [LH] hose?,", "600,B,Engine L hoses,"]
    assert failures(replay(rows, {"history.without.Description": "*[LH] hose?"})) == 5
    assert "names '*hsoe*', which no row has" in checks(replay(rows, {"history.without.Description": "*hsoe*"}))
    assert failures(replay(rows, {"history.without.cost": "<1000"})) == 6


def test_a_job_that_was_booked_at_no_cost_is_kept_by_its_words(replay):
    changes = {"history.without.cost": "<1000", "history.keep.Description": "*changeout*"}
    assert failures(replay([*MAJORS, *SMALL, "500,B,Engine changeout,0"], changes)) == 5


def test_jobs_that_cost_nothing_get_a_note(replay):
    assert "1 row that cost 0" in " ".join(replay([*MAJORS, "500,B,Engine swap,0"]).summary["warnings"])


def test_positions_come_from_words_for_the_parts_that_have_several(write, replay):
    sides = {"history.positions": {"left": ["LH", "left"], "right": ["R/H", "right"]}}
    two = sides | {"parts.engine.per_asset": 2}
    replay(MAJORS, two)
    ends = twin.replay("fleet.toml", overrides=two, workers=1).events.query("event == 'failed' and time < 460")
    assert {("A", "left", 100), ("B", "right", 200), ("A", "right", 300), ("A", "left", 350)} <= set(
        zip(ends["asset"], ends["position"], ends["age"].round(), strict=True)
    )
    with pytest.raises(twin.InputError, match=r"rows 6, 7: an asset has several of 'engine'.*history.without"):
        replay([*MAJORS, "500,B,Engine swap,90000", "600,B,Left and right engine,90000"], two)
    with pytest.raises(twin.InputError, match=r"history.positions: no part has several"):
        replay(MAJORS, sides)


def test_a_repeated_row_is_flagged_until_it_is_dropped_or_kept(replay):
    rows = [*MAJORS, MAJORS[0]]
    assert "1 row like an earlier row in every column" in checks(replay(rows))
    for setting, count in (("drop", 4), ("keep", 5)):
        result = replay(rows, {"history.duplicates": setting})
        assert (failures(result), "like an earlier row" in checks(result)) == (count, False)


def test_other_jobs_show_when_an_asset_joined_and_left(replay):
    """A is washed from day 0 to day 1000. B is washed only from day 180 to day 600."""
    washes = [f"{day},A,Wash,10" for day in range(0, 1001, 10)] + [f"{day},B,Wash,10" for day in range(180, 601, 10)]
    assert "(B before 180.0, B after 600.0)" in checks(replay(MAJORS + washes))
    for setting, days in (("throughout", 2000), ("from-rows", 1420)):
        changes = {"history.service_dates": setting, "history.unknown_ages": "new"}
        assert "B before" not in checks(replay(MAJORS + washes, changes))
        fit = twin.fit("fleet.toml", overrides=changes, dist="exponential", estimator="mle").summary["parts"]["engine"]
        assert fit["mean_life"] == pytest.approx(days / 4)
    assert "B after" not in checks(replay(MAJORS + washes, {"history.until": 610}))


def test_init_finds_the_columns_of_a_terse_sap_export_and_names_its_dearest_words(write, cli):
    kinds = ["PM01"] * 4 + ["PM02", "t swing"]
    rows = [
        f"2020-0{month}-01,{row.partition(',')[2]},{kind}"
        for month, (row, kind) in enumerate(zip(MAJORS + SMALL, kinds, strict=True), 1)
    ]
    write(
        "jobs.csv",
        "\n".join(["BscStartDate,Asset,OriginalShorttext,Cost,PMType", *rows, "2020-09-01,A,Wash cab,9,PM01"]),
    )
    draft = cli("init", "fleet.toml", "--from", "jobs.csv")[1]
    for line in ('time = "BscStartDate"', 'event = "PMType"', 'text = "OriginalShorttext"'):
        assert line in draft
    assert "cost most first: engine (6), hose (1)," in draft


def test_commas_that_group_thousands_among_decimal_commas_are_flagged_and_can_be_read(write):
    def replay(costs, overrides=None):
        rows = (f"{100 * day};A;Engine;{cost}" for day, cost in enumerate(costs, 1))
        write("jobs.csv", "\n".join([HEAD.replace(",", ";"), *rows]))
        return twin.replay(write("fleet.toml", FLEET), overrides=overrides, workers=1)

    costs = ["330,0", "950,25", "1,225", "75,5"]
    assert "'1,225' is read as 1.225" in checks(replay(costs))
    mixed = replay(costs, {"history.read.decimal": "mixed"})
    assert (mixed.summary["as_logged"]["cost"], checks(mixed)) == (330 + 950.25 + 1225 + 75.5, "")
    for sure in ("0,125", "1500,0"):
        assert "is read as" not in checks(replay([*costs, sure]))
