"""Assets: up or down, each with a usage meter that stops while it is down, and an account of why it was."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from twin.entities.clock import Clock, Process
from twin.entities.events import NO_AGE, Event, Record, place
from twin.entities.integral import Integral
from twin.entities.meter import Meter, Meters, Pattern
from twin.entities.structure import Structure
from twin.entities.tally import NO_PART, Measure, Tally
from twin.entities.turns import Turn

# Looking a member up on its enum takes as long as three calls, and these are needed in every life.
_DOWN = Event.DOWN
_UP = Event.UP


class AssetDesign(NamedTuple):
    """What the world needs to know of an asset type."""

    structure: Structure
    downtime_cost: float  # per asset and time unit, at no output
    pattern: Pattern | None = None  # of its usage
    peak: float = 1.0  # the factor on its mean usage when that is highest


class Hole(Protocol):
    """A position that does not work."""

    part: str
    meter: Meter

    def charge(self, now: float, elapsed: float, share: float) -> None:
        """For the time that has elapsed, it has had this share in holding its asset down, which may be none."""


class Fleet:
    """All assets, with the number of each one's design in `type_of` and of its site in `site_of`.

    `usage` is the mean age that a part gains per time unit.
    """

    def __init__(
        self,
        clock: Clock,
        record: Record,
        designs: Sequence[AssetDesign],
        type_of: Sequence[int],
        site_of: Sequence[int],
        usage: Sequence[float],
    ) -> None:
        self.clock = clock
        self.record = record
        self.designs = designs
        self.tally = Tally()
        self.meters = Meters()
        self.usage = np.array(usage, dtype=float)  # at the peak
        self.stated_usage = self.usage  # what the planner is told
        if any(design.pattern for design in designs):
            self.usage = self.usage * np.array([design.peak for design in designs])[list(type_of)]
        kinds = sorted(set(zip(type_of, site_of, strict=True)))
        self.downtime = {
            kind: Integral() for kind in kinds
        }  # by asset type and site; each asset adds its own to the area
        self.derated = {kind: Integral() for kind in kinds}  # the output that is lost while up
        self._absent = {kind: Integral() for kind in kinds}
        self.on_switch: list[Callable[[Asset], None]] = []  # called at once, when one stops or starts
        self.on_down: list[Callable[[int], None]] = []  # called with its index, once the stop has had its effects
        self.assets = [Asset(self, *row) for row in zip(type_of, site_of, self.usage.tolist(), strict=True)]
        for number, design in enumerate(designs):
            if design.pattern is not None:
                clock.process(self._follow(design.pattern, [each for each in self.assets if each.type_index == number]))

    def _follow(self, pattern: Pattern, assets: Sequence["Asset"]) -> Process:
        """Whoever waits for an age has allowed for the pattern, and need not be told."""
        for time, share in zip(pattern.times[1:], pattern.shares[1:], strict=True):
            yield self.clock.at(time, Turn.ARRIVE)
            for asset in assets:
                asset.set_meter(time, asset.meter(time), asset.usage, share)

    def write_off(self, index: int) -> None:
        """The asset has left the fleet, and from now on counts neither as up nor as down."""
        asset = self.assets[index]
        absent = self._absent[asset.type_index, asset.site]
        absent.set(self.clock.now, absent.level + 1)
        asset.leave(self.clock.now)

    def accrue(self) -> None:
        """Log the asset-time down and derated since this was last called, with its cost, and that out of the fleet."""
        now = self.clock.now
        for index in (np.frombuffer(self.meters.rates)[: len(self.assets)] == 0).nonzero()[0].tolist():
            self.assets[index].accrue(now)
        for kind, down in self.downtime.items():
            where = place(asset_type=kind[0], site=kind[1])
            if absence := self._absent[kind].take(now):
                self.record(Event.ABSENT, where, NO_AGE, absence)
            for event, lost in ((Event.DOWNTIME, down.take(now)), (Event.DERATED, self.derated[kind].take(now))):
                if lost > 0:
                    self.record(event, where, NO_AGE, lost, lost * self.designs[kind[0]].downtime_cost)


class Asset(Meter):
    """It is down while anything holds it so: its structure, a position outside that, or a grounding."""

    __slots__ = (
        "_derated",
        "_groundings",
        "_lost",
        "_reserves",
        "_share",
        "_state",
        "_structure",
        "coming",
        "down_since",
        "downtime",
        "fleet",
        "holds",
        "holes",
        "just_down",
        "place",
        "settled_at",
        "site",
        "stages",
        "type_index",
    )

    def __init__(self, fleet: Fleet, asset_type: int, site: int, usage: float) -> None:
        design = fleet.designs[asset_type]
        super().__init__(fleet.meters, usage, design.pattern)
        self.type_index = asset_type
        self.site = site
        self.place = place(asset_type=asset_type, asset=self.index, site=site)
        self.just_down = False  # until those who wait for a stop have heard of it
        self.coming: list[str] = []  # the part types of the running parts that teams have set out for
        self.fleet = fleet
        self.downtime = fleet.downtime[asset_type, site]
        self._structure = design.structure
        self.stages = design.structure.parts  # of the part types that are not simply needed, every one
        self._share = design.pattern.shares[0] if design.pattern else 1.0
        self.holes: list[Hole] = []
        self._lost: dict[str, int] = {}  # how many of those are of each part type in its structure
        self._state = design.structure.state(self._lost)
        self._reserves: dict[str, list[Meter]] | None = None  # by part type on standby: the working ones, in turn
        self._derated = 0.0
        self.holds = 0
        self._groundings = 0
        self.settled_at = 0.0
        self.down_since = 0.0  # as far as that is not yet in the fleet's downtime
        self._set_derated(0.0, 1 - self._state.output)
        fleet.record(Event.USAGE, self.place, 0.0, fleet.stated_usage.item(self.index))

    @property
    def up(self) -> bool:
        """Whether it is running."""
        return not self.holds

    def stops_for(self, part: str) -> bool:
        """Whether work on a running part of this type would take the asset out, after that which is on its way."""
        if self.holds:
            return False
        lost = Counter(self._lost) + Counter(self.coming)
        return bool(self._structure.output(lost)) and not self._structure.output(lost + Counter([part]))

    def meter_for(self, part: str) -> Meter:
        """The meter by which a further position of this part type ages."""
        stage = self.stages.get(part)
        if stage is None or not stage.standby:
            return self
        meter = Meter(self.meters, self.usage, self.pattern)
        self._reserves = self._reserves or {}
        self._reserves.setdefault(part, []).append(meter)
        self._call_on_reserves(0.0)
        return meter

    def set_meter(self, now: float, reading: float, usage: float, share: float | None = None) -> None:
        """Go on from this reading, at this usage. The caller sees to it that sleeping positions hear of it."""
        self._share = self._share if share is None else share
        self.fleet.usage[self.index] = usage
        self.set_pace(now, reading, usage, self._share)
        if self._reserves is not None:
            working = [meter for meters in self._reserves.values() for meter in meters]
            for meter in (*working, *(hole.meter for hole in self.holes if hole.meter is not self)):
                meter.set_pace(now, meter.meter(now), usage, self._share)

    # Stopping and starting

    def lose(self, hole: Hole, now: float) -> None:
        """A position has failed, or work on it has started."""
        if self.holes or self.holds:
            self.settle(now)
        self.settled_at = now
        self.holes.append(hole)
        if hole.part in self.stages:
            self._restructure(hole, 1, now)
        else:
            self._hold(now)

    def regain(self, hole: Hole, now: float) -> None:
        """A position works again, or no longer counts. Its time has been settled."""
        self.holes.remove(hole)
        if hole.part in self.stages:
            self._restructure(hole, -1, now)
        else:
            self._release(now)

    def ground(self, duration: float) -> None:
        """Hold it down for so many time units from now, whatever its parts do."""
        clock = self.fleet.clock
        self.fleet.record(Event.GROUNDED, self.place, NO_AGE, duration)
        self.settle(clock.now)
        self._groundings += 1
        self._hold(clock.now)
        clock.call_at(clock.now + duration, Turn.FINISH, self._end_grounding)

    def leave(self, now: float) -> None:
        """It has left the fleet with all its positions, and so loses no more output."""
        self._state = self._state._replace(output=1.0)
        self._set_derated(now, 0.0)

    def settle(self, now: float) -> None:
        """Share out the time since this was last called. Call it before the cause of any of its holes changes."""
        elapsed = now - self.settled_at
        self.settled_at = now
        holding = self.holes
        if self._lost:
            holding = [hole for hole in holding if hole.part not in self.stages or hole.part in self._state.stopped_by]
        share = 1 / (len(holding) + self._groundings) if self.holds else 0.0
        for hole in self.holes:
            hole.charge(now, elapsed, share if holding is self.holes or hole in holding else 0.0)
        if self._groundings:
            self.fleet.tally[NO_PART][Measure.OTHER] += elapsed * share * self._groundings

    def accrue(self, now: float) -> None:
        """Bring its accounts up to now."""
        self.settle(now)
        if self.holds:
            self.downtime.area += now - self.down_since
            self.down_since = now

    def settle_work(self, now: float) -> float:
        """Settle as a job ends. If that alone has held it down, as most do, the time is returned and not charged."""
        elapsed = now - self.settled_at
        if self.holds == 1 == len(self.holes) and not self._lost:
            self.settled_at = now
            return elapsed
        if elapsed:
            self.settle(now)
        return 0.0

    def _end_grounding(self) -> None:
        self.settle(self.fleet.clock.now)
        self._groundings -= 1
        self._release(self.fleet.clock.now)

    def _restructure(self, hole: Hole, change: int, now: float) -> None:
        if count := self._lost.pop(hole.part, 0) + change:
            self._lost[hole.part] = count
        if hole.meter is not self and self._reserves is not None:
            if change < 0:
                self._reserves[hole.part].append(hole.meter)
            else:
                self._reserves[hole.part].remove(hole.meter)
                hole.meter.stop(now)
        was_up = self._state.output > 0
        self._state = self._structure.state(self._lost)
        if was_up and not self._state.output:
            self._hold(now)
        elif self._state.output and not was_up:
            self._release(now)
        elif not self.holds:
            self._follow_state(now)

    def _follow_state(self, now: float) -> None:
        self._set_derated(now, 0.0 if self.holds else 1 - self._state.output)
        if self._reserves is not None:
            self._call_on_reserves(now)

    def _set_derated(self, now: float, derated: float) -> None:
        if derated != self._derated:
            integral = self.fleet.derated[self.type_index, self.site]
            integral.set(now, round(integral.level + derated - self._derated, 12))
            self._derated = derated

    def _call_on_reserves(self, now: float) -> None:
        """Of a part type on standby, those that have been working longest run."""
        assert self._reserves is not None
        for part, meters in self._reserves.items():
            called = 0 if self.holds else self._state.running.get(part, 0)
            for turn, meter in enumerate(meters):
                if meter.is_running and turn >= called:
                    meter.stop(now)
                elif turn < called and not meter.is_running:
                    meter.start(now)
                    meter.wake()

    def _hold(self, now: float) -> None:
        self.holds += 1
        if self.holds > 1:
            return
        fleet = self.fleet
        self.stop(now)
        self.down_since = now
        fleet.record(_DOWN, self.place, self.reading)
        if self.stages or fleet.on_switch:
            self._switched(now)
        if fleet.on_down:
            self.just_down = True
            fleet.clock.call_at(now, Turn.FINISH, self._announce)

    def _announce(self) -> None:
        """Once the job that stopped the asset has had its spare and crew, and before even an instant swap ends."""
        self.just_down = False
        for action in self.fleet.on_down:
            action(self.index)

    def _release(self, now: float) -> None:
        self.holds -= 1
        if self.holds:
            return
        fleet = self.fleet
        self.start(now)
        self.downtime.area += now - self.down_since
        fleet.record(_UP, self.place, self.reading)
        if self.stages or fleet.on_switch:
            self._switched(now)
        if self.to_wake is not None:
            self.wake()

    def _switched(self, now: float) -> None:
        self._follow_state(now)
        for tell in self.fleet.on_switch:
            tell(self)
