"""A condition: a way in which the world may turn out worse than the planner is told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.policies.lives.distributions import Floats

FACTORS = ("life", "usage", "lead_time", "repair_time", "transit", "swap_time", "crew", "missed_windows")


@dataclass(frozen=True)
class Condition:
    """The factors that hold from the time `since` to the time `until`. The defaults change nothing.

    Each multiplies what it names, but for `missed_windows`, which is the chance that an asset misses a window.
    """

    life: float = 1.0
    usage: float = 1.0
    lead_time: float = 1.0
    repair_time: float = 1.0
    transit: float = 1.0
    swap_time: float = 1.0
    crew: float = 1.0
    missed_windows: float = 0.0
    closed_supply: tuple[str, ...] = ()  # the sites that nothing reaches
    since: float = 0.0
    until: float = math.inf

    @classmethod
    def of_factor(cls, factor: str, level: float) -> "Condition":
        """The condition in which this one factor is at this level throughout."""
        given: dict[str, Any] = {factor: level}
        return cls(**given)

    def holds_at(self, time: float) -> bool:
        """Tell whether the factors apply at this time."""
        return self.since <= time < self.until

    def crew_size(self, size: float, time: float) -> float:
        """Return how many people of a crew of `size` are at work at this time.

        It is rounded to the nearest whole person, with a half rounded down. Only a factor of 0 takes the last one.
        """
        if not self.holds_at(time) or not size:
            return size
        if not self.crew:
            return 0
        if size == math.inf:
            return size
        return max(math.ceil(size * self.crew - 0.5 - 1e-9), 1)

    def factors(self) -> dict[str, float]:
        """Return the factors that differ from their defaults, by name."""
        return {name: getattr(self, name) for name in FACTORS if getattr(self, name) != getattr(Condition, name)}


def strained_shifts(
    shifts: Sequence[tuple[float, float]], condition: Condition, horizon: float
) -> Sequence[tuple[float, float]]:
    """Return the shifts with the crew cut by the condition. Each is a time and the crew's size from then on."""
    if condition.crew == 1:
        return shifts
    starts, sizes = zip(*shifts, strict=True)
    times: Floats = np.union1d(starts, [time for time in (condition.since, condition.until) if time < horizon])
    before = np.searchsorted(starts, times, side="right") - 1
    return [(time, condition.crew_size(sizes[index], time)) for time, index in zip(times.tolist(), before, strict=True)]
