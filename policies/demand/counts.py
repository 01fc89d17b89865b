"""Arithmetic on distributions of whole numbers. Each is an array of the chances of 0, 1, 2, ... along its last axis."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from twin.policies.lives.distributions import Floats

_NEGLIGIBLE = 1e-14
_BRANCHES = 6  # distributions that are added at each node of the tree
_AT_ONCE = 15_000  # terms of the Fourier transforms, if all are added at one node; too few for a tree to pay
_SHORT = 16  # the longest distribution that is added without a Fourier transform


def convolve(one: Floats, other: Floats) -> Floats:
    """The convolution along the last axis. Of two distributions, it is the distribution of their sum."""
    size = one.shape[-1] + other.shape[-1] - 1
    if one.ndim == other.ndim == 1 and len(one) * len(other) < 250_000:
        return np.convolve(one, other)
    padded = fft.next_fast_len(size, real=True)
    return np.fft.irfft(np.fft.rfft(one, padded) * np.fft.rfft(other, padded), padded)[..., :size]


def sum_of(counts: Floats) -> Floats:
    """The distribution of the sum of independent counts, which lie along the first axis.

    With counts of 0 or 1 this is the Poisson-binomial. Adding them in a tree costs n log² n, not n².
    """
    is_small = len(counts) * counts.size <= _AT_ONCE
    counts = counts if is_small else _in_pairs(counts)
    while len(counts) > 1:
        branches = len(counts) if is_small else min(len(counts), _BRANCHES)
        size = branches * (counts.shape[-1] - 1) + 1
        padded = fft.next_fast_len(size, real=True)
        spectra = np.multiply.reduceat(np.fft.rfft(counts, padded), np.arange(0, len(counts), branches))
        counts = np.fft.irfft(spectra, padded)[..., :size]
        used = np.flatnonzero(counts.reshape(-1, size).max(axis=0) > _NEGLIGIBLE)
        counts = counts[..., : used[-1] + 1]
    total = np.maximum(counts[0], 0)
    chances: Floats = total / total.sum(axis=-1, keepdims=True)
    return chances


def _in_pairs(counts: Floats) -> Floats:
    """The tree's first levels, where the distributions are many and too short for Fourier transforms to pay."""
    chances = np.ascontiguousarray(np.moveaxis(counts, -1, 0))
    while len(chances) <= _SHORT and chances[0].size > 200 and chances.shape[1] >= 2:
        size = len(chances)
        half = chances.shape[1] // 2
        sums = np.zeros((2 * size - 1, chances.shape[1] - half, *chances.shape[2:]))
        sums[:size, half:] = chances[:, 2 * half :]  # the odd one out
        for count in range(size):
            sums[count : count + size, :half] += chances[count, :half] * chances[:, half : 2 * half]
        used = np.flatnonzero(sums.reshape(len(sums), -1).max(axis=1) > _NEGLIGIBLE)
        chances = sums[: used[-1] + 1]
    return np.moveaxis(chances, 0, -1)


def joined(counts: Sequence[Floats]) -> Floats:
    """Arrays of distributions, one after another along the first axis, padded to one length."""
    if len(counts) == 1:
        return counts[0]
    result = np.zeros((sum(map(len, counts)), *counts[0].shape[1:-1], max(part.shape[-1] for part in counts)))
    start = 0
    for part in counts:
        result[start : start + len(part), ..., : part.shape[-1]] = part
        start += len(part)
    return result


def moments_of(chances: Floats) -> tuple[float, float]:
    """The mean and the variance of the count that has these chances."""
    values = np.arange(len(chances))
    mean = float(chances @ values)
    return mean, float(chances @ (values - mean) ** 2)


def quantile_of(chances: Floats, chance: float) -> int:
    """The smallest count that is not exceeded with this chance."""
    return min(int(chances.cumsum().searchsorted(chance - 1e-12)), len(chances) - 1)


def distances(table: Floats) -> Floats:
    """The Kolmogorov-Smirnov distance from each row to the next."""
    gaps: Floats = np.abs((table[1:] - table[:-1]).cumsum(axis=1)).max(axis=1)
    return gaps
