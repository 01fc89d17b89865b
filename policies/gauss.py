"""A few weighted points that stand for many, in sums of smooth functions."""

import numpy as np
from numpy.typing import NDArray

from twin.policies.distributions import Floats

MANY = 2000  # points; fewer are not worth condensing
BAND = 1 / 32  # of a log age, within which a sum moves by about 1e-7
_CROWDED = 8  # points in a band. The others stay, so that a few failures are still counted exactly


def gauss_points(points: Floats, weights: Floats, bands: NDArray[np.int64] | None = None) -> tuple[Floats, Floats]:
    """Each crowded band becomes its two-point Gauss rule, which keeps its weight and its first three moments."""
    if len(points) < _CROWDED:
        return points, weights
    band = np.floor(points / BAND).astype(np.int64) if bands is None else bands
    band = band - band.min()
    crowded = np.bincount(band) >= _CROWDED
    total = np.maximum(np.bincount(band, weights), 1e-300)
    mean = np.bincount(band, weights * points) / total
    gap = points - mean[band]
    squares = weights * gap * gap
    second, third = np.bincount(band, squares) / total, np.bincount(band, squares * gap) / total
    total, mean, second, third = total[crowded], mean[crowded], second[crowded], third[crowded]
    shift = np.where(second > 1e-24, third / np.maximum(second, 1e-24) / 2, 0)
    reach = np.sqrt(np.where(second > 1e-24, second, 1e-40) + shift**2)
    lower, alone = total * (reach + shift) / (2 * reach), ~crowded[band]
    return (
        np.concatenate([points[alone], mean + shift - reach, mean + shift + reach]),
        np.concatenate([weights[alone], lower, total - lower]),
    )
