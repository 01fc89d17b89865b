"""Every case and bundled example of the first release still gives its summary and its events, for the same seed.

That is with the short cuts of docs/performance.md turned off. `test_short_cuts.py` holds them to their tolerances.

`tests/release-1/` was written by that release, with `python -m tests.test_released_numbers`, and is never regenerated.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import pytest

import twin
from tests.support import CASES, ROOT, without_short_cuts

STORED = ROOT / "tests" / "release-1"
EXAMPLES = ["bates-policies", "dry-dock-windows", "ferry-log", "harbour-fleet", "repair-rules", "starter"]
EXAMPLES += ["veltman-pumps"]
RUNS = ["age-replacement", "infusion-pumps", "inspection", "joint", "large-fleet", "machine-repair"]
RUNS += ["repair-priorities", "stockpoint", "two-part-asset", "windows", "wrong-guess"]
ONE = {"replications": 1}
SHORT = {"replications": 2, "horizon": 730, "warmup": 0}

# By the name of its file: the command, the scenario and the overrides.
COMMANDS = {
    **{f"run-{name}": ("run", name, ONE) for name in EXAMPLES},
    **{f"run-{name}": ("run", CASES / f"{name}.toml", ONE) for name in RUNS},
    "replay-ferry-log": ("replay", "ferry-log", ONE),
    "advise-ferry-log": ("advise", "ferry-log", {}),
    "compare-repair-rules": ("compare", "repair-rules", SHORT),
    "stress-dry-dock-windows": ("stress", "dry-dock-windows", SHORT | {"variants": {}, "stress": {}, "horizon": 365}),
    "optimize-joint": ("optimize", CASES / "joint.toml", SHORT | {"optimize.budget": 40}),
}
SLOW = ("run-large-fleet",)


def flat(value, key=""):
    """Each number or text in a summary, by its dotted key."""
    if isinstance(value, dict | list) and value:
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {name: leaf for inner, item in items for name, leaf in flat(item, f"{key}.{inner}".lstrip(".")).items()}
    return {key: value}


def events_in_brief(events):
    """The order of the rows is exact. Their numbers are added up, as another processor may round otherwise."""
    order = events[["replication", "period", "event", "asset", "part", "position"]].to_csv(lineterminator="\n")
    totals = events.groupby("event")[["time", "age", "quantity", "cost"]].sum()
    return {"rows": len(events), "order": hashlib.sha256(order.encode()).hexdigest(), **totals.to_dict("index")}


def outcome(name, folder):
    command, scenario, overrides = COMMANDS[name]
    workers = {} if command == "advise" else {"workers": 1}
    result = getattr(twin, command)(scenario, overrides=overrides, out=folder, report=False, **workers)
    events = {} if command == "advise" else events_in_brief(result.events)
    return {"summary": result.summary, "events": events}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if name in SLOW else []) for name in COMMANDS]
)
def test_the_numbers_are_those_of_the_first_release(name, monkeypatch):
    if name == "run-ferry-log":  # that release took a fitted life to be true
        monkeypatch.setattr("twin.simulation.life_sources.plausible_truth", lambda part, _: part.truth)
    without_short_cuts(monkeypatch)
    stored = json.loads((STORED / f"{name}.json").read_bytes())
    found = outcome(name, "result")
    assert set(stored["summary"].pop("warnings")) <= set(found["summary"]["warnings"])
    released, now = flat(stored), flat(found)
    assert {key: now.get(key, "missing") for key in released} == {
        key: pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value
        for key, value in released.items()
    }


if __name__ == "__main__":
    for each in COMMANDS:
        with tempfile.TemporaryDirectory() as scratch:
            text = json.dumps(outcome(each, Path(scratch, "result")), separators=(",", ":"))
        (STORED / f"{each}.json").write_text(text + "\n", encoding="utf-8")
