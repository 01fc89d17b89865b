"""The window calendar: when planned and defect work may start. Every stretch is [from, to)."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from twin.entities.turns import multiple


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
