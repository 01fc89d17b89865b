"""`twin optimize` with the aware policies on Bates's cost sets, against the best fixed rule."""

import csv
import statistics
import tempfile
import time
from pathlib import Path

import twin
from tests.benchmarks import print_row
from tests.support import CASES

ROWS = [
    {key: float(value) for key, value in row.items()}
    for row in csv.DictReader((CASES / "joint.csv").read_text().splitlines())
    if row["run"] in ("1", "7", "13", "19", "27")
]


def aware(row):
    return {
        "keep_events": "none",
        "parts.pump.life.shape": row["shape"],
        "parts.pump.costs": {key: row[key] for key in ("order", "shortage", "holding", "planned", "failure")},
        "parts.pump.replacement": {"policy": "stock-aware"},
        "parts.pump.reorder": {"policy": "age-aware"},
    }


def savings(row, replications=50):
    """On the fixed rule: with the defaults, and with the winner, both on another seed. Then the search's seconds."""
    with tempfile.TemporaryDirectory() as name:
        folder, start = Path(name), time.perf_counter()
        twin.optimize(CASES / "joint.toml", overrides=aware(row), out=folder / "search")
        seconds, fresh = time.perf_counter() - start, {"seed": 2, "replications": replications}
        runs = (
            twin.run(folder / "search" / f"{name}.toml", overrides=fresh, out=folder / name)
            for name in ("scenario", "best")
        )
        return *(1 - run.summary["metrics"]["cost_rate"]["mean"] / row["static_cost"] for run in runs), seconds


if __name__ == "__main__":
    print_row("Shape", "Run", "Three ages, tuned", "Our defaults", "`twin optimize`", "Seconds")
    found = []
    for row in ROWS:
        found.append((1 - row["aware_cost"] / row["static_cost"], *savings(row)))
        print_row(row["shape"], int(row["run"]), *(f"{each:.1%}" for each in found[-1][:3]), round(found[-1][3]))
    means = list(map(statistics.fmean, zip(*found, strict=True)))
    print_row("Mean", "", *(f"{each:.1%}" for each in means[:3]), round(means[3]))
