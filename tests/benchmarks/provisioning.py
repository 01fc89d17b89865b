"""How the curve of `twin provision` scales, and how its list for a busy shop compares with a search by simulation.

Run `python -m tests.benchmarks.provisioning`, or add `scale` or `shop` for one of the two.
"""

import csv
import functools
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomli_w

import twin


def write_catalogue(folder, parts, sites, needed_at=None):
    """A depot and its bases, with ten assets each. Only those of `needed_at` bases have the parts, if given."""
    random = np.random.default_rng(1)
    bases = [f"base-{number}" for number in range(1, sites)]
    fitted = {"near": bases[:needed_at], "far": bases[needed_at:]} if needed_at else {"near": bases}
    with Path(folder, "parts.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["Part", "QPA near", "MTBF", "Unit cost", "Repair time", "Lead time", "Stock depot"])
        for number in range(parts):
            mtbf, price = random.lognormal([np.log(40_000), np.log(800)], [1.2, 1.5]).round(1) + 1
            times = [random.integers(10, 90), ""] if number % 2 else ["", random.integers(10, 180)]
            table.writerow([f"part-{number}", random.integers(1, 4), mtbf, price, *times, 2])
    scenario = {
        "time_unit": "day",
        "horizon": 365,
        "period": 365,
        "replications": 2,
        "sites": {"depot": {}} | {base: {"supplier": "depot", "transit": 2 + len(base) % 3} for base in bases},
        "asset_types": {kind: {"assets": dict.fromkeys(own, 10)} for kind, own in fitted.items()},
        "shops": {"overhaul": {"site": "depot"}},
        "catalogue": {"file": "parts.csv"},
        "defaults": {"repair": {"shop": "overhaul", "return_time": 3}},
    }
    Path(folder, "fleet.toml").write_text(tomli_w.dumps(scenario))
    return Path(folder, "fleet.toml")


def measured(parts, sites, needed_at=None, flags=("--formula-only",)):
    """The CPU seconds and the peak megabytes of the whole command, from reading the catalogue to the report."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_catalogue(folder, parts, sites, needed_at)
        command = ["provision", scenario, "--at-least", "availability=0.9", "--out", Path(folder, "out"), *flags]
        child = subprocess.Popen([sys.executable, "-m", "twin", *command], stdout=subprocess.DEVNULL, cwd=folder)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def scale():
    small, _ = measured(500, 20)
    for parts, needed_at in ((500, None), (5000, None), (5000, 2)):
        seconds, megabytes = measured(parts, 20, needed_at)
        where = f"needed at {needed_at} bases" if needed_at else "needed at every base"
        print(f"{parts:,} parts, 20 sites, {where}: {seconds:.1f} s, {seconds / small:.1f} times, {megabytes:.0f} MB")


# For each case: the assets, the servers, and each part's MTBF and price. The repair time makes the load 90%.
SHOPS = {
    "one server": (20, 1, [(100, 1000), (200, 300), (150, 5000), (400, 100), (300, 2000)]),
    "three servers": (12, 3, [(60, 800), (90, 2500), (240, 400), (120, 1200), (45, 150)]),
    "few assets": (4, 1, [(100, 100), (120, 150), (150, 200), (200, 250), (300, 300)]),
}


def shop_scenario(case):
    assets, servers, parts = SHOPS[case]
    repair_time = 0.9 * servers / sum(assets / mtbf for mtbf, _ in parts)
    repair = {"shop": "bench", "time": {"dist": "exponential", "mean": repair_time}}
    tables = {
        f"part-{number}": {"life": {"dist": "exponential", "mean": mtbf}, "costs": {"unit": price}, "repair": repair}
        for number, (mtbf, price) in enumerate(parts)
    }
    times = {"horizon": 5000, "warmup": 500, "period": 2500, "keep_events": "none"}
    return times | {"fleet": {"assets": assets}, "shops": {"bench": {"servers": servers}}, "parts": tables}


@functools.cache
def own_availability(case, stock, steps=400_000, seed=0):
    """By a simulation of its own, with no code of the twin's: a Markov chain, stepped at one constant rate."""
    assets, servers, parts = SHOPS[case]
    rates = np.array([assets / mtbf for mtbf, _ in parts])
    random = np.random.default_rng(seed)
    is_failure = random.random(steps) < 0.9 / 1.9
    draws = zip(
        is_failure.tolist(),
        random.choice(len(parts), steps, p=rates / rates.sum()).tolist(),
        random.random(steps).tolist(),
        strict=True,
    )
    short = [-units for units in stock]
    shop = []
    down = total = 0
    for fails, part, chance in draws:
        if fails and chance * assets >= down:
            shop.append(part)
            short[part] += 1
            down += short[part] > 0
        elif not fails and (bench := int(chance * servers)) < len(shop):
            mended = shop.pop(bench)
            down -= short[mended] > 0
            short[mended] -= 1
        total += down
    return 1 - total / steps / assets


def cheapest_by_search(case, start, target=0.9):
    """From a list, drop or trade up to two units of one part for any number of another, until nothing is cheaper."""
    prices = np.array([price for _, price in SHOPS[case][2]])
    best = np.array(start)
    while own_availability(case, tuple(best.tolist())) < target:
        best += 1
    while True:
        changes = [np.array(change) for change in itertools.product((-2, -1, 0, 1, 2, 4), repeat=len(best))]
        near = [best + change for change in changes if np.count_nonzero(change) <= 3]
        near = [each for each in near if each.min() >= 0 and each @ prices < best @ prices]
        too_few = []
        for each in sorted(near, key=lambda each: -each.sum()):
            if each @ prices >= best @ prices or any((each <= other).all() for other in too_few):
                continue
            stock = tuple(each.tolist())
            if own_availability(case, stock, 60_000) >= target - 0.015 and own_availability(case, stock) >= target:
                best = each
            else:
                too_few.append(each)
        if not any(np.array_equal(best, each) for each in near):
            return tuple(best.tolist()), float(best @ prices)


def provisioned(case, folder, **overrides):
    Path(folder, "shop.toml").write_text(tomli_w.dumps(shop_scenario(case)))
    overrides |= {"provision.at_least.availability": 0.9}
    return twin.provision(Path(folder, "shop.toml"), overrides=overrides, out=Path(folder, "out"), report=False)


def shop():
    for case in SHOPS:
        with tempfile.TemporaryDirectory() as folder:
            summary = provisioned(case, folder).summary
            fresh = twin.run(
                Path(folder, "out", "best.toml"), overrides={"seed": 99}, out=Path(folder, "fresh"), report=False
            )
        stock = tuple(summary["stock"].values())
        cheapest, cost = cheapest_by_search(case, stock)
        spent = summary["formula"]["investment"]
        print(
            f"{case}: {stock} for {spent:,.0f} after {len(summary['trials'])} lists, "
            f"{summary['metrics']['availability']['mean']:.4f} in its run of {summary['replications']}, "
            f"{fresh.summary['metrics']['availability']['mean']:.4f} on a fresh seed; "
            f"the search finds {cheapest} for {cost:,.0f}, so {spent / cost - 1:+.1%}"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("scale", "shop"):
        {"scale": scale, "shop": shop}[name]()
