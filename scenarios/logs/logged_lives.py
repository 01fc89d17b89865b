"""From one asset's changes to the lives of its parts.

Ages follow the twin's own rule: parts age at their asset's usage, and not while it is down. Where the log has
meter readings, they follow those.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.structure import Structure
from twin.scenarios.fitment import Fitment
from twin.scenarios.logs.meters import Meter
from twin.scenarios.logs.rows import EventLog, Row

Slot = tuple[str, str]  # part type and position
Fitments = Mapping[str, Fitment]  # of one asset, by each part type of the log


@dataclass(slots=True)
class LoggedLife:
    """One part's time in a position, as far as it was watched."""

    fitted: float  # the asset's meter when the part was new
    began: float
    known: bool = True  # whether its age is, or it only counts as new
    entry: float = 0.0
    passed: tuple[float, ...] = ()
    found: float = math.nan
    mode: str = ""  # of its failure
    found_mode: str = ""
    follows: bool = False  # whether it began with the work that ended the life before
    record: int = -1  # its number among its part type's `lives`
    age: float = 0.0  # at the end
    end: Row | None = None
    outage: float = math.nan  # that followed it
    while_down: bool = False  # whether it ended when its asset had already been down for a while
    unfinished: bool = False  # whether the outage was still going on

    @property
    def ended_by(self) -> Event | None:
        """What ended it, or None if it still runs."""
        return self.end and self.end.event


@dataclass(slots=True)
class Service:
    """A stretch of time for which a position was in service."""

    start: float
    end: float = math.inf
    held: bool = False  # down from before the log began until `start`
    lives: list[LoggedLife] = field(default_factory=list)


class Walked(NamedTuple):
    """What one asset's rows have shown."""

    services: dict[Slot, list[Service]]
    ages: dict[Slot, float]  # at the end: 0 where down, and left out where out of service
    down: list[Slot]  # at the end
    earlier: dict[Slot, list[LoggedLife]]  # those that ended before watching began
    in_service: float  # the time for which it had any position
    usage: float  # per time unit up


class AssetWalk:
    """Goes through one asset's rows in time order, and keeps its meter and the state of each position."""

    def __init__(self, log: EventLog, asset: str, structure: Structure, usage: float, meter: Meter | None) -> None:
        self._log = log
        self._structure = structure
        self._groundings = deque(log.groundings.get(asset, ()))  # those that are not over
        self._usage = usage
        self._meter = meter
        self._since = self._now = log.axis.since
        self._until = log.axis.until
        self._reading = 0.0
        self._in_service = self._up = self._gained = 0.0
        self._stood = False  # in the stretch up to now
        self._running: dict[Slot, LoggedLife] = {}
        self._down: dict[Slot, LoggedLife | None] = {}  # with the life that ended, if it was watched
        self._services: dict[Slot, list[Service]] = {}
        self._earlier: dict[Slot, list[LoggedLife]] = {}

    def walk(self, slots: list[Slot], rows: list[Row]) -> Walked:
        """Follow the rows at which these positions changed state, to the log's end."""
        early = [row for row in rows if row.time < self._since]
        self._now = early[0].time if early else self._since
        self._reading = self._meter.at(self._now) if self._meter else 0.0
        for row in early:
            self._apply(row)
        self._advance(self._since)
        self._begin_watching(slots, rows)
        for row in rows[len(early) :]:
            self._apply(row)
        self._advance(self._until)
        for life in self._running.values():
            life.age = self._age(life)
        for slot, stopped in self._down.items():
            if stopped is None:
                self._services[slot][-1].start = math.inf
            elif stopped.end and stopped.end.swap is None:
                stopped.outage = self._until - stopped.end.time
                stopped.unfinished = True
        ages = dict.fromkeys(self._down, 0.0) | {slot: life.age for slot, life in self._running.items()}
        usage = self._gained / self._up if self._meter and self._up else self._usage
        return Walked(self._services, ages, list(self._down), self._earlier, self._in_service, usage)

    def _begin_watching(self, slots: list[Slot], rows: list[Row]) -> None:
        first = {(row.part, row.position): row for row in reversed(rows) if row.event is not Event.INSPECTED}
        for slot in slots if not (self._log.complete and rows) else ():
            event = first[slot].event if slot in first else None
            if slot in first and first[slot].time < self._since:
                continue
            if event is Event.RESTORED:
                self._down[slot] = None
            elif event is not Event.INSTALLED:
                self._running[slot] = LoggedLife(self._reading, self._since, known=False)
        for life in self._running.values():
            life.entry = self._age(life)
            life.began = self._since
        self._down = dict.fromkeys(self._down)
        self._earlier = {
            slot: [life for service in services for life in service.lives if life.end]
            for slot, services in self._services.items()
        }
        self._services = {slot: [Service(self._since, lives=[life])] for slot, life in self._running.items()}
        self._services |= {slot: [Service(self._since, held=True)] for slot in self._down}
        self._in_service = self._up = self._gained = 0.0

    def _age(self, life: LoggedLife) -> float:
        """Rounded, so that ages that are equal in the log are equal here."""
        return float(f"{self._reading - life.fitted:.12g}")

    def _advance(self, time: float, reading: float = math.nan) -> None:
        free = time - self._now - self._grounded_until(time)
        up = free if not self._down or self._structure.output(Counter(name for name, _ in self._down)) else 0.0
        gain = up * self._usage
        if self._meter:
            gain = max((self._meter.at(time) if math.isnan(reading) else reading) - self._reading, 0)
        if self._running or self._down:
            self._in_service += time - self._now
            self._up += up
            self._gained += gain
        self._stood = not up if time > self._now else self._stood
        self._now = time
        self._reading = self._reading + gain

    def _grounded_until(self, time: float) -> float:
        """For how much of the time from now until then it is grounded."""
        grounded = 0.0
        while self._groundings and self._groundings[0][0] < time:
            start, end = self._groundings[0]
            grounded += max(min(end, time) - max(start, self._now), 0)
            if end > time:
                break
            self._groundings.popleft()
        return grounded

    def _apply(self, row: Row) -> None:
        self._advance(row.time, row.meter)
        slot = row.part, row.position
        life = self._running.get(slot)
        if row.event in (Event.INSPECTED, Event.FOUND):
            if life is not None:
                self._inspect(life, found=row.event is Event.FOUND)
                life.found_mode = row.mode if row.event is Event.FOUND else life.found_mode
            return
        if life is not None:
            if row.event is Event.DEFECT and math.isnan(life.found):
                self._inspect(life, found=True)
            life.age = self._age(life)
            life.end = row
            if row.event is Event.FAILED:
                life.mode = row.mode
            elif row.event is Event.DEFECT:
                life.found_mode = life.found_mode or row.mode
            life.while_down = self._stood
            del self._running[slot]
        serving = life is not None or slot in self._down
        repaired = slot in self._down
        stopped = self._down.pop(slot, None)
        if row.event in LIFE_ENDS:
            self._down[slot] = life
        elif row.event is not Event.RETIRED:
            self._start(slot, row, serving, repaired, stopped)
        elif serving and slot in self._services:
            service = self._services[slot][-1]
            service.end = row.time
            service.start = service.start if service.lives else math.inf
            if stopped and stopped.end and stopped.end.swap is None:
                stopped.outage = row.time - stopped.end.time
                stopped.unfinished = True

    def _inspect(self, life: LoggedLife, found: bool) -> None:
        age = self._age(life)
        life.passed = tuple(check for check in life.passed if check != age) if found else (*life.passed, age)
        life.found = age if found else life.found

    def _start(self, slot: Slot, row: Row, serving: bool, repaired: bool, stopped: LoggedLife | None) -> None:
        read = self._meter is None or (self._meter.read and self._meter.times[0] <= row.time)
        life = self._running[slot] = LoggedLife(self._reading - row.age, row.time, known=read, entry=row.age)
        life.follows = repaired and row.event is Event.RESTORED  # what is installed is another part
        if stopped and stopped.end:
            stopped.outage = row.time - stopped.end.time if stopped.end.swap is None else stopped.end.swap
        if not (serving and slot in self._services):
            self._services.setdefault(slot, []).append(Service(row.time))
        service = self._services[slot][-1]
        service.start = service.start if service.lives else row.time
        service.lives.append(life)
