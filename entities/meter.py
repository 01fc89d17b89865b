"""Usage meters. Parts age by one: their asset's, or on standby one of their own."""

import bisect
import math
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from twin.policies.lives.distributions import Floats, Values


class Pattern:
    """How usage varies over time: from each of the `times` on, it is that one of the `shares` of its peak."""

    def __init__(self, times: Sequence[float], shares: Sequence[float]) -> None:
        self.times = list(times)
        self.shares = list(shares)
        self._so_far: list[float] = np.cumsum([0, *(np.diff(self.times) * self.shares[:-1])]).tolist()

    def after(self, now: float, at_peak: float) -> float:
        """The time by which it has gained, from now on, what so many time units at its peak would."""
        step = bisect.bisect_right(self.times, now) - 1
        if self.shares[step]:
            time = now + at_peak / self.shares[step]
            if step + 1 == len(self.times) or time <= self.times[step + 1]:
                return time
        total = self._so_far[step] + (now - self.times[step]) * self.shares[step] + at_peak
        step = max(bisect.bisect_left(self._so_far, total * (1 - 1e-15)) - 1, step)
        if not self.shares[step]:  # a rounding error is left, or nothing more will be gained
            return self.times[step + 1] if step + 1 < len(self.times) else math.inf
        return max(self.times[step] + (total - self._so_far[step]) / self.shares[step], now)


class Meters:
    """The readings of all meters, mirrored in arrays so that a review takes them in one step."""

    def __init__(self) -> None:
        self.readings = array("d")
        self.read_at = array("d")
        self.rates = array("d")

    def at(self, now: float, which: Values = slice(None)) -> Floats:
        """The readings of the meters that this index selects: the usage that each has gained since time 0."""
        since = now - np.frombuffer(self.read_at)[which]
        readings: Floats = np.frombuffer(self.readings)[which] + since * np.frombuffer(self.rates)[which]
        return readings


class Meter:
    """Number `index` of the `meters`. While it runs it gains `usage` per time unit, or its pattern's share of that."""

    __slots__ = ("index", "is_running", "meters", "pace", "pattern", "rate", "read_at", "reading", "to_wake", "usage")

    def __init__(self, meters: Meters, usage: float, pattern: Pattern | None) -> None:
        self.index = len(meters.rates)
        self.usage = usage
        self.pattern = pattern
        self.pace = usage * pattern.shares[0] if pattern else usage  # what it gains now, if it runs
        self.is_running = True
        self.reading = 0.0  # at the time `read_at`
        self.read_at = 0.0
        self.rate = self.pace  # at which it has gained since
        self.meters = meters
        self.to_wake: list[Callable[[], None]] | None = None
        meters.readings.append(0.0)
        meters.read_at.append(0.0)
        meters.rates.append(self.rate)

    def meter(self, now: float) -> float:
        """The usage that it has gained since time 0."""
        return self.reading + (now - self.read_at) * self.rate

    def set_pace(self, now: float, reading: float, usage: float, share: float) -> None:
        """Go on from this reading, at this share of this usage."""
        meters = self.meters
        self.usage = usage
        self.pace = usage * share
        meters.readings[self.index] = self.reading = reading
        meters.read_at[self.index] = self.read_at = now
        meters.rates[self.index] = self.rate = self.pace if self.is_running else 0.0

    def stop(self, now: float) -> None:
        """It gains nothing from now on."""
        meters = self.meters
        self.is_running = False
        meters.readings[self.index] = self.reading = self.reading + (now - self.read_at) * self.rate
        meters.rates[self.index] = self.rate = 0.0

    def start(self, now: float) -> None:
        """It runs again. Call `wake` once everything else is up to date."""
        meters = self.meters
        self.is_running = True
        meters.read_at[self.index] = self.read_at = now
        meters.rates[self.index] = self.rate = self.pace

    def when_up(self, action: Callable[[], None]) -> None:
        """Have the action called once, when it next starts."""
        if self.to_wake is None:
            self.to_wake = []
        self.to_wake.append(action)

    def wake(self) -> None:
        """Call the actions that have waited for it to start."""
        actions = self.to_wake or ()
        self.to_wake = None
        for action in actions:
            action()
