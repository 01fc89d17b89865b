"""What a Windows machine does to a run, as far as another system can stand in for it. And a full standard output."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import twin
from twin.scenarios.loading import parse_settings
from twin.scenarios.toml_text import with_plain_backslashes

SMALL = """
horizon = 300
replications = 3
fleet.assets = 3
parts.pump = { life = { dist = "weibull", shape = 3, scale = 100 }, swap_time = 1, costs.failure = 10 }
stress = { breaking_points = false, at_least.availability = 0.9, conditions.slow.swap_time = 30 }
"""


def command(*words, **options):
    return subprocess.run([sys.executable, "-m", "twin", *words], stderr=subprocess.PIPE, **options)


@pytest.mark.parametrize(
    "written", [r'"\\server\share\new.csv"', r'"\\\\server\\share\\new.csv"', r"'\\server\share\new.csv'"]
)
def test_a_unc_path_keeps_both_its_backslashes(written, write, refusal):
    assert parse_settings([f"history.file={written}"]) == {"history.file": r"\\server\share\new.csv"}
    scenario = write("share.toml", f"horizon = 100\n[history]\nfile = {written}")
    assert f"no such file: {Path('//server/share/new.csv')};" in refusal("run", scenario)


def test_a_path_that_is_escaped_as_toml_asks_is_left_alone():
    assert with_plain_backslashes(r'file = "\\data\\new.csv"') == r'file = "\\data\\new.csv"'


def test_stray_files_are_passed_over(write):
    Path("out").mkdir()
    write("out/desktop.ini", "x")
    events = (result := twin.run(write("small.toml", SMALL), out="out", workers=1, report=False)).events
    first = Path("out/events/replication-000000.parquet")
    for name in ("desktop.ini", "Thumbs.db", "replication-000000 - Copy.parquet"):
        first.with_name(name).write_bytes(first.read_bytes() if "Copy" in name else b"x")
    assert result.events.equals(events)


def test_a_pattern_passes_over_the_lock_file_of_an_open_workbook(write):
    Path("exports").mkdir()
    write("exports/lives.csv", "age,failed\n10,1\n20,1\n35,1\n")
    write("exports/~$lives.csv", "locked by a colleague")
    result = twin.fit(write("fit.toml", 'history.file = "exports/*"'), report=False)
    assert [part["failures"] for part in result.summary["parts"].values()] == [3]


def held(times, monkeypatch):
    """Have so many renamings fail as they do while another program has the file open."""
    replace, left = Path.replace, [times]

    def refusing(self, target):
        if left[0]:
            left[0] -= 1
            error = PermissionError(13, "Access is denied", str(self), None, str(target))
            error.winerror = 32
            raise error
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("twin.storage.atomic._PAUSES", (0, 0, 0))


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(write, monkeypatch):
    held(3, monkeypatch)
    assert len(twin.run(write("small.toml", SMALL), workers=1, report=False).events)


def test_a_file_that_stays_open_is_named(write, monkeypatch, refusal, reports):
    twin.run(write("small.toml", SMALL), out="out", workers=1, report=False)
    held(99, monkeypatch)
    assert "report.html: another program, such as Excel, has it open" in refusal("report", "out")


def test_a_legacy_code_page_gets_marks_that_it_has(write):
    small = write("small.toml", SMALL + 'variants."насос"."parts.pump.swap_time" = 2')
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = command("stress", small, "--no-report", "--workers", "1", stdout=subprocess.PIPE, env=legacy)
    text = done.stdout.decode("cp1252")
    assert (done.stderr, "x no-go" in text, "% +" in text, "\\u271" in text) == (b"", True, True, False)
    assert "\\u043d" in text  # a name loses nothing


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
@pytest.mark.parametrize("words", [("run", "small.toml", "--no-report", "--out", "out"), ("--help",)])
def test_a_full_standard_output_gets_one_line(write, words):
    write("small.toml", SMALL)
    with Path("/dev/full").open("w") as full:
        done = command(*words, stdout=full, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "standard output cannot be written" in done.stderr
    assert "out" not in words or twin.open_run("out").summary["assets"] == 3
