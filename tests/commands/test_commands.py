"""The commands as a new user meets them."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import twin
from tests.support import notes
from twin import commands
from twin.scenarios import examples


def test_init_then_run(cli):
    assert cli("init")[0] == 0
    status, out, _ = cli("run", "scenario.toml", "--set", "replications=2", "--out", "first")
    assert status == 0
    assert f"{twin.open_run('first').summary['metrics']['availability']['mean']:.2%}" in out
    assert "Results are in first" in out


def test_json_prints_the_summary_and_nothing_else(cli):
    _, out, err = cli("run", "starter", "--set", "replications=2", "--json", "--no-report")
    (folder,) = Path("outputs").iterdir()
    assert (json.loads(out), err) == (twin.open_run(folder).summary, "")
    assert json.loads(out)["format"] == 1


VARIANTS_ASIDE = "Only the scenario as written is run; [variants] (see `twin compare`) left aside."
NOTES = {
    "island-helicopters": [
        "island-helicopters.xlsx: a blank repair time makes a part a consumable, which is thrown away when it fails: "
        "132 parts (pad-003, damper-004, belt-005 and 129 more)."
    ],
    "bates-policies": [VARIANTS_ASIDE],
    "dry-dock-windows": [
        "Only the scenario as written is run; [variants] (see `twin compare`) and [stress] (see `twin stress`) "
        "left aside."
    ],
    "ferry-log": [
        "ferry-log.csv: columns not used: Entry, Source.",
        "parts.control-unit.swap_time.planned is drawn from 15 logged outages, of mean 0.1.",
        "parts.control-unit.swap_time.failure is drawn from 86 logged outages, of mean 0.494.",
        "parts.seawater-pump.swap_time.planned is drawn from 33 logged outages, of mean 0.2.",
        "parts.seawater-pump.swap_time.failure is drawn from 153 logged outages, of mean 1.73.",
        "parts.turbocharger.swap_time.failure is drawn from 43 logged outages, of mean 3.34.",
        "control-unit: 21% of these lives go beyond 1,095, the oldest age that the log has seen. Past that age the "
        "answer is an extrapolation.",
        VARIANTS_ASIDE,
    ],
    "harbour-fleet": [],
    "offshore-wind": [
        "Only the scenario as written is run; [variants] (see `twin compare`) and [stress] (see `twin stress`) "
        "left aside."
    ],
    "repair-rules": [VARIANTS_ASIDE],
    "starter": [],
    "tugs-and-ferries": [],
    "veltman-pumps": [VARIANTS_ASIDE],
}


@pytest.mark.parametrize("name", sorted({*examples.names(), *NOTES}))
def test_bundled_examples_run_to_their_horizon_with_only_the_expected_notes(name):
    assert notes(twin.run(name, overrides={"replications": 1})) == NOTES[name]


def test_each_command_folder_is_named_and_is_a_public_function():
    folders = {file.parent.name for file in Path(commands.__file__).parent.glob("*/*.py")}
    assert sorted(commands.NAMES) == sorted(folders)
    assert folders <= set(twin.__all__)
    for name in commands.NAMES:
        function = getattr(twin, name)
        assert inspect.isfunction(function), name
        assert function.__module__ == f"twin.commands.{name}.function"


def test_every_entity_plays_in_harbour_fleet():
    events = set(twin.run("harbour-fleet", overrides={"replications": 1}).events["event"])
    assert events >= {"found", "defect", "retired", "scrapped", "repaired", "outside_demand", "stockout", "received"}


def test_names_are_shown_as_written_and_never_leave_outputs(write, cli):
    scenario = write("fleet.toml", 'name = "../up"\nhorizon = 9\nreplications = 1\n[parts."[red]x"]\nlife = 2')
    assert "[red]x" in cli("run", scenario, "--set", 'parts."[red]x".life=3')[1]
    assert [folder.name[:3] for folder in Path("outputs").iterdir()] == ["up-"]


def test_an_unfinished_or_later_folder_is_refused():
    folder = twin.run("starter", overrides={"replications": 1}).path
    (folder / "summary.json").write_text('{"format": 2}')
    with pytest.raises(twin.InputError, match="upgrade"):
        twin.open_run(folder)
    (folder / "summary.json").unlink()
    with pytest.raises(twin.InputError, match="did not finish"):
        twin.open_run(folder)


def test_help_imports_neither_pandas_nor_scipy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "twin", "--help"], capture_output=True, text=True)
    assert "harbour-fleet" in done.stdout
    assert "pandas" not in done.stderr
    assert "scipy" not in done.stderr


def test_a_script_may_override_how_hard_to_work_and_is_told(cli):
    status, _, err = cli("run", "starter", "--set=replications=1", "--workers=2", "--workers=1")
    assert (status, err) == (0, "Note: --workers is given twice, as '2' and '1'; the last counts.\n")
