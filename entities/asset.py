"""Assets: up or down, each with a usage meter that stops while it is down."""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from twin.entities.clock import Clock
from twin.entities.events import NO_AGE, Event, Record, place
from twin.entities.integral import Integral
from twin.entities.turns import Turn
from twin.policies.lives.distributions import Floats

# Looking a member up on its enum takes as long as three calls, and these are needed in every life.
_DOWN = Event.DOWN
_UP = Event.UP


class AssetDesign(NamedTuple):
    """What the world needs to know of an asset type."""

    redundancy: Sequence[int]  # for each part type, how many positions an asset can do without
    downtime_cost: float  # per asset and time unit


class Fleet:
    """All assets, with the number of each one's design in `type_of` and of its site in `site_of`.

    `usage` is in age per time unit. The meters are mirrored in arrays, so that a review reads them in one step.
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
        self.usage = np.array(usage, dtype=float)
        self.stated_usage = self.usage  # what the planner is told
        self.readings = array("d", [0.0] * len(usage))
        self.read_at = array("d", [0.0] * len(usage))
        self.rates = array("d", usage)
        kinds = sorted(set(zip(type_of, site_of, strict=True)))
        self.downtime = {kind: Integral() for kind in kinds}  # by asset type and site
        self._absent = {kind: Integral() for kind in kinds}
        self.on_switch: list[Callable[[Asset], None]] = []  # called at once, when one stops or starts
        self.on_down: list[Callable[[int], None]] = []  # called with its index, once the stop has had its effects
        table = zip(type_of, site_of, usage, strict=True)
        self.assets = [Asset(self, index, *row) for index, row in enumerate(table)]

    def meters(self) -> Floats:
        """Each asset's reading now: the usage that it has gained since time 0."""
        elapsed = self.clock.now - np.asarray(self.read_at)
        meters: Floats = np.asarray(self.readings) + elapsed * np.asarray(self.rates)
        return meters

    def write_off(self, asset: int) -> None:
        """The asset has left the fleet, and from now on counts neither as up nor as down."""
        absent = self._absent[self.assets[asset].type_index, self.assets[asset].site]
        absent.set(self.clock.now, absent.level + 1)

    def accrue(self) -> None:
        """Log the asset-time down since this was last called, with its cost, and that out of the fleet."""
        for (asset_type, site), down in self.downtime.items():
            where = place(asset_type=asset_type, site=site)
            if absence := self._absent[asset_type, site].take(self.clock.now):
                self.record(Event.ABSENT, where, NO_AGE, absence)
            if downtime := down.take(self.clock.now):
                self.record(Event.DOWNTIME, where, NO_AGE, downtime, downtime * self.designs[asset_type].downtime_cost)


class Asset:
    """It is down while anything holds it so: each position lost beyond its redundancy, and each grounding."""

    __slots__ = (
        "_downtime",
        "_fleet",
        "_holds",
        "_lost",
        "_redundancy",
        "_when_up",
        "index",
        "just_down",
        "place",
        "rate",
        "read_at",
        "reading",
        "site",
        "type_index",
        "usage",
    )

    def __init__(self, fleet: Fleet, index: int, asset_type: int, site: int, usage: float) -> None:
        self.index = index
        self.type_index = asset_type
        self.site = site
        self.place = place(asset_type=asset_type, asset=index, site=site)
        self.usage = usage
        self.reading = 0.0  # of its meter, at the time `read_at`
        self.read_at = 0.0
        self.rate = usage  # at which the meter has run since: zero while down
        self.just_down = False  # until those who wait for a stop have heard of it
        self._fleet = fleet
        self._downtime = fleet.downtime[asset_type, site]
        self._redundancy = fleet.designs[asset_type].redundancy
        self._lost: dict[int, int] = {}  # how many positions do not work, of the part types that have redundancy
        self._when_up: list[Callable[[], None]] | None = None
        self._holds = 0
        fleet.record(Event.USAGE, self.place, 0.0, usage)

    @property
    def up(self) -> bool:
        """Whether it is running."""
        return not self._holds

    def stops_for(self, part_type: int) -> bool:
        """Whether work on a running part of this type would take the asset out."""
        return not self._holds and self._lost.get(part_type, 0) == self._redundancy[part_type]

    def meter(self, now: float) -> float:
        """The usage that it has gained since time 0."""
        return self.reading + (now - self.read_at) * self.rate

    def set_meter(self, now: float, reading: float, usage: float) -> None:
        """Go on from this reading, at this usage. The caller sees to it that sleeping positions hear of it."""
        fleet = self._fleet
        fleet.readings[self.index] = self.reading = reading
        fleet.read_at[self.index] = self.read_at = now
        fleet.usage[self.index] = self.usage = usage
        fleet.rates[self.index] = self.rate = 0.0 if self._holds else usage

    def lose(self, part_type: int, now: float) -> None:
        """A position of this type has failed, or work on it has started."""
        if self._redundancy[part_type]:
            self._lost[part_type] = self._lost.get(part_type, 0) + 1
            if self._lost[part_type] <= self._redundancy[part_type]:
                return
        self._hold(now)

    def regain(self, part_type: int, now: float) -> None:
        """A position of this type works again, or no longer counts."""
        if self._redundancy[part_type]:
            self._lost[part_type] -= 1
            if self._lost[part_type] < self._redundancy[part_type]:
                return
        self._release(now)

    def when_up(self, action: Callable[[], None]) -> None:
        """Have the action called once, when the asset next starts."""
        if self._when_up is None:
            self._when_up = []
        self._when_up.append(action)

    def ground(self, duration: float) -> None:
        """Hold it down for so many time units from now, whatever its parts do."""
        clock = self._fleet.clock
        self._fleet.record(Event.GROUNDED, self.place, NO_AGE, duration)
        self._hold(clock.now)
        clock.call_at(clock.now + duration, Turn.FINISH, lambda: self._release(clock.now))

    def _hold(self, now: float) -> None:
        self._holds += 1
        if self._holds > 1:
            return
        fleet = self._fleet
        index = self.index
        fleet.readings[index] = self.reading = self.reading + (now - self.read_at) * self.rate
        fleet.rates[index] = self.rate = 0.0
        self._downtime.set(now, self._downtime.level + 1)
        fleet.record(_DOWN, self.place, self.reading)
        for tell in fleet.on_switch:
            tell(self)
        if fleet.on_down:
            self.just_down = True
            fleet.clock.call_at(now, Turn.FINISH, self._announce)

    def _announce(self) -> None:
        """Once the job that stopped the asset has had its spare and crew, and before even an instant swap ends."""
        self.just_down = False
        for action in self._fleet.on_down:
            action(self.index)

    def _release(self, now: float) -> None:
        self._holds -= 1
        if self._holds:
            return
        fleet = self._fleet
        index = self.index
        fleet.read_at[index] = self.read_at = now
        fleet.rates[index] = self.rate = self.usage
        self._downtime.set(now, self._downtime.level - 1)
        fleet.record(_UP, self.place, self.reading)
        for tell in fleet.on_switch:
            tell(self)
        if self._when_up is not None:
            actions = self._when_up
            self._when_up = None
            for action in actions:
                action()
