"""The cost of each reorder policy in the twin, and the cost that `optimal` predicts for itself."""

import tempfile
from pathlib import Path

import twin
from tests.benchmarks import print_row

STOCKPOINT = """
horizon = 2000
warmup = 100
period = 5
keep_events = "none"
shops.depot = {}
[parts.seal]
per_asset = 0
outside_demand = 1
stock = 15
lead_time = 7
costs = { holding = 1, shortage = 12, order = 40 }
"""
RANDOM = {"lead_time": {"dist": "gamma", "shape": 3, "scale": 4}}
CONTINUOUS = {"reorder.review": "continuous"}
CASES = {
    "Fixed lead time": {},
    "No lead time": {"lead_time": 0},
    "Continuous review": CONTINUOUS,
    "Slow mover": {"outside_demand": 0.05, "stock": 1},
    "At least 20, in packs of 8": {"min_order": 20, "pack_size": 8},
    "Random lead time": RANDOM,
    "Random lead time, free orders, continuous": RANDOM | CONTINUOUS | {"costs.order": 0},
    "70% repaired": {"repair": {"shop": "depot", "time": {"dist": "exponential", "mean": 4}, "scrap": 0.3}},
    "A fleet of 100": {
        "per_asset": 1,
        "outside_demand": 0,
        "ages": "steady",
        "life": {"dist": "weibull", "shape": 3, "scale": 100},
    },
}
POLICIES = ("optimal", "dynamic", "power", "naddor", "normal")


def costs(case, policy, **settings):
    """The simulated cost rate, and the mean of those predicted."""
    overrides = {"parts.seal.reorder.policy": policy} | {f"parts.seal.{key}": value for key, value in case.items()}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(f"fleet.assets = {100 * ('life' in case)}" + STOCKPOINT)
        result = twin.run(Path(folder, "case.toml"), overrides=overrides | settings, out=Path(folder, "out"))
        return result.summary["metrics"]["cost_rate"], result.periods.query("time >= 100")["reorder_cost_rate"].mean()


if __name__ == "__main__":
    print_row("Case", "Predicted", "Simulated", *(f"`{policy}`" for policy in POLICIES[1:]))
    for seed, (name, case) in enumerate(CASES.items()):
        best, predicted = costs(case, "optimal", seed=seed)
        others = [
            "-"
            if policy == "dynamic" and "reorder.review" in case
            else f"{costs(case, policy, seed=seed)[0]['mean'] / best['mean'] - 1:+.1%}"
            for policy in POLICIES[1:]
        ]
        print_row(name, f"{predicted:.2f}", f"{best['mean']:.2f} ± {best['high'] - best['mean']:.2f}", *others)
