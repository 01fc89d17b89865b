"""Making a world do what a log says. Its positions have no process of their own, and are told each step."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from twin.entities.asset import Asset
from twin.entities.clock import Clock, Process
from twin.entities.events import Event
from twin.entities.installed_base import InstalledBase
from twin.entities.job import Job, Reason
from twin.entities.position import HELD, IN_WORK, RUNNING, Position
from twin.entities.tally import Measure
from twin.entities.turns import Turn
from twin.policies.lives.distributions import Floats
from twin.scenarios.logs.history import History
from twin.scenarios.logs.rows import EventLog, Row
from twin.scenarios.model.parts import PartModel
from twin.scenarios.tables.cells import spelling
from twin.simulation.drawn_lives import last_works
from twin.simulation.hidden_factors import HiddenFactors
from twin.simulation.strain import Strain
from twin.simulation.streams import Streams
from twin.simulation.world import World


class LoggedLives:
    """The source of lives for a world that follows a log. Nothing happens to a part until the log says so."""

    def __init__(self, part: PartModel, streams: Streams, strain: Strain, hidden: HiddenFactors) -> None:
        self._part = part
        self.restoration = part.restoration
        self._mode = 0  # of the row that is being followed

    def note_mode(self, word: str) -> None:
        """The log's next failure or defect is in the mode of this name."""
        if self._part.modes and self._part.learnable:
            self._mode = max(self._part.learnable.mode_of.get(spelling(word), 0), 0)

    def mode(self, position: int, failed: bool) -> int:
        """The mode that the log has just named."""
        return self._mode

    def next_life(self, position: int, virtual_age: float) -> tuple[float, float]:
        """A life that has no defect and no end."""
        return math.inf, math.inf

    def swap_time(self, position: int, failed: bool) -> float:
        """Nothing waits for this: the log says when the swap ends."""
        return 0.0

    def detects(self, position: int, age: float) -> bool:
        """The log has a row of its own for each defect that was found."""
        return False

    def obsolete(self) -> Floats:
        """The log says when a position leaves."""
        return np.full(len(self._part.positions), math.inf)

    def install(self, base: InstalledBase, steady_age: Callable[[], Floats]) -> None:
        """Put in the parts that were there as the log began."""
        record = self._part.recorded
        if record is None:
            return
        assert self._part.truth is not None
        last_work = last_works(self._part, self._part.truth)[record.record]
        for stretch in record.stretches:
            position = base.positions[stretch.position]
            if stretch.held:
                position.hold()
            elif stretch.start == 0:
                worked = last_work[stretch.first].tolist()
                age = worked[0] + record.entry.item(stretch.first)
                position.install(age, math.inf, math.inf, record.passed_before(stretch.first), worked)

    def outcomes(self, base: InstalledBase, ended: int) -> Floats:
        """No life rests on a draw."""
        return np.array([ended + np.count_nonzero(base.ages() > 0), 0, 0], dtype=float)


class LogFollower:
    """Starts a process for each asset, which goes through that asset's rows and meter readings."""

    def __init__(self, world: World, log: EventLog, history: History) -> None:
        self._world = world
        self._clock = world.clock
        self._since = log.axis.since
        self._meters = history.meters
        self._rates: dict[int, tuple[float, float]] = {}  # of each meter so far: its rise, and over how long
        self._positions = {
            (asset, part.name, label): position
            for part, base in zip(world.model.parts, world.bases, strict=True)
            for (asset, label), position in zip(world.model.assets.places(part.name), base.positions, strict=True)
        }
        readings = defaultdict[str, list[Row]](list)
        for row in log.rows if log.metered else ():
            if not math.isnan(row.meter):
                readings[row.asset].append(row._replace(event=Event.USAGE))
        for name, asset in zip(world.model.assets.names, world.fleet.assets, strict=True):
            rows = sorted(readings[name] + history.changes[name], key=lambda row: row.time)
            self._clock.process(self._follow(asset, name, rows))
            for start, end in log.groundings.get(name, ()):
                if end > self._since:
                    start = max(start, self._since)
                    self._clock.call_at(start - self._since, Turn.FAIL, partial(asset.ground, end - start))

    def guess_usage(self) -> None:
        """Where ages come from meters, an asset with no rate of its own yet is taken to run at the fleet's."""
        if not self._meters:
            return
        now = self._clock.now
        rise = sum(rise for rise, _ in self._rates.values())
        span = sum(span for _, span in self._rates.values())
        for asset in self._world.fleet.assets:
            if asset.index not in self._rates:
                asset.set_meter(now, asset.meter(now), rise / span if span else 0.0)

    def _follow(self, asset: Asset, name: str, rows: list[Row]) -> Process:
        first_reading: Row | None = None
        offset = math.nan  # the log's meter less the twin's
        meter = self._meters.get(name)
        if meter and meter.read and meter.times[0] <= self._since:
            offset = meter.at(self._since)
        for row, after in itertools.pairwise([*rows, None]):
            assert row is not None
            time = row.time - self._since
            if time > self._clock.now:
                yield self._clock.at(time, Turn.FAIL)
            if row.event is not Event.USAGE:
                _do_as_logged(self._positions[name, row.part, row.position], row, _retires_with(row, after))
                continue
            # Until its next reading a meter is taken to run at its average so far, as the planner knows no better.
            now = self._clock.now
            first_reading = first_reading or row
            if row.time > first_reading.time:
                self._rates[asset.index] = row.meter - first_reading.meter, row.time - first_reading.time
            if time >= 0 and math.isnan(offset):
                offset = row.meter - asset.meter(now)
            rise, span = self._rates.get(asset.index, (asset.usage, 1))
            asset.set_meter(now, row.meter - offset if time >= 0 else 0.0, rise / span)


def _retires_with(row: Row, after: Row | None) -> bool:
    """Whether the next row retires the same position at the same instant."""
    if after is None or after.event is not Event.RETIRED:
        return False
    return (after.time, after.part, after.position) == (row.time, row.part, row.position)


def _wait(job: Job, clock: Clock, waited: float) -> None:
    """The log does not say what the job waited for, so all of that is put down to the crew."""

    def begin() -> None:
        job.asset.settle(clock.now)
        job.cause = Measure.WORK

    job.cause = Measure.CREW
    job.ready_at = clock.now + waited
    clock.call_at(job.ready_at, Turn.FAIL, begin)


def _do_as_logged(position: Position, row: Row, retires: bool) -> None:
    event = row.event
    now = position.type.clock.now
    assert isinstance(position.type.lives, LoggedLives)
    position.type.lives.note_mode(row.mode)
    as_repaired = event is Event.RESTORED or (event is Event.INSTALLED and position.type.restoration is None)
    if as_repaired and position.state is IN_WORK:
        assert position.job is not None
        position.job.duration = max(now - position.job.ready_at, 0.0)
        position.restore()
    elif event is Event.INSTALLED or (event is Event.RESTORED and position.state is HELD):
        in_already = now == 0 and not position.life.serial and position.state is RUNNING
        if not in_already:
            position.leave()
            position.install(row.age, math.inf, math.inf)
    elif event is Event.RETIRED:
        position.leave()
    elif position.state is not RUNNING:
        return
    elif event is Event.INSPECTED:
        position.inspect()
    elif event is Event.FOUND:
        position.type.record(Event.FOUND, position.place_of_defect(), position.life.age(now), 1)
    elif event is Event.FAILED:
        position.life.failure_age = max(position.life.age(now), 0.0)
        position.obsolete_at = -math.inf if retires else math.inf
        position.fail()
        if row.waited and position.job is not None:
            _wait(position.job, position.type.clock, row.waited)
    else:
        position.raise_job(Reason.DEFECT if event is Event.DEFECT else Reason.PLANNED)
