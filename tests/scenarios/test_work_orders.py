"""Work orders, and the settings that shape any log: filters, lookups, keys, described parts and several files."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.support import notes, shared
from twin.reporting.notes import flattering
from twin.scenarios.errors import CHECK
from twin.scenarios.model.sources import read_sources

HEAD = "order,asset,event,time,started,finished,labour_cost,material_cost,status\n"
ORDERS = HEAD + (
    "1,A,CM,10,12,15,100,50,CLOSE\n"
    "2,A,PM,20,30,31,20,10,CLOSE\n"
    "3,B,CM,40,41,44,300,150,COMP\n"
    "4,B,CM,50,,,999,,CAN\n"
    "5,B,PM,60,,,,,WAPPR\n"
)
SCENARIO = """
period = 100
replications = 1
history = { file = "orders.csv", since = 0, until = 100, effects = [] }
parts.unit.life = { dist = "exponential", mean = 50 }
"""


@pytest.fixture
def replay(write):
    def replay(text, overrides=None):
        write("orders.csv", text)
        return twin.replay(write("fleet.toml", SCENARIO), overrides=overrides, workers=1)

    return replay


def totals(result, *keys):
    return [result.summary["as_logged"][key] for key in keys]


def checks(result):
    return " ".join(note for note in result.summary["warnings"] if note.startswith(CHECK))


def test_a_failure_is_down_from_its_report_and_planned_work_from_its_start(replay):
    result = replay(ORDERS)
    assert totals(result, "failures", "planned", "downtime", "waiting", "cost") == [2, 1, 5 + 1 + 4, 2 + 1, 630]
    assert result.summary["as_logged"]["cost_rate"] == pytest.approx(6.3)
    assert {key: result.summary["data"][key] for key in ("rows", "used", "set_aside")} == {
        "rows": 5,
        "used": 3,
        "set_aside": 2,
    }
    assert pd.read_csv(result.path / "set_aside.csv")["row"].tolist() == [5, 6]
    assert checks(result) == ""


@pytest.mark.parametrize(
    ("row", "failures", "planned", "downtime", "cost", "found"),
    [
        ("6,A,CM,13,14,18,7,,COMP", 2, 1, 13, 637, ""),  # it overlaps order 1
        ("6,A,PM,5,8,11,7,,COMP", 2, 1, 12, 637, ""),  # and here the failure comes during planned work
        ("6,A,CM,31,31,33,7,,COMP", 3, 1, 12, 637, ""),  # it begins as order 2 ends
        ("6,A,CM,70,69,72,7,,COMP", 3, 1, 13, 637, ""),  # it was reported after the work began
        ("6,A,CM,98,,,,,INPRG", 3, 1, 12, 630, ""),
        ("6,A,CM,70,71,,,,INPRG", 3, 1, 10, 630, "with no finish"),
        ("6,A,CM,70,71,60,,,COMP", 3, 1, 10, 630, "finish before they begin"),
        ("6,A,CM,98,99,120,7,,COMP", 3, 1, 12, 637, ""),
        ("6,A,PM,70,,75,7,,COMP", 2, 2, 10, 637, "no start"),
        ("6,,CM,70,71,72,7,,COMP", 2, 1, 10, 630, "with no asset"),
        ("6,A,CM,,,,7,,COMP", 2, 1, 10, 630, "with no dates"),
        ("3,B,CM,40,41,44,300,150,COMP", 2, 1, 10, 630, ""),  # the same row again
        ("3,B,CM,40,45,47,30,,COMP", 2, 1, 13, 660, ""),  # a second line of that order
    ],
)
def test_one_more_order(replay, row, failures, planned, downtime, cost, found):
    result = replay(f"{ORDERS}{row}\n")
    assert totals(result, "failures", "planned", "downtime", "cost") == [failures, planned, downtime, cost]
    assert found in checks(result)
    assert bool(found) == (result.path / "data_check.csv").exists()


@pytest.mark.parametrize(
    ("costs", "failure", "planned"), [({}, 300, 30), ({"failure": 1}, 1, 30), ({"unit": 60}, 200, 20)]
)
def test_logged_costs_stand_in_for_those_left_out_and_a_spare_is_charged_once(replay, costs, failure, planned):
    rates = replay(ORDERS, {"parts.unit.costs": costs}).summary["what_if"]
    part = rates["parts"]["unit"]
    assert rates["costs"]["failure"]["mean"] == pytest.approx(failure * part["failure_rate"]["mean"])
    changes = {"parts.unit.costs": costs, "parts.unit.replacement": {"policy": "age", "age": 5}}
    rates = replay(ORDERS, changes).summary["what_if"]
    assert rates["costs"]["planned"]["mean"] == pytest.approx(planned * rates["parts"]["unit"]["planned_rate"]["mean"])


def test_the_waiting_is_left_out_of_a_swap_time_only_where_the_twin_adds_its_own(write):
    write("orders.csv", ORDERS)
    for overrides, outages in (({}, [5, 4]), ({"parts.unit.stock": 1}, [3, 3]), ({"crew.size": 1}, [3, 3])):
        scenario = twin.load(write("fleet.toml", SCENARIO), overrides=overrides)
        assert read_sources(scenario).history["unit"].failure_outages == outages


def test_a_leading_note_says_how_much_waiting_a_limit_leaves_out(replay):
    """The three outages last 5, 1 and 4, of which the failures waited 2 and 1."""
    assert "was 30% of those outages" in " ".join(flattering(replay(ORDERS, {"crew.size": 5}).summary))
    for changes in ({}, {"crew.size": 5, "parts.unit.swap_time": 2}):
        assert "of those outages" not in " ".join(notes(replay(ORDERS, changes)))


def test_a_total_of_zero_yields_to_the_labour_and_the_material(replay):
    orders = (
        "order,asset,event,time,finished,labour_cost,material_cost,cost\n1,A,CM,10,11,100,50,0\n2,A,CM,40,41,5,5,70\n"
    )
    assert totals(replay(orders), "cost") == [220]


def test_planned_work_on_whole_assets_gets_a_note(replay):
    assert "each planned job counts as making the whole asset new" in " ".join(notes(replay(ORDERS)))


def test_a_later_export_s_row_of_an_order_takes_the_place_of_an_earlier_one(replay, write):
    write("later.csv", HEAD + "6,A,CM,98,98,99,70,,CLOSE\n3,B,CM,40,41,44,300,200,CLOSE\n")
    result = replay(ORDERS + "6,A,CM,98,98,,5,,INPRG\n", {"history.file": ["orders.csv", "later.csv"]})
    assert totals(result, "failures", "downtime", "cost") == [3, 11, 750]


def test_filters_lookups_and_described_parts_are_stored_with_the_result_and_run_again(write, cli):
    days = np.cumsum(np.random.default_rng(0).integers(20, 40, 24))
    texts = ["Pumps leak", "fuel  pump seized", "IMPELLER worn", "Pumpkin patch"]
    rows = [
        f"{day},S{row % 2},7,00{row % 3},{texts[row % 4]},{'X' if row == 5 else 'OK'}" for row, day in enumerate(days)
    ]
    write("log.csv", "\n".join(["day,Site,Unit,type_id,Description,State", *rows]))
    write("types.csv", "type_id,kind\n0,CM\n1,CM\n2,PM\n")
    flags = ["--column=asset=Site", "--column=asset=Unit", "--lookup=types.csv=type_id", "--column=event=kind"]
    flags += ["--without=State=x", "--part=pump=pump", "--part=pump=impeller", "--part=fuel=fuel pump"]
    assert cli("fit", "log.csv", *flags, "--set=history.effects=[]", "--out=first")[0] == 0
    summary = twin.open_run("first").summary
    failures = {"pump": 0, "fuel": 0}
    for row in range(24):
        if row % 3 != 2 and row % 4 != 3 and row != 5:
            failures["fuel" if row % 4 == 1 else "pump"] += 1
    assert {name: part["failures"] for name, part in summary["parts"].items()}["fuel"] == failures["fuel"]
    assert summary["data"]["set_aside"] == 7
    assert "6 rows with no word of history.parts" in checks(twin.open_run("first"))
    again = twin.fit("first/scenario.toml").summary
    assert (again["parts"], again["data"]) == (summary["parts"], summary["data"])


def test_each_file_has_its_own_dates_words_and_headers(write):
    write("old.csv", "Tag;Gerät;Art\n01/02/2024;A;kaputt\n01/03/2024;A;neu\n")
    write("new.csv", "Reported,Equipment,Work type,Finished\n04/01/2024,A,CM,04/03/2024\n")
    scenario = write(
        "fleet.toml",
        """
        [[history.file]]
        file = "old.csv"
        columns = { time = "Tag", asset = "Gerät", event = "Art" }
        events = { failed = "kaputt", replaced = "neu" }
        read.dates = "day-first"
        [[history.file]]
        file = "new.csv"
        read.dates = "month-first"
        """,
    )
    history = read_sources(twin.load(scenario)).history["unit"]
    assert history.ends == [0, 29, 60]
    assert history.failure_outages == [0, 2]
    stored = twin.fit(scenario).path / "scenario.toml"
    assert read_sources(twin.load(stored)).history["unit"].ends == [0, 29, 60]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--only=Stauts=COMP"], "no column 'Stauts' for `only`; did you mean 'status'?"),
        (["--only=status=DONE"], "no row is left"),
        (["--lookup=twice.csv=asset"], "twice.csv: row 3, column 'asset': this key is also in row 2"),
        (["--lookup=other.csv=asset"], "no row has a asset that is in other.csv"),
        (["--lookup=none.csv=asset"], "no such file"),
        (["--part=pump=pump"], "needs a column of descriptions"),
        (["--since=0", "--since=5"], "--since is given twice"),
        (["--column=meter=time", "--column=meter=started"], "give it one column"),
        (["--set=history.file=[{file='orders.csv', evnt='failed'}]"], "did you mean 'event'"),
    ],
)
def test_settings_that_cannot_be_followed_are_refused(write, refusal, flags, complaint):
    write("twice.csv", "asset,model\nA,1\nA,2\n")
    write("other.csv", "asset,model\nC,1\n")
    assert complaint in refusal("fit", write("orders.csv", ORDERS), *flags)


def dated_orders():
    random = np.random.default_rng(0)
    rows = [["WONUM", "ASSETNUM", "WORKTYPE", "STATUS", "REPORTDATE", "ACTSTART", "ACTFINISH", "ACTLABCOST"]]
    for number in range(14):
        hours = 600 * number + np.cumsum(random.integers(1, 40, 3))
        times = [str(dt.datetime(2024, 1, 1) + dt.timedelta(hours=int(each))) for each in hours]
        rows.append([f"WO{number}", f"P-{number % 3}", "PM" if number % 4 else "CM", "CLOSE", *times, f"{number}.50"])
    return rows


DAMAGE = ["", "N/A", "00.00.0000", "9999-12-31", "1900-01-01", "2034-01-05", "0001-01-01", "2024-02-30", "-1", "1e400"]
DAMAGE += [
    "CAN",
    "installed",
    "retired",
    "inspected",
    "defect",
    "p-1",
    "WO1",
    "24:00",
    "2024-03-01T00:00+01:00",
    "7",
    '"',
]


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 14), st.integers(0, 7), st.sampled_from(DAMAGE)), min_size=1, max_size=5))
def test_a_damaged_export_is_read_or_refused_and_every_row_is_accounted_for(tmp_path_factory, damage):
    rows = dated_orders()
    for row, column, cell in damage:
        rows[row][column] = cell
    folder = tmp_path_factory.mktemp("orders")
    (folder / "orders.csv").write_text("\n".join(map(",".join, rows)))
    (folder / "fleet.toml").write_text('history.file = "orders.csv"')
    try:
        sources = read_sources(twin.load(folder / "fleet.toml"))
    except twin.InputError:
        return
    if sources.log is not None and not any(cell == '"' or not row for row, _, cell in damage):
        assert sources.log.ledger.summary()["rows"] == 14
        assert all(outage >= 0 for part in sources.history.values() for outage in part.failure_outages)


@pytest.mark.slow
def test_the_city_s_orders_are_read_by_settings_alone_and_agree_with_pandas(write):
    file, kinds = (shared(f"data/logs/city-fleet-{name}") for name in ("work-orders.zip", "job-types.csv"))
    scenario = f"""
        [history]
        file = '{file}'
        lookups = [{{ file = '{kinds}', on = "job_type_id" }}]
        without.work_order_status = ["OPEN", "PENDING"]
        events.failed = ["REPAIR"]
        """
    sources = read_sources(twin.load(write("city.toml", scenario)))
    orders = pd.read_csv(file, sep=";", dtype=str).merge(pd.read_csv(kinds, sep=";", dtype=str))
    orders = orders[~orders["work_order_status"].isin(["OPEN", "PENDING"])]
    ends = [life.ended_by.word for life in sources.history["unit"].logged() if life.end]
    assert [ends.count("failed"), ends.count("replaced")] == orders["job_type"].value_counts()[
        ["REPAIR", "PM"]
    ].tolist()
    assert len(sources.watched.type_of) == orders["asset_id"].nunique()


@pytest.mark.parametrize(
    ("status", "failures", "found"),
    [
        ("TECO CNF CANC PRC", 3, ""),  # capacity was not checked
        ("CANC", 2, ""),
        ("CLSD DLFL CNF", 3, ""),
        ("CRTD DLFL", 2, ""),
        ("TECO NCMP", 2, ""),
        ("CLSD DLFL", 2, "archiving"),
    ],
)
def test_sap_lists_several_statuses_in_a_cell(replay, status, failures, found):
    result = replay(f"{ORDERS}6,A,CM,70,71,72,7,,{status}\n")
    assert totals(result, "failures") == [failures]
    assert found in checks(result)
    assert bool(found) == bool(checks(result))


def test_the_tasks_of_an_order_are_no_jobs_but_their_costs_count(replay):
    text = "WONUM,PARENT,ISTASK,ASSETNUM,WORKTYPE,time,ACTLABCOST\n"
    text += "1,,0,A,CM,10,5\n2,1,1,A,CM,11,20\n3,1,1,A,CM,11,20\n4,1,0,B,CM,50,100\n"
    assert totals(replay(text), "failures", "cost") == [2, 145]
    result = replay(text.replace("PARENT", "other"))
    assert totals(result, "failures", "cost") == [2, 105]
    assert "2 rows of tasks, set aside with their costs" in checks(result)


def test_sap_s_notifications_have_their_times_of_day_apart(write):
    head = (
        "Notification,Notifictn type,Equipment,Malfunct. start,Start Malfn (T),Malfunct.end,Malfunction end,Breakdown"
    )
    rows = [f"{day},M2,7,{day}.01.2024,06:00:00,{day}.01.2024,18:00:00,{'X' * (day > 13)}" for day in (13, 20, 27)]
    write("iw29.csv", "\n".join([head, *rows]))
    sources = read_sources(twin.load(write("fleet.toml", 'history = { file = "iw29.csv", events.failed = "M2" }')))
    assert sources.history["unit"].failure_outages == [0.5] * 3
    assert any("1 row whose type of work is at odds with column 'Breakdown'" in note for note in sources.notes)


def test_planned_work_that_has_only_the_date_of_its_order_is_flagged(replay):
    result = replay("Order,Equipment,Order type,Created on\n1,A,CM,10\n2,A,PM,40\n")
    assert "1 row of planned work, dated by column 'Created on'" in checks(result)


@pytest.mark.parametrize(("cell", "column"), [("100", "labour_cost"), ("15", "finished")])
def test_a_damaged_first_cell_is_refused_and_does_not_take_its_column_away(replay, cell, column):
    with pytest.raises(twin.InputError, match=f"row 2, column '{column}'"):
        replay(ORDERS.replace(f",{cell},", ",#DIV/0!,", 1))
