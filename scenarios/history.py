"""What a log says about a fleet: its assets, the lives and down times of their parts, and present ages.

Ages follow the twin's own rule: parts age at their asset's usage, and not while it is down.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.estimation.evidence import Lives
from twin.scenarios.errors import counted
from twin.scenarios.event_log import EventLog, Row
from twin.scenarios.loading import Scenario
from twin.scenarios.outages import Doubts, changes

Slot = tuple[str, str]  # part type and position


@dataclass
class PartHistory:
    positions: list[str]
    needed: int
    records: list[tuple[float, bool, float]] = field(default_factory=list)  # age at the end, failed, entry
    failure_outages: list[float] = field(default_factory=list)
    planned_outages: list[float] = field(default_factory=list)
    ages: dict[tuple[str, str], float] = field(default_factory=dict)  # at the end; NaN where retired
    zero_lives: list[int] = field(default_factory=list)  # the rows that end them
    assumed_new: int = 0
    down_at_end: int = 0

    def lives(self) -> Lives:
        return Lives.of(*zip(*self.records, strict=True))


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

    restored = {row.part for row in log.rows if row.event is Event.RESTORED}
    doubts = Doubts()
    for asset, rate in usage.items():
        rows = [row for slot in slots for row in changes(by_slot.get((asset, slot), ()), slot[0] in restored, doubts)]
        _AssetHistory(parts, slots, log.since, rate).walk(asset, sorted(rows, key=lambda row: row.time), log.until)
    _report(log, parts, doubts, notes)
    return parts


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

    def __init__(self, parts: dict[str, PartHistory], slots: list[Slot], since: float, usage: float) -> None:
        self._parts, self._slots, self._since, self._usage = parts, slots, since, usage
        self._now = since
        self._meter = 0.0
        self._fitted: dict[Slot, float] = {}  # the meter when each running part was new
        self._entry: dict[Slot, float] = {}  # its age when watching began
        self._down: dict[Slot, Row] = {}

    def walk(self, asset: str, rows: list[Row], until: float) -> None:
        early = [row for row in rows if row.time < self._since]
        self._now = early[0].time if early else self._since
        for row in early:
            self._apply(row)
        self._advance(self._since)
        first = {(row.part, row.position): row for row in reversed(rows)}
        for slot in self._slots:
            row_one = first.get(slot)
            if row_one is None or (row_one.time >= self._since and row_one.event is not Event.INSTALLED):
                self._fitted[slot] = self._meter
                self._parts[slot[0]].assumed_new += 1
        self._entry = {slot: self._meter - fitted for slot, fitted in self._fitted.items()}
        for row in rows[len(early) :]:
            self._apply(row)
        self._advance(until)
        for slot in self._slots:
            part = self._parts[slot[0]]
            part.down_at_end += slot in self._down
            absent = 0.0 if slot in self._down else math.nan
            part.ages[asset, slot[1]] = self._meter - self._fitted[slot] if slot in self._fitted else absent
            self._end_life(slot, None)

    def _advance(self, time: float) -> None:
        lost = Counter(name for name, _ in self._down).items()
        if all(len(self._parts[name].positions) - count >= self._parts[name].needed for name, count in lost):
            self._meter += (time - self._now) * self._usage
        self._now = time

    def _apply(self, row: Row) -> None:
        self._advance(row.time)
        slot, part = (row.part, row.position), self._parts[row.part]
        self._end_life(slot, row)
        stopped = self._down.pop(slot, None)
        if row.event in LIFE_ENDS:
            self._down[slot] = row
        elif row.event is not Event.RETIRED:
            self._fitted[slot] = self._meter
            if stopped is not None and stopped.time >= self._since:
                outages = part.failure_outages if stopped.event is Event.FAILED else part.planned_outages
                outages.append(row.time - stopped.time)

    def _end_life(self, slot: Slot, row: Row | None) -> None:
        fitted, entry = self._fitted.pop(slot, None), self._entry.pop(slot, 0.0)
        if fitted is None or self._now < self._since:
            return
        part, age = self._parts[slot[0]], self._meter - fitted
        if age > entry:
            part.records.append((age, row is not None and row.event is Event.FAILED, entry))
        elif row is not None and row.event in LIFE_ENDS:
            part.zero_lives.append(row.number)


def _report(log: EventLog, parts: Mapping[str, PartHistory], doubts: Doubts, notes: list[str]) -> None:
    name = log.table.path.name
    for rows, what in (
        ([row.number for row in log.rows if row.time < log.since], "before since, used only to date the parts"),
        (doubts.merged, "on a position that was already down, counted as part of that outage"),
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
