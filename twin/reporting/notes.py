"""A summary's notes as they are shown: the gravest first, and one line for those that say the same of many parts."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from twin.reporting.formats import Summary
from twin.scenarios.errors import CHECK, EXTRAPOLATED, FLATTERS, UNSAFE, listing

_MARKS = (CHECK, UNSAFE, FLATTERS, EXTRAPOLATED)
_MOST_MISFITS = 3
_MOST_CHECKS = 6
_MOST_NAMED = 3  # parts in a line, and so the most that keep a note each
_BEFORE_A_NAME = re.compile(r"parts\.\"?|^(?!parts\.)|: (?!parts\.)")
_AFTER_A_NAME = re.compile(r'[:.," ]')
_NUMBER = re.compile(r"(?<![\w.-])\d+(?:[,.]\d+)*(?:e[-+]?\d+)?(?: (?:more )?(\w+?)s?\b)?")  # and what it counts


@dataclass(frozen=True)
class Note:
    """A line to show. If it stands for many notes, `each` has their parts' names, or their words if those differ."""

    line: str
    each: tuple[str, ...] = ()


def merged_notes(summary: Summary) -> list[Note]:
    """All the notes, with those that differ only in the part and in their figures put into one."""
    names = set(_part_names(summary))
    alike: dict[tuple[str, str], list[tuple[int, str, str]]] = {}
    for place, note in enumerate(summary["warnings"]):
        before, name, after = _around_name(note, names)
        wording = after.replace(f"parts.{name}", "parts.")
        kind = (before, _NUMBER.sub(r"0 \1", wording)) if name else (note, str(place))
        alike.setdefault(kind, []).append((place, name, wording))
    lines: dict[int, Note] = {}
    for group in alike.values():
        places, parts, wordings = zip(*group, strict=True)
        notes = tuple(summary["warnings"][place] for place in places)
        others = list(dict.fromkeys(parts))[1:]
        if len(others) < _MOST_NAMED:
            lines.update(zip(places, map(Note, notes), strict=True))
        elif len(set(wordings)) == 1:
            lines[places[0]] = Note(f"{notes[0]} The same goes for {listing(others, _MOST_NAMED)}.", parts)
        else:
            line = f"{notes[0]} Likewise {listing(others, _MOST_NAMED)}, each with its own figures."
            lines[places[0]] = Note(line, notes)
    return sorted((lines[place] for place in sorted(lines)), key=lambda note: weight(note.line))


def weight(note: str) -> int:
    """Its rank: a finding of the data check, a misfit, whatever flatters the answer, and then the rest."""
    return next((rank for rank, mark in enumerate(_MARKS) if mark in note), len(_MARKS))


def flattering(summary: Summary) -> list[str]:
    """The first few notes that the answer is better than the fleet will be."""
    return [line for line in shown_notes(summary)[1] if weight(line) < len(_MARKS)][:_MOST_MISFITS]


def shown_notes(summary: Summary) -> tuple[list[str], list[str]]:
    """What goes before the answer: a few findings of the data check, and a few misfits. And the other notes."""
    lines = [note.line for note in merged_notes(summary)]
    checks = [line for line in lines if CHECK in line]
    misfits = [line for line in lines if UNSAFE in line and CHECK not in line]
    for first, most, noun in (
        (checks, _MOST_CHECKS, "findings of the data check"),
        (misfits, _MOST_MISFITS, "warnings like these"),
    ):
        if len(first) > most:
            first[most:] = [f"The report and summary.json have {len(first) - most:,} more {noun}."]
    return checks + misfits, [line for line in lines if UNSAFE not in line and CHECK not in line]


def _part_names(figures: Summary) -> Iterator[str]:
    """Those of the summary, and of the variants and conditions in it."""
    yield from figures.get("parts", ())
    for key in ("variants", "conditions"):
        for own in figures.get(key, {}).values():
            yield from _part_names(own)


def _around_name(note: str, names: Collection[str]) -> tuple[str, str, str]:
    """Split a note at the part that it is about. A name may hold dots and spaces, so the longest that fits is taken."""
    for lead in _BEFORE_A_NAME.finditer(note):
        start = lead.end()
        for end in reversed([mark.start() for mark in _AFTER_A_NAME.finditer(note, start)]):
            if note[start:end] in names:
                return note[:start], note[start:end], note[end:]
    return note, "", ""
