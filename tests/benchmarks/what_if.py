"""A simulated log, replayed under other ages, against the runs that the same chance would have made."""

import tempfile
from pathlib import Path

import twin
from tests.benchmarks import print_row

AGED = """
horizon = 3000
period = 300
replications = 1
fleet.assets = 100
[parts.pump]
life = { dist = "weibull", shape = 3, scale = 100 }
costs = { planned = 25, failure = 100 }
replacement = { policy = "age", age = 80 }
"""
AGE = "parts.pump.replacement.age"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (file := folder / "fleet.toml").write_text(AGED)
        change = {"history.file": str(twin.run(file, out=folder / "log").path), "parts.pump.life": None}
        change |= {"replications": 10, "grid": {AGE: [50, 80, 120]}}
        variants = twin.replay(file, overrides=change, out=folder / "replay").summary["variants"]
        print_row("Age", "True cost rate", "What-if, 95% interval", "Lives that rest on draws")
        for age in (50, 80, 120):
            true = twin.run(file, overrides={AGE: age}, out=folder / str(age)).summary["metrics"]["cost_rate"]["mean"]
            cost, share = variants[f"age={age}"]["metrics"]["cost_rate"], variants[f"age={age}"]["imputed_share"]
            print_row(age, f"{true:.2f}", f"{cost['low']:.2f} to {cost['high']:.2f}", f"{share['mean']:.0%}")
