"""What an estimator is given, and how it answers."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.policies.distributions import Distribution, Floats


@dataclass(frozen=True)
class Lives:
    """One record for each life: watched from age `entry` to age `time`, where it failed or was suspended."""

    time: Floats
    failed: NDArray[np.bool_]
    entry: Floats

    @classmethod
    def of(cls, time: ArrayLike = (), failed: ArrayLike = False, entry: ArrayLike = 0.0) -> Self:
        """Keeps the lives that were watched for some time: one of zero length has no place in a likelihood."""
        ends, failures, entries = np.broadcast_arrays(
            np.asarray(time, dtype=float), np.asarray(failed, dtype=bool), np.asarray(entry, dtype=float)
        )
        keep = ends > entries
        return cls(ends[keep], failures[keep], entries[keep])

    def __add__(self, other: "Lives") -> "Lives":
        return Lives(
            np.concatenate([self.time, other.time]),
            np.concatenate([self.failed, other.failed]),
            np.concatenate([self.entry, other.entry]),
        )

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.failed))

    @property
    def suspensions(self) -> int:
        return len(self.time) - self.failures


@dataclass(frozen=True, kw_only=True)
class Evidence:
    lives: Lives
    prior: Distribution | None = None
    dist: str = "weibull"  # the family to fit


class Declined(Exception):
    """The data do not suit this estimator. The message says why, in a planner's words."""


class Estimator(Protocol):
    def fit(self, evidence: Evidence) -> Distribution:
        """The life distribution, or `Declined`."""
