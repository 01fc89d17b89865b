"""The keys of a scenario file. docs/scenarios.md describes them."""

import datetime as dt
import math
from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, PlainValidator, field_validator, model_validator

from twin.policies.decisions import Lots
from twin.policies.distributions import INSTANT, Distribution
from twin.policies.options import Count, NonNegative, Options, Positive, Share, check_keys, suggest
from twin.policies.two_stage import TwoStage
from twin.policies.views import Costs
from twin.scenarios.demand.periods import DAYS
from twin.scenarios.roles import HEADERS, WORDS
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import Ages, Choice, Duration, Life, Moment, OneOrEach, choice, chooses, life

FORMAT = 1
DEFAULT_METHOD = "installed-base"

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

AtLeastOne = Annotated[int, Field(ge=1)]
Stretch = Annotated[list[Moment], Field(min_length=2, max_length=2)]


class Policy(Options):
    policy: InstanceOf[Choice]


class Reorder(Policy):
    review: Literal["periodic", "continuous"] | None = None


class Inspection(Policy):
    every: Positive
    detection: Share = 1.0
    time: Duration = INSTANT


class _Stages(Options):
    defect: Life
    delay: Life


def _prior(value: object) -> Distribution:
    if isinstance(value, dict) and ("defect" in value or "delay" in value):
        stages = _Stages.model_validate(value)
        return TwoStage(stages.defect, stages.delay)
    return life(value)


class Learning(Options):
    estimator: InstanceOf[Choice] = choice("estimator", "auto", {})
    prior: Annotated[Distribution, PlainValidator(_prior)] | None = None
    dist: Literal["weibull", "gamma", "lognormal", "exponential", "auto"] | None = None
    delay_dist: Literal["weibull", "gamma", "lognormal", "exponential"] | None = None
    half_life: Positive | None = None
    refit: Literal["period", "event"] = "period"


class Forecast(Options):
    method: InstanceOf[Choice]


class SwapTime(Options):
    planned: Duration = INSTANT  # also after a defect is found
    failure: Duration = INSTANT


def _one_for_both(value: object) -> object:
    by_reason = isinstance(value, dict) and "dist" not in value
    return value if by_reason else {"planned": value, "failure": value}


class Repair(Options):
    shop: str
    time: Duration = INSTANT
    scrap: Share = 0.0


class Part(Options):
    per_asset: Count = 1
    needed: AtLeastOne | None = None
    life: Life | None = None
    defect: Life | None = None
    delay: Duration | None = None
    obsolete: Duration | None = None
    ages: Ages | None = None
    outside_demand: NonNegative = 0.0
    stock: Count | None = None
    on_order: Count = 0
    in_repair: Count = 0
    lead_time: Duration = INSTANT
    min_order: AtLeastOne = 1
    pack_size: AtLeastOne = 1
    swap_time: Annotated[SwapTime, BeforeValidator(_one_for_both)] = SwapTime()
    repair: Repair | None = None
    costs: Costs = Costs()
    learning: Annotated[Learning, chooses("estimator", Learning, "estimator", "auto")] | None = None
    forecast: Annotated[Forecast, chooses("forecast", Forecast, "method", DEFAULT_METHOD)] | None = None
    replacement: Annotated[Policy, chooses("replacement", Policy)] = Policy(
        policy=choice("replacement", "on-failure", {})
    )
    reorder: Annotated[Reorder, chooses("reorder", Reorder)] | None = None
    inspection: Annotated[Inspection, chooses("inspection", Inspection)] | None = None

    @model_validator(mode="after")
    def _one_kind_of_life(self) -> Self:
        if self.life is not None and (self.defect is not None or self.delay is not None):
            raise ValueError("give either life, or defect and delay, not both")
        if (self.defect is None) != (self.delay is None):
            raise ValueError("defect and delay go together; give both")
        if self.in_repair and self.repair is None:
            raise ValueError("in_repair needs a repair table, to say where")
        return self

    @property
    def detection(self) -> float:
        return self.inspection.detection if self.inspection else 1.0

    @property
    def continuous(self) -> bool:
        if self.reorder is None:
            return False
        return (self.reorder.review or getattr(self.reorder.policy.factory, "review", None)) == "continuous"

    @property
    def lots(self) -> Lots:
        return Lots(self.min_order, self.pack_size)

    @property
    def forecast_method(self) -> Choice | None:
        """The one given, or the default if the reorder policy needs one."""
        if self.forecast is not None:
            return self.forecast.method
        needed = self.reorder is not None and getattr(self.reorder.policy.factory, "needs_forecast", False)
        return choice("forecast", DEFAULT_METHOD, {}) if needed else None

    def redundancy(self, positions: int) -> int:
        """How many of an asset's positions it can do without."""
        return positions - (self.needed or positions)

    def whole_life(self) -> Distribution | None:
        """The true age at failure of a part that is left alone."""
        return self.life if self.defect is None or self.delay is None else TwoStage(self.defect, self.delay)


class Fleet(Options):
    assets: Count | None = None
    roster: str | None = None
    read: Read = Read()
    usage: OneOrEach = Field(default=[1.0])
    downtime_cost: NonNegative = 0.0


class Staff(Options):
    size: Count | None = None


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
    weekdays: Annotated[list[int], PlainValidator(_weekdays)] | None = None
    hours: Annotated[tuple[float, float], PlainValidator(_hours)] | None = None


class Shift(Week):
    size: Count | None = None


class Crew(Staff):
    shifts: list[Shift] = Field(default=[])


class Windows(Week):
    every: Positive | None = None
    length: Positive | None = None
    stagger: bool = False
    dates: list[Stretch] | None = None
    offset: NonNegative = 0.0
    file: str | None = None
    read: Read = Read()
    blackout: list[Stretch] = Field(default=[])
    closed_seasons: list[Annotated[Season, PlainValidator(_season)]] = Field(default=[])
    max_out: AtLeastOne | None = None
    pull_forward: Annotated[bool | float, PlainValidator(_pull_forward)] = False
    overrun: bool = True
    failures_wait: bool = False
    cost: NonNegative = 0.0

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
    servers: Count | None = None
    priority: Annotated[Policy, chooses("priority", Policy)] = Policy(policy=choice("priority", "fcfs", {}))


class _DataFile(Options):
    columns: dict[str, str] = Field(default={})
    events: dict[str, list[str]] = Field(default={})
    read: Read = Read()
    roles: ClassVar[Collection[str]]

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        check_keys(columns, cls.roles)
        return columns

    @field_validator("events", mode="before")
    @classmethod
    def _lists_of_words(cls, events: object) -> object:
        if not isinstance(events, dict):
            return events
        check_keys(events, WORDS["events"] | WORDS["spans"] | WORDS["lives"])
        return {
            event: [str(word) for word in (words if isinstance(words, list) else [words])]
            for event, words in events.items()
        }


def _files(value: object) -> object:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f'must be a path in quotes, a pattern such as "logs/*.csv", or a list of them, not {value!r}')
    return value


class History(_DataFile):
    roles = HEADERS["events"] | HEADERS["spans"] | HEADERS["lives"]
    file: Annotated[str | list[str], PlainValidator(_files)]
    layout: Literal["events", "spans", "lives"] | None = None
    replication: Count | None = None
    unknown_ages: Literal["new", "skip"] = "new"
    assets: AtLeastOne | None = None
    since: Moment | None = None
    until: Moment | None = None


def _period(value: object) -> object:
    if (isinstance(value, str) and value in DAYS) or (type(value) in (int, float) and 0 < value < 1e9):  # type: ignore[operator]
        return value
    raise ValueError(f"must be {', '.join(DAYS)} or a number above 0, not {value!r}")


class Demand(_DataFile):
    roles = HEADERS["demand"]
    file: str
    layout: Literal["long", "wide"] | None = None
    since: str | float | dt.date | None = None
    until: str | float | dt.date | None = None
    period: Annotated[str | float, PlainValidator(_period)] | None = None
    blank: Literal["zero", "unknown"] | None = None
    method: InstanceOf[Choice]
    lead_time: NonNegative | None = None
    lead_time_sd: NonNegative | None = None
    service: Annotated[float, Field(gt=0, lt=1)] = 0.95
    holdout: AtLeastOne | None = None
    resample: bool = False


class Requirements(Options):
    at_least: dict[str, Any] = Field(default={})
    at_most: dict[str, Any] = Field(default={})


class Optimize(Requirements):
    budget: Annotated[int, Field(ge=20)] | None = None


class Spec(Options):
    format: int = FORMAT
    name: str
    time_unit: str | None = None
    start: Moment | None = None
    horizon: Positive | None = None
    warmup: NonNegative = 0.0
    period: Positive | None = None
    replications: AtLeastOne = 10
    seed: Count = 1
    keep_events: Literal["all", "first", "none"] = "all"
    fleet: Fleet = Fleet()
    crew: Crew = Crew()
    inspectors: Staff = Staff()
    windows: Windows = Windows()
    shops: dict[str, Shop] = Field(default={})
    parts: dict[str, Part] = Field(default={})
    history: History | None = None
    demand: Annotated[Demand, chooses("forecast", Demand, "method", "auto")] | None = None
    # Alternatives to the scenario as written, which `run` and `fit` leave aside.
    variants: dict[str, dict[str, Any]] = Field(default={})
    grid: dict[str, Any] = Field(default={})
    search: dict[str, Any] = Field(default={})
    optimize: Optimize = Optimize()
    stress: dict[str, Any] = Field(default={})

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        if isinstance(self.start, float):
            raise ValueError(f"start: must be a date such as 2027-01-31, not {self.start:g}")
        if not self.parts and self.history is None and self.demand is None:
            raise ValueError("there are no parts; add a table such as [parts.pump] with its life")
        for name, part in self.parts.items():
            if part.repair is not None and part.repair.shop not in self.shops:
                fix = suggest(part.repair.shop, self.shops) if self.shops else "add it under [shops]"
                raise ValueError(f"parts.{name}.repair.shop: unknown shop {part.repair.shop!r}; {fix}")
        return self
