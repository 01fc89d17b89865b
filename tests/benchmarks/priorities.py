"""The exact cost of each priority rule for two part types and one server, from a Markov chain that asks the rule."""

import csv
import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from tests.benchmarks import print_row
from tests.support import CASES
from twin.policies.priority.markov import Shop, solve
from twin.policies.registry import lookup
from twin.policies.views import Costs, QueueView, Repairable, ShopView

REFERENCE = [
    {key: float(value) for key, value in row.items()}
    for row in csv.DictReader((CASES / "repair-shop.csv").read_text().splitlines())
]
RULES = [
    *("random", "cost", "stock", "rate", "shortfall", "cost-rate", "ebt", "myopic", "stock-cost", "ebt-cost"),
    *("myopic-cost", "presbyopic:1", "presbyopic:2", "presbyopic:4", "presbyopic:6", "index"),
]


def shop_of(row):
    rates, costs, stocks = ((row[f"{key}_1"], row[f"{key}_2"]) for key in ("rate", "shortage", "stock"))
    return Shop(1, rates, (1.0, 1.0), costs, tuple(map(int, stocks)))


def random_shops(count, seed=2):
    """Loads from 0.5 to 0.85, repair times up to 4 to 1, costs up to 10 to 1, and stocks from 0 to 6."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        share, times = random.uniform(0.15, 0.85), np.array([1, 4 ** random.uniform(-1, 1)])
        rates = random.uniform(0.5, 0.85) * np.array([share, 1 - share]) / times
        costs, stocks = (1, 10 ** random.uniform(-1, 1)), random.integers(0, 7, 2).tolist()
        yield Shop(1, tuple(rates), tuple(times), costs, tuple(stocks))


def exact_cost(shop, rule, tail=1e-7):
    """A state is the broken units of each type, and the type on the bench."""
    name, _, horizon = rule.partition(":")
    policy, most = lookup("priority", name)(*map(float, horizon.split())), math.log(tail) / math.log(shop.load) + 8
    types = tuple(
        Repairable(
            part=str(kind), costs=Costs(), rate=rate, usual_rate=rate, repair_time=time, shortage=cost, owned=stock
        )
        for kind, (rate, time, cost, stock) in enumerate(
            zip(shop.rates, shop.times, shop.costs, shop.stocks, strict=True)
        )
    )

    def picks(broken):
        """The chance that each type is taken."""
        if not all(broken):
            return [float(bool(count)) for count in broken] if any(broken) else [1.0, 0.0]
        waiting = tuple(
            QueueView(**vars(each), count=count, since=0, stock=None, level=each.owned - count)
            for each, count in zip(types, broken, strict=True)
        )
        one, two = policy.rank(ShopView(time=0, waiting=waiting, types=types))
        return [0.5, 0.5] if one == two else [float(one < two), float(two < one)]

    taken = {(one, two): picks((one, two)) for one in range(int(most) + 1) for two in range(int(most) + 1 - one)}
    states = [((0, 0), 0), *((broken, kind) for broken in taken for kind in (0, 1) if broken[kind])]
    number, flows = {state: index for index, state in enumerate(states)}, []
    for index, ((one, two), bench) in enumerate(states):
        for kind, more in enumerate([(one + 1, two), (one, two + 1)]):
            if more in taken:
                flows.append((shop.rates[kind], index, number[more, bench if index else kind]))
        fewer = (one - 1 + bench, two - bench)
        for kind, chance in enumerate(taken[fewer] if index else ()):
            if chance:
                flows.append((chance / shop.times[bench], index, number[fewer, kind]))
    rates, sources, targets = zip(*flows, strict=True)
    into = sparse.csc_array((rates, (targets, sources)))
    balance = (into - sparse.diags_array(into.sum(axis=0))).tocsc()
    weights = np.append(1, linalg.spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel(), "MMD_AT_PLUS_A"))
    backorders = np.maximum(np.array([broken for broken, _ in states]) - shop.stocks, 0)
    return weights @ backorders @ shop.costs / weights.sum()


def excess(shops, rule, tail=1e-7):
    return np.array([exact_cost(shop, rule, tail) / solve(shop).cost_rate - 1 for shop in shops])


if __name__ == "__main__":
    beds = list(map(shop_of, REFERENCE)), list(random_shops(30))
    optima = [np.array([solve(shop).cost_rate for shop in bed]) for bed in beds]
    print_row("Rule", "One case, exact", "Her 18 cases", "30 random shops")
    for rule in RULES:
        costs = [np.array([exact_cost(shop, rule) for shop in bed]) for bed in beds]
        over = [cost / best - 1 for cost, best in zip(costs, optima, strict=True)]
        print_row(f"`{rule}`", f"{costs[0][16]:.3f}", *(f"{each.mean():.1%} ({each.max():.1%})" for each in over))
