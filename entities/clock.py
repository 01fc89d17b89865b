"""The SimPy environment, with waits that end at an exact time and turn."""

from collections.abc import Callable, Generator
from heapq import heappop, heappush
from typing import Any, TypeAlias

import simpy
from simpy.events import EventPriority

from twin.entities.turns import Turn

Process: TypeAlias = Generator[simpy.Event, Any, None]


class _Wait(simpy.Event):
    """Like a timeout, it has succeeded from the start."""

    _ok, _value = True, None


class Clock(simpy.Environment):
    now = 0.0  # a plain attribute, as it is read some twenty times a life
    _taken = 0

    def at(self, time: float, turn: Turn) -> simpy.Event:
        """A timeout that ends at `time`.

        SimPy's own adds a delay to the present time, which can miss a period's edge by a rounding error,
        and it cannot be given a turn.
        """
        if not time >= self.now:
            raise ValueError(f"cannot wait until {time} at time {self.now}")
        event = _Wait(self)
        priority: EventPriority = turn  # type: ignore[assignment]
        heappush(self._queue, (time, priority, next(self._eid), event))
        return event

    def advance(self, until: float, steps: int) -> bool:
        """Run up to that time's review. Pauses, and returns False, each time that it has taken so many steps.

        This is SimPy's `step` in a loop, without what it needs for events that fail or that end a run.
        """
        queue, stop = self._queue, (until, Turn.REVIEW)
        for taken in range(self._taken, steps):
            if not queue or queue[0] > stop:
                self.now = self._now = until
                self._taken = taken
                return True
            time, _, _, event = heappop(queue)
            self.now = self._now = time
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            for callback in callbacks:
                callback(event)
            if not event._ok:
                raise event._value
        self._taken = 0
        return False

    def call_at(self, time: float, turn: Turn, action: Callable[[], None]) -> None:
        self.at(time, turn).callbacks.append(lambda _: action())


class Integral:
    """The area under a count that changes in steps."""

    __slots__ = ("_area", "_since", "level")

    def __init__(self, level: float = 0) -> None:
        self.level = level
        self._since = 0.0
        self._area = 0.0

    def set(self, now: float, level: float) -> None:
        self._area += self.level * (now - self._since)
        self.level, self._since = level, now

    def take(self, now: float) -> float:
        """The area since it was last taken."""
        self.set(now, self.level)
        area, self._area = self._area, 0.0
        return area
