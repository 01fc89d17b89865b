"""The samples in the README and the manual work as written."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import tomli_w

import twin
from tests.support import ROOT
from twin.entities.events import Event
from twin.scenarios import schema
from twin.scenarios.conditions import Stress
from twin.storage.parquet import PERIODS


def samples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["docs/scenarios.md", "docs/data.md", "docs/files.md", "docs/learning.md", "docs/forecasting.md"]
)
def test_scenario_samples_run(write, page):
    write("log.csv", samples("docs/data.md", "csv")[0])
    for sample in samples(page, "toml"):
        fleet = {} if "history" in sample else {"horizon": 300, "period": 100, "fleet": {"assets": 3}}
        write("sample.toml", tomli_w.dumps(fleet | tomllib.loads(sample) | {"replications": 1}))
        assert twin.run("sample.toml").summary["assets"] >= 3


def test_the_replay_page_can_be_followed(write, cli):
    write("log.csv", samples("docs/data.md", "csv")[0])
    for sample in samples("docs/replay.md", "toml"):
        assert twin.replay(write("sample.toml", sample)).summary["as_logged"]["failures"] == 3
    for line in samples("docs/replay.md", "sh")[0].splitlines():
        words = shlex.split(line, comments=True)
        assert cli(*words[1:], *["--set", "replications=1", "--set", "variants={}"] * (words[1] == "replay"))[0] == 0
    assert twin.fit(write("spans.csv", samples("docs/data.md", "csv")[1])).summary["layout"] == "spans"


def test_the_comparing_and_stress_pages_can_be_followed(write, cli):
    (pumps, search), (windows,) = samples("docs/comparing.md", "toml"), samples("docs/stress.md", "toml")
    write("pumps.toml", pumps)
    write("windows.toml", windows)
    brief = ["replications=2", "horizon=500", "period=500", "stress.breaking_points=false", "stress.max_replications=5"]
    for line in "".join(samples("docs/comparing.md", "sh") + samples("docs/stress.md", "sh")).splitlines():
        assert cli(*shlex.split(line)[1:], *[f"--set={each}" for each in brief], "--workers", "1")[0] in (0, 3)
    assert (
        "crew.size"
        in twin.optimize(write("search.toml", pumps + search), overrides={"period": 1500}, workers=1).summary["best"]
    )


def test_the_roster_sample_runs(write, run):
    write("assets.csv", samples("docs/scenarios.md", "csv")[0])
    result = run(
        "horizon = 9\nfleet.roster = 'assets.csv'\nparts.pump = { per_asset = 2, life = 999 }\nparts.motor.life = 9999"
    )
    assert result.events.query("event == 'installed'")["age"].tolist()[:6] == [410, 95, 30, 30, 2200, 150]


def test_commands_and_python_samples_work(write, cli, capsys):
    write("failures.csv", samples("docs/data.md", "csv")[2])
    write("demand.csv", samples("docs/forecasting.md", "csv")[0])
    write("my_policies.py", samples("docs/policies.md", "python")[0])
    lines = "".join(
        samples("README.md", "sh") + samples("docs/policies.md", "sh") + samples("docs/forecasting.md", "sh")
    ).splitlines()
    brief = ["--set", "replications=1", "--set", "variants={}"]
    briefer = [*brief, "--set", "warmup=0", "--set", "horizon=200", "--set", "stress.breaking_points=false"]
    more = {"run": brief, "replay": brief, "compare": briefer, "optimize": [*briefer, "--budget", "20"]}
    more["stress"] = [*briefer, "--set", "stress.conditions={}", "--set", "stress.at_least={}"]
    for words in (shlex.split(line, comments=True) for line in lines if line.startswith("twin ")):
        assert cli(*words[1:], *more.get(words[1], []))[0] == 0
    exec(samples("README.md", "python")[0], {})
    assert "replacement_age" in capsys.readouterr().out
    assert len(list(Path("outputs").iterdir())) == 12


def test_the_manual_names_every_key_event_and_column():
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    tables = (
        schema.Part,
        schema.Learning,
        schema.Inspection,
        schema.Fleet,
        schema.Windows,
        schema.Crew,
        schema.Optimize,
        Stress,
        schema.History,
        schema.Demand,
    )
    names = [*(key for table in tables for key in table.model_fields), *(event.word for event in Event), *PERIODS.names]
    assert [name for name in names if not re.search(rf"[`.]{name}[` ]", manual)] == []
