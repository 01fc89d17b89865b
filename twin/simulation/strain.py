"""A stress condition at work in one replication. The planner is given the model as it was written."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Literal

from twin.entities.asset import Fleet
from twin.entities.clock import Clock
from twin.entities.installed_base import InstalledBase
from twin.entities.turns import Turn
from twin.entities.windows import Calendar, Stretches
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.access import AccessSeries
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.simulation.streams import Streams

_Factor = Literal["life", "lead_time", "repair_time", "transit", "swap_time", "travel"]


class Strain:
    """Applies a condition to the draws, windows, crew and usage of a world. With no factors it changes nothing."""

    def __init__(self, condition: Condition, model: Model, clock: Clock) -> None:
        self._condition = condition
        self._model = model
        self._clock = clock

    @property
    def life_left(self) -> float:
        """The factor on what the parts at time 0 have left of their lives."""
        return self._condition.life if self._condition.holds_at(0) else 1.0

    def applied(self, factor: _Factor, draw: Callable[..., float]) -> Callable[..., float]:
        """The draw, times that factor while the condition holds: for the parts fitted and the work begun by then."""
        condition = self._condition
        times = getattr(condition, factor)
        if times == 1:
            return draw
        return lambda position=0: draw(position) * (times if condition.holds_at(self._clock.now) else 1)

    def held_up(self, site: int, draw: Callable[[], float]) -> Callable[[], float]:
        """The time that a unit takes to this site. One that would come while its supply is closed comes after that."""
        condition = self._condition
        if not condition.closed_supply or self._model.sites.names[site] not in condition.closed_supply:
            return draw

        def time_to_arrive() -> float:
            time = draw()
            return condition.until - self._clock.now if condition.holds_at(self._clock.now + time) else time

        return time_to_arrive

    def shifts(self, crew: CrewModel) -> Sequence[tuple[float, float]]:
        """The crew's size from each time on."""
        return self._model.shifts(crew, self._condition)

    @property
    def cuts_crews(self) -> bool:
        """Whether any crew's size is changed."""
        return self._condition.crew != 1 or bool(self._condition.crews)

    def no_access(self, series: AccessSeries | None, replication: int) -> Stretches | None:
        """The stretches in which the weather allows no work."""
        return series.closed(replication, self._model.horizon * 1.001, self._condition) if series else None

    def calendar(self, calendar: Calendar, by_asset: Streams) -> Calendar:
        """These windows, less those that an asset misses."""
        model = self._model
        condition = self._condition
        if not (condition.missed_windows and model.assets):
            return calendar
        chance = by_asset.numbered("missed")

        @lru_cache(maxsize=4 * len(model.assets) + 64)
        def missed(asset: int, number: int, start: float) -> bool:
            at_risk = start < model.horizon and condition.holds_at(max(start, 0))
            return at_risk and chance(asset, number) < condition.missed_windows

        return replace(calendar, missed=missed)

    def change_usage(self, fleet: Fleet, bases: Sequence[InstalledBase]) -> None:
        """Have the assets' usage change as the condition begins and ends. The planner goes on with the old."""
        condition = self._condition
        if condition.usage == 1:
            return
        fleet.stated_usage = fleet.stated_usage.copy()
        unstressed = fleet.usage.copy()
        for time, factor in ((condition.since, condition.usage), (condition.until, 1.0)):
            if time < self._model.horizon:
                self._clock.call_at(time, Turn.ARRIVE, partial(self._use, fleet, bases, factor * unstressed))

    def _use(self, fleet: Fleet, bases: Sequence[InstalledBase], usages: Floats) -> None:
        now = self._clock.now
        for asset, usage in zip(fleet.assets, usages.tolist(), strict=True):
            asset.set_meter(now, asset.meter(now), usage)
        for base in bases:
            base.follow_usage()
