"""A crew, and the windows in which it may work. Each belongs to one site, or is shared by several."""

import math
from dataclasses import dataclass, field

from twin.entities.windows import Calendar


@dataclass(eq=False, slots=True)
class Crew:
    """So many hands on duty, of which a job takes one."""

    size: float
    busy: int = 0

    @property
    def is_free(self) -> bool:
        """Whether it has a hand for one more job."""
        return self.busy < self.size


@dataclass(eq=False, slots=True)
class WorkingWindows:
    """A calendar, with the keys of `[windows]` that have these names."""

    calendar: Calendar
    max_out: float = math.inf  # assets down, beyond which no planned or defect work stops another
    overrun: bool = True
    failures_wait: bool = False
    cost: float = 0.0  # for each window of an asset in which work starts
    down: int = 0  # of the assets that follow it; counted only where some windows have a cap
    always_open: bool = field(init=False)

    def __post_init__(self) -> None:
        self.always_open = self.calendar.slot(0, 0.0) == (0, math.inf, math.inf) and not self.calendar.has_windows

    @property
    def at_cap(self) -> bool:
        """Whether as many assets are out as may be."""
        return self.down >= self.max_out
