"""A log as typed rows on one time axis, whichever layout it came in, and the account of what became of each row."""

import datetime as dt
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from twin.entities.events import Event
from twin.scenarios import schema
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.errors import CHECK, counted
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.described_parts import FROM_TEXT
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.date_forms import is_compact
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.table import Table

Fate = Literal["used", "merged", "set_aside"]


class Row(NamedTuple):
    """One event of a log. Its time is on the log's `Axis`."""

    time: float
    number: int  # its index in the table
    event: Event  # USAGE for a row that gives only a meter reading
    asset: str
    part: str  # blank on a row that installs or retires the whole asset
    position: str
    meter: float = math.nan
    mode: str = ""  # of its failure or defect
    age: float = 0.0  # of the part, where the log states it
    swap: float | None = None  # the work that this row's outage took, where the log tells it from waiting
    waited: float = 0.0  # before that work began


class Ledger:
    """Rows that were not simply used, by reason. A row is merged or set aside for its first reason only.

    The table's own remarks count too: they are of the rows that left it before it was read on.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self._rows: dict[tuple[Fate, str, bool], list[int]] = defaultdict(list)
        self._gone: set[int] = set()

    def add(self, fate: Fate, reason: str, rows: Iterable[int], check: bool = False) -> None:
        """Enter these rows, by index. The `reason` completes a sentence that starts with their number."""
        if rows := sorted(set(rows) - self._gone):
            self._rows[fate, reason, check] += rows
            self._gone.update(rows if fate != "used" else ())

    def notes(self) -> list[str]:
        """A sentence for each reason."""
        name = self.table.path.name
        return [
            f"{CHECK * check}{name}: {counted(len(rows), 'row')} {reason} ({self.table.name_rows(rows)})."
            for (_, reason, check), rows in self._rows.items()
        ]

    def _entries(self) -> Iterator[tuple[Fate, str, bool, Table, Sequence[int]]]:
        for fate, reason, rows, check in self.table.remarks:
            yield fate, reason, check, rows, range(len(rows.rows))
        for (own_fate, reason, check), indices in self._rows.items():
            yield own_fate, reason, check, self.table, indices

    def summary(self) -> dict[str, Any]:
        """The `data` of a result's summary."""
        reasons = [{"fate": fate, "reason": reason, "rows": len(rows)} for fate, reason, _, _, rows in self._entries()]
        counts = Counter[str]()
        for fate, _, _, _, rows in self._entries():
            counts[fate] += len(rows)
        used = len(self.table.rows) - len(self._gone)
        gone = {fate: counts[fate] for fate in ("merged", "set_aside")}
        return {"rows": used + sum(gone.values()), "used": used, **gone, "reasons": reasons}

    def listed(self, checks: bool) -> list[list[object]]:
        """A header, and with its cells each row that the data check found, or else that was merged or set aside."""
        entries = [entry for entry in self._entries() if (entry[2] if checks else entry[0] != "used")]
        return self._listed(entries)

    def matched(self) -> list[list[object]]:
        """Likewise the rows that were used, if their parts were named by their descriptions. The reason is the part."""
        by_part = defaultdict(list)
        for index, part in enumerate(self.table.columns.get(FROM_TEXT, ())):
            if index not in self._gone:
                by_part[part].append(index)
        return self._listed([("used", part, False, self.table, indices) for part, indices in by_part.items()])

    def _listed(self, entries: Sequence[tuple[Fate, str, bool, Table, Sequence[int]]]) -> list[list[object]]:
        headers = list(dict.fromkeys(header for *_, table, _ in entries for header in table.columns))
        headers = [header for header in headers if not re.fullmatch(r"\(\w+( as)?\)", header)]  # our own
        rows: list[list[Any]] = []
        for fate, reason, _, table, indices in entries:
            columns = [table.columns.get(header) for header in headers]
            for index in indices:
                cells = (column[index] if column else "" for column in columns)
                rows.append([table.file_of(index).name, table.rows[index], fate, reason, *cells])
        files = {path.name: number for number, (_, path) in enumerate(self.table.files)}
        rows.sort(key=lambda row: (files.get(row[0], -1), row[1]))
        return [["file", "row", "fate", "reason", *headers], *rows]


class MeanCost(NamedTuple):
    """Of so many `jobs` of one kind. Material and labour are part of the `total`; None where no column tells."""

    total: float
    material: float | None
    labour: float | None
    jobs: int


@dataclass(frozen=True)
class JobTotals:
    """`totals` has the `cost`, the `quantity` and the `waiting` from `since` to `until`, where the log has them."""

    totals: dict[str, float] = field(default_factory=dict)
    means: dict[str, dict[str, MeanCost]] = field(default_factory=dict)  # by part type, and by the key of its `costs`


@dataclass(frozen=True)
class Axis:
    """The log's times as numbers. Dates count in `unit` from `origin`."""

    since: float
    until: float
    origin: dt.datetime | None = None
    unit: dt.timedelta = dt.timedelta(days=1)
    closed: bool = True  # whether a row at `until` is inside

    def late(self, time: float) -> bool:
        """Whether this time lies beyond the end of the watching."""
        return time > self.until or (time == self.until and not self.closed)

    def date(self, time: float) -> dt.datetime | None:
        """The date of a time that counts from `since`, if the log has dates."""
        return self.origin and self.origin + dt.timedelta(
            seconds=round((self.since + time) * self.unit.total_seconds())
        )

    def label(self, time: float) -> str | float:
        """A time that counts from `since`, as the log would write it."""
        if (date := self.date(time)) is None:
            return float(f"{self.since + time:.9g}")
        return date.isoformat(" ", "minutes")[: 10 if self.unit >= dt.timedelta(days=1) else 16]


def is_dated(given: schema.History | schema.Demand) -> bool | None:
    """Whether the table's times are dates, where `since` or `until` shows it."""
    moments = [str(moment) for moment in (given.since, given.until) if moment is not None]
    return (not is_number(moments[0]) or is_compact(moments[0].removesuffix(".0"))) if moments else None


def time_axis(scenario: Scenario, stamps: Sequence[float] | Sequence[dt.datetime]) -> tuple[list[float], Axis]:
    """The stamps as numbers. A date as `until` includes that day."""
    history = scenario.spec.history
    first = min(stamps)
    assert history is not None
    origin = first if isinstance(first, dt.datetime) else None
    try:
        unit = unit_length(scenario.spec.time_unit if origin else None)
    except ValueError as error:
        raise scenario.error("time_unit", str(error)) from None

    def number(moment: Any, key: str = "") -> float:
        if origin and isinstance(moment, float):
            with suppress(ValueError):
                moment = dt.date.fromisoformat(f"{moment:.10g}")  # such as 20270131
        if origin and isinstance(moment, dt.date):
            return (instant(moment, end_of_day=key == "until") - origin) / unit
        if not origin and isinstance(moment, float):
            return moment
        kind = "a date" if origin else "a number"
        raise scenario.error(f"history.{key}", f"must be {kind}, as the log's times are, not {moment}")

    numbers = {stamp: number(stamp) for stamp in set(stamps)}
    since = min(numbers.values()) if history.since is None else number(history.since, "since")
    until = max(numbers.values()) if history.until is None else number(history.until, "until")
    if not since < until:
        raise scenario.error("history", "the log covers no time; set since and until to when it began and ended")
    closed = not origin or isinstance(history.until, dt.datetime | None)  # midnight belongs to the next day
    return [numbers[stamp] for stamp in stamps], Axis(since, until, origin, unit, closed)


@dataclass(frozen=True, kw_only=True)
class EventLog:
    """A log that has been read, in any layout."""

    layout: str
    ledger: Ledger
    asset_columns: AssetColumns
    rows: list[Row]  # in time order, none after `until`
    axis: Axis
    # Whether the rows list every part from its installation on, each stop followed by its own start.
    complete: bool = False
    metered: bool = False
    in_order: bool = False  # whether each position's rows of one instant are already in the order that makes sense
    jobs: JobTotals = field(default_factory=JobTotals)
    work_only: frozenset[str] = frozenset()  # the part types whose swap times leave out the logged waiting
    shows_waits: bool = False  # whether its rows say when work began, as well as when it was needed
    restores: frozenset[str] = frozenset()  # the part types with `restored` rows, if only after `until`
    usage: dict[str, float] = field(default_factory=dict)  # by asset, where the log states it
    replication: int = 0  # of the run that made it
    groundings: dict[str, list[tuple[float, float]]] = field(default_factory=dict)  # in that run: from and until

    @property
    def table(self) -> Table:
        """The cells that it was read from."""
        return self.ledger.table

    @cached_property
    def attributes(self) -> dict[str, dict[str, str]]:
        """By header and asset, the values of the columns that describe assets."""
        return self.asset_columns.attributes()


def within(scenario: Scenario, rows: Iterable[Row], axis: Axis, ledger: Ledger) -> list[Row]:
    """In time order, less those after `until`. Rows of one instant keep their order."""
    ordered = sorted(rows, key=lambda row: row.time)
    kept = [row for row in ordered if not axis.late(row.time)]
    ledger.add("set_aside", "after until, set aside", {row.number for row in ordered} - {row.number for row in kept})
    if not kept:
        name = ledger.table.path.name
        raise scenario.error("history.until", f"every row of {name} comes later; move it or leave it out")
    return kept
