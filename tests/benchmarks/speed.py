"""`make bench`: speed and memory, as ratios of processes measured side by side. Name some groups to run only those."""

import math
import os
import platform
import subprocess
import sys
import tempfile
import time
import tomllib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w

from tests.benchmarks import print_row
from tests.support import CASES

LARGE = tomllib.loads((CASES / "large-fleet.toml").read_text())
LEARNING = {
    "learning": {"estimator": "auto", "prior": {"dist": "weibull", "shape": 3, "scale": 80}},
    "forecast": {"method": "installed-base"},
    "reorder": {"policy": "power"},
}


class Cost(NamedTuple):
    cpu: float  # seconds, of the whole process and its children
    wall: float
    memory: float  # MB at the peak, of the largest process


def measured(*command):
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / unit)


def twin(scenario, command="run", workers=1):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "case.toml")).write_text(tomli_w.dumps(scenario))
        return measured("-m", "twin", command, file, "--out", Path(folder, "out"), "--no-report", "--workers", workers)


def fleet(assets=10_000, horizon=3650, types=1, learning=False, replications=1):
    """The large fleet, with its stock and crew in proportion."""
    levels = {"min": assets // 5, "max": 3 * assets // 10}
    part = LARGE["parts"]["pump"] | {"stock": levels["max"], "reorder": LARGE["parts"]["pump"]["reorder"] | levels}
    return LARGE | {
        "horizon": horizon,
        "replications": replications,
        "fleet": {"assets": assets},
        "crew": {"size": assets * types // 10},
        "parts": {f"pump-{number}": part | (LEARNING if learning else {}) for number in range(types)},
    }


def replay(assets, days):
    """Of a log in which parts fail, or go at age 76."""
    lives = 100 * np.random.default_rng(1).weibull(3, (assets, days // 40))
    times = np.minimum(lives, 76).cumsum(axis=1)
    rows = [
        f"{times[at]:.3f},{at[0]},{'failed' if lives[at] < 76 else 'replaced'}\n"
        for at in zip(*np.nonzero(times < days), strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        (log := Path(folder, "log.csv")).write_text("time,asset,event\n" + "".join(rows))
        part = {
            "replacement": {"policy": "age"},
            "costs": {"planned": 25, "failure": 55},
            "learning": LEARNING["learning"],
        }
        history = {"file": str(log), "since": 0, "until": days}
        return twin({"period": 14, "replications": 1, "history": history, "parts": {"unit": part}}, "replay")


def in_turn(*cases, rounds=3):
    """The least cost of each over some rounds, since whatever else the machine does can only add to it."""
    return [Cost(*least) for least in np.min([[case() for case in cases] for _ in range(rounds)], axis=0)]


def row(name, ours, base, target, unit="s", remark=""):
    print_row(name, f"{ours:.1f} {unit}", f"{base:.1f} {unit}", f"{ours / base:.2f}{remark}", target)


def engine():
    plain, ours, learning = in_turn(
        partial(measured, Path(__file__).with_name("plain_simpy.py")),
        partial(twin, LARGE),
        partial(twin, LARGE | {"parts": {"pump": LARGE["parts"]["pump"] | LEARNING}}),
    )
    row("The large fleet against plain SimPy", ours.cpu, plain.cpu, "at most 1.2")
    row("With learning, forecast and `power`, against without", learning.cpu, ours.cpu, "at most 2")


def scale():
    def learning(assets, horizon, types=1):
        return twin(fleet(assets, horizon, types, learning=True))

    def tenfold(name, case, few, many):
        """In brackets is the ratio with the start-up taken off both."""
        start, small, large = in_turn(partial(learning, 10, 7), partial(case, *few), partial(case, *many))
        net = (large.cpu - start.cpu) / (small.cpu - start.cpu)
        row(f"Ten times the {name}", large.cpu, small.cpu, "at most 12", remark=f" ({net:.1f})")
        return small, large

    tenfold("assets (3,000; 364 days)", learning, (3000, 364), (30_000, 364))
    tenfold("part types (2; 300 assets)", learning, (300, 364, 2), (300, 364, 20))
    tenfold("log rows (10,000), by more assets", replay, (500, 1400), (5000, 1400))
    tenfold("log rows (10,000), by a longer log", replay, (500, 1400), (500, 14_000))
    short, long = tenfold("horizon (1,000 assets; 728 days)", learning, (1000, 728), (1000, 7280))
    row("Memory for ten times that horizon", long.memory, short.memory, "at most 1.3", "MB")


def memory():
    large = twin(fleet(100_000, 140, learning=True))
    row("Memory for 100,000 positions that learn", large.memory, 1500, "under 1", "MB")
    few, many = (twin(fleet(100, 364, replications=count)) for count in (20, 200))
    row("Memory for ten times the replications (20)", many.memory, few.memory, "at most 1.3", "MB")


def workers():
    one, eleven = (twin(fleet(1000, 1400, replications=count)).wall for count in (1, 11))
    count = 2 * math.ceil(120 / (eleven - one))  # for about 24 seconds
    for name, scenario, rounds, target in [
        ("One worker against two", fleet(1000, 1400, replications=count), 3, "at least 1.7"),
        ("The same on a tiny run", fleet(10, 70, replications=4), 15, "1, within noise"),
    ]:
        alone, both = in_turn(partial(twin, scenario), partial(twin, scenario, workers=2), rounds=rounds)
        row(name, alone.wall, both.wall, target)


def startup():
    command = [sys.executable, "-X", "importtime", "-m", "twin", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    print_row(
        "Of pandas and scipy, `twin --help` imports",
        "",
        "",
        sum(f" {name}\n" in imports for name in ("pandas", "scipy")),
        0,
    )


if __name__ == "__main__":
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print_row("Measure", "Cost", "Against", "Ratio", "Target")
    print_row(*["---"] * 5)
    twin(fleet(10, 70, learning=True))  # which compiles the modules
    for group in (engine, scale, memory, workers, startup):
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()
