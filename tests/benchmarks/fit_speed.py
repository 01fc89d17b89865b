"""One Weibull fit of 1,000 censored lives: ours against scipy's, in one run."""

import timeit

import numpy as np
from scipy import stats

from twin.policies.estimation.evidence import Evidence
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.mle import MaximumLikelihood

if __name__ == "__main__":
    random = np.random.default_rng(0)
    life, stop = 100 * random.weibull(3, 1000), random.uniform(0, 150, 1000)
    time, failed = np.minimum(life, stop), life <= stop

    def ours():
        return MaximumLikelihood().fit(Evidence(lives=Lives.of(time, failed))).point.shape

    def scipys():
        return stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)[0]

    mine, theirs = (min(timeit.repeat(fit, number=5, repeat=7)) / 5 for fit in (ours, scipys))
    print(f"shape {ours():.4f} in {mine * 1e3:.2f} ms; scipy {scipys():.4f} in {theirs * 1e3:.0f} ms")
    print(f"{theirs / mine:.0f} times as fast")
