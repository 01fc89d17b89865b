"""`twin init --from`: a scenario for a user's own files, which runs or says which line stops it."""

import re
import tomllib
from pathlib import Path

import pytest

import twin
from tests.support import shared

LOG = "date,asset,type_id\n" + "".join(
    f"2024-{month:02}-{day:02},A{day % 3},{day % 2}\n" for month in range(1, 13) for day in (3, 10, 17, 26)
)


def settle(file, **words):
    """Fill in the lists of these events, and delete the marked line, as a user would."""
    text = Path(file).read_text()
    for event, word in words.items():
        text = text.replace(f"{event} = []", f'{event} = ["{word}"]')
    Path(file).write_text(re.sub("(?m)^TODO.*\n", "", text))


@pytest.mark.parametrize(("system", "words"), [("maximo", {}), ("sap", {"failed": "PM01", "replaced": "PM02"})])
def test_an_export_needs_only_its_own_order_types_settled(cli, refusal, system, words):
    status, out, _ = cli("init", "--from", shared(f"faults/files/work-order-start-finish-{system}.csv"))
    assert status == 0
    assert out.endswith("then: twin replay scenario.toml\n")
    if words:
        assert re.search(r'"PM01" +26 .*26 marked as a breakdown', out)
        assert "TODO-words is still to be settled" in refusal("replay", "scenario.toml")
        settle("scenario.toml", **words)
    logged = twin.replay("scenario.toml", overrides={"replications": 1}, workers=1).summary["as_logged"]
    assert [logged[key] for key in ("failures", "planned", "downtime", "cost")] == pytest.approx(
        [26, 13, 51.33, 72_567.33], abs=0.005
    )


def test_a_log_a_lookup_a_roster_and_a_demand_table_are_told_apart(cli, write):
    write("types.csv", "type_id,Work type\n0,Corrective\n1,Preventive\n")
    write("roster.csv", "asset,usage\nA0,1\nA1,1\nA2,1\nA3,1\n")
    write("demand.csv", "month,item,qty\n" + "".join(f"2024-{month:02},seal,3\n" for month in range(1, 13)))
    assert cli("init", "fleet", "--from", "types.csv", "demand.csv", write("log.csv", LOG), "roster.csv")[0] == 0
    tables = tomllib.loads(Path("fleet/scenario.toml").read_text())
    assert tables["history"]["lookups"] == [{"file": "../types.csv", "on": "type_id"}]
    assert (tables["fleet"]["roster"], tables["demand"]["file"]) == ("../roster.csv", "../demand.csv")
    assert twin.fit("fleet/scenario.toml").summary["data"]["rows"] == 48
    assert twin.forecast("fleet/scenario.toml").summary["total"] == pytest.approx(3)


def test_files_with_other_headers_get_settings_of_their_own(write):
    write("broken.csv", "Reported,Equipment\n2024-01-05,A\n2024-03-05,A\n")
    write("service.csv", "date,machine,Work type\n2024-02-05,A,PM\n")
    text = twin.init(files=["broken.csv", "service.csv"]).read_text()
    first, second = tomllib.loads(text)["history"]["file"]
    assert "TODO-event" in first
    assert second["events"] == {"replaced": ["PM"]}


def test_what_stops_the_files_being_read_is_a_marked_line(write, refusal):
    text = twin.init(
        files=write("log.csv", LOG.replace("2024-06-10", "2042-06-10").replace(",1\n", ",0\n"))
    ).read_text()
    assert "2042-06-10" in text
    assert "TODO-read is still to be settled" in refusal("fit", "scenario.toml")


def test_users_text_stays_text(write):
    word = 'x"\\\n[parts.evil]'
    cell = word.replace('"', '""')
    write("log.csv", f'date,asset,Work type,"Odd\n# name"\n2024-01-05,A,"{cell}",\x7f\n2024-02-05,A,CM,b\n')
    tables = tomllib.loads(twin.init(files="log.csv").read_text())
    assert list(tables) == ["history", "crew"]
    assert [each.split() for each in tables["history"]["events"]["TODO-words"]] == [word.split()]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--from", "none.csv"], "none.csv"),
        (["--from", "log.csv", "--example", "ferry-log"], "not both"),
        (["a.toml", "b.toml", "--from", "log.csv"], "name one"),
    ],
)
def test_nothing_is_written_after_a_refusal(write, refusal, arguments, complaint):
    write("log.csv", LOG)
    assert complaint in refusal("init", *arguments)
    assert list(Path().glob("*.toml")) == []
