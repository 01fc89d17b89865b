"""What `optimize` loses by stopping early: searches of joint.toml on several seeds, and long runs of the winners."""

import tempfile
from pathlib import Path

import numpy as np

import twin
from tests.benchmarks import print_row
from tests.support import CASES

SEEDS = range(1, 7)
JUDGED = {"seed": 0, "replications": 60}  # the same random numbers for every winner


def searched(seed, tolerance):
    """The replications spent, and the winner's cost rate."""
    given = {"seed": seed, "keep_events": "none", "optimize.tolerance": tolerance}
    with tempfile.TemporaryDirectory() as folder:
        search = twin.optimize(CASES / "joint.toml", overrides=given, out=Path(folder, "search"), report=False)
        run = twin.run(search.path / "best.toml", overrides=JUDGED, out=Path(folder, "run"), report=False)
        return search.summary["search"]["spent"], run.summary["metrics"]["cost_rate"]["mean"]


if __name__ == "__main__":
    print_row("Tolerance", "Replications", "Mean cost rate of the winners", "Worst")
    for tolerance in (0.0, 0.01):
        spent, costs = np.transpose([searched(seed, tolerance) for seed in SEEDS])
        print_row(tolerance, f"{spent.mean():.0f}", f"{costs.mean():.4f}", f"{costs.max():.4f}")
