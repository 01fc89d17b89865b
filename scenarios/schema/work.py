"""The keys that say who works, and when."""

import datetime as dt
import math
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from twin.policies.lives.distributions import INSTANT
from twin.policies.options import AtLeastOne, Count, NonNegative, Options, Positive, suggest
from twin.scenarios.schema.parts import Policy
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import Duration, Moment, choice, chooses

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Stretch = Annotated[list[Moment], Field(min_length=2, max_length=2)]


class Staff(Options):
    """A pool of people, such as `[inspectors]`."""

    size: Count | None = None
    """Jobs that can go on at once."""


def _weekdays(value: object) -> list[int]:
    if not isinstance(value, list) or not value:
        raise ValueError(f'must be a list of days, such as ["sat", "sun"], not {value!r}')
    numbers = {name[:letters]: number for number, name in enumerate(_WEEKDAYS) for letters in (3, 9)}
    for day in value:
        if str(day).lower() not in numbers:
            raise ValueError(f"unknown day {day!r}; {suggest(day, numbers)}")
    return [numbers[day.lower()] for day in value]


def _hours(value: object) -> tuple[float, float]:
    if (
        isinstance(value, list)
        and len(value) == 2
        and all(type(hour) in (int, float) and 0 <= hour <= 24 for hour in value)
        and value[0] != value[1]
    ):
        return value[0], value[1]
    raise ValueError(f"must be two different hours from 0 to 24, such as [8, 16.5] or [22, 6], not {value!r}")


Season = tuple[tuple[int, int], tuple[int, int]]  # the month and day of its first day, and of its last


def _season(value: Any) -> Season:
    try:
        first, last = (dt.date.fromisoformat(f"2000-{day}") for day in value)
    except (TypeError, ValueError):
        raise ValueError(
            f'must be a first and a last day as month-day, such as ["06-15", "08-31"], not {value!r}'
        ) from None
    return (first.month, first.day), (last.month, last.day)


def _pull_forward(value: Any) -> Any:
    if isinstance(value, int | float) and 0 <= value < math.inf:
        return value
    raise ValueError(f"must be true, false, or how long before a window closes to do it, not {value!r}")


class Week(Options):
    """Some hours on some days of the week."""

    weekdays: Annotated[list[int], PlainValidator(_weekdays)] | None = None
    """Such as `["sat", "sun"]`."""
    hours: Annotated[tuple[float, float], PlainValidator(_hours)] | None = None
    """Such as `[8, 16.5]` or `[22, 6]`. Hours past midnight belong to the day on which they begin."""


class Shift(Week):
    """One of the crew's shifts."""

    size: Count | None = None
    """Default: the crew's `size`."""


class Operates(Week):
    """When assets are in use. Outside these days and hours their parts do not age."""

    months: Annotated[list[NonNegative], Field(min_length=12, max_length=12)] | None = None
    """A factor on the usage for each month, from January."""

    @model_validator(mode="after")
    def _is_ever_used(self) -> Self:
        if self.months is not None and not any(self.months):
            raise ValueError("months: all are 0; for assets that are never used, give usage = 0")
        return self


class Callout(Options):
    """A crew's `callout`, which makes it one that is hired when a job needs it."""

    stay: Positive
    """For how long after it has come it takes jobs. It finishes those in hand."""
    time: Duration = INSTANT
    """From the call until it comes."""
    cost: NonNegative = 0.0
    """For each call."""


class Crew(Options):
    """The table `[crew]`, or one under `[crews]`."""

    size: Count | None = None
    """Its hands. A job takes one of `[crew]`, unless its part names other crews."""
    shifts: list[Shift] = Field(default=[])
    """Outside them no swap starts, even after a failure. Shifts that overlap add up."""
    pause: bool = False
    """Whether work stops when its shift or its access ends, and goes on later."""
    travel: NonNegative = 0.0
    """The time each way, for each visit to an asset."""
    cost: NonNegative = 0.0
    """For each hand and time unit at work or travelling."""
    callout: Callout | None = None

    @property
    def limits(self) -> bool:
        """Whether a job may have to wait for it."""
        return bool(self.size is not None or self.shifts or self.travel or self.callout)


class Access(Options):
    """The windows' `access`: no job starts, even after a failure, while a series is above its limit."""

    file: str
    """A table with a row for each step of time, and no gaps."""
    column: str
    """The header of the series, such as the height of the waves."""
    at_most: float
    """The highest value at which work can go on."""
    time: str | None = None
    """The header of the times, if that is in doubt. They are dates, or numbers of time units."""
    read: Read = Read()


class Windows(Week):
    """The table `[windows]`."""

    every: Positive | None = None
    """A window opens at 0 and at each multiple of this."""
    length: Positive | None = None
    """Of each such window."""
    stagger: bool = False
    """Spreads the assets' windows evenly over the cycle."""
    dates: list[Stretch] | None = None
    """`[[from, to], ...]`, in place of `every` and `length`."""
    offset: NonNegative = 0.0
    """Moves the cycle so much later."""
    file: str | None = None
    """A table with the columns `asset`, `from` and `to`. An asset that it lists has only those windows."""
    read: Read = Read()
    blackout: list[Stretch] = Field(default=[])
    """`[[from, to], ...]`: closed, whatever else says."""
    closed_seasons: list[Annotated[Season, PlainValidator(_season)]] = Field(default=[])
    """Such as `[["06-15", "08-31"]]`: closed on these days of every year."""
    max_out: AtLeastOne | None = None
    """Planned and defect work waits if it would put more assets down than this. Failed assets count, and are never
    held by it."""
    pull_forward: Annotated[bool | float, PlainValidator(_pull_forward)] = False
    """`true`: as a window opens, parts fall due that would otherwise do so too late for it and before the next. A
    number: so long before it closes, which a blackout with no other windows needs."""
    overrun: bool = True
    """If `false`, a job starts only if its mean swap time fits before the window closes, and is otherwise deferred."""
    failures_wait: bool = False
    """Failures too are mended only in a window, as at sea."""
    cost: NonNegative = 0.0
    """Charged for each window of an asset in which work starts. A blackout inside a window makes two of it."""
    access: Access | None = None

    @model_validator(mode="after")
    def _recurring_or_listed(self) -> Self:
        if (self.every is None) != (self.length is None):
            raise ValueError("every and length go together; give both")
        if self.every is not None and self.dates is not None:
            raise ValueError("give either every and length, or dates, not both")
        windows = self.every or self.dates or self.file or self.weekdays or self.hours
        if self.pull_forward is True and (self.blackout or self.closed_seasons) and not windows:
            raise ValueError("pull_forward: say how long before each closure to do its work, such as pull_forward = 14")
        if (self.stagger or self.offset) and self.every is None:
            raise ValueError(
                f"{'stagger' if self.stagger else 'offset'} needs recurring windows; give every and length"
            )
        return self


class Shop(Options):
    """A table under `[shops]`."""

    servers: Count | None = None
    """Repairs that can go on at once."""
    site: str | None = None
    """[Where it is](sites.md#repairs), and so where its repaired units enter stock. Default: at none of the sites."""
    priority: Annotated[Policy, chooses("priority", Policy)] = Policy(policy=choice("priority", "fcfs", {}))
