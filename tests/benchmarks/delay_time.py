"""Veltman's three cases: the RMSE of one-period forecasts, by method, without and with obsolescence."""

import numpy as np

from tests.benchmarks import print_row, run
from tests.support import CASES
from twin.policies.forecasting.smoothing import GRID
from twin.policies.registry import lookup


def _case(assets, shape, scale, delay, period, min_gap, periods):
    return {
        "fleet.assets": assets,
        "period": period,
        "horizon": period * periods,
        "keep_events": "none",
        "parts.pump.defect": {"dist": "weibull", "shape": shape, "scale": scale},
        "parts.pump.delay.mean": delay,
        "parts.pump.inspection": {"policy": "age-based", "every": period, "min_gap": min_gap},
    }


# The overrides, the periods of start-up, and the RMSE of an independent calculation.
VELTMAN = {
    "105 volumetric pumps": (_case(105, 1.42, 588.24, 57.4712, 28, 42, 71), 20, 2.230),
    "35 peristaltic pumps": (_case(35, 2.41, 1369.86, 1111.11, 28, 42, 71), 20, 0.862),
    "20 items that wear out sharply": (_case(20, 8.907, 1052.6, 574.71, 12, 21, 140), 40, 0.414),
}


def obsolescent(assets):
    """His section 5.3: a position becomes obsolete at about the time of its first defect."""
    overrides = VELTMAN["20 items that wear out sharply"][0]
    return overrides | {"fleet.assets": assets, "parts.pump.obsolete": overrides["parts.pump.defect"]}


def errors(overrides, start, method):
    """The mean over runs of the RMSE, and the demand by period and run."""
    periods = run(CASES / "infusion-pumps.toml", overrides | {"parts.pump.forecast.method": method}, "periods")
    forecast, demand = (
        periods.pivot(index="period", columns="replication", values=key).to_numpy(float)
        for key in ("forecast", "demand")
    )
    return np.sqrt(((forecast - demand)[start:] ** 2).mean(axis=0)).mean(), demand


def best_smoother(demand, start):
    """Of SBA, TSB and LES, each with the constants that are best in hindsight, as in the thesis."""
    found, coarse = [], GRID[[0, 1, 2, 3, 5, 7, 11, 19]]
    options = [("sba", [a]) for a in GRID] + [(name, [a, b]) for name in ("tsb", "les") for a in coarse for b in coarse]
    for name, constants in options:
        model, squares = lookup("forecast", name)(*constants), []
        model.observe(demand[:start])
        for period in demand[start:]:
            squares.append((model.predict().mean - period) ** 2)
            model.observe(period[None])
        found.append(np.sqrt(np.mean(squares, axis=0)).mean())
    return min(found)


if __name__ == "__main__":
    print_row("Case", "Independent calculation", "`delay-time`", "Best of SBA, TSB and LES")
    for name, (overrides, start, reference) in VELTMAN.items():
        rmse, demand = errors(overrides, start, "delay-time")
        print_row(name, f"{reference:.3f}", f"{rmse:.3f}", f"{best_smoother(demand, start):.3f}")
    print_row("With obsolescence", "`dtrp`", "`delay-time`", "Best of SBA, TSB and LES")
    for assets in (20, 100):
        (dtrp, demand), (plain, _) = (errors(obsolescent(assets), 20, method) for method in ("dtrp", "delay-time"))
        print_row(f"{assets} items", f"{dtrp:.3f}", f"{plain:.3f}", f"{best_smoother(demand, 20):.3f}")
