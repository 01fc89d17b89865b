"""Telling a row of units, such as "h" or "(km)", from a header and from data."""

import itertools
import re
from collections.abc import Sequence

from twin.scenarios.tables.cell_kinds import columns_below, has_values, holds_values
from twin.scenarios.tables.cells import BLANKS, RawRow, plain
from twin.scenarios.tables.settings import Reading

_CALENDAR = r"d|days?|wks?|weeks?|mos?|mths?|months?|yrs?|years?|tage?|wochen|monate|jahre|jours|d[ií]as"
_MEASURE = (
    rf"{_CALENDAR}|[ahlmstwy]|hrs?|hours?|bh|std|(betriebs)?stunden|heures|horas|fh|mins?|minutes?|secs?|seconds?|km|kilomet(er|re)s|"
    r"mi|miles?|nm|mm|met(er|re)s|cyc|cycles?|revs?|starts|landings|pcs?|pieces?|ea|each|units?|st|stk|stück|kg|"
    r"lit(er|re)s?|gal|[km]wh?|bar|rpm|°[cf]|eur|usd|gbp|chf|[%#$€£]"
)
_KIND_OF_TIME = r"(operating|running|run|flight|flying|engine|calendar|working|business) "
_DATE_FORM = r"[dmyjt]{1,4}([-/.][dmyjt]{1,4}){1,2}([ t]hh:mm(:ss)?)?|yyyymmdd|h+:mm(:ss)?|utc"
_UNIT = re.compile(rf"(in )?({_KIND_OF_TIME})?({_MEASURE})\.?((/| per )({_MEASURE}))?|{_DATE_FORM}")
_BRACKETED = re.compile(r"[(\[]\D*[)\]]")
# Words below a header that only say what kind of cell follows.
KINDS = ("id", "no", "no.", "nr", "nr.", "number", "name", "code", "text", "date", "on", "at", "reading")


def bare(cell: str) -> str:
    """Strip a cell of its brackets and its case."""
    return cell.strip("()[] ").lower()


def is_unit(cell: str) -> bool:
    """Whether the cell is a known unit, or says how dates are written."""
    return _UNIT.fullmatch(bare(cell)) is not None


def is_units(rows: Sequence[RawRow], index: int) -> bool:
    """Whether the row has a unit or nothing above each column of numbers or dates, and no data elsewhere."""
    if index >= len(rows) or has_values(rows[index]):
        return False
    cells = rows[index].cells
    all_bracketed = all(_BRACKETED.fullmatch(cell) or cell.lower() in BLANKS for cell in cells)
    units = 0
    for cell, below in zip(cells, columns_below(rows, index, len(cells)), strict=True):
        if bare(cell) in BLANKS:
            continue
        if not holds_values(below):
            if cell in below or (re.search(r"\d", cell) and not re.search("[=/]", cell)):  # an id, but not 1=failed
                return False
        elif is_unit(cell) or all_bracketed:
            units += 1
        elif bare(cell) not in KINDS and not re.fullmatch("[01] ?[=/].+", bare(cell)):
            return False
    return units > 0 or (set(cells) <= {"", "-"} and len(cells) > 1)


def is_units_alone(rows: Sequence[RawRow], index: int) -> bool:
    """Whether a row such as "hours, -" was taken for the header, though only the row above names every column."""
    above, row = rows[index - 1 : index + 1]
    if above.number + 1 != row.number or has_values(above) or not is_units(rows, index):
        return False
    pairs = list(itertools.zip_longest(above.cells, row.cells, fillvalue=""))
    names = [name for name, _ in pairs if name]
    only_units = all(name and (is_unit(unit) or bare(unit) in BLANKS) for name, unit in pairs if unit)
    return only_units and len({unit for _, unit in pairs if is_unit(unit)}) < len(names)


def needs_unit(name: str, unit: str, reading: Reading) -> bool:
    """Whether the header must keep its unit, as a lead time counts in periods if it has none."""
    if reading.section == "catalogue":  # which converts every unit, or refuses it
        return bare(unit) not in (*BLANKS, *KINDS)
    if reading.section != "demand" or bare(unit) in BLANKS or plain(name) == "lead_time_sd":
        return False
    if plain(name).startswith("lead"):
        return True
    is_time = re.fullmatch(rf"time|date|period|quarter|{_CALENDAR}", plain(name)) is not None
    return not is_time and plain(name) in reading.names and re.fullmatch(_CALENDAR, bare(unit)) is not None
