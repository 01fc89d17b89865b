"""A result says what made it. And the flags that remove a key and show the release."""

import platform
import tomllib
from pathlib import Path

import numpy as np

import twin

FLEET = """
horizon = 200
replications = 1
fleet.assets = 2
defaults.lead_time = 5
parts.pump = { life = 50, stock = 1 }
"""
PLUGIN = """
from pathlib import Path
import ages_of_mine
from twin.policies import Plan, register

Path("plugin-ran").touch()

@register("replacement", "copied")
class Copied:
    def plan(self, view):
        return Plan(age=ages_of_mine.AGE)
"""


def test_the_release_is_shown_and_recorded(cli, write):
    assert cli("--version")[:2] == (0, f"fleet-twin {twin.__version__}\n")
    versions = twin.run(write("fleet.toml", FLEET), report=False).summary["versions"]
    wanted = {"fleet-twin": twin.__version__, "python": platform.python_version(), "numpy": np.__version__}
    assert wanted.items() <= versions.items()


def test_a_plugin_is_copied_with_its_own_modules_and_never_run_unasked(write, cli):
    write("ages_of_mine.py", "AGE = 30")
    plugins = [write("mine.py", PLUGIN), write("unused.py", "")]
    chosen = {"parts.pump.replacement": {"policy": "copied"}}
    twin.run(write("fleet.toml", FLEET), overrides=chosen, plugins=plugins, out="out", report=False)
    copies = {file.name: file.read_text() for file in Path("out/inputs/plugins").iterdir()}
    assert copies == {"mine.py": PLUGIN.lstrip(), "ages_of_mine.py": "AGE = 30"}
    Path("plugin-ran").unlink()
    assert cli("report", "out")[0] == cli("run", "out/scenario.toml", "--no-report")[0] == 0
    assert not Path("plugin-ran").exists()


def test_set_with_no_value_removes_a_key_and_says_so(cli, write):
    removed = ["--set", "parts.pump.stock=", "--set", "parts.pump.lead_time="]
    status, _, errors = cli("run", write("fleet.toml", FLEET), *removed, "--out", "out", "--no-report")
    assert (status, errors.count("removes that key")) == (0, 2)
    assert "stock" not in tomllib.loads(Path("out/scenario.toml").read_text())["parts"]["pump"]
    assert twin.load("out/scenario.toml").spec.parts["pump"].lead_time.expected() == 0


def test_a_key_that_is_not_there_cannot_be_removed(cli, write):
    status, _, errors = cli("run", write("fleet.toml", FLEET), "--set", "parts.pump.stok=")
    assert (status, "no such key to remove" in errors) == (2, True)
