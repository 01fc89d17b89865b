"""Keeping track of the running parts that have reached some age, for plans that act on it between reviews."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from twin.entities.turns import Turn

if TYPE_CHECKING:
    from twin.entities.part import Part


class AgeWatch:
    def __init__(self, on_reach: Callable[[], None] | None = None) -> None:
        self.age = math.inf
        self.past: dict[Part, None] = {}  # with no job yet, in the order in which they reached it
        self._on_reach = on_reach
        self._awaited: dict[Part, object] = {}  # a token for each, which tells its alarm from outdated ones

    def follow(self, part: "Part") -> None:
        """A part with no job has started to run, or the age has moved."""
        self.past.pop(part, None)
        self._awaited[part] = token = object()
        self._look(part, token)

    def drop(self, part: "Part") -> None:
        self.past.pop(part, None)
        self._awaited.pop(part, None)

    def _look(self, part: "Part", token: object) -> None:
        if self._awaited.get(part) is not token or self.age == math.inf:
            return
        clock, rate = part.type.clock, part.asset.rate
        if part.reached(self.age):
            self.past[part] = None
            if self._on_reach is not None:
                self._on_reach()
        elif rate:
            clock.call_at(clock.now + (self.age - part.age()) / rate, Turn.DUE, partial(self._look, part, token))
        else:
            part.asset.when_up.append(partial(self._look, part, token))
