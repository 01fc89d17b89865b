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
_NAME, _DAY, _YEAR = r"(?P<name>[a-z]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)"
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
_DECIMAL = re.compile(r"\d*[.,]?\d*")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


class DoubtfulDate(Exception):
    """A `cell` that cannot be read, with the `orders` that would settle it, if any would."""

    def __init__(self, cell: str, problem: str, orders: Collection[str] = ()) -> None:
        super().__init__(problem)
        self.cell, self.orders = cell, orders


def month_named(name: str) -> int | None:
    name = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    found = [month for month, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 and len(name) >= 3 else None


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 1900 if int(digits) >= 69 else 2000)


def is_compact(text: str) -> bool:
    return _COMPACT.fullmatch(text) is not None


def looks_dated(text: str) -> bool:
    """Whether it has the shape of a day's date. Digits alone do not tell."""
    return bool(_ISO.match(text) or _fields(text))


def from_serial(days: float) -> str:
    moment = dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(days * 86400))
    return moment.isoformat(" ") if days % 1 else moment.date().isoformat()


def in_iso(cells: Collection[str], order: str | None) -> dict[str, str]:
    """Those of one column's distinct cells that are dates in another form. One order of day and month holds for all."""
    fields = {
        cell: found for cell in cells if not (_DECIMAL.fullmatch(cell) or _is_iso(cell)) and (found := _fields(cell))
    }
    open_ones = {cell: found for cell, found in fields.items() if "a" in found}
    written = {cell: iso for cell, found in fields.items() if "a" not in found and (iso := _written(found))}
    if not open_ones:
        return written
    if order not in ORDERS and (sure := [cell for cell in cells if _ISO.match(cell)]):
        _refuse_half_converted(sure, open_ones)
    readings = {
        name: {cell: _written(_ordered(found, name)) for cell, found in open_ones.items()}
        for name in ([order] if order in ORDERS else ORDERS)
        if name
    }
    return written | _the_one_that_fits(readings)


def digits_in_iso(cells: Collection[str], order: str | None, named: bool, in_days: bool) -> dict[str, str]:
    """Of a column whose dates could all pass for numbers. `named`: its header or the scenario says otherwise."""

    def all_are(form: str) -> bool:
        return all(re.fullmatch(form, cell) for cell in cells)

    if len(cells) > 1 and all_are(r"(0?[1-9]|1[0-2])\.(19|20)\d\d"):
        return {cell: f"{cell[-4:]}-{cell[:-5]:0>2}" for cell in cells}
    if all_are(rf"{_COMPACT.pattern}(\.0|([01]\d|2[0-3])([0-5]\d){{1,2}})") and (named or not all_are(r".*\.0")):
        return {cell: f"{cell[:4]}-{cell[4:6]}-{cell[6:8]}" + f" {cell[8:]}" * ("." not in cell) for cell in cells}
    if (order == "unix" and all_are(r"\d{1,13}(\.\d+)?")) or (
        named and in_days and all_are(r"[1-3]\d{12}|[5-9]\d{11}")
    ):
        seconds = {cell: float(cell) / (1000 if float(cell) > 1e11 else 1) for cell in cells}
        return {cell: from_serial(SERIALS.start + each / 86400 + 1e-9) for cell, each in seconds.items()}
    if named and not all_are(_COMPACT.pattern) and (all_are(r"\d{6}") or all_are(r"\d{3,4}(19|20)\d\d")):
        parted = {
            cell: re.sub(r"(\d\d?)(\d\d)((?:19|20)\d\d)" if len(cell) > 6 else r"(..)(..)(..)", r"\1/\2/\3", cell)
            for cell in cells
        }
        try:
            written = in_iso(parted.values(), order) if not all_are(r"(19|20)\d\d(0[1-9]|1[0-2])") or order else {}
        except DoubtfulDate as doubt:
            if doubt.orders:
                raise DoubtfulDate(
                    next(cell for cell in cells if parted[cell] == doubt.cell), str(doubt), doubt.orders
                ) from None
            return {}
        return {cell: written[text] for cell, text in parted.items() if text in written}
    return {}


def _the_one_that_fits(readings: dict[str, dict[str, str]]) -> dict[str, str]:
    fitting = {name: read for name, read in readings.items() if all(read.values())}
    # 31/01/24 could be in 2031, but days that are read as years scatter over decades.
    spans = {name: int(max(read.values())[:4]) - int(min(read.values())[:4]) for name, read in fitting.items()}
    recent = any("." in cell[:6] and iso > "2010" for cell, iso in fitting.get("day-first", {}).items())
    if spans.get("year-first", 0) > max(0 if recent else 8, min(spans.values(), default=0)):
        del fitting["year-first"]
    if not fitting:
        best = max(readings, key=lambda name: sum(map(bool, readings[name].values())))
        cell = next(cell for cell, iso in readings[best].items() if not iso)
        how = (
            f" when read {best}, as the column is"
            if len(readings) == 1 or any(r[cell] for r in readings.values())
            else ""
        )
        raise DoubtfulDate(cell, f"{cell!r} is no date{how}; mend it")
    first, *others = fitting.values()
    for cell, iso in first.items():
        if rival := next((other[cell] for other in others if other[cell] != iso), None):
            raise DoubtfulDate(cell, f"{cell!r} could be {iso[:10]} or {rival[:10]}, and no other date tells", fitting)
    return first


def _refuse_half_converted(sure: list[str], open_ones: dict[str, dict[str, str]]) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    left = all(max(int(found["a"]), int(found["b"])) > 12 for found in open_ones.values())
    if left and all(cell[8:10] <= "12" for cell in sure):
        cell = next(iter(open_ones))
        raise DoubtfulDate(
            cell,
            f"{cell!r} is text among dates such as {sure[0][:10]}, whose day and month a spreadsheet may have swapped; "
            "check them, and write all alike",
        )


def _is_iso(text: str) -> bool:
    with suppress(ValueError):
        return bool(dt.datetime.fromisoformat(text))
    return False


def _fields(text: str) -> dict[str, str] | None:
    if not 6 <= len(text) <= 60:
        return None
    text = " ".join(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower())).split())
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
    """Empty if there is no such date."""
    text = f"{full_year(fields['year']):04}-{fields['month']:0>2}-{fields['day']:0>2}"
    if "hour" in fields:
        hour, zone = int(fields["hour"]), fields.get("zone", "")
        if "half" in fields:
            hour = hour % 12 + 12 * fields["half"].startswith("p") if hour <= 12 else 99
        text += f" {hour:02}:{fields['minute']}:{fields.get('second', '00')}{zone and (zone.lstrip('zutcgm') or 'Z')}"
    return text if len(fields["day"]) <= 2 <= len(fields["year"]) and _is_iso(text) else ""
