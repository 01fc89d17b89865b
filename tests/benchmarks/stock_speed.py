"""The stock solvers against stockpyl's, and how the lead-time distribution scales. Ratios from one run.

stockpyl pins old packages, so install it apart and name its Python: python -m tests.benchmarks.stock_speed PYTHON
"""

import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import twin
from tests.benchmarks import print_row
from tests.benchmarks.approximations import poisson_step
from twin.policies import Levels, register
from twin.policies.reorder import programme
from twin.policies.reorder.stationary import best_levels

THEIRS = {
    "Exact (s, S), Poisson mean 25": "ss.s_s_discrete_exact(1, 9, 64, True, 25)[:2]",
    "30-period programme": "[x[1] for x in finite_horizon.finite_horizon_dp(30, 1, 9, 0, 0, 0, 64, 25, 5)[:2]]",
}


def exact():
    return best_levels(poisson_step(25, 0, 9, 64))[:2]


def programmed():
    first = programme.solve([poisson_step(25, 0, 9, 64) for _ in range(30)])
    return first.min, first.max(0)


def theirs(python, call):
    script = f"""
import timeit
from stockpyl import finite_horizon, ss
found = []
print(min(timeit.repeat(lambda: found.append({call}), number=1, repeat=2)), *map(int, found[0]))"""
    seconds, *levels = subprocess.run([python, "-c", script], capture_output=True, check=True, text=True).stdout.split()
    return float(seconds), ", ".join(levels)


def lead_time_distribution(parts):
    """The least time, over some reviews, to work out the chances of demand over a lead time of 14."""
    seconds = []

    @register("reorder", "timer")
    class Timer:
        def levels(self, view):
            start = time.perf_counter()
            view.forecast.chances(14)
            seconds.append(time.perf_counter() - start)
            return Levels(min=0, max=1)

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"""
            horizon = 0.7
            period = 0.1
            replications = 1
            fleet.assets = {parts}
            [parts.pump]
            life = {{ dist = "weibull", shape = 3, scale = 100 }}
            ages = "steady"
            forecast = {{}}
            replacement = {{ policy = "age", age = 76 }}
            reorder = {{ policy = "timer" }}""")
        twin.run(Path(folder, "case.toml"), out=Path(folder, "out"))
    return min(seconds)


if __name__ == "__main__":
    for (name, call), ours in zip(THEIRS.items() if sys.argv[1:] else (), (exact, programmed), strict=False):
        mine, (seconds, levels) = min(timeit.repeat(ours, number=5, repeat=5)) / 5, theirs(sys.argv[1], call)
        print_row(name, f"{ours()} in {mine * 1e3:.1f} ms", f"({levels}) in {seconds:.2f} s", f"{seconds / mine:.0f}")
    small, large = map(lead_time_distribution, (10_000, 100_000))
    print_row("10,000 and 100,000 parts", f"{small * 1e3:.0f} ms", f"{large * 1e3:.0f} ms", f"{large / small:.1f}")
