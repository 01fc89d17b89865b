"""When work may start on the assets of some sites: their windows, their weather, and the cap on assets out."""

import math
from dataclasses import dataclass, field, replace

from twin.entities.windows import Calendar, Slot, Stretches

_NO_SLOT = Slot(math.inf, math.inf, math.inf)


@dataclass(eq=False, slots=True)
class WorkingWindows:
    """A calendar, the stretches in which there is `no_access`, and the keys of `[windows]` that have these names."""

    calendar: Calendar
    no_access: Stretches | None = None
    max_out: float = math.inf  # assets down, beyond which no planned or defect work stops another
    overrun: bool = True
    failures_wait: bool = False
    cost: float = 0.0  # for each window of an asset in which work starts
    down: int = 0  # of the assets that follow it, with those that a crew has set out to stop; counted only for a cap
    lets_start: tuple[bool, bool] = field(init=False)  # at any time and on any asset: planned work, and a failure's
    _always_open: bool = field(init=False)
    _by_asset: bool = field(init=False)
    _slots: dict[tuple[int, float], tuple[float, Slot]] = field(default_factory=dict)  # the last, and when asked for
    _with_access: Calendar = field(init=False)
    _access_alone: Calendar = field(init=False)

    def __post_init__(self) -> None:
        self._with_access = self.calendar
        self._access_alone = Calendar()
        if self.no_access is not None:  # like a night, bad weather holds work up without ending its window
            self._with_access = replace(self.calendar, off=Stretches([*self.calendar.off, *self.no_access]))
            self._access_alone = Calendar(off=self.no_access)
        self._by_asset = self.calendar.differs_by_asset or self.calendar.missed is not None
        first = self._with_access.slot(0, 0.0)
        self._always_open = first == (0, math.inf, math.inf) and not self.calendar.has_windows
        never_waits = self.no_access is None and not self.failures_wait
        self.lets_start = self._always_open and self.max_out == math.inf, self._always_open or never_waits

    @property
    def at_cap(self) -> bool:
        """Whether as many assets are out as may be."""
        return self.down >= self.max_out

    def slot(self, asset: int, time: float, needs: float, anytime: bool, in_any_weather: bool = False) -> Slot:
        """The first slot from this time on for a job that `needs` so much of its window, or with `anytime` none."""
        if self._always_open:
            return Slot(time, math.inf, math.inf)
        if anytime and not self.failures_wait:
            needs_access = self.no_access is not None and not in_any_weather
            return self._access_alone.slot(asset, time) if needs_access else Slot(time, math.inf, math.inf)
        if in_any_weather:
            return self.calendar.slot(asset, time, needs)
        # Jobs ask for the same slot over and over, until it has passed.
        key = asset if self._by_asset else 0, needs
        asked_at, slot = self._slots.get(key) or (math.inf, _NO_SLOT)
        if not asked_at <= time < slot.until:
            slot = self._with_access.slot(asset, time, needs)
            self._slots[key] = time, slot
        return slot if time <= slot.opens else Slot(time, slot.until, slot.closes)

    def has_access(self, time: float) -> bool:
        """Whether the weather allows work."""
        return self.no_access is None or self.no_access.next_outside(time) == time
