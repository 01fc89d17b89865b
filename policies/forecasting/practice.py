"""The ages at which a fleet has in fact been replacing working parts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.policies.distributions import Floats


@dataclass(frozen=True)
class Practice:
    ages: Floats  # rising
    kept: Floats  # the chance of not having been removed before the first of them, and after each

    @classmethod
    def of(cls, ages: Floats, entries: Floats, removed: NDArray[np.bool_]) -> "Practice | None":
        """Kaplan-Meier, with failures and running parts as suspensions. None if nothing has been removed."""
        steps, counts = np.unique(ages[removed & (ages > entries)], return_counts=True)
        if not len(steps):
            return None
        at_risk = np.searchsorted(np.sort(entries), steps) - np.searchsorted(np.sort(ages), steps * (1 - 1e-9))
        return cls(steps, np.cumprod(np.append(1, 1 - counts / np.maximum(at_risk, counts))))

    def survival(self, ages: Floats) -> Floats:
        kept: Floats = self.kept[np.searchsorted(self.ages, ages, side="right")]
        return kept

    @property
    def typical(self) -> float:
        """The median age of removal; infinite if fewer than half are removed."""
        return float(np.append(self.ages, np.inf)[np.searchsorted(-self.kept[1:], -0.5)])
