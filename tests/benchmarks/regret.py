"""What learning costs, against a planner who is told the truth, on the same lives."""

import math
from functools import cache

from scipy import stats

from tests.benchmarks import print_row, run
from tests.support import CASES


@cache
def costs(estimator, shape, failure, guess, guessed_shape, replications):
    prior = {"prior": {"dist": "weibull", "shape": guessed_shape, "scale": 100 * guess}} if guess else {}
    overrides = {
        "replications": replications,
        "parts.pump.life.shape": shape,
        "parts.pump.costs.failure": failure,
        "parts.pump.learning": estimator and {"estimator": estimator} | prior,
    }
    return run(CASES / "wrong-guess.toml", overrides, "events").groupby("replication")["cost"].sum()


def measure(estimator, shape, failure, guess, guessed_shape=None, replications=100):
    """The extra cost as a share, and its 95% half-width. `guess` is the prior's scale over the truth's."""
    truth = costs(None, shape, failure, None, None, replications)
    extra = (costs(estimator, shape, failure, guess, guessed_shape or shape, replications) - truth) / truth.mean()
    return extra.mean(), stats.t.ppf(0.975, replications - 1) * extra.std() / math.sqrt(replications)


def cells(*case, guesses=(0.5, 1, 1.5), **options):
    return ["{:.1%} ± {:.1%}".format(*measure(*case, guess, **options)) for guess in guesses]


if __name__ == "__main__":
    for estimator in ("auto", "mle", "select", "uyar", "kaplan-meier", "none"):
        print_row(f"`{estimator}`", *cells(estimator, 3, 55, guesses=(0.5, 1, 1.5, None)))
    for shape, failure, guessed in (
        (1.5, 55, 1.5),
        (2, 55, 2),
        (5, 55, 5),
        (2, 125, 2),
        (3, 250, 3),
        (3, 55, 2),
        (2, 125, 4),
    ):
        rivals = [
            max(measure(name, shape, failure, guess, guessed)[0] for guess in (0.5, 1, 1.5)) for name in ("mle", "none")
        ]
        print_row(
            shape,
            guessed,
            failure,
            *cells("auto", shape, failure, guessed_shape=guessed),
            *(f"{x:.0%}" for x in rivals),
        )
    for shape, failure in ((3, 55), (5, 55), (2, 125), (3, 250)):
        print_row(shape, failure, *(cells(name, shape, failure, guesses=(None,))[0] for name in ("mle", "bayes")))
