"""The made-up scenarios and logs on which speed is measured."""

import tomllib

import numpy as np

from tests.support import CASES

LARGE = tomllib.loads((CASES / "large-fleet.toml").read_text())
LEARNING = {
    "learning": {"estimator": "auto", "prior": {"dist": "weibull", "shape": 3, "scale": 80}},
    "forecast": {"method": "installed-base"},
    "reorder": {"policy": "power"},
}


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


def catalogue(types, learning=False, sites=0, assets=20, reviews=65, ages="new"):
    """Many part types with few events each: lives of about five years, reviewed every four weeks."""
    random = np.random.default_rng(1)
    names = [f"base-{number}" for number in range(sites)]
    parts = {}
    for number in range(types):
        shape, scale = round(random.uniform(1.5, 3.5), 2), round(random.uniform(1200, 2400))
        part = {
            "life": {"dist": "weibull", "shape": shape, "scale": scale},
            "stock": dict.fromkeys(names, 3) or 3,
            "lead_time": 30,
            "reorder": {"policy": "min-max", "min": 1, "max": 3},
            "costs": {"planned": 25, "failure": 100, "holding": 0.02, "shortage": 5, "order": 20},
        }
        if ages != "new":
            part |= {"ages": ages, "stock": assets // 10, "reorder": {"policy": "base-stock", "level": assets // 10}}
        if learning:
            guess = {"dist": "weibull", "shape": 2.5, "scale": 1500}
            part |= {"learning": {"prior": guess}, "replacement": {"policy": "age"}, "reorder": {"policy": "power"}}
        parts[f"part-{number}"] = part
    scenario = {"horizon": 28 * reviews, "period": 28, "replications": 1, "parts": parts}
    if not sites:
        return scenario | {"fleet": {"assets": assets}}
    return scenario | {
        "sites": {name: {"supplier": names[0], "transit": 2} if name != names[0] else {} for name in names},
        "asset_types": {"truck": {"assets": dict.fromkeys(names, assets // sites), "parts": dict.fromkeys(parts, 1)}},
    }


def write_life_table(path, types, lives=15):
    """A third of the lives have not ended."""
    random = np.random.default_rng(1)
    rows = []
    for number in range(types):
        ages = random.uniform(1200, 2400) * random.weibull(random.uniform(1.5, 3.5), lives)
        seen = np.where(random.random(lives) < 1 / 3, random.uniform(0.2, 1, lives), 1)
        rows += [f"part-{number},{age * share:.1f},{int(share == 1)}\n" for age, share in zip(ages, seen, strict=True)]
    path.write_text("part,age,failed\n" + "".join(rows))


def logged(path, assets, days):
    """A scenario of a log, which is written to `path`, in which parts fail or go at age 76."""
    lives = 100 * np.random.default_rng(1).weibull(3, (assets, days // 40))
    times = np.minimum(lives, 76).cumsum(axis=1)
    rows = [
        f"{times[at]:.3f},{at[0]},{'failed' if lives[at] < 76 else 'replaced'}\n"
        for at in zip(*np.nonzero(times < days), strict=True)
    ]
    path.write_text("time,asset,event\n" + "".join(rows))
    part = {"replacement": {"policy": "age"}, "costs": {"planned": 25, "failure": 55}, "learning": LEARNING["learning"]}
    history = {"file": str(path), "since": 0, "until": days}
    return {"period": 14, "replications": 1, "history": history, "parts": {"unit": part}}
