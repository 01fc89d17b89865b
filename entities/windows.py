"""The window calendar: when planned and defect work may start. Every stretch is [from, to)."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.entities.turns import multiple
from twin.policies.distributions import Floats


class Stretches:
    """Stretches of time, merged where they overlap."""

    def __init__(self, stretches: Iterable[tuple[float, float]] = ()) -> None:
        self._starts: list[float] = []
        self._ends: list[float] = []
        for start, end in sorted(stretches):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def next_inside(self, time: float) -> float:
        index = bisect.bisect_right(self._ends, time)
        return max(time, self._starts[index]) if index < len(self._ends) else math.inf

    def next_outside(self, time: float) -> float:
        index = bisect.bisect_right(self._starts, time) - 1
        return max(time, self._ends[index]) if index >= 0 else time

    def before(self, times: Floats) -> tuple[Floats, Floats]:
        """The start and end of the last stretch that began before each time; minus infinity if none did."""
        index = np.searchsorted(self._starts, times * (1 - 1e-12))
        return np.array([-math.inf, *self._starts])[index], np.array([-math.inf, *self._ends])[index]

    def edges(self) -> list[float]:
        return self._starts + self._ends


@dataclass(frozen=True)
class Calendar:
    """Recurring windows, or listed ones, less the blackouts. With neither it is open outside blackouts."""

    every: float | None = None
    length: float = math.inf
    stagger_over: int = 1  # asset i's windows come i / stagger_over of a cycle late
    dates: Stretches | None = None
    blackout: Stretches = field(default_factory=Stretches)

    def next_open(self, asset: int, time: float) -> float:
        """The first moment from `time` on at which this asset's window is open; infinity if it never is."""
        while True:
            opens = self._next_window(asset, time)
            time = self.blackout.next_outside(opens)
            if time == opens:
                return time

    def last_open(self, assets: NDArray[np.int64], times: Floats) -> Floats:
        """For each asset (rows, or one for all) and time, the end of the last open stretch before it."""
        shift = self.phases(assets)[:, None] if self.stagger_over > 1 else np.zeros((1, 1))
        last = times + 0 * shift
        while True:
            if self.dates is not None:
                last = np.minimum(last, self.dates.before(last)[1])
            elif self.every is not None:
                opened = (np.ceil(last / self.every - shift - 1e-9) - 1 + shift) * self.every
                last = np.minimum(last, opened + self.length)
            start, end = self.blackout.before(last)
            if not (closed := (last <= end) & (last > 0)).any():
                return last
            last = np.where(closed, start, last)

    def openings(self, start: float, end: float, most: int) -> list[float]:
        """When the whole fleet's windows open. Empty if there are more than `most`, or they are staggered."""
        edges = self.blackout.edges() + (self.dates.edges() if self.dates else [])
        if self.every is not None:
            first = math.floor(start / self.every)
            edges += [multiple(count, self.every) for count in range(first, first + most + 2)]
        opens = [time for time in edges if start <= time < end and self.next_open(0, time) == time]
        return opens if len(opens) <= most and self.stagger_over == 1 else []

    def phases(self, assets: NDArray[np.int64]) -> Floats:
        return assets % self.stagger_over / self.stagger_over

    def _next_window(self, asset: int, time: float) -> float:
        if self.dates is not None:
            return self.dates.next_inside(time)
        if self.every is None or self.length >= self.every:
            return time
        shift = asset % self.stagger_over / self.stagger_over
        cycle = math.floor(time / self.every - shift)
        while True:
            opens = multiple(cycle + shift, self.every)
            if time < multiple(1, opens + self.length):
                return max(time, opens)
            cycle += 1
