"""What a log says about a fleet: its assets, the lives and down times of their parts, and present ages.

Ages follow the twin's own rule: parts age at their asset's usage, and not while it is down.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.estimation.lives import Lives
from twin.scenarios.errors import InputError, counted
from twin.scenarios.event_log import EventLog, Row
from twin.scenarios.loading import Scenario
from twin.scenarios.outages import Doubts, changes, habits_of, untie

Slot = tuple[str, str]  # part type and position


class Record(NamedTuple):
    """A life, as `Lives` describes it."""

    time: float
    failed: bool
    entry: float
    began: float
    found: float
    passed: tuple[float, ...]


@dataclass
class _Running:
    fitted: float  # the asset's meter when the part was new
    began: float
    entry: float = 0.0
    passed: list[float] = field(default_factory=list)


@dataclass
class PartHistory:
    positions: list[str]
    needed: int
    records: list[Record] = field(default_factory=list)
    failure_outages: list[float] = field(default_factory=list)
    planned_outages: list[float] = field(default_factory=list)
    ages: dict[tuple[str, str], float] = field(default_factory=dict)  # at the end; NaN where retired
    ends: list[float] = field(default_factory=list)  # the times at which lives ended with a demand
    zero_lives: list[int] = field(default_factory=list)  # the rows that end them
    assumed_new: int = 0
    down_at_end: int = 0
    inspected: bool = False  # whether the log shows its inspections
    running: dict[tuple[str, str], int] = field(default_factory=dict)  # the record of each part still running


def as_lives(records: list[Record]) -> Lives:
    if not records:
        return Lives.of()
    time, failed, entry, began, found, passed = zip(*records, strict=True)
    return Lives.of(time, failed, entry, began=began, found=found, passed=list(passed))


def read_history(
    scenario: Scenario, log: EventLog, usage: Mapping[str, float], notes: list[str]
) -> dict[str, PartHistory]:
    """`usage` names every asset that was watched, with or without rows."""
    parts = _part_types(scenario, log)
    slots = [(name, position) for name, part in parts.items() for position in part.positions]
    by_slot: dict[tuple[str, Slot], list[Row]] = defaultdict(list)
    for row in log.rows:
        whole = not row.part or (not row.position and len(parts[row.part].positions) > 1)
        if whole and row.event in (*LIFE_ENDS, Event.RESTORED):
            raise scenario.error(
                "history",
                f"{log.table.path.name}, {log.table.name_rows([row.number])}: an asset has several of "
                f"{row.part!r} and the row does not say which; give its position",
            )
        for name, position in slots if whole else [(row.part, row.position or parts[row.part].positions[0])]:
            if row.part in ("", name):
                by_slot[row.asset, (name, position)].append(row._replace(part=name, position=position))

    doubts = Doubts()
    untied = {key: untie(rows) for key, rows in by_slot.items()}
    habits = habits_of(untied.values(), doubts)
    for asset, rate in usage.items():
        rows = []
        for slot in slots:
            rows += [row for row in by_slot.get((asset, slot), ()) if row.event is Event.INSPECTED]
            rows += changes(untied.get((asset, slot), ()), habits[slot[0]], doubts)
        rows.sort(key=lambda row: row.time)
        _check_open_outages(log, parts, rows)
        _AssetHistory(parts, slots, log, rate).walk(asset, rows)
    _report(log, parts, doubts, notes)
    return parts


def _check_open_outages(log: EventLog, parts: Mapping[str, PartHistory], rows: list[Row]) -> None:
    """An asset cannot stay down to the log's end while one of its other positions wears out part after part."""
    last = {(row.part, row.position): row for row in rows if row.event is not Event.INSPECTED}
    for row in last.values():
        if row.event is Event.FAILED and parts[row.part].needed == len(parts[row.part].positions):
            later = Counter(
                (other.part, other.position) for other in rows if other.time > row.time and other.event is Event.FAILED
            )
            if max(later.values(), default=0) > 1:
                raise InputError(
                    f"{log.table.path}: {log.table.name_rows([row.number])}: this failure is never restored, so "
                    f"{row.asset!r} would be down from then on, yet its other parts go on failing; add its restored row"
                )


def _part_types(scenario: Scenario, log: EventLog) -> dict[str, PartHistory]:
    named: dict[str, set[str]] = defaultdict(set)
    for row in log.rows:
        if row.part:
            named[row.part].update([row.position] if row.position else [])
    parts = {}
    for name in sorted(named):
        positions = sorted(named[name], key=lambda label: (len(label), label))
        given = scenario.spec.parts.get(name)
        count = given.per_asset if given and "per_asset" in given.model_fields_set else max(len(positions), 1)
        if count < max(len(positions), 1):
            problem = f"is {count}, but the log shows {counted(max(len(positions), 1), 'position')}; leave it out"
            raise scenario.error(f"parts.{name}.per_asset", problem)
        positions += numbered(count - len(positions), positions)
        parts[name] = PartHistory(positions, (given and given.needed) or count)
    return parts


def numbered(count: int, taken: list[str]) -> list[str]:
    """Labels for `count` more assets or positions: the first numbers that are free."""
    used = set(taken)
    return [label for label in map(str, range(1, count + len(used) + 1)) if label not in used][:count]


class _AssetHistory:
    """Walks one asset's changes in time order, with a meter that stops while the asset is down."""

    def __init__(self, parts: dict[str, PartHistory], slots: list[Slot], log: EventLog, usage: float) -> None:
        self._parts, self._slots, self._usage = parts, slots, usage
        self._since, self._until = log.since, log.until
        self._now = log.since
        self._meter = 0.0
        self._running: dict[Slot, _Running] = {}
        self._down: dict[Slot, Row] = {}

    def walk(self, asset: str, rows: list[Row]) -> None:
        early = [row for row in rows if row.time < self._since]
        self._now = early[0].time if early else self._since
        for row in early:
            self._apply(row)
        self._advance(self._since)
        first = {(row.part, row.position): row for row in reversed(rows) if row.event is not Event.INSPECTED}
        for slot in self._slots:
            row_one = first.get(slot)
            if row_one is None or (row_one.time >= self._since and row_one.event is not Event.INSTALLED):
                self._running[slot] = _Running(self._meter, self._since)
                self._parts[slot[0]].assumed_new += 1
        for running in self._running.values():
            running.entry, running.began = self._age(running), self._since
        for row in rows[len(early) :]:
            self._apply(row)
        self._advance(self._until)
        for slot in self._slots:
            part = self._parts[slot[0]]
            part.down_at_end += slot in self._down
            absent = 0.0 if slot in self._down else math.nan
            part.ages[asset, slot[1]] = self._age(self._running[slot]) if slot in self._running else absent
            record = len(part.records)
            self._end_life(slot, None)
            if len(part.records) > record:
                part.running[asset, slot[1]] = record

    def _age(self, running: _Running) -> float:
        """Rounded, so that ages that are equal in the log are equal here."""
        return float(f"{self._meter - running.fitted:.12g}")

    def _advance(self, time: float) -> None:
        lost = Counter(name for name, _ in self._down).items()
        if all(len(self._parts[name].positions) - count >= self._parts[name].needed for name, count in lost):
            self._meter += (time - self._now) * self._usage
        self._now = time

    def _apply(self, row: Row) -> None:
        self._advance(row.time)
        slot, part = (row.part, row.position), self._parts[row.part]
        if row.event is Event.INSPECTED:
            part.inspected = True
            if running := self._running.get(slot):
                running.passed.append(self._age(running))
            return
        self._end_life(slot, row)
        stopped = self._down.pop(slot, None)
        if row.event in LIFE_ENDS:
            self._down[slot] = row
            part.ends += [row.time] if row.time >= self._since else []
        elif row.event is not Event.RETIRED:
            self._running[slot] = _Running(self._meter, row.time)
            if stopped is not None and stopped.time >= self._since:
                outages = part.failure_outages if stopped.event is Event.FAILED else part.planned_outages
                outages.append(row.time - stopped.time)

    def _end_life(self, slot: Slot, row: Row | None) -> None:
        running = self._running.pop(slot, None)
        if running is None or self._now < self._since:
            return
        part, age, event = self._parts[slot[0]], self._age(running), row and row.event
        if age > running.entry:
            found = age if event is Event.DEFECT else math.nan
            passed = tuple(check for check in running.passed if check != found)
            part.records.append(
                Record(age, event is Event.FAILED, running.entry, running.began - self._until, found, passed)
            )
        elif row is not None and row.event in LIFE_ENDS:
            part.zero_lives.append(row.number)


def _report(log: EventLog, parts: Mapping[str, PartHistory], doubts: Doubts, notes: list[str]) -> None:
    name = log.table.path.name
    for rows, what in (
        ([row.number for row in log.rows if row.time < log.since], "before since, used only to date the parts"),
        (doubts.merged, "on a position that was already down, counted as part of that outage"),
        (
            doubts.nested,
            "ending one of several overlapping faults, so the outage runs on; "
            "if no faults overlapped, look for duplicates",
        ),
        (doubts.open, "never restored, so down until the log's end"),
        (
            doubts.repairs,
            "read as planned removals, though each follows a failure; if they end its repair, map the word to restored",
        ),
        (doubts.stray, "restoring a position that was not down, set aside"),
        (doubts.after_retirement, "on a retired position, set aside"),
        ([row for part in parts.values() for row in part.zero_lives], "ending a life of zero length, left out of fits"),
    ):
        if rows := sorted(set(rows)):
            notes.append(f"{name}: {counted(len(rows), 'row')} {what} ({log.table.name_rows(rows)}).")
    if assumed := sum(part.assumed_new for part in parts.values()):
        notes.append(
            f"{name}: the installation of {counted(assumed, 'part')} is not in the log; they count as new at its "
            "start. If they were older, their lives come out too short."
        )
