"""Keeping track of the running parts that have reached some age, for plans that act on it between reviews."""

import math
from collections.abc import Callable
from functools import partial

from twin.entities.clock import Clock
from twin.entities.life import Life
from twin.entities.turns import Turn


class AgeWatch:
    """It lists in `past` the parts with no job yet that have reached `age`, and calls `on_reach` as each one does."""

    def __init__(self, clock: Clock, on_reach: Callable[[], None] | None = None) -> None:
        self.age = math.inf
        self.past: dict[Life, None] = {}  # in the order in which they reached it
        self._clock = clock
        self._on_reach = on_reach
        self._awaited: dict[Life, object] = {}  # a token for each, which tells its alarm from outdated ones

    def follow(self, life: Life) -> None:
        """A part with no job has started to run, or the age has moved."""
        self.past.pop(life, None)
        self._awaited[life] = token = object()
        self._look(life, token)

    def drop(self, life: Life) -> None:
        """The part has a job, or has stopped."""
        self.past.pop(life, None)
        self._awaited.pop(life, None)

    def _look(self, life: Life, token: object) -> None:
        if self._awaited.get(life) is not token or self.age == math.inf:
            return
        now = self._clock.now
        if life.reached(self.age, now):
            self.past[life] = None
            if self._on_reach is not None:
                self._on_reach()
        elif (reaches_it := life.time_of(self.age, now)) is not None:
            self._clock.call_at(reaches_it, Turn.DUE, partial(self._look, life, token))
        else:
            life.meter.when_up(partial(self._look, life, token))
