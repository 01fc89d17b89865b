"""Naming each job's part, and its position, by the words in its description."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from twin.scenarios import roles
from twin.scenarios.errors import InputError
from twin.scenarios.tables.ids import means_none
from twin.scenarios.tables.table import Table

FROM_TEXT = "(part)"  # the header of the parts that were found
POSITIONS = "(position)"  # and of the positions
UNNAMED = "?"  # in the first, which is a word for none

Words = Mapping[str, Sequence[str]]  # by what they name


def parts_in_text(table: Table, columns: Mapping[str, str], words: Words) -> tuple[Table, dict[str, str]]:
    """The table with a column of parts, and the roles with that one. A part that a row names itself is kept."""
    text = _text_column(table, columns, "parts")
    named = _named_in(table.columns[text], words)
    rank = {part: number for number, part in enumerate(words)}
    parts = _own_cells(table, columns, "part")
    several = []
    for index, cell in enumerate(table.columns[text]):
        if means_none(parts[index]):
            parts[index] = min(named[cell], key=rank.__getitem__, default=UNNAMED)
            several += [index] * (len(named[cell]) > 1)
    table = replace(table, columns={**table.columns, FROM_TEXT: parts})
    table.note("each job whose description names a part counts as renewing all of it; check them in matched.csv")
    reason = "whose description names several parts, each counted for the one that history.parts lists first"
    return table.flagged(several, reason), {**columns, "part": FROM_TEXT, "text": text}


def positions_in_text(
    table: Table, columns: Mapping[str, str], words: Words, several: Collection[str]
) -> tuple[Table, dict[str, str]]:
    """Likewise for the positions of the parts of which an asset has `several`. A row that names two gets none."""
    text = _text_column(table, columns, "positions")
    named = _named_in(table.columns[text], words)
    positions = _own_cells(table, columns, "position")
    for index, (cell, part) in enumerate(zip(table.columns[text], _own_cells(table, columns, "part"), strict=True)):
        if (part or roles.ONLY_PART) in several and not positions[index] and len(named[cell]) == 1:
            positions[index] = named[cell][0]
    table = replace(table, columns={**table.columns, POSITIONS: positions})
    return table, {**columns, "position": POSITIONS, "text": text}


def _text_column(table: Table, columns: Mapping[str, str], key: str) -> str:
    text = roles.column_of(table, "work-orders", "text", columns)
    if text is None:
        raise InputError(f"{table.path}: history.{key} needs a column of descriptions; {roles.how_to_map('text')}")
    return text


def _own_cells(table: Table, columns: Mapping[str, str], role: str) -> list[str]:
    header = roles.column_of(table, "work-orders", role, columns)
    return list(table.columns[header]) if header else [""] * len(table.rows)


def _named_in(cells: Iterable[str], words: Words) -> dict[str, list[str]]:
    """For each description, the names whose words it has."""
    name_of = {" ".join(word.casefold().split()): name for name, listed in words.items() for word in listed}
    # The longest comes first, so that "fuel pump" is not also a "pump".
    choices = "|".join(map(re.escape, sorted(name_of, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![^\W_])({choices})(?:e?s)?(?![^\W_])")
    return {
        cell: list(dict.fromkeys(name_of[word] for word in pattern.findall(" ".join(cell.casefold().split()))))
        for cell in set(cells)
    }
