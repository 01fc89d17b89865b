"""Forecasts from the installed base, against the demand that the simulation then makes."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

import twin
from tests.benchmarks import print_row
from twin.policies import Levels, register

WEARS = {"dist": "weibull", "shape": 3, "scale": 100}
STAGES = {"life": None, "defect": WEARS | {"shape": 2}, "delay": {"dist": "gamma", "shape": 2, "scale": 15}}
AT_70 = {"replacement": {"policy": "age", "age": 70}}
WINDOWS = {"every": 30, "length": 4}
OBSOLETE = {"obsolete": {"dist": "uniform", "low": 50, "high": 900}}
# The part's keys; those with a leading dot are the scenario's.
CASES = {
    "run to failure": {},
    "early failures, shape 0.5": {"life": WEARS | {"shape": 0.5, "scale": 40}},
    "at an age": AT_70,
    "at an age, normal tolerance": {
        "replacement": {"policy": "age", "age": 70, "tolerance": {"dist": "normal", "range": 0.3}}
    },
    "blocks": {"replacement": {"policy": "block", "every": 45}},
    "windows and a blackout": AT_70 | {".windows": WINDOWS | {"blackout": [[200, 320]]}},
    "staggered windows, mixed usage": AT_70 | {".windows": WINDOWS | {"stagger": True}, ".usage": [0.5, 1, 1.1, 2, 0]},
    "slow swaps, outside demand": {"swap_time": {"dist": "exponential", "mean": 8}, "outside_demand": 0.05},
    "stopped by another part": {".motor": {"life": {"dist": "exponential", "mean": 10}, "swap_time": 2}},
    "inspections that miss 40%": STAGES
    | {"inspection": {"policy": "age-based", "every": 10, "min_gap": 15, "detection": 0.6}},
    "risk-based inspections, windows": STAGES
    | {"inspection": {"policy": "risk-based", "every": 10, "threshold": 0.15}, ".windows": WINDOWS},
    "obsolete, at an age": AT_70 | OBSOLETE,
    "obsolete, inspected": STAGES | OBSOLETE | {"inspection": {"policy": "block", "every": 20}},
}
DESIGNS = ((5, 1, 1800), (5, 12, 150), (5000, 1, 120))  # parts, periods ahead, and forecasts


class Score(NamedTuple):
    bias: float  # forecast over actual, less 1
    score: float  # the total error, in its standard deviations
    spread: float  # squared error over forecast variance
    covered: float  # by the central 90% interval, with its end points counted in part
    count: int


def calibration(case, assets, ahead, forecasts, seed):
    """Of about this many forecasts over `ahead` periods of 10, which do not overlap.

    The first of each run is left out, as the planner has then seen no downtime.
    """
    tables = []

    @register("reorder", "watcher")
    class Watcher:
        def levels(self, view):
            if view.time and round(view.time / 10) % ahead == 0:
                tables.append(view.forecast.chances(10 * ahead))
            return Levels(min=0, max=1)

    each = 60 // ahead
    part = {"life": WEARS, "ages": "steady", "forecast": {}, "reorder": {"policy": "watcher"}} | case
    scenario = {
        "horizon": (each + 1) * ahead * 10,
        "period": 10,
        "seed": seed,
        "replications": -(-forecasts // each),
        "keep_events": "none",
        "fleet": {"assets": assets, "usage": np.resize(case.get(".usage", 1.0), assets).tolist()},
        "windows": case.get(".windows", {}),
        "parts": {"pump": {key: value for key, value in part.items() if key[0] != "." and value is not None}},
    }
    scenario["parts"] |= {"motor": case[".motor"]} if ".motor" in case else {}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
        periods = twin.run(Path(folder, "case.toml"), out=Path(folder, "out"), workers=1).periods
    actual = periods.query("part == 'pump' and period >= @ahead")["demand"].to_numpy().reshape(-1, ahead).sum(axis=1)
    means = np.array([table @ np.arange(len(table)) for table in tables])
    variance = sum(table @ np.arange(len(table)) ** 2 for table in tables) - means @ means
    below, up_to = (
        np.array([table[: n + more].sum() for table, n in zip(tables, actual, strict=True)]) for more in (0, 1)
    )
    covered = (np.clip(up_to, 0.05, 0.95) - np.clip(below, 0.05, 0.95)) / np.maximum(up_to - below, 1e-300)
    errors = means - actual
    spread = errors @ errors / variance
    return Score(errors.sum() / actual.sum(), errors.sum() / variance**0.5, spread, covered.mean(), len(actual))


def row(name):
    """A seed for each case, or all would share their luck."""
    scores = [calibration(CASES[name], *design, seed=list(CASES).index(name)) for design in DESIGNS]
    print_row(name.capitalize(), *(f"{s.bias:+.1%} ({s.score:+.1f}), {s.covered:.0%}" for s in scores))
    return scores


if __name__ == "__main__":
    print_row("Case", *(f"{assets:,} parts, {ahead} ahead" for assets, ahead, _ in DESIGNS))
    for name in CASES:
        row(name)
