"""The unit in a header, and the factor that brings its column into the scenario's time unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from twin.scenarios.catalogue.words import Kind
from twin.scenarios.dates import unit_length
from twin.scenarios.tables.numbers import currency

_TIMES = {
    "second": "s sec secs seconds",
    "minute": "min mins minutes",
    "hour": "h hr hrs hours fh oh hourly",
    "day": "d days daily",
    "week": "w wk wks weeks weekly",
    "month": "mo mos mth mths months monthly",
    "year": "y yr yrs years annum annual annually yearly pa",
}
# What a life may count in besides time. These are never converted.
_USES = {
    "cycle": "cycles cyc fc",
    "km": "kms kilometre kilometres kilometer kilometers",
    "mile": "miles mi",
    "landing": "landings ldg ldgs",
    "start": "starts",
    "flight": "flights sortie sorties",
    "round": "rounds",
    "meter unit": "meter",
}
_MEASURES = {word: unit for unit, words in (_TIMES | _USES).items() for word in (unit, *words.split())}
PER_A_TIME = ("hourly", "daily", "weekly", "monthly", "yearly", "annual", "annually", "pa")
_OF_RUNNING = re.compile(r"\b(operating|op|running|run|flight|flying|engine) (?=h|cyc)")
_PIECES = ("ea", "each", "pc", "pcs", "piece", "pieces", "unit", "units", "qty", "item", "items", "no")
_MULTIPLES = {"thousand": 1e3, "k": 1e3, "million": 1e6, "billion": 1e9}
_SHORT_FOR = {"fpmh": "per million hours", "fit": "per billion hours", "fits": "per billion hours"}
_EXAMPLES = {
    Kind.TIME: "hours, days, weeks, months or years",
    Kind.AGE: "hours, days, weeks, months, years, cycles, km or landings",
    Kind.RATE: "an amount per day, week, month or year",
    Kind.FAILURE_RATE: "failures per hour, per 1000 hours, per million hours or per year",
    Kind.SHARE: "% or as a share of 1",
    Kind.MONEY: "plain amounts of one currency",
}


@dataclass(frozen=True)
class Unit:
    """A header's unit: a `measure` such as "day", "cycle", "%" or "share", so `many` of it, and a currency."""

    measure: str = ""
    many: float = 1.0
    currency: str = ""

    @property
    def is_use(self) -> bool:
        """Whether it counts something other than time, such as landings."""
        return self.measure in _USES

    def length(self, time_unit: str | None) -> float | None:
        """How many of the scenario's time units it is. None if there is no way to tell."""
        if self.measure not in _TIMES or self.measure == measure_of(time_unit):
            return self.many
        if measure_of(time_unit) not in _TIMES:
            return None
        return self.many * (unit_length(self.measure) / unit_length(measure_of(time_unit)))


def measure_of(time_unit: str | None) -> str | None:
    """The usual name of a scenario's time unit, if it is a known one."""
    return _MEASURES.get(_OF_RUNNING.sub("", (time_unit or "").casefold()))


def examples(kind: Kind) -> str:
    """The units that a column of this kind may have, for a message."""
    return _EXAMPLES.get(kind, "plain numbers with no unit")


def unit_in(words: Sequence[str], kind: Kind) -> Unit | None:
    """Read the words after a column's name as its unit. None if they are not a unit of such a column."""
    text = " ".join(_SHORT_FOR.get(word, word) for word in words if word not in ("in", "calendar", "cal"))
    if kind in (Kind.AGE, Kind.FAILURE_RATE):
        text = _OF_RUNNING.sub("", text)
    if not text:
        return Unit()
    if kind is Kind.NAME:
        return None
    if kind in (Kind.TIME, Kind.AGE):
        unit = Unit(_MEASURES[text]) if text in _MEASURES else None
        return None if unit and unit.is_use and kind is Kind.TIME else unit
    if kind is Kind.SHARE:
        if text in ("%", "percent", "pct", "per cent", "percentage"):
            return Unit("%")
        return Unit("share") if text in ("share", "fraction", "0 1") else None
    if kind is Kind.YES_OR_NO:
        return Unit() if text in ("y per n", "yes per no") else None
    text = re.sub(rf"\b(per )?({'|'.join(_PIECES)})\b", "", text).strip()
    first, _, rest = text.partition(" ")
    money = currency(f"{first.upper()} 1") if kind in (Kind.MONEY, Kind.RATE) and first else None
    text = rest.strip() if money else text
    if not text:
        return Unit(currency=money or "")
    return _per(text, kind, money or "") if kind in (Kind.RATE, Kind.FAILURE_RATE) else None


def _per(text: str, kind: Kind, money: str) -> Unit | None:
    """Read "per year", "1/h", "annual" or "failures per 1,000 hours"."""
    if text in PER_A_TIME:
        return Unit(_MEASURES[text], 1.0, money)
    text = re.sub(r"\b10 ([1-9])\b", r"1e\1", text)  # 10^6
    found = re.fullmatch(r"(?:(?:1|f|failures) )?per +(1e\d|[1-9]\d*(?: 000)*)? ?(?:([a-z]+) )?([a-z]+)", text)
    if found is None or found[3] not in _MEASURES or found[2] not in (None, *_MULTIPLES):
        return None
    many = float((found[1] or "1").replace(" ", "")) * _MULTIPLES.get(found[2], 1)
    unit = Unit(_MEASURES[found[3]], many, money)
    return None if unit.is_use and kind is Kind.RATE else unit
