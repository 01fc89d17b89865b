"""`twin init --from` with a parts list. All the files here are made up."""

import tomllib
from pathlib import Path

import openpyxl
import pytest

import twin
from tests.commands.test_init import settle
from tests.support import CASES
from twin.scenarios import examples

ROSTER = "asset,usage\nA0,0.5\nA1,1\nA2,1\n"
LOG = "date,asset,part\n" + "".join(
    f"2024-{month:02}-{day:02},A{day % 3},pump\n" for month in range(1, 13) for day in (3, 17)
)
QUICK = {"replications": 2, "horizon": 100}


def written():
    return tomllib.loads(Path("scenario.toml").read_text())


def test_a_list_alone_stops_at_its_unit_and_its_fleet_and_then_runs(cli, refusal):
    status, out, _ = cli("init", "--from", CASES / "squadron-parts.csv")
    assert status == 0
    assert "Settle its 2 lines marked TODO" in out
    assert "twin provision scenario.toml" in out
    assert "TODO-unit is still to be settled" in refusal("run", "scenario.toml")
    settle("scenario.toml")
    engine = twin.load("scenario.toml").spec.parts["engine"]
    assert (engine.stock, engine.reorder.policy.options, engine.repair.time.expected()) == (10, {"level": 10}, 10)


def test_a_workbook_with_units_and_a_roster_runs_at_once(cli, write):
    book = openpyxl.Workbook()
    book.active.append(["Made up for a test"])
    sheet = book.create_sheet("Spares")
    for row in (
        ["NSN", "MTBF", "Lead time", "On hand"],
        ["", "hours", "weeks", "ea"],
        ["a", 480, 2, 1],
        ["b", 96, 1, 4],
    ):
        sheet.append(row)
    book.save("parts.xlsx")
    _, out, _ = cli("init", "--from", "parts.xlsx", write("assets.csv", ROSTER))
    assert "Check its guesses" in out
    assert "provision" not in out
    assert twin.load("scenario.toml").spec.parts["a"].life.expected() == 20
    assert list(twin.run("scenario.toml", overrides=QUICK, workers=1).summary["parts"]) == ["a", "b"]


def test_a_list_with_no_lives_takes_them_from_a_log(cli, write):
    write("parts.csv", "part,Price,Stock,Lead time (days)\npump,90,2,14\n")
    assert "Check its guesses" in cli("init", "--from", write("log.csv", LOG), "parts.csv")[1]
    assert twin.run("scenario.toml", overrides=QUICK, workers=1).summary["metrics"]["investment"]["mean"] == 180


@pytest.mark.parametrize(
    "rows",
    [
        "Part,Site,Type,MTBF (d),QPA,Stock|a,Depot,tug,9,2,3|a,north,tug,9,2,1|a,north,barge,9,1,1",
        "Part,MTBF (d),QPA tug,QPA barge,Stock Depot,Stock north|a,9,2,1,3,1",
    ],
)
def test_sites_and_asset_types_are_drafted(cli, write, rows):
    cli("init", "--from", write("parts.csv", rows.replace("|", "\n")))
    assert "TODO-sites" in written()["sites"]
    settle("scenario.toml")
    spec = twin.load("scenario.toml").spec
    assert {name: site.supplier for name, site in spec.sites.items()} == {"Depot": None, "north": "Depot"}
    assert {name: kind.parts["a"].per_asset for name, kind in spec.asset_types.items()} == {"tug": 2, "barge": 1}
    assert spec.parts["a"].stock == {"Depot": 3, "north": 1}


def test_what_it_cannot_read_is_a_marked_line(cli, write):
    _, out, _ = cli("init", "--from", write("parts.csv", "Part,MTBF (km),Qty,TAT (moons)\na,9,1,1\nb,,1,1\n"))
    assert all(f"TODO-{name}" in out for name in ("usage", "column-1", "ignore", "read"))
    assert "row 3, column 'MTBF (km)': is blank" in out


@pytest.mark.parametrize(
    ("rows", "section"),
    [
        ("part,hours,status|a,9,failed|a,12,suspended|a,14,failed", "history"),
        ("part,life,failed|a,9,1|a,12,0|a,14,1", "history"),
        ("item,date,quantity,lead time,price|a,2024-01-01,3,2,5|a,2024-02-01,1,2,5", "demand"),
        ("item,lead time,2024-01,2024-02,2024-03|a,2,3,0,1|b,1,0,0,4", "demand"),
        ("date,asset,part,price|2024-01-01,x,a,5|2024-03-01,x,a,5", "history"),
        ("asset,item,price|x,truck,5|y,van,6", "fleet"),
    ],
)
def test_other_tables_of_parts_are_not_taken_for_a_list(cli, write, rows, section):
    cli("init", "--from", write("table.csv", rows.replace("|", "\n")))
    assert section in written()
    assert "catalogue" not in written()


def test_an_example_brings_its_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "_FOLDER", tmp_path)
    for name in ("depot.toml", "depot.xlsx"):
        Path(name).write_text(name)
    twin.init("copy", example="depot")
    assert Path("copy/depot.xlsx").read_text() == "depot.xlsx"
