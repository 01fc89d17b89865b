"""Numbers as people write them: with a decimal point or comma, thousands separators, a currency, or minutes."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

MARKS = {"point": ".", "comma": ","}


def _form(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators} '\u2019])\d{{3}}(?:(?P=separator)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped}{indian})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}
_PLAIN = {"point": str.maketrans("", "", ", '\u2019"), "comma": str.maketrans(",", ".", ". '\u2019")}
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?![\d.,])")
_HOURS = re.compile(r"([+-]?)([\d,. '\u2019]+):([0-5]\d)(?::([0-5]\d))?")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00(:00)?")

# ISO 4217 codes, without those that are also everyday words, such as ALL, CUP, PEN and TOP.
_CODES = (
    "AED AOA ARS AUD AZN BDT BGN BHD BRL BWP CAD CHF CLP CNY COP CZK DKK DZD EGP EUR GBP GHS HKD HRK HUF IDR ILS INR "
    "IQD ISK JOD JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TND "
    "TRY TWD TZS UAH USD UYU VND XAF XOF ZAR ZMW"
)
_SIGNS = {
    "€": "EUR",
    "$": "USD",
    "US$": "USD",
    "A$": "AUD",
    "AU$": "AUD",
    "C$": "CAD",
    "CA$": "CAD",
    "HK$": "HKD",
    "NZ$": "NZD",
    "R$": "BRL",
    "S$": "SGD",
    "£": "GBP",
    "¥": "JPY",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "₦": "NGN",
    "₱": "PHP",
    "฿": "THB",
    "zł": "PLN",
    "Kč": "CZK",
    "kr": "kr",  # of four countries
}
_CURRENCY = "|".join(map(re.escape, [*_SIGNS, *_CODES.split()]))
_CURRENCY_FIRST = re.compile(rf"(?P<before>[-+(]?)(?P<currency>{_CURRENCY}) *(?P<after>[-+(]?[\d.,].*)")
_CURRENCY_LAST = re.compile(rf"(?P<before>[-+(]?[\d.,].{{0,40}}?) *(?P<currency>{_CURRENCY})(?P<after>[-)]?)")
_MAY_BE_A_LABEL = re.compile(r"\(\d+\)|[A-Za-z]+ *\d+|\d+ *[A-Za-z]+")


def number(text: str, decimal: str) -> float | None:
    """Read a finite number whose `decimal` mark is "point", "comma" or "mixed". Return None if the text is not one.

    It may have a currency. 2- and (2) are negative, and 1490:21 is so many hours.
    """
    text = _normalized(text)
    if decimal == "mixed":
        decimal = "point" if _GROUPED.search(text) else "comma"
    if not _FORMS[decimal].fullmatch(text):
        if ":" in text:
            return _hours(text, decimal)
        amount, _ = _split_currency(text)
        text = _with_sign_first(amount)
        if not _FORMS[decimal].fullmatch(text):
            return None
    value = float(text.translate(_PLAIN[decimal]))
    return value if math.isfinite(value) else None


def _normalized(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("\u2212", "-")


def _split_currency(text: str) -> tuple[str, str | None]:
    """Part the amount from the code of its currency, if it has one."""
    found = _CURRENCY_FIRST.fullmatch(text) or _CURRENCY_LAST.fullmatch(text)
    if found is None:
        return text, None
    return found["before"] + found["after"], _SIGNS.get(found["currency"], found["currency"])


def _with_sign_first(text: str) -> str:
    if text.endswith((",-", ".-")):  # the dash stands for no cents
        return text[:-1]
    if text.endswith("-"):
        return f"-{text[:-1]}"
    if text.startswith("(") and text.endswith(")"):
        return f"-{text[1:-1].strip()}"
    return text


def _hours(text: str, decimal: str) -> float | None:
    found = _HOURS.fullmatch(text)
    if found is None:
        return None
    sign, whole, minutes, seconds = found.groups()
    hours = None if MARKS[decimal] in whole else number(whole, decimal)
    if hours is None:
        return None
    hours += int(minutes) / 60 + int(seconds or 0) / 3600
    return -hours if sign == "-" else hours


def currency(text: str) -> str | None:
    """Return the code of an amount's currency, such as "EUR" for 5 €, or None if it has none."""
    if text[:1].isdigit() and text[-1].isdigit():
        return None
    _, code = _split_currency(_normalized(text))
    return code


def is_time_of_day(text: str) -> bool:
    """Whether a clock could show the text, as it could 14:30 but not 1490:21."""
    return _TIME_OF_DAY.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Whether the text is plainly a number, with either decimal mark.

    14:30, (1) and EUR 2027 are not, as they may be a time of day, a footnote's mark and a header or an id.
    """
    if all(number(text, decimal) is None for decimal in MARKS):
        return False
    return not (is_time_of_day(text) or _MAY_BE_A_LABEL.fullmatch(text))


def seems_grouped(values: Mapping[str, float | None]) -> str | None:
    """Of cells that were read with a decimal comma, one like 1,225 whose comma more likely groups thousands.

    Some exports write 330,5 up to a thousand and 1,225 beyond. Then no other cell has three decimals or reaches 1,000.
    """
    grouped = [cell for cell in values if "," in cell and _GROUPED.search(cell)]
    if not grouped or 2 * len(grouped) > len(values):
        return None
    others = {cell: value for cell, value in values.items() if value and not _GROUPED.search(cell)}
    largest = max((abs(value) for value in others.values() if math.isfinite(value)), default=0)
    return grouped[0] if 100 <= largest < 1000 and not any(re.search(r",\d{3}", cell) for cell in others) else None


def evidence(cells: Iterable[str]) -> dict[str, str]:
    """Find the cells of a column that show its decimal mark.

    The result holds the first cell that needs a "point", the first that needs a "comma", and the first that can be
    read with "either" but changes its value. A key is left out if there is no such cell.
    """
    found: dict[str, str] = {}
    for text in cells:
        if text.isdigit():
            continue
        if "point" in found and "," not in text and text.count(".") < 2:
            continue  # it could only show the point again
        with_point = number(text, "point")
        with_comma = number(text, "comma")
        if with_point == with_comma:
            continue
        if with_point is None:
            found.setdefault("comma", text)
        elif with_comma is None:
            found.setdefault("point", text)
        else:
            found.setdefault("either", text)
    return found
