"""Rows of a table that are not data: totals, the remarks below it, ruled lines, and the header again."""

import math
import re
from collections.abc import Sequence

from twin.scenarios.tables.cells import Line, is_total, mentions_total, plain
from twin.scenarios.tables.date_forms import looks_dated
from twin.scenarios.tables.numbers import MARKS, is_number, number

_RULE = re.compile(r"[-=_]{3,}|```\w*")
_STATISTIC = re.compile(r"(average|avg|mean|median|count|mt[bt]f|minimum|maximum|(rows|records)(_\w+)?):?")
_FOOTER = re.compile(
    r"\W*(end of|exported|printed|generated|created|source:|page \d|total:? ?\d|\d+ (rows?|records?)\b)", re.IGNORECASE
)
_LAST = 12  # rows, among which the summary is looked for


def extras_in(header: Line, body: Sequence[Line]) -> dict[str, list[Line]]:
    """By what they are taken for."""
    words = {cell for line in body for cell in line.cells}
    rules = {cell for cell in words if cell[:1] in "-=_`" and _RULE.fullmatch(cell)}
    extras = {
        "as the header again": [line for line in body if line.cells == header.cells],
        "as ruled lines": [line for line in body if rules.issuperset(filter(None, line.cells))] if rules else [],
    }
    gone = {line.number for lines in extras.values() for line in lines}
    body = [line for line in body if line.number not in gone] if gone else body
    labels = {cell for cell in words if not cell[:1].isdigit() and mentions_total(cell)}
    data, totals = _with_totals_apart(body, labels)
    end = _start_of_summary(data, totals, header)
    return {"as totals or remarks": sorted([*totals, *data[end:]]), **extras}


def _with_totals_apart(body: Sequence[Line], labels: set[str]) -> tuple[list[Line], list[Line]]:
    """A row is one of totals if it says so, and adds up the rows since the last such, or all above, or all below."""
    data, totals, since = list[Line](), list[Line](), 0
    marked = [index for index, line in enumerate(body) if not labels.isdisjoint(line.cells)] if labels else []
    if len(marked) > len(body) / 2 + 1:
        return list(body), []
    for index, line in enumerate(body):
        if labels and not labels.isdisjoint(line.cells):
            rest = data if index in marked[-3:] else body[1:] if index == 0 else []
            subtotal = any(map(is_total, line.cells)) or any(plain(cell).endswith("_total") for cell in line.cells)
            if _sums(line, rest) or (
                len(data) - since > (not subtotal) and _sums(line, data[since:][-5000:], line.cells[0] in labels)
            ):
                totals.append(line)
                since = len(data)
                continue
        data.append(line)
    return data, totals


def _sums(line: Line, lines: Sequence[Line], of_one: bool = False, needed: int = 1) -> bool:
    """Whether so many of its first figures are the sums of their columns. A sum of one figure shows little."""
    found = 0
    for column in [column for column, cell in enumerate(line.cells) if is_number(cell) and cell != "0"][:12]:
        cells = [other.cells[column] for other in lines if column < len(other.cells)]
        for decimal in MARKS:
            known = {cell: number(cell, decimal) for cell in {*cells, line.cells[column]}}
            figures, total = [figure for cell in cells if (figure := known[cell])], known[line.cells[column]]
            if total and len(figures) > (not of_one) and math.isclose(total, sum(figures), rel_tol=1e-4):
                found += 1
                break
        else:
            if needed > 1:
                return False
        if found == needed:
            return True
    return False


def _start_of_summary(data: Sequence[Line], totals: Sequence[Line], header: Line) -> int:
    """Of the last rows, where those begin that all read as a summary or a remark."""
    start = len(data)
    for index in range(len(data) - 1, max(len(data) - _LAST, 0), -1):
        line, filled = data[index], [cell for cell in data[index].cells if cell]
        label = next((cell for cell in filled if not (is_number(cell) or looks_dated(cell))), "")
        below_totals = bool(totals) and line.number > totals[-1].number
        if label and any(label in other.cells for other in data[:index]):
            break
        named = is_total(label) or _STATISTIC.fullmatch(plain(label))
        if (
            (named and (below_totals or label == filled[0]) and not plain(label).startswith("sum"))
            or (len(filled) == 1 and _FOOTER.match(label))
            or (len(filled) == 1 < len(header.cells) and below_totals and " " in label)
            or (
                len(filled) > 4
                and index == len(data) - 1
                and len(data) < 50_000
                and _sums(line, data[:index], needed=4)
            )
        ):
            start = index
        elif not (len(filled) == 1 < len(header.cells) and " " in label):  # a remark, if totals come before it
            break
    return start
