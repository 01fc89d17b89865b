"""How often the 95% intervals hold the truth, in samples with ten failures or more."""

from collections import Counter

import numpy as np
from scipy import stats

from tests.benchmarks import print_row
from twin.policies.estimation.evidence import Declined, Evidence
from twin.policies.estimation.lives import Lives
from twin.policies.registry import lookup

TRUTHS = {"weibull": stats.weibull_min, "gamma": stats.gamma, "lognormal": stats.lognorm, "exponential": stats.gamma}
# Estimator, family, true shape, lives, and how they are cut short.
CASES = [
    ("mle", "weibull", 3, 10, "none"),
    ("mle", "weibull", 0.7, 100, "tenth failure"),
    ("mle", "weibull", 3, 60, "fixed age"),
    ("mle", "weibull", 1.5, 30, "random"),
    ("mle", "weibull", 2, 40, "late entry"),
    ("mle", "gamma", 3, 10, "none"),
    ("mle", "lognormal", 0.8, 60, "fixed age"),
    ("mle", "exponential", 1, 10, "none"),
    ("bayes", "weibull", 3, 30, "random"),
    ("bayes", "gamma", 10, 10, "none"),
]


def draw(truth, size, cut, random):
    entry = truth.ppf(random.uniform(0, 0.5, size)) * (cut == "late entry")
    life = truth.isf(random.uniform(size=size) * truth.sf(entry))
    stop = {
        "none": np.inf,
        "tenth failure": np.sort(life)[9],
        "fixed age": truth.ppf(0.2),
        "random": truth.rvs(size, random_state=random),
        "late entry": entry + truth.median() / 2,
    }[cut]
    return Lives.of(np.minimum(life, stop), life <= stop, entry)


def measure(estimator, dist, shape, size, cut, samples):
    truth, random = TRUTHS[dist](shape, scale=100), np.random.default_rng(0)
    values = {"shape": shape, "scale": 100, "b10": truth.ppf(0.1), "mean_life": truth.mean()}
    held, tried = Counter(), 0
    while tried < samples:
        if (lives := draw(truth, size, cut, random)).failures >= 10:
            tried += 1
            try:
                limits = lookup("estimator", estimator)().fit(Evidence(lives=lives, dist=dist)).intervals().limits
            except Declined:
                continue  # which counts as a miss
            held.update(
                {name: int((low or 0) <= values[name] <= (high or np.inf)) for name, (low, high) in limits.items()}
            )
    return {name: count / samples for name, count in held.items()}


if __name__ == "__main__":
    for case in CASES:
        shares = measure(*case, samples=1000)
        print_row(
            *case, *(f"{shares[name]:.1%}" if name in shares else "" for name in ("shape", "scale", "b10", "mean_life"))
        )
