"""What a log says about a fleet: its assets, the lives and down times of their parts, and present ages."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.structure import Structure
from twin.policies.estimation.lives import Lives
from twin.scenarios import schema
from twin.scenarios.errors import InputError, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.logged_lives import AssetWalk, Fitments, LoggedLife, Service, Slot, Walked
from twin.scenarios.logs.meters import Meter, read_meters
from twin.scenarios.logs.modes import numbered_modes
from twin.scenarios.logs.outages import OddRows, changes, habits_of, untie
from twin.scenarios.logs.rows import EventLog, MeanCost, Row


class Record(NamedTuple):
    """A life, as `Lives` describes it."""

    time: float
    failed: bool
    entry: float
    began: float
    found: float
    passed: tuple[float, ...]
    modes: tuple[str, str]  # of its failure and of its defect
    position: int  # into the part type's `services`
    follows: bool
    counts: bool  # or it only ages the part: it came before `since`, or is of unknown age and is to be skipped
    ended: float  # on the calendar, as `began`
    known: bool  # whether its age is


@dataclass
class PartHistory:
    """What a log says of one part type. Its dicts are by asset and position."""

    services: dict[tuple[str, str], list[Service]] = field(default_factory=dict)
    records: list[Record] = field(default_factory=list)  # each position's in order
    failure_outages: list[float] = field(default_factory=list)
    outage_modes: list[str] = field(default_factory=list)  # of each of those
    planned_outages: list[float] = field(default_factory=list)
    ages: dict[tuple[str, str], float] = field(default_factory=dict)  # at the end; NaN where retired
    ends: list[float] = field(default_factory=list)  # the times at which lives ended with a demand
    end_assets: list[str] = field(default_factory=list)  # and on which asset each did
    zero_lives: list[int] = field(default_factory=list)  # the rows that end them
    unknown_ages: int = 0
    down_at_end: list[tuple[str, str]] = field(default_factory=list)
    costs: dict[str, MeanCost] = field(default_factory=dict)  # of its jobs, by the key of a part's `costs`
    inspected: bool = False  # whether the log shows its inspections
    current: dict[tuple[str, str], int] = field(default_factory=dict)  # the record of each life that goes on

    @cached_property
    def _numbered_modes(self) -> tuple[list[str], list[int]]:
        return numbered_modes([word for record in self.records for word in record.modes])

    @property
    def modes(self) -> list[str]:
        """The failure modes that its rows name."""
        return self._numbered_modes[0]

    @cached_property
    def lives(self) -> Lives:
        """Its records as the arrays that estimators read, with those that were not watched."""
        if not self.records:
            return Lives.of()
        time, failed, entry, began, found, passed, _, position, follows, counts, *_ = zip(*self.records, strict=True)
        return Lives.of(
            time,
            failed,
            entry,
            count=counts,
            began=began,
            found=found,
            passed=list(passed),
            mode=self._numbered_modes[1][::2],
            found_mode=self._numbered_modes[1][1::2],
            position=position,
            follows=follows,
            keep_all=True,
        )

    def stand_in_outages(self, part: schema.Part) -> dict[str, list[float]]:
        """The lengths of the logged outages, for each kind of swap whose time the part's table leaves out."""
        logged = {"planned": self.planned_outages, "failure": self.failure_outages}
        return {why: times for why, times in logged.items() if times and why not in part.swap_time.model_fields_set}

    def stand_in_costs(self, part: schema.Part, labour: Mapping[str, float]) -> dict[str, float]:
        """The mean logged cost of each kind of job that the part's table leaves out, less any spare that it prices.

        Where crews charge for a kind's `labour`, the log's yields to that; or if it shows none, so much of its cost.
        """
        given = part.costs.model_fields_set
        found = {}
        for kind, cost in sorted(self.costs.items()):
            spare = 0.0
            if given & {"unit", "repair"} and kind != "inspection" and not (kind == "failure" and part.in_place):
                spare = part.spare_cost if cost.material is None else cost.material
            worked = 0.0 if kind not in labour else labour[kind] if cost.labour is None else cost.labour
            if kind not in given:
                found[kind] = max(cost.total - spare - worked, 0.0)
        return found

    def undated(self, places: Sequence[tuple[str, str]]) -> list[int]:
        """The numbers of those of these places whose part at the log's end is of unknown age."""
        return [
            index
            for index, place in enumerate(places)
            if place in self.current and not self.records[self.current[place]].known
        ]

    def logged(self) -> list[LoggedLife]:
        """All its lives from `since` on, as the log has them."""
        return [life for services in self.services.values() for service in services for life in service.lives]


@dataclass
class History:
    """What a log says of the whole fleet. Its dicts are by asset, but for `parts`."""

    parts: dict[str, PartHistory]
    skips_unknown: bool  # whether lives of unknown age are left out of fits
    meters: dict[str, Meter]
    changes: dict[str, list[Row]] = field(default_factory=dict)  # from `since` on
    usage: dict[str, float] = field(default_factory=dict)
    in_service: dict[str, float] = field(default_factory=dict)  # for how long
    silent: list[str] = field(default_factory=list)  # the busy assets with a long silence at the log's start or end


def read_history(
    scenario: Scenario,
    log: EventLog,
    fitments: Mapping[str, Fitments],
    structures: Mapping[str, Structure],
    usage: Mapping[str, float],
    notes: list[str],
) -> History:
    """Follow each asset through its rows. The mappings have every asset that was watched, even with none."""
    assert scenario.spec.history is not None
    parts = {name: PartHistory(costs=log.jobs.means.get(name, {})) for name in next(iter(fitments.values()))}
    skips = log.metered or scenario.spec.history.unknown_ages == "skip"
    history = History(parts, skips, read_meters(log, list(usage)) if log.metered else {})
    odd = OddRows()
    by_asset = _changes(scenario, log, fitments, odd)
    for asset, rate in usage.items():
        rows = by_asset.get(asset, [])
        slots = _slots(fitments[asset])
        _check_open_outages(log, structures[asset], rows)
        walked = AssetWalk(log, asset, structures[asset], rate, history.meters.get(asset)).walk(slots, rows)
        _add(history, log, asset, slots, walked)
        history.changes[asset] = [row for row in rows if row.time >= log.axis.since]
        for row in rows:
            parts[row.part].inspected |= row.event is Event.INSPECTED
    _report(log, history, odd, notes)
    return history


def _slots(fitments: Fitments) -> list[Slot]:
    return [(name, label) for name, fitment in fitments.items() for label in fitment.labels]


def _changes(scenario: Scenario, log: EventLog, fitments: Mapping[str, Fitments], odd: OddRows) -> dict[str, list[Row]]:
    """By asset, its inspections and the rows at which a position changed state, in time order."""
    by_slot: dict[tuple[str, Slot], list[Row]] = defaultdict(list)
    for index, row in enumerate(log.rows):
        if row.event is Event.USAGE:
            continue
        fitted = fitments[row.asset]
        whole = not row.part or (not row.position and len(fitted[row.part].labels) > 1)
        if whole and (log.complete or row.event in (*LIFE_ENDS, Event.RESTORED)):
            raise _no_position(scenario, log, row)
        if whole:
            for name, position in _slots(fitted):
                if row.part in ("", name):
                    by_slot[row.asset, (name, position)].append(row._replace(part=name, position=position))
        else:
            # The row is put back with its position, since a copy of a large log would take much memory.
            position = row.position or fitted[row.part].labels[0]
            log.rows[index] = row._replace(position=position)
            by_slot[row.asset, (row.part, position)].append(log.rows[index])
    if not log.complete:
        work = {key: [row for row in rows if row.event is not Event.INSPECTED] for key, rows in by_slot.items()}
        untied = work if log.in_order else {key: untie(rows) for key, rows in work.items()}
        habits = habits_of(untied.values(), log.restores, odd)
        for key, rows in by_slot.items():
            inspections = [row for row in rows if row.event is Event.INSPECTED]
            by_slot[key] = [*inspections, *changes(untied[key], habits[key[1][0]], odd)]
    by_asset = {}
    for asset in {asset for asset, _ in by_slot}:
        rows = [row for slot in _slots(fitments[asset]) for row in by_slot.get((asset, slot), ())]
        by_asset[asset] = sorted(rows, key=lambda row: row.time)
    return by_asset


def _no_position(scenario: Scenario, log: EventLog, first: Row) -> InputError:
    several = {first.part, *(row.part for row in log.rows if row.position)}
    alike = [row for row in log.rows if row.part in several and not row.position and row.event in LIFE_ENDS]
    rows = log.table.name_rows({row.number for row in (first, *alike)})
    parts = listing([repr(part) for part in dict.fromkeys(row.part for row in (first, *alike))])
    return scenario.error(
        "history",
        f"{log.table.path.name}, {rows}: an asset has several of {parts} and the row does not say which; "
        "give its position in a column, or by words that only its description has, as in "
        'history.positions = { left = "LH", right = "RH" }; or leave the row out with history.without',
    )


def _add(history: History, log: EventLog, asset: str, slots: list[Slot], walked: Walked) -> None:
    history.usage[asset] = walked.usage
    history.in_service[asset] = walked.in_service
    for slot in slots:
        name, position = slot
        part = history.parts[name]
        place = asset, position
        part.services[place] = walked.services.get(slot, [])
        part.ages[place] = walked.ages.get(slot, math.nan)
        for life in walked.earlier.get(slot, ()):
            _add_record(part, log, life, counts=False)
        for service in part.services[place]:
            for life in service.lives:
                _add_life(part, log, place, life, history.skips_unknown)
        if slot in walked.down:  # its next life is yet to begin
            part.down_at_end.append(place)
            part.current[place] = len(part.records)
            _add_record(part, log, LoggedLife(0.0, log.axis.until, follows=True), counts=True)


def _add_record(part: PartHistory, log: EventLog, life: LoggedLife, counts: bool) -> None:
    life.record = len(part.records)
    failed = life.ended_by is Event.FAILED
    began = life.began - log.axis.until
    modes = life.mode, life.found_mode
    position = len(part.services) - 1
    ended = life.end.time - log.axis.until if life.end else 0.0
    seen = life.age, failed, life.entry, began, life.found, life.passed, modes
    part.records.append(Record(*seen, position, life.follows, counts, ended, life.known))


def _add_life(part: PartHistory, log: EventLog, place: tuple[str, str], life: LoggedLife, skips_unknown: bool) -> None:
    failed = life.ended_by is Event.FAILED
    demand = life.end if life.ended_by in LIFE_ENDS else None
    if log.usage and demand and not math.isclose(life.age, demand.age, rel_tol=1e-6, abs_tol=1e-6):
        raise InputError(
            f"{log.table.path}: {log.table.name_rows([demand.number])}: the age is {demand.age:g}, but the "
            f"rows before it give {life.age:g}; if that run had redundant parts, give their needed"
        )
    part.unknown_ages += not life.known
    if demand:
        part.ends.append(demand.time)
        part.end_assets.append(demand.asset)
    if not (math.isnan(life.outage) or life.unfinished):
        (part.failure_outages if failed else part.planned_outages).append(life.outage)
        if failed:
            part.outage_modes.append(life.mode)
    if life.age <= life.entry and demand:
        part.zero_lives.append(demand.number)
    if life.end is None:
        part.current[place] = len(part.records)
    _add_record(part, log, life, counts=life.known or not skips_unknown)


def _check_open_outages(log: EventLog, structure: Structure, rows: list[Row]) -> None:
    """An asset cannot be down to the log's end while one of its other positions wears out part after part."""
    last = {(row.part, row.position): row for row in rows if row.event is not Event.INSPECTED}
    for row in last.values():
        if row.event is Event.FAILED and not structure.output({row.part: 1}):
            later = Counter(
                (other.part, other.position) for other in rows if other.time > row.time and other.event is Event.FAILED
            )
            if max(later.values(), default=0) > 1:
                raise InputError(
                    f"{log.table.path}: {log.table.name_rows([row.number])}: this failure is never restored, so "
                    f"{row.asset!r} would be down from then on, yet its other parts go on failing; "
                    "add the row that ends the outage"
                )


def _report(log: EventLog, history: History, odd: OddRows, notes: list[str]) -> None:
    parts = history.parts.values()
    add = log.ledger.add
    add("merged", "on a position that was already down, counted as part of that outage", odd.merged)
    add(
        "merged",
        "ending one of several overlapping faults, so the outage runs on; if no faults overlapped, look for duplicates",
        odd.nested,
    )
    add(
        "merged",
        "of work on a position that was already down; if it ends the outage, map its word to restored",
        odd.swallowed,
    )
    add("set_aside", "restoring a position that was not down, set aside", odd.stray)
    add("set_aside", "on a retired position, set aside", odd.after_retirement)
    early = [row.number for row in log.rows if row.time < log.axis.since]
    add("used", "before since, used only to date the parts", early)
    add("used", "restoring a position with no earlier row, which is so taken to be down from since", odd.opening)
    ends = [(life, life.end) for part in parts for life in part.logged() if life.end]
    add(
        "used",
        "installing a part where one was running, which is counted as neither a failure nor planned work",
        [end.number for _, end in ends if end.event is Event.INSTALLED],
    )
    add(
        "used",
        "failing on an asset that was already down, which no what-if can repeat; compare variants with base",
        [end.number for life, end in ends if life.while_down and end.event is Event.FAILED],
    )
    add("used", "never restored, so down until the log's end", odd.open)
    add(
        "used",
        "read as planned removals, though each follows a failure; if they end its repair, map the word to restored",
        odd.repairs,
        check=True,
    )
    add("used", "ending a life of zero length", [row for part in parts for row in part.zero_lives])
    notes += log.ledger.notes()
    if not log.complete:
        history.silent = [asset for asset, rows in history.changes.items() if _falls_silent(log, rows)]


def _falls_silent(log: EventLog, rows: list[Row]) -> bool:
    times = sorted({row.time for row in rows if row.event in LIFE_ENDS})
    if len(times) < 30:
        return False
    before = 0 if rows[0].event is Event.INSTALLED else times[0] - log.axis.since
    after = 0 if rows[-1].event is Event.RETIRED else log.axis.until - times[-1]
    return max(before, after) > 4 * max(later - time for time, later in itertools.pairwise(times))
