"""Ciw and RePyability on models that they share with the twin. `make bench` installs them apart, and times them.

Each side first makes a tiny run, so that imports and compiling are not timed. The cost rates should agree.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RELEASES = ("ciw==3.2.7", "repyability==0.15", "numba")
REPLICATIONS, ROUNDS = 5, 3
QUEUE = {"shops.depot.priority": {"policy": "cost"}}
CREW = {"parts.pump.replacement.age": 76, "parts.pump.swap_time": 0.25, "crew.size": 1, "warmup": 0}


def ours(case, overrides, horizon):
    import twin

    changes = overrides | {"horizon": horizon, "replications": REPLICATIONS, "keep_events": "all"}
    changes |= {"warmup": 0} if horizon < 1000 else {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(__file__).parents[1] / "cases" / f"{case}.toml"
        cost = twin.run(file, overrides=changes, out=folder, workers=1, report=False).summary["metrics"]["cost_rate"]
    return lambda: cost["mean"]


def of_ciw(horizon):
    """The shop is a queue with priorities. A type is short by its units in the queue, less its stock."""
    import ciw
    import numpy as np

    types = {"radar": (0.16, 2, 8), "radio": (0.64, 6, 1)}
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(rate)] for name, (rate, _, _) in types.items()},
        service_distributions={name: [ciw.dists.Exponential(1)] for name in types},
        priority_classes={"radar": 0, "radio": 1},
        number_of_servers=[1],
    )
    runs = []
    for seed in range(REPLICATIONS):
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(horizon)
        runs.append(simulation.get_all_records())

    def cost(records, name):
        times = np.array([(each.arrival_date, each.exit_date) for each in records if each.customer_class == name])
        order = np.argsort(times.ravel())
        away = np.cumsum(np.where(order % 2, -1, 1))[:-1]
        return types[name][2] * np.maximum(away - types[name][1], 0) @ np.diff(times.ravel()[order]) / horizon

    return lambda: sum(cost(records, name) for records in runs for name in types) / REPLICATIONS


def of_repyability(engine, horizon):
    """Fifty pumps side by side. There a pump that is due stands still until the crew comes, and here it runs on."""
    import surpyval
    from repyability import RepairableRBD

    swap = surpyval.ExactEventTime.from_params([0.25])
    pump = {
        "reliability": surpyval.Weibull.from_params([100, 3]),
        "repairability": swap,
        "repair_cost": 55.0,
        "preventive": {"interval": 76, "duration": swap, "cost": 25.0},
    }
    edges = [edge for number in range(50) for edge in (("in", number), (number, "out"))]
    diagram = RepairableRBD(edges, dict.fromkeys(range(50), pump), repair_crews=1)
    result = diagram.cost(
        horizon, mc_samples=REPLICATIONS, seed=1, engine=engine, n_jobs=1, control_variate=False, conditional=False
    )
    return lambda: result.sample_mean / horizon


SIDES = {
    "queue": (lambda horizon: ours("repair-priorities", QUEUE, horizon), 105_000),
    "ciw": (of_ciw, 105_000),
    "crew": (lambda horizon: ours("age-replacement", CREW, horizon), 55_000),
    "python": (lambda horizon: of_repyability("python", horizon), 55_000),
    "numba": (lambda horizon: of_repyability("numba", horizon), 55_000),
}


def time_here(side):
    simulate, horizon = SIDES[side]
    simulate(200)
    start = time.process_time()
    cost = simulate(horizon)
    print(time.process_time() - start, cost())


def timed(side, folder=None):
    """In a process of its own, which finds its libraries in the `folder` first."""
    found = os.environ | ({"PYTHONPATH": str(folder)} if folder else {})
    done = subprocess.run([sys.executable, __file__, side], stdout=subprocess.PIPE, text=True, check=True, env=found)
    return tuple(map(float, done.stdout.split()[-2:]))


def compared(folder):
    """For each peer that is installed in the folder: its name, our CPU time, its own, and the two cost rates."""
    for own, peers in {
        "queue": {"ciw": "Ciw"},
        "crew": {"python": "RePyability's Python engine", "numba": "RePyability, compiled"},
    }.items():
        rounds = [[timed(own), *(timed(side, folder) for side in peers)] for _ in range(ROUNDS)]
        (mine, my_cost), *others = map(min, zip(*rounds, strict=True))
        for name, (theirs, cost) in zip(peers.values(), others, strict=True):
            yield name, mine, theirs, f"cost rates {my_cost:.3f}, {cost:.3f}"


if __name__ == "__main__":
    time_here(sys.argv[1])
