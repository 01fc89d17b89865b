"""VARI-METRIC and marginal analysis, against scipy and against trying every list."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from twin.policies.provisioning.marginal import MarginalAnalysis
from twin.policies.provisioning.pipelines import Tree, at_stock, chances
from twin.policies.provisioning.splits import best_splits


@pytest.mark.parametrize(("mean", "variance"), [(0.001, 0.001), (3, 3), (3, 9), (0.5, 6), (5000, 5000), (900, 4000)])
def test_a_pipeline_is_poisson_or_negative_binomial(mean, variance):
    (found,) = chances(np.array([mean]), np.array([variance]))
    exact = stats.nbinom(mean**2 / (variance - mean), mean / variance) if variance > mean else stats.poisson(mean)
    assert found == pytest.approx(exact.pmf(np.arange(len(found))), rel=1e-5, abs=1e-12)
    assert exact.sf(len(found) - 1) < 2e-6


def tree_of(suppliers, means, shares, **more):
    means = np.array(means, dtype=float)
    return Tree(np.array(suppliers), means, means, np.array(shares, dtype=float), **more)


def test_with_no_stock_above_it_a_site_waits_for_the_whole_chain():
    """Palm's theorem: its pipeline is then Poisson, with its share of each pipeline above."""
    tree = tree_of([-1, 0, 1, 1], [4, 1, 0.3, 0.2], [0, 1, 0.75, 0.25], harm=np.array([0, 0, 1, 1]))
    short, _ = at_stock(tree, np.array([0, 0, 3, 1]))
    counts = np.arange(99)
    exact = [np.maximum(counts - stock, 0) @ stats.poisson.pmf(counts, mean) for stock, mean in ((3, 4.05), (1, 1.45))]
    assert short.mean[2:] == pytest.approx(exact, rel=1e-5)


def test_with_redundancy_only_the_later_backorders_do_harm():
    stopped = np.array([0, 0, 1, 1, 1, 1.0])  # one asset that needs one of two
    short, _ = at_stock(tree_of([-1], [1.5], [0], harm=np.zeros(1), stopped={0: stopped}), np.array([1]))
    assert short.harm[0] == pytest.approx(stats.poisson.sf(2, 1.5), rel=1e-5)


TREES = [
    tree_of([-1, 0, 0], [2.0, 0.3, 0.1], [0, 0.5, 0.3], harm=np.array([0.2, 1, 1])),
    tree_of([-1, 0, 0, 1, 1], [1.5, 0.4, 0.2, 0.1, 0.3], [0, 0.7, 0.3, 0.4, 0.6], harm=np.array([0, 0, 1, 1, 1])),
    tree_of([-1, -1, 0], [0.8, 1.7, 0.4], [0, 0, 1], harm=np.array([0, 1, 1])),
]


@pytest.mark.parametrize("tree", TREES)
def test_each_total_is_split_as_well_as_any_split_could_be(tree):
    splits = best_splits(tree)
    for total in range(7):
        every = [each for each in itertools.product(range(total + 1), repeat=len(tree)) if sum(each) == total]
        best = min(at_stock(tree, np.array(each))[0].harm.sum() for each in every)
        assert splits.stock[total].sum() == total
        assert splits.harm[total].sum() == pytest.approx(at_stock(tree, splits.stock[total])[0].harm.sum(), rel=1e-3)
        assert splits.harm[total].sum() == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("pipeline", [300, 20_000])
def test_a_long_pipeline_is_split_nearly_as_well_from_a_few_levels(pipeline):
    tree = tree_of([-1, 0, 0], [pipeline, pipeline / 50, pipeline / 50], [0, 0.5, 0.5], harm=np.array([0, 1, 1]))
    splits = best_splits(tree)
    assert (splits.stock.sum(axis=1) == np.arange(len(splits.stock))).all()
    total = 2 * round((1.04 * pipeline + pipeline**0.5) / 2)
    bases = np.unique(np.linspace(0, pipeline / 50 + 3 * pipeline**0.5, 60).astype(int))
    best = min(at_stock(tree, np.array([total - 2 * each, each, each]))[0].harm.sum() for each in bases)
    assert splits.harm[total].sum() <= 1.02 * best


HARMS = st.lists(st.floats(0.01, 5), min_size=1, max_size=4).map(lambda gains: np.cumsum([0, *gains])[::-1])


@settings(max_examples=150)
@given(st.lists(st.tuples(HARMS, st.integers(1, 20)), min_size=1, max_size=4), st.integers(0, 80))
def test_no_list_within_a_budget_does_less_harm(parts, budget):
    harms, prices = zip(*parts, strict=True)

    def harm(totals):
        return sum(own[total] for own, total in zip(harms, totals, strict=True))

    found = MarginalAnalysis(harms, np.array(prices, dtype=float)).best_for(budget)
    every = [each for each in itertools.product(*(range(len(own)) for own in harms)) if np.dot(each, prices) <= budget]
    assert found @ prices <= budget
    assert harm(found) == pytest.approx(min(map(harm, every)))
