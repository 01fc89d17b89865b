"""The four folders install as one package."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT

FOLDERS = ("twin", "entities", "policies", "scenarios")


def call(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def copy_source():
    for name in FOLDERS:
        shutil.copytree(ROOT / name, Path("source", name), symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "Makefile"):
        shutil.copy(ROOT / name, "source")


@pytest.mark.slow
def test_make_demo_needs_nothing_installed():
    copy_source()
    assert "Availability" in call("make", "-C", "source", "demo")


def test_pyproject_lists_every_package():
    found = {".".join(file.parent.relative_to(ROOT).parts) for name in FOLDERS for file in (ROOT / name).rglob("*.py")}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {name if name.startswith("twin") else f"twin.{name}" for name in found} == set(listed)


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git", "no symlinks"])
def test_an_installed_copy_runs_beside_the_users_own_policies_py(route):
    copy_source()
    call(sys.executable, "-m", "venv", "env")
    if route == "wheel":
        call("env/bin/pip", "wheel", "--no-deps", "./source")
        call("env/bin/pip", "install", *Path().glob("*.whl"))
    elif route == "no symlinks":  # as git leaves them on Windows: files that hold the link's target
        for name in FOLDERS[1:]:
            Path("source/twin", name).unlink()
            Path("source/twin", name).write_text(f"../{name}")
        call("env/bin/pip", "install", "./source")
    else:
        git = ["git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for step in (["init"], ["add", "."], ["commit", "-m", "copy"]):
            call(*git, *step)
        call("env/bin/pip", "install", f"git+{Path('source').absolute().as_uri()}")
    shutil.rmtree("source")
    for name in FOLDERS[1:]:
        Path(f"{name}.py").write_text("raise SystemExit('the file of the user was imported')")
    assert "Availability" in call("env/bin/twin", "run", "harbour-fleet")
    assert "Availability" in call("env/bin/python", "-m", "twin", "run", "starter", "--workers", "2")
