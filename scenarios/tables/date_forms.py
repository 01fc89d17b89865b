"""Dates as people write them, rewritten as ISO 8601. Nothing here depends on the machine's locale."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress

ORDERS = {"day-first": "cba", "month-first": "cab", "year-first": "abc"}  # which field is the year, month and day
SERIALS = range(25_569, 73_051)  # a spreadsheet's numbers for the years 1970 to 2099

# English, German, French, Spanish, Italian and Dutch
_MONTHS = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_CLOCK = (
    r"(?:(?:t|,? |, at | at |:) ?(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)\.?",
        rf"{_DAY}[-/. ]*(?:de |of )?{_NAME}[-/, ]*(?:de )?{_YEAR}",
        rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]*{_NAME}[-/ ]*{_DAY}",
    )
]
_ISO = re.compile(r"\d{4}-(\d\d-\d\d|W\d\d)|\d{8}(T| \d\d:)")
_END_OF_DAY = re.compile(r"(?P<day>[\dW-]{8,10})[T ]24(:?00){1,2}([.,]0+)?(?P<zone>Z|[+-][\d:]+)?")
_DECIMAL = re.compile(r"\d*[.,]?\d*")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


class DoubtfulDate(Exception):
    """A `cell` cannot be read as a date. `orders` are the settings that would settle it, if any would."""

    def __init__(self, cell: str, problem: str, orders: Collection[str] = ()) -> None:
        super().__init__(problem)
        self.cell = cell
        self.orders = orders


def month_named(name: str) -> int | None:
    """Return the month, 1 to 12, whose name starts with these three or more letters, if only one does."""
    name = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    found = [month for month, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 and len(name) >= 3 else None


def full_year(digits: str) -> int:
    """Read a year. One of two digits is taken to lie from 1969 to 2068."""
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (1900 if year >= 69 else 2000)


def is_compact(text: str) -> bool:
    """Whether the text is a date of eight digits with the year first, such as 20270131."""
    return _COMPACT.fullmatch(text) is not None


def looks_dated(text: str) -> bool:
    """Whether the text has the shape of a day's date. Digits alone do not count."""
    return bool(_ISO.match(text) or _fields(text))


def from_serial(days: float) -> str:
    """Write a spreadsheet's count of days as an ISO date, with the time of day if the count has a fraction."""
    moment = dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(days * 86400))
    return moment.isoformat(" ") if days % 1 else moment.date().isoformat()


def in_iso(cells: Collection[str], order: str | None) -> dict[str, str]:
    """Map those of a column's distinct cells that are dates in another form to their ISO text.

    One order of day and month holds for the whole column. If `order` is not given and the cells do not show it, this
    raises `DoubtfulDate`. The time 24:00 is the end of its day, and is written as 00:00 of the next.
    """
    written = {}
    unordered = {}  # such as 01/02/03, whose fields do not say which is which
    for cell in cells:
        if midnight := _next_midnight(cell):  # which is ISO only from Python 3.14 on
            written[cell] = midnight
            continue
        if _DECIMAL.fullmatch(cell) or _is_iso(cell):
            continue
        fields = _fields(cell)
        if fields is None:
            continue
        if "a" in fields:
            unordered[cell] = fields
        elif iso := _written(fields):
            written[cell] = iso
    if not unordered:
        return written
    if order in ORDERS:
        orders = [order]
    else:
        orders = list(ORDERS)
        _refuse_half_converted([cell for cell in cells if _ISO.match(cell)], unordered)
    readings = {name: {cell: _written(_ordered(fields, name)) for cell, fields in unordered.items()} for name in orders}
    return written | _the_one_that_fits(readings)


def digits_in_iso(cells: Collection[str], order: str | None, named: bool, in_days: bool) -> dict[str, str]:
    """Map the cells of a column whose dates could all pass for numbers to their ISO text.

    `named` is whether the header or the scenario says that the column holds dates, and `in_days` whether the
    scenario counts time in days. The result is empty if the cells are to be read as they stand.
    """
    if _are_months_and_years(cells):
        return {cell: f"{cell[-4:]}-{cell[:-5]:0>2}" for cell in cells}
    if _are_compact_with_ending(cells, named):
        return {cell: _from_compact(cell) for cell in cells}
    if _are_unix_times(cells, order, named and in_days):
        return {cell: _from_unix_time(float(cell)) for cell in cells}
    if named and _are_unseparated_dates(cells, order):
        return _unseparated_in_iso(cells, order)
    return {}


def _all_match(form: str, cells: Collection[str]) -> bool:
    return all(re.fullmatch(form, cell) for cell in cells)


def _are_months_and_years(cells: Collection[str]) -> bool:
    """Whether all are like 3.2024. A single one is more likely a number."""
    return len(cells) > 1 and _all_match(r"(0?[1-9]|1[0-2])\.(19|20)\d\d", cells)


def _are_compact_with_ending(cells: Collection[str], named: bool) -> bool:
    """Whether all are like 202401311430, or like 20240131.0 in a column that is known to hold dates."""
    if not _all_match(rf"{_COMPACT.pattern}(\.0|([01]\d|2[0-3])([0-5]\d){{1,2}}|2400|240000)", cells):
        return False
    return named or not _all_match(r".*\.0", cells)


def _from_compact(cell: str) -> str:
    date = f"{cell[:4]}-{cell[4:6]}-{cell[6:8]}"
    if "." in cell:
        return date
    text = f"{date} {cell[8:]}"
    return _next_midnight(text) or text


def _are_unix_times(cells: Collection[str], order: str | None, may_guess: bool) -> bool:
    """Seconds since 1970 need the setting. Milliseconds are too large to be a number of days, so may be guessed."""
    if order == "unix" and _all_match(r"\d{1,13}(\.\d+)?", cells):
        return True
    return may_guess and _all_match(r"[1-3]\d{12}|[5-9]\d{11}", cells)


def _from_unix_time(count: float) -> str:
    seconds = count / 1000 if count > 1e11 else count
    return from_serial(SERIALS.start + seconds / 86400 + 1e-9)  # the fraction makes midnight keep its time of day


def _are_unseparated_dates(cells: Collection[str], order: str | None) -> bool:
    """Whether all are like 310124 or 31012024, and neither like 20240131 nor a year and month like 202401."""
    if _all_match(_COMPACT.pattern, cells):
        return False
    if not order and _all_match(r"(19|20)\d\d(0[1-9]|1[0-2])", cells):
        return False
    return _all_match(r"\d{6}", cells) or _all_match(r"\d{3,4}(19|20)\d\d", cells)


def _unseparated_in_iso(cells: Collection[str], order: str | None) -> dict[str, str]:
    separated = {cell: _with_slashes(cell) for cell in cells}
    try:
        written = in_iso(separated.values(), order)
    except DoubtfulDate as doubt:
        if not doubt.orders:
            return {}  # they are no dates in any order, so they are numbers
        as_written = next(cell for cell in cells if separated[cell] == doubt.cell)
        raise DoubtfulDate(as_written, str(doubt), doubt.orders) from None
    return {cell: written[text] for cell, text in separated.items() if text in written}


def _with_slashes(digits: str) -> str:
    form = r"(\d\d?)(\d\d)((?:19|20)\d\d)" if len(digits) > 6 else r"(..)(..)(..)"
    return re.sub(form, r"\1/\2/\3", digits)


def _the_one_that_fits(readings: dict[str, dict[str, str]]) -> dict[str, str]:
    """Of the column as read in each order, pick the reading in which every cell is a date."""
    fitting = {name: read for name, read in readings.items() if all(read.values())}
    # 31/01/24 could be in 2031, but days that are read as years scatter over decades.
    spans = {name: int(max(read.values())[:4]) - int(min(read.values())[:4]) for name, read in fitting.items()}
    recent = any("." in cell[:6] and iso > "2010" for cell, iso in fitting.get("day-first", {}).items())
    plausible_span = 0 if recent else 8
    if spans.get("year-first", 0) > max(plausible_span, min(spans.values(), default=0)):
        del fitting["year-first"]
    if not fitting:
        best = max(readings, key=lambda name: sum(map(bool, readings[name].values())))
        cell = next(cell for cell, iso in readings[best].items() if not iso)
        order_matters = len(readings) == 1 or any(read[cell] for read in readings.values())
        how = f" when read {best}, as the column is" if order_matters else ""
        raise DoubtfulDate(cell, f"{cell!r} is no date{how}; mend it")
    first, *others = fitting.values()
    for cell, iso in first.items():
        if rival := next((other[cell] for other in others if other[cell] != iso), None):
            raise DoubtfulDate(cell, f"{cell!r} could be {iso[:10]} or {rival[:10]}, and no other date tells", fitting)
    return first


def _refuse_half_converted(converted: list[str], unordered: dict[str, dict[str, str]]) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    none_could_swap = all(max(int(fields["a"]), int(fields["b"])) > 12 for fields in unordered.values())
    if converted and none_could_swap and all(cell[8:10] <= "12" for cell in converted):
        cell = next(iter(unordered))
        raise DoubtfulDate(
            cell,
            f"{cell!r} is text among dates such as {converted[0][:10]}, whose day and month a spreadsheet may have "
            "swapped; check them, and write all alike",
        )


def _is_iso(text: str) -> bool:
    with suppress(ValueError):
        return bool(dt.datetime.fromisoformat(text))
    return False


def _fields(text: str) -> dict[str, str] | None:
    if not 6 <= len(text) <= 60:
        return None
    unaccented = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    text = " ".join(unaccented.split())
    text = re.sub(r"( \d\d:\d\d:\d\d(?: utc)?)( \d{4})$", r"\2\1", text)  # the year last, as Unix writes it
    for form in _FORMS:
        if found := form.fullmatch(text):
            fields = {key: value for key, value in found.groupdict().items() if value}
            if "name" not in fields:
                return fields
            if month := month_named(fields["name"]):
                return fields | {"month": str(month)}
    return None


def _ordered(fields: dict[str, str], order: str) -> dict[str, str]:
    return fields | {key: fields[letter] for key, letter in zip(("year", "month", "day"), ORDERS[order], strict=True)}


def _written(fields: dict[str, str]) -> str:
    """Write a date's fields as ISO text, or return an empty text if there is no such date."""
    if len(fields["day"]) > 2 or len(fields["year"]) < 2:
        return ""
    text = f"{full_year(fields['year']):04}-{fields['month']:0>2}-{fields['day']:0>2}"
    if "hour" in fields:
        hour = int(fields["hour"])
        if "half" in fields:
            if hour > 12:
                return ""
            hour = hour % 12 + (12 if fields["half"].startswith("p") else 0)
        text += f" {hour:02}:{fields['minute']}:{fields.get('second', '00')}"
        if "zone" in fields:
            text += fields["zone"].lstrip("zutcgm") or "Z"
    return _next_midnight(text) or (text if _is_iso(text) else "")


def _next_midnight(text: str) -> str:
    """Write ISO text whose time is 24:00 as the start of the next day. Any other text gives an empty one."""
    found = _END_OF_DAY.fullmatch(text)
    if found is None or not _is_iso(found["day"]):
        return ""
    day = dt.datetime.fromisoformat(found["day"]).date()
    if day < dt.date.max:  # which stands for no date, and has no next day
        day += dt.timedelta(days=1)
    return f"{day} 00:00:00{found['zone'] or ''}"
