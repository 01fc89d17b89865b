"""What crosses from the world to the planner, beside the log."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.policies.lives.distributions import Floats, Values
from twin.policies.views import StockView


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """What anyone can read off the meters, the labels, the job board and the shelf, for one part type.

    The arrays are by position, with NaN for an age or a time where no part is running.
    """

    time: float
    ages: Floats
    usage: Floats  # age gained per time unit
    since_check: Floats  # time since the part was last inspected or fitted
    passed: Floats  # the part's ages at its latest inspections
    status: NDArray[np.uint8]
    stock: StockView  # of all sites together
    by_site: Mapping[int, StockView]

    @cached_property
    def total_age(self) -> float:
        """Of the parts that are running."""
        return float(self.ages[~np.isnan(self.ages)].sum())

    def take(self, rows: Values) -> "Snapshot":
        """The snapshot of the positions that this index selects, with the whole stock."""
        arrays = ("ages", "usage", "since_check", "passed", "status")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})
