"""Numbers as people write them: with a decimal point or comma, and with or without thousands separators."""

import math
import re
import unicodedata
from collections.abc import Iterable

MARKS = {"point": ".", "comma": ","}


def _form(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators} '\u2019])\d{{3}}(?:(?P=separator)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (mark == ".")
    return re.compile(rf"[+-]?(?:(?:\d+|{grouped}{indian})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}
_PLAIN = {"point": str.maketrans("", "", ", '\u2019"), "comma": str.maketrans(",", ".", ". '\u2019")}


def number(text: str, decimal: str) -> float | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if _FORMS[decimal].fullmatch(text) and math.isfinite(value := float(text.translate(_PLAIN[decimal]))):
        return value
    return None


def is_number(text: str) -> bool:
    return any(number(text, decimal) is not None for decimal in MARKS)


def evidence(cells: Iterable[str]) -> dict[str, str]:
    """The first cell that needs a decimal "point", that needs a "comma", and that changes with "either"."""
    found: dict[str, str] = {}
    for text in cells:
        if not (text.isdigit() or ("point" in found and "," not in text and text.count(".") < 2)) and (
            point := number(text, "point")
        ) != (comma := number(text, "comma")):
            found.setdefault("comma" if point is None else "point" if comma is None else "either", text)
    return found
