"""A condition: a way in which the world may turn out worse than the planner is told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.policies.lives.distributions import Floats

FACTORS = (
    "life",
    "usage",
    "lead_time",
    "repair_time",
    "transit",
    "swap_time",
    "crew",
    "travel",
    "access",
    "missed_windows",
)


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
    crews: tuple[tuple[str, float], ...] = ()  # a further factor on the crews of each of these trades
    travel: float = 1.0
    access: float = 1.0
    missed_windows: float = 0.0
    closed_supply: tuple[str, ...] = ()  # the sites that nothing reaches
    since: float = 0.0
    until: float = math.inf

    @classmethod
    def of_factor(cls, factor: str, level: float) -> "Condition":
        """The condition in which this one factor, such as `life` or `crews.fitters`, is at this level throughout."""
        section, _, trade = factor.partition(".")
        given: dict[str, Any] = {section: ((trade, level),) * (level != 1) if trade else level}
        return cls(**given)

    def holds_at(self, time: float) -> bool:
        """Tell whether the factors apply at this time."""
        return self.since <= time < self.until

    def crew_size(self, size: float, time: float, trade: str, least: int) -> float:
        """Return how many people of a crew of `size` are at work at this time.

        It is rounded to the nearest whole person, with a half rounded down. Only a factor of 0 leaves fewer than
        the `least` that a job needs.
        """
        if not self.holds_at(time) or not size:
            return size
        factor = self.crew * dict(self.crews).get(trade, 1.0)
        if not factor:
            return 0
        if size == math.inf:
            return size
        return max(math.ceil(size * factor - 0.5 - 1e-9), min(least, size))

    def factors(self) -> dict[str, float]:
        """Return the factors that differ from their defaults, by name."""
        changed = {name: getattr(self, name) for name in FACTORS if getattr(self, name) != getattr(Condition, name)}
        return changed | {f"crews.{trade}": factor for trade, factor in self.crews if factor != 1}


def strained_shifts(
    shifts: Sequence[tuple[float, float]], condition: Condition, horizon: float, trade: str, least: int
) -> Sequence[tuple[float, float]]:
    """Return the shifts with the crew cut by the condition. Each is a time and the crew's size from then on."""
    if condition.crew == 1 and trade not in dict(condition.crews):
        return shifts
    starts, sizes = zip(*shifts, strict=True)
    times: Floats = np.union1d(starts, [time for time in (condition.since, condition.until) if time < horizon])
    before = np.searchsorted(starts, times, side="right") - 1
    return [
        (time, condition.crew_size(sizes[index], time, trade, least))
        for time, index in zip(times.tolist(), before, strict=True)
    ]
