"""The SimPy environment, with waits that end at an exact time and turn.

For speed the clock rests on five private attributes: the environment's `_now`, `_queue` and `_eid`, and an event's
`_ok` and `_value`. The tests hold SimPy to what is assumed of each.
"""

from collections.abc import Callable, Generator
from heapq import heappop, heappush
from typing import Any, TypeAlias

import simpy
from simpy.events import NORMAL, EventPriority

from twin.entities.turns import Turn

Process: TypeAlias = Generator[simpy.Event, Any, None]


class _Wait(simpy.Event):
    """Like a timeout, it has succeeded from the start. `Clock.at` fills it in, in half the time of a constructor."""

    __init__ = object.__init__
    _ok = True
    _value = None


class Clock(simpy.Environment):
    """A SimPy environment. Its time is in the scenario's time unit."""

    __slots__ = ("now",)
    now: float
    _steps_taken = 0

    def at(self, time: float, turn: Turn) -> simpy.Event:
        """A timeout that ends at `time`, in that turn of the instant.

        SimPy's own adds a delay to the present time, which can miss a period's edge by a rounding error,
        and it cannot be given a turn.
        """
        if not time >= self.now:
            raise ValueError(f"cannot wait until {time} at time {self.now}")
        event: simpy.Event = _Wait()
        event.env = self
        event.callbacks = []
        heappush(self._queue, (time, turn, next(self._eid), event))  # type: ignore[misc]
        return event

    def call_at(self, time: float, turn: Turn, action: Callable[[], None]) -> None:
        """Do one thing at that time and turn, where a process of one step would cost three times as much."""
        self.at(time, turn).callbacks.append(lambda _: action())

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """As SimPy's, but it refuses a delay of NaN, which would turn the time into NaN."""
        if not delay >= 0:
            raise ValueError(f"a delay must be 0 or more, not {delay}")
        super().schedule(event, priority, delay)

    def advance(self, until: float, steps: int) -> bool:
        """Run up to the review at `until`, and return True. After every so many steps it pauses, and returns False."""
        review = self.at(until, Turn.REVIEW)
        queue = self._queue
        for taken in range(self._steps_taken, steps):
            if type(queue[0][3]) is not _Wait:
                self.step()
                continue
            # All that SimPy's step comes to for an event that cannot fail
            self.now, _, _, event = heappop(queue)
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            for callback in callbacks:
                callback(event)
            if event is review:
                self._steps_taken = taken
                return True
        self._steps_taken = 0
        return False


# SimPy keeps the time in `_now`, and offers it as a property. Here both names are one slot, which is far quicker.
Clock._now = Clock.now
