import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs public data that is not part of the project: ../shared/{name}")
    return path


def samples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def figure(result, key):
    found = result.summary
    for name in key.split("."):
        found = found[name]
    return found


def assert_agrees(result, key, exact, precision=0.05):
    """The exact value is within twice the 95% half-width, which must itself be under `precision` of it."""
    found = figure(result, key)
    half = max(found["high"] - found["mean"], found["mean"] - found["low"])
    assert half <= precision * exact, f"{key} is too noisy to test: {found}"
    assert abs(found["mean"] - exact) <= 2 * half + 1e-12, f"{key} should be {exact}: {found}"


def times(result, event, **where):
    rows = result.events.query("event == @event")
    for column, value in where.items():
        rows = rows[rows[column] == value]
    return rows["time"].round(9).tolist()


def notes(result):
    """Its warnings, but for the one that every short run has."""
    return [note for note in result.summary["warnings"] if not note.startswith("outcomes, the range")]


def without_short_cuts(monkeypatch):
    """Have planners refit at every review, and lay a grid for each question that they ask of a forecast."""
    monkeypatch.setattr("twin.planning.learner.REFIT_SURPRISE", 0)
    monkeypatch.setattr("twin.simulation.control.IDLE_GROWTH", 1)
    monkeypatch.setattr("twin.policies.forecasting.from_base.SHARED_PERIODS", 0)
