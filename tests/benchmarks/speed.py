"""`make bench`: speed and memory, as ratios of processes measured side by side. Name some groups to run only those."""

import math
import os
import platform
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks import peers, print_row
from tests.benchmarks.measuring import in_turn, installed, measured, twin
from tests.benchmarks.speed_cases import LARGE, LEARNING, catalogue, fleet, logged, write_life_table
from tests.support import CASES


def replay(assets, days):
    with tempfile.TemporaryDirectory() as folder:
        return twin(logged(Path(folder, "log.csv"), assets, days), "replay")


def row(name, ours, base, target, unit="s", remark=""):
    print_row(name, f"{ours:.1f} {unit}", f"{base:.1f} {unit}", f"{ours / base:.2f}{remark}", target)


def engine():
    plain, ours, learning = in_turn(
        partial(measured, Path(__file__).with_name("plain_simpy.py")),
        partial(twin, LARGE),
        partial(twin, LARGE | {"parts": {"pump": LARGE["parts"]["pump"] | LEARNING}}),
    )
    row("The large fleet against plain SimPy", ours.cpu, plain.cpu, "at most 0.9")
    row("The same with learning, forecast and `power`", learning.cpu, plain.cpu, "at most 1.5")


def against_the_first_release(name, times, *given):
    """That takes minutes, so it is run once, and the mean of a run before it and one after is set against it."""
    first, released, second = twin(*given), twin(*given, released=True), twin(*given)
    row(f"{name}: 0.1.0 against now", released.cpu, (first.cpu + second.cpu) / 2, f"at least {times}")


def types():
    against_the_first_release("2,000 part types with min-max", 4, catalogue(2000))
    against_the_first_release("200 part types that learn", 5, catalogue(200, learning=True))
    with tempfile.TemporaryDirectory() as folder:
        write_life_table(Path(folder, "lives.csv"), 1000)
        against_the_first_release("`fit` on 1,000 part types", 8, Path(folder, "lives.csv"), "fit")


def commands():
    against_the_first_release("`stress windows.toml`", 2, CASES / "windows.toml", "stress")
    against_the_first_release("`optimize joint.toml`", 2, CASES / "joint.toml", "optimize")
    against_the_first_release("`replay ferry-log`", 2, "ferry-log", "replay")


def other_tools():
    for name, ours, theirs, costs in peers.compared(installed("peers", *peers.RELEASES)):
        target = {"Ciw": "at most 0.5", "RePyability's Python engine": "at most 1"}.get(name, "")
        row(f"Against {name}", ours, theirs, target, remark=f" ({costs})")


def scale():
    def learning(assets, horizon):
        return twin(fleet(assets, horizon, learning=True))

    def tenfold(name, few, many):
        """In brackets is the ratio with the start-up taken off both."""
        start, small, large = in_turn(partial(learning, 10, 7), few, many, rounds=2)
        net = (large.cpu - start.cpu) / (small.cpu - start.cpu)
        row(f"Ten times the {name}", large.cpu, small.cpu, "at most 11", remark=f" ({net:.1f})")
        return small, large

    def runs(*scenarios):
        return (partial(twin, scenario) for scenario in scenarios)

    tenfold("assets (3,000; 364 days)", partial(learning, 3000, 364), partial(learning, 30_000, 364))
    tenfold("part types (1,000 with min-max)", *runs(catalogue(1000), catalogue(10_000)))
    tenfold("part types (20 that learn)", *runs(catalogue(20, True), catalogue(200, True)))
    tenfold("sites (5; 200 part types)", *runs(*(catalogue(200, sites=count, assets=4 * count) for count in (5, 50))))
    tenfold("log rows (10,000), by more assets", partial(replay, 500, 1400), partial(replay, 5000, 1400))
    tenfold("log rows (10,000), by a longer log", partial(replay, 500, 1400), partial(replay, 500, 14_000))
    short, long = tenfold(
        "horizon (1,000 assets; 728 days)", partial(learning, 1000, 728), partial(learning, 1000, 7280)
    )
    row("Memory for ten times that horizon", long.memory, short.memory, "at most 1.3", "MB")


def per_event():
    """With the start-up taken off. The small catalogue has a hundred times the horizon, and so as many lives."""
    cases = catalogue(1, reviews=1), catalogue(20, reviews=6500), catalogue(2000, sites=10)
    start, small, large = in_turn(*(partial(twin, each) for each in cases), rounds=2)
    each = [1e6 * (run.cpu - start.cpu) / run.events for run in (large, small)]
    row("Each event of 2,000 parts at 10 sites, against 20 at one", *each, "at most 2", "µs")


def memory():
    million = twin(catalogue(100, assets=10_000, reviews=13, ages="steady"))
    row("Memory for a million positions, for a year", million.memory, 8000, "under 1", "MB")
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
    for group in (engine, types, commands, other_tools, scale, per_event, memory, workers, startup):
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()
