"""The statistics of comparing variants. Each function takes costs by variant (rows) and replication or batch."""

import math

import numpy as np
from scipy import special, stats

from twin.policies.lives.distributions import Floats
from twin.simulation.intervals import Figure

LEVEL = 0.05


def over_best(costs: Floats) -> list[Figure]:
    """Return each variant's cost less the lowest of the others. All the intervals hold together, with chance 95%.

    They come from the paired interval of every pair, with Bonferroni's correction. That is wider than Hsu's (1984), but
    needs no equal variances, which common random numbers do not give, and it protects every one of equal variants.
    """
    variants, count = costs.shape
    critical = special.stdtrit(count - 1, 1 - LEVEL / (variants * (variants - 1))) / math.sqrt(count)
    rounding = 1e-12 * np.abs(costs).max()
    found = []
    for index, own in enumerate(costs):
        gaps = own - np.delete(costs, index, axis=0)
        gaps[np.abs(gaps) <= rounding] = 0
        means = gaps.mean(axis=1)
        half_widths = critical * gaps.std(axis=1, ddof=1)
        found.append(Figure(mean=means.max(), low=(means - half_widths).max(), high=(means + half_widths).max()))
    return found


def friedman(costs: Floats) -> dict[str, float]:
    """Test whether any variant tends to rank above another (Friedman 1937), with the correction for ties."""
    variants, count = costs.shape
    centred = stats.rankdata(costs, axis=0) - (variants + 1) / 2
    spread = (centred**2).sum()
    statistic = float((variants - 1) * count**2 * (centred.mean(axis=1) ** 2).sum() / spread) if spread else 0.0
    return {"statistic": statistic, "p_value": float(special.chdtrc(variants - 1, statistic))}


def ranks(costs: Floats) -> list[Figure]:
    """Return mean ranks, the cheapest 1. Two whose intervals do not overlap differ (Koning and others 2005)."""
    variants, count = costs.shape
    spread = math.sqrt(variants * (variants + 1) / (12 * count))
    half = float(stats.studentized_range.ppf(1 - LEVEL, variants, math.inf)) * spread / 2
    means = stats.rankdata(costs, axis=0).mean(axis=1).tolist()
    return [Figure(mean=mean, low=max(mean - half, 1), high=min(mean + half, variants)) for mean in means]


def correlated(batches: Floats) -> bool:
    """Tell whether neighbouring batches are too similar to count as independent (von Neumann's ratio, at 1%)."""
    count = len(batches)
    spread = float(((batches - batches.mean()) ** 2).sum())
    if spread <= 1e-18 * float(batches @ batches):
        return False
    correlation = 1 - float((np.diff(batches) ** 2).sum()) / (2 * spread)
    return correlation > float(special.ndtri(0.99)) * math.sqrt((count - 2) / (count**2 - 1))
