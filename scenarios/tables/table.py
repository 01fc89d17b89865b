"""A table of text cells that remember their row, and its columns as labels, numbers and times."""

import bisect
import datetime as dt
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from twin.scenarios.dates import instant
from twin.scenarios.errors import CHECK, InputError, counted, listing
from twin.scenarios.tables import date_forms
from twin.scenarios.tables.cells import BLANKS, StoredNumber, is_total, plain
from twin.scenarios.tables.merged_cells import MergedFigure
from twin.scenarios.tables.numbers import currency, evidence, is_number, is_time_of_day, number, seems_grouped
from twin.scenarios.tables.periods import read_label
from twin.scenarios.tables.settings import Reading

_DATED_HEADER = re.compile("date|datum|timestamp|installed|removed|fitted")
_HOURS_HEADER = re.compile(r"hour|(?<![a-z])(hrs?|h|hh)(?![a-z])|duration|down_?time|dauer|stunden")
_NO_DATE = ("1899-12-3", "1900-01-01", "9999-")  # what databases and spreadsheets write for none
_PLACEHOLDER = re.compile(
    r"[0./: -]+$|(1899-12-3|1900-01-0[01]|1753-01-01|0001-01-01|9999|2[1-9]99|2099)[-/ T0-9:.]*$"
    r"|\d\d?[./-]\d\d?[./-](1899|1900|1753|0001|9999|2[0-9]99)\b"
)

# How certain it is that the point of 1.200 is a decimal one, where no cell tells. It is sure if commas part the cells.
DecimalPoint: TypeAlias = Literal["sure", "likely", "open"]


def is_no_date(cell: str) -> bool:
    """Whether the cell is blank, or holds what databases write for no date, such as 00.00.0000 or 2099-12-31."""
    return cell.lower() in BLANKS or (len(cell) >= 8 and _is_placeholder(cell))


def _is_placeholder(cell: str) -> bool:
    is_amount = re.fullmatch(r"\d+[.,]\d+", cell) is not None
    return _PLACEHOLDER.match(cell) is not None and not is_amount and not (cell.isdigit() and len(cell) != 8)


class Remark(NamedTuple):
    """Rows that were "set_aside" before a table was read on, or "used" with a doubt. A `check` is shown first."""

    fate: Literal["used", "set_aside"]
    reason: str  # which completes a sentence that starts with their number
    rows: "Table"
    check: bool


@dataclass(frozen=True)
class Table:
    """Columns of text cells by header, which can be read as labels, numbers or times.

    Methods take a row's index from 0, and their messages give the row's number in its file.
    """

    path: Path
    columns: Mapping[str, Sequence[str]]
    rows: Sequence[int]  # as the user would count them: a line, a sheet's row, or the record's number
    reading: Reading
    point: DecimalPoint = "likely"
    # Where several files were joined: the index of each one's first row, and its path.
    files: Sequence[tuple[int, Path]] = ()
    readings: Mapping[Path, Reading] = field(default_factory=dict)  # of those files, where each has its own
    remarks: Sequence[Remark] = ()
    _marks: set[str] = field(default_factory=set, init=False)  # the decimal marks of all columns, once needed

    def file_of(self, index: int) -> Path:
        """Return the file that the row with this index came from. The index may count back from the end."""
        starts = bisect.bisect_right(self.files, index % len(self.rows), key=lambda file: file[0])
        return self.files[starts - 1][1] if self.files else self.path

    def only(self, indices: Sequence[int]) -> "Table":
        """Return a table of just the rows with these indices, which must be in rising order."""
        columns = {header: [cells[index] for index in indices] for header, cells in self.columns.items()}
        files = [(bisect.bisect_left(indices, start), path) for start, path in self.files]
        return replace(self, columns=columns, rows=[self.rows[index] for index in indices], files=files)

    def column(self, header: str, indices: Sequence[int]) -> "Table":
        """Likewise, with only one column."""
        alone = replace(self, columns={header: self.columns[header]})
        return alone if len(indices) == len(self.rows) else alone.only(indices)

    def set_aside(self, indices: Sequence[int], reason: str, check: bool = False) -> "Table":
        """Return the table without these rows, which are kept among its `remarks` and named in a note."""
        if not indices:
            return self
        if len(indices) == len(self.rows):
            raise InputError(f"{self.path}: no row is left, as all {len(indices):,} are rows {reason}; check that")
        gone = set(indices)
        remarked = self._remarked("set_aside", indices, reason, check)
        return remarked.only([index for index in range(len(self.rows)) if index not in gone])

    def flagged(self, indices: Sequence[int], reason: str) -> "Table":
        """Return the table with these rows among its `remarks` too, as a finding of the data check."""
        return self._remarked("used", indices, reason, check=True) if indices else self

    def _remarked(
        self, fate: Literal["used", "set_aside"], indices: Sequence[int], reason: str, check: bool
    ) -> "Table":
        self.note(f"{counted(len(indices), 'row')} {reason} ({self.name_rows(indices)})", check)
        rows = replace(self, remarks=()).only(sorted(indices))
        return replace(self, remarks=[*self.remarks, Remark(fate, reason, rows, check)])

    def error(self, index: int, header: str, problem: str) -> InputError:
        """Make an error about one cell that names its file, row and column."""
        return InputError(f"{self.file_of(index)}: row {self.rows[index]}, column {header!r}: {problem}")

    def note(self, text: str, check: bool = False) -> None:
        """Tell the user, once, of something that was assumed in reading this table. A `check` is shown first."""
        note = f"{CHECK * check}{self.path.name}: {text}."
        if note not in self.reading.notes:
            self.reading.notes.append(note)

    def name_rows(self, indices: Iterable[int]) -> str:
        """Name the rows with these indices for a message, as in "rows 2, 4"."""
        ordered = sorted(indices)
        rows: list[object] = [self.rows[index] for index in ordered]
        if self.files:
            rows[:5] = [f"{self.rows[index]} of {self.file_of(index).name}" for index in ordered[:5]]
        noun = "row" if len(rows) == 1 else "rows"
        return f"{noun} {listing(rows)}"

    def find(self, names: Iterable[str]) -> list[str]:
        """Return the headers that are one of these names, but for case and spacing."""
        wanted = set(map(plain, names))
        return [header for header in self.columns if plain(header) in wanted]

    def labels(self, header: str) -> Sequence[str]:
        """Read a column of ids or names. A blank cell, or a last row of totals, is refused."""
        cells = self.columns[header]
        if "" in cells:
            raise self.error(cells.index(""), header, "the cell is blank; fill it in")
        if is_total(cells[-1]) and cells.count(cells[-1]) == 1:
            raise self.error(-1, header, f"{cells[-1]!r} looks like a row of totals; remove that row")
        if total := next(filter(is_total, dict.fromkeys(cells)), None):
            self.note(
                f"{total!r} in {self.name_rows([cells.index(total)])} is read as a name; if it is a total, remove it"
            )
        return cells

    # Numbers

    def numbers(self, header: str, least: float = -math.inf, missing: Sequence[str] = ()) -> list[float]:
        """Read a column of numbers, and refuse any below `least`. The words in `missing` become NaN."""
        self._check_currency(header)
        if self.files:
            return [value for table in self._by_file() for value in table.numbers(header, least, missing)]
        cells = self.columns[header]
        values: dict[str, float | None] = dict.fromkeys(cell for cell in cells if type(cell) is not StoredNumber)
        self._check_hours(header, values)
        decimal = self._decimal(header, values)
        for cell in values:
            values[cell] = math.nan if cell.lower() in missing else number(cell, decimal)
        if decimal == "comma" and not self.reading.given.decimal and (odd := seems_grouped(values)):
            fix = f"If it is in the thousands, {self.reading.setting('decimal', 'mixed')}"
            self.note(f"in column {header!r}, {odd!r} is read as {values[odd]:g}. {fix}", check=True)
        numbers = []
        for index, cell in enumerate(cells):
            if type(cell) is MergedFigure:
                raise self.error(index, header, cell.problem)
            value = float(cell) if type(cell) is StoredNumber else values[cell]
            if value is None or (math.isinf(value) and cell not in missing):
                like = "1234.5" if decimal == "point" else "1234,5"
                problem = f"{cell[:60]!r} is not a number; write it like {like}"
                raise self.error(index, header, problem if cell else "the cell is blank; fill in a number")
            if value < least:
                raise self.error(index, header, f"must be {least:g} or more, not {cell}")
            numbers.append(math.nan if math.isinf(value) else value)
        return numbers

    def _check_currency(self, header: str) -> None:
        """Refuse a column with amounts in two currencies."""
        cells = self.columns[header]
        amounts = [cell for cell in dict.fromkeys(cells) if currency(cell)]
        for cell in amounts:
            if currency(cell) != currency(amounts[0]):
                other = f"{amounts[0]!r} in {self.name_rows([cells.index(amounts[0])])}"
                problem = f"{cell!r} and {other} differ in their currency; convert the column to one"
                raise self.error(cells.index(cell), header, problem)

    def _check_hours(self, header: str, cells: Iterable[str]) -> None:
        """Cells like 14:30 are hours and minutes only if the header says so, or if one is too long for a clock."""
        timed = [cell for cell in cells if ":" in cell and (is_time_of_day(cell) or is_number(cell))]
        if not timed:
            return
        if all(map(is_time_of_day, timed)) and not _HOURS_HEADER.search(plain(header)):
            fix = "give it its date, or if it is a length of time, put 'hours' in the header"
            raise self.error(self.columns[header].index(timed[0]), header, f"{timed[0]!r} may be a time of day; {fix}")
        self.note(f"in column {header!r}, {timed[0]!r} is read as hours and minutes")

    def _by_file(self) -> Iterable["Table"]:
        """Split a joined table, since each file has its own way to write numbers and dates."""
        for (start, path), (end, _) in itertools.pairwise([*self.files, (len(self.rows), self.path)]):
            if start < end:
                columns = {header: cells[start:end] for header, cells in self.columns.items()}
                reading = self.readings.get(path, self.reading)
                yield replace(self, path=path, columns=columns, rows=self.rows[start:end], reading=reading, files=())

    def _decimal(self, header: str, cells: Iterable[str]) -> str:
        """Settle whether a column's decimal mark is a "point" or a "comma", or ask the user."""
        if self.reading.given.decimal:
            return self.reading.given.decimal
        found = evidence(cells)
        index = self.columns[header].index
        if "point" in found and "comma" in found:
            other = f"{found['point']!r} in {self.name_rows([index(found['point'])])}"
            raise self.error(
                index(found["comma"]), header, f"{found['comma']!r} and {other} differ in their decimal mark; use one"
            )
        if set(found) != {"either"}:
            return "comma" if "comma" in found else "point"
        doubtful = found["either"]
        marks = {mark for cell in cells for mark in ".," if mark in cell}
        point = "open" if currency(doubtful) else self.point  # money seldom has three decimals
        if marks == {"."} and point == "sure":
            return "point"
        if marks == {"."} and point == "likely" and not any(map(str.isdigit, cells)):
            self.note(f"{doubtful!r} is read with a decimal point; if not, {self.reading.setting('decimal', 'comma')}")
            return "point"
        others = self._other_marks() if len(marks) == 1 else set()
        # A comma before three digits may group them even where other columns have decimal commas.
        if others == {"point"} or (others == {"comma"} and marks == {"."}):
            (decimal,) = others
            if (decimal, marks) != ("point", {"."}):
                self.note(
                    f"{doubtful!r} is read as {number(doubtful, decimal):g}, as other columns have a decimal {decimal}"
                )
            return decimal
        if self.reading.stored and marks == {"."}:
            self.note(f"{doubtful!r} is read with a decimal point, as it was when this result was made")
            return "point"
        either = f"{number(doubtful, 'point'):g} with a decimal point, or {number(doubtful, 'comma'):g} with a comma"
        fix = self.reading.setting("decimal", "point", "comma")
        raise self.error(index(doubtful), header, f"{doubtful!r} is {either}; {fix}")

    def _other_marks(self) -> set[str]:
        if not self._marks:
            for cells in self.columns.values():
                distinct = {cell for cell in cells if type(cell) is not StoredNumber and cell.lower() not in BLANKS}
                if all(map(is_number, distinct)):
                    self._marks.update(evidence(distinct))
        return self._marks - {"either"}

    # Dates

    def has_dates(self, header: str) -> bool:
        """Whether a column holds dates, to judge by its first cell, or by all if they are digits alone."""
        cells = self.columns[header]
        if date_forms.looks_dated(cells[0]) or _first_day_of_month(cells[0]) is not None:
            return True
        return all(map(date_forms.is_compact, cells))

    def in_iso(self, header: str, dated: bool | None = None) -> Sequence[str]:
        """Return a column with its dates rewritten as ISO 8601, and its other cells as they are.

        `dated` is whether the times are dates, where the scenario shows it.
        """
        if self.files:
            return [cell for table in self._by_file() for cell in table.in_iso(header, dated)]
        cells = self.columns[header]
        given = self.reading.given.dates
        if given == "numbers":
            return cells
        distinct = dict.fromkeys(cells)
        if self._has_serials(header, distinct, dated):
            return [date_forms.from_serial(days) for days in self._serials(header)]
        named = dated is not False and bool(given or dated or _DATED_HEADER.search(plain(header)))
        try:
            written = date_forms.in_iso(distinct, given)
            if not written:
                written = date_forms.digits_in_iso(distinct, given, named, self.reading.in_days)
        except date_forms.DoubtfulDate as doubt:
            fix = f"; {self.reading.setting('dates', *doubt.orders)}" if doubt.orders else ""
            raise self.error(cells.index(doubt.cell), header, f"{doubt}{fix}") from None
        return [written.get(cell, cell) for cell in cells] if written else cells

    def _has_serials(self, header: str, cells: Iterable[str], dated: bool | None) -> bool:
        if self.reading.given.dates == "serial":
            return all(map(is_number, cells))
        if not all(re.fullmatch(r"\d{5}([.,]\d+)?", cell) and int(cell[:5]) in date_forms.SERIALS for cell in cells):
            return False
        first = self.columns[header][0]
        date = date_forms.from_serial(int(first[:5]))
        if dated or (dated is None and _DATED_HEADER.search(plain(header))):
            fix = self.reading.setting("dates", "numbers")
            self.note(f"{first} is read as a spreadsheet's date, {date}; if it is not, {fix}")
            return True
        if dated is None and not (self.reading.in_days or self.reading.stored):
            fix = self.reading.setting("dates", "serial", "numbers")
            raise self.error(0, header, f"{first} could be a number, or a spreadsheet's date, {date}; {fix}")
        fix = self.reading.setting("dates", "serial")
        self.note(f"{first} is read as a number; if it is a spreadsheet's date, {date}, {fix}")
        return False

    def _serials(self, header: str) -> list[float]:
        numbers = self.numbers(header, least=61)  # spreadsheets disagree about the days before
        latest = max(numbers)
        if latest > 2_900_000:
            raise self.error(numbers.index(latest), header, f"{latest:g} is not a spreadsheet's date; mend it")
        return numbers

    def times(self, header: str, dated: bool | None = None) -> list[float] | list[dt.datetime]:
        """Read a column of times as numbers, or as dates with a zone. Its first cell decides which."""
        cells = self.in_iso(header, dated)
        numeric = self.reading.given.dates == "numbers"
        if not numeric and all(date_forms.is_compact(f"{cell}01") for cell in cells):
            fix = f"write the day too, or {self.reading.setting('dates', 'numbers')}"
            raise self.error(0, header, f"{cells[0]} looks like a year and month; {fix}")
        if numeric or not replace(self, columns={header: cells}).has_dates(header):
            numbers = self.numbers(header)
            if not numeric and 5e8 < min(numbers) <= max(numbers) < 4e9 and _DATED_HEADER.search(plain(header)):
                fix = self.reading.setting("dates", "unix")
                self.note(f"{cells[0]} is read as a number; if it is seconds since 1970, {fix}")
            return numbers
        dates = {cell: self._date(header, cells, cell) for cell in dict.fromkeys(cells)}
        for cell, date in dates.items():
            if (date.tzinfo is None) != (dates[cells[0]].tzinfo is None):
                problem = "some times have a zone and some have none; write them alike"
                raise self.error(cells.index(cell), header, problem)
        instants = {cell: instant(date) for cell, date in dates.items()}
        return [instants[cell] for cell in cells]

    def _date(self, header: str, cells: Sequence[str], cell: str) -> dt.datetime:
        if cell.startswith(_NO_DATE):
            raise self.error(cells.index(cell), header, f"{cell!r} stands for no date; give the real one")
        try:
            return dt.datetime.fromisoformat(cell)
        except ValueError:
            if (first_day := _first_day_of_month(cell)) is not None:
                self.note(f"in column {header!r}, a month with no day is read as its first day")
                return first_day
        problem = f"{cell[:60]!r} is not a time" if cell else "the cell is blank"
        fix = "write all times like 1234.5, or all like 2027-01-31 or 2027-01-31 14:30"
        raise self.error(cells.index(cell), header, f"{problem}; {fix}")


def _first_day_of_month(cell: str) -> dt.datetime | None:
    """Read a cell that names a month, such as JAN27. A number such as 2027.01 is not taken for one."""
    label = None if is_number(cell) else read_label(cell)
    if label is None or label.grain != "month":
        return None
    return dt.datetime.fromordinal(int(label.at))
