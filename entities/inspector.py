"""Inspectors: they make rounds and work through the parts chosen, first come, first served."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from twin.entities.clock import Clock, Process
from twin.entities.part import Part
from twin.entities.part_type import Draw
from twin.entities.turns import Turn, multiple


@dataclass(frozen=True)
class Inspection:
    """How one part type is inspected."""

    every: float
    choose: Callable[[], Iterable[Part]]
    duration: Draw
    detects: Callable[[int, float], bool]  # whether a defect is seen, by position and age


class Inspectors:
    """An inspection needs no window and does not stop the asset. It reports on the part as it is at the end."""

    def __init__(self, clock: Clock, size: float) -> None:
        self._clock = clock
        self._idle = size
        self._queue: deque[tuple[Part, int, Inspection]] = deque()
        self._listed: set[tuple[Part, int]] = set()  # waiting or under inspection: no round lists them twice

    def rounds(self, inspection: Inspection) -> Process:
        for count in itertools.count(1):
            yield self._clock.at(multiple(count, inspection.every), Turn.INSPECT)
            # Inspections that end at this instant go first, or the round would pass over their parts.
            yield self._clock.at(self._clock.now, Turn.INSPECT)
            for part in inspection.choose():
                if part.worth_inspecting and (part, part.serial) not in self._listed:
                    self._listed.add((part, part.serial))
                    self._queue.append((part, part.serial, inspection))
            self._call_inspector()

    def _call_inspector(self) -> None:
        if self._idle and self._queue:
            self._idle -= 1
            self._clock.process(self._work())

    def _work(self) -> Process:
        while self._queue:
            part, serial, inspection = self._queue.popleft()
            if part.serial == serial and (duration := inspection.duration(part.index)):
                self._call_inspector()
                yield self._clock.at(self._clock.now + duration, Turn.INSPECT)
            if part.serial == serial:  # or else the part has failed or been removed since it was listed
                part.inspect(inspection.detects)
            self._listed.remove((part, serial))
        self._idle += 1
