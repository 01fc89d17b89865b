"""How much dearer each formula's (s, S) is than the best, for Poisson demand and end-of-period costs."""

import itertools

import numpy as np
from scipy import stats

from tests.benchmarks import print_row
from twin.policies.reorder import approximations
from twin.policies.reorder.stationary import Step, best_levels

FORMULAS = {name: getattr(approximations, name) for name in ("power", "naddor", "normal")}
# Mean demand, lead time, shortage cost and order cost; holding costs 1.
GRIDS = {
    "Ehrhardt's 96 cases": list(itertools.product((2, 4, 8, 16), (0, 2, 4), (4, 9, 24, 99), (32, 64))),
    "81 of slow movers": list(itertools.product((0.1, 0.3, 1), (0, 2, 4), (4, 24, 99), (2, 8, 64))),
    "54 of cheap orders": list(itertools.product((4, 16, 64), (0, 2, 4), (4, 24, 99), (1, 8))),
}


def poisson_step(mean, lead, shortage, order, holding=1):
    demand, cover = (stats.poisson.pmf(np.arange(3 * m + 40), m) for m in (mean, mean * (lead + 1)))
    return Step(demand=demand, cover=cover, holding=holding, shortage=shortage, order=order)


def gaps(formula, grid):
    def gap(mean, lead, shortage, order):
        step = poisson_step(mean, lead, shortage, order)
        cover = mean * (lead + 1)
        given = approximations.Moments(mean, mean, cover, cover**0.5, step.holding, shortage, order)
        return step.cost(*approximations.levels_by(formula, given)) / best_levels(step).cost - 1

    return np.array([gap(*case) for case in grid])


if __name__ == "__main__":
    print_row("Mean gap (worst)", *GRIDS)
    for name, formula in FORMULAS.items():
        found = [gaps(formula, grid) for grid in GRIDS.values()]
        print_row(f"`{name}`", *(f"{gap.mean():.1%} ({gap.max():.0%})" for gap in found))
