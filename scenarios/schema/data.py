"""The keys that name a log or a demand table."""

import datetime as dt
from collections.abc import Collection
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field, InstanceOf, PlainValidator, field_validator

from twin.policies.lives.effects import EFFECTS
from twin.policies.options import AtLeastOne, Count, NonNegative, Options, check_keys, suggest
from twin.scenarios.roles import HEADERS, WORDS
from twin.scenarios.tables.joined_columns import AND
from twin.scenarios.tables.periods import DAYS
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import Choice, Moment

_MOST_WORDS = 10_000  # in one list
_MOST_LOOKUPS = 20
_MOST_KEY_COLUMNS = 10


def _one_header(value: object) -> object:
    if not isinstance(value, list):
        return value
    if not (0 < len(value) <= _MOST_KEY_COLUMNS and all(isinstance(header, str) and header for header in value)):
        raise ValueError(f'must be a header, or a list of up to {_MOST_KEY_COLUMNS} such as ["Site", "Unit"]')
    return AND.join(dict.fromkeys(value))


def _as_words(value: object) -> object:
    words = value if isinstance(value, list) else [value]
    return [str(word) if isinstance(word, int | float | dt.date) else word for word in words]


Words = Annotated[list[str], BeforeValidator(_as_words), Field(min_length=1, max_length=_MOST_WORDS)]


class Lookup(Options):
    """A second file, whose further columns are added to each row with the same key."""

    file: str
    """A table with one row for each key, such as a list of job types."""
    on: Words
    """The header of the key in both files, or a list of them."""
    read: Read = Read()


class DataFile(Options):
    """The keys that say how the rows of a log or a demand table are to be read."""

    columns: dict[str, Annotated[str, BeforeValidator(_one_header)]] = Field(default={})
    """The header that plays a role, as in `{ asset = "Ship" }`. An empty one says that none does. A list joins the
    columns of a key, adds up costs, or gives a date its time of day."""
    events: dict[str, list[str]] = Field(default={})
    """Your words for an event, as in `{ failed = ["CM"] }`."""
    only: dict[str, Words] = Field(default={})
    """Keeps the rows with one of these values in a column, as in `{ Status = ["COMP", "CLOSE"] }`."""
    without: dict[str, Words] = Field(default={})
    """Leaves out the rows with one of these values. In both, a value may be a pattern like `"*hose*"` or `"<500"`."""
    keep: dict[str, Words] = Field(default={})
    """Keeps the rows with one of these values, whatever those two say."""
    lookups: Annotated[list[Lookup], Field(max_length=_MOST_LOOKUPS)] = Field(default=[])
    read: Read = Read()
    roles: ClassVar[Collection[str]]
    more_events: ClassVar[Collection[str]] = ()  # than those of logs and life tables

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
        check_keys(events, WORDS["events"] | WORDS["spans"] | WORDS["lives"] | dict.fromkeys(cls.more_events, ()))
        return {
            event: [str(word) for word in (words if isinstance(words, list) else [words])]
            for event, words in events.items()
        }


class _LogSettings(DataFile):
    roles = HEADERS["work-orders"] | HEADERS["spans"] | HEADERS["lives"]
    parts: Annotated[dict[str, Words], Field(max_length=_MOST_WORDS)] = Field(default={})
    """The words in a job's `text` that name each part, as in `{ pump = ["pump", "impeller"] }`."""

    positions: Annotated[dict[str, Words], Field(max_length=_MOST_WORDS)] = Field(default={})
    """Likewise for the positions of the parts with a `per_asset` above 1, as in `{ left = "LH", right = "RH" }`."""

    @field_validator("parts", "positions")
    @classmethod
    def _distinct_words(cls, parts: dict[str, list[str]]) -> dict[str, list[str]]:
        part_of: dict[str, str] = {}
        for part, words in parts.items():
            for word in words:
                if not (part.strip() and word.strip()):
                    raise ValueError("a name or one of its words is blank; fill it in")
                if part_of.setdefault(word.casefold(), part) != part:
                    raise ValueError(f"the word {word!r} is given for two names; keep it under one")
        return parts


class LogFile(_LogSettings):
    """A table in the list `history.file`. Its settings are added to those of `[history]`."""

    file: str
    event: str | None = None  # of every row


def _files(value: object) -> object:
    entries = value if isinstance(value, list) else [value]
    if not entries or not all(isinstance(entry, str | dict) for entry in entries):
        raise ValueError(f'must be a path in quotes, a pattern such as "logs/*.csv", or a list of them, not {value!r}')
    if isinstance(value, str):
        return value
    return [entry if isinstance(entry, str) else LogFile.model_validate(entry) for entry in entries]


def _effects(value: object) -> object:
    if value != "auto" and not isinstance(value, list):
        raise ValueError(f'must be "auto" or a list such as ["assets", "level"], not {value!r}')
    for name in value if isinstance(value, list) else ():
        if name not in EFFECTS:
            raise ValueError(f"unknown effect {name!r}; {suggest(name, EFFECTS)}")
    return value


class History(_LogSettings):
    """The table `[history]`."""

    file: Annotated[str | list[str | LogFile], PlainValidator(_files)]
    """A file, a list, a pattern such as `"exports/*.csv"`, or an earlier run's folder. The list may hold
    [tables with settings of their own](exports.md#several-files)."""
    layout: Literal["events", "work-orders", "spans", "lives"] | None = None
    """Where the columns would mislead."""
    replication: Count | None = None
    """Which one of an earlier run. Default: the first."""
    unknown_ages: Literal["auto", "new", "skip"] = "auto"
    """Parts whose installation is not in the log are [as old as it suggests](effects.md#parts-of-unknown-age), count
    as new, or are left out of fits."""
    effects: Annotated[Literal["auto"] | list[str], PlainValidator(_effects)] = "auto"
    """The [effects](effects.md) to fit: those that the log supports, or a list. `[]` turns them all off."""
    alike_ids: Literal["same", "different"] | None = None
    """Whether ids such as `0042` and `42` are one asset, where [the check of the data](exports.md#the-data-check)
    cannot tell or is wrong."""
    duplicates: Literal["drop", "keep"] | None = None
    """Whether a row that repeats another in every column is dropped. Left out, it counts and is flagged."""
    service_dates: Literal["from-rows", "throughout"] | None = None
    """Whether an asset with no row of any kind for long, at the log's start or end, was
    [out of the fleet then](exports.md#assets-that-joined-or-left)."""
    assets: AtLeastOne | None = None
    """Assets watched, including those with no rows."""
    since: Moment | None = None
    """When watching began. Default: the first row."""
    until: Moment | None = None
    """When it ended; a date includes that day. Default: the last row."""

    @property
    def entries(self) -> list[str | LogFile]:
        """Those of `file`, as a list."""
        return [self.file] if isinstance(self.file, str) else self.file

    def settings_of(self, entry: LogFile | None) -> LogFile:
        """All that holds for this entry of `file`, or for the names that stand alone."""
        own = entry or LogFile(file="")
        merged = ("columns", "only", "without", "keep", "parts", "positions")
        tables = {key: getattr(self, key) | getattr(own, key) for key in merged}
        read = self.read.model_copy(update={key: getattr(own.read, key) for key in own.read.model_fields_set})
        taken = {word for words in own.events.values() for word in words}
        events = {event: [word for word in words if word not in taken] for event, words in self.events.items()}
        events |= {event: [*events.get(event, ()), *words] for event, words in own.events.items()}
        return own.model_copy(update=tables | {"read": read, "events": events, "lookups": self.lookups + own.lookups})


def _period(value: object) -> object:
    if (isinstance(value, str) and value in DAYS) or (type(value) in (int, float) and 0 < value < 1e9):  # type: ignore[operator]
        return value
    raise ValueError(f"must be {', '.join(DAYS)} or a number above 0, not {value!r}")


class Demand(DataFile):
    """The table `[demand]`."""

    roles = HEADERS["demand"]
    more_events = ("issued", "returned")
    file: str
    """The demand table."""
    layout: Literal["long", "wide"] | None = None
    """Where the columns would mislead."""
    since: str | float | dt.date | None = None
    """The first day or period that the table covers. Periods covered only in part are set aside."""
    until: str | float | dt.date | None = None
    """The last."""
    period: Annotated[str | float, PlainValidator(_period)] | None = None
    """`day`, `week`, `month`, `quarter`, `year` or a length (of dates, in days), to add up by. Needed if the times
    are irregular."""
    blank: Literal["zero", "unknown"] | None = None
    """By default a blank cell is unknown; a missing row of a long table is zero, unless the table lists its zeros."""
    method: InstanceOf[Choice]
    """[Its name](forecasting.md#from-past-demand), by default `"auto"`. Its options stand beside it."""
    lead_time: NonNegative | None = None
    """In periods, for every item. Default: the table's column, or 1."""
    lead_time_sd: NonNegative | None = None
    """Makes the lead time gamma distributed. It may be a column too."""
    service: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """The chance of covering the lead time's demand."""
    holdout: AtLeastOne | None = None
    """Scores every method one period ahead over so many last periods, each from the periods before it."""
    resample: bool = False
    """Yount's test of his models' 75th to 95th percentiles. It scores the data that was fitted, so choose by
    `holdout`."""
