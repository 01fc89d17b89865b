"""What the descriptions of a log's jobs say, to help in choosing the parts to name."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from twin.scenarios.errors import InputError
from twin.scenarios.tables.selection import numeric_cells
from twin.scenarios.tables.table import Table

_SAMPLE = 200  # cells, which show what a column holds
_MOST_WORDS = 20
_WORD = re.compile(r"[^\W\d_]{3,}")
_OF_ANY_JOB = re.compile(
    "and|the|for|not|has|was|are|out|off|with|from|new|left|right|hand|rhs|lhs|front|rear|broken|faulty?|worn"
    "|(replac|repair|chang|remov|install|inspect|check|fail|leak|rebuild|fit)(e?[sd]?|ing|e?ment|eout|ure)"
)


def are_such(cells: Sequence[str]) -> bool:
    """Whether a column holds descriptions: phrases of several words, most of which differ."""
    sample = cells[:_SAMPLE]
    return 2 * len({cell for cell in sample if len(_WORD.findall(cell)) > 1}) > len(sample)


def main_words(table: Table, found: Mapping[str, str]) -> str:
    """A sentence with the words whose jobs cost most; or if the log has no costs, with the commonest."""
    costs = np.zeros(len(table.rows))
    for role in ["cost"] if "cost" in found else {"labour_cost", "material_cost"} & found.keys():
        costs += _amounts(table, found[role])
    by_text = defaultdict[str, list[int]](list)
    for index, cell in enumerate(table.columns[found["text"]]):
        by_text[cell.casefold()].append(index)
    totals = defaultdict[str, np.ndarray](lambda: np.zeros(2))  # the cost, and the number of jobs
    for text, rows in by_text.items():
        for word in dict.fromkeys(_WORD.findall(text)):
            if not _OF_ANY_JOB.fullmatch(word):
                totals[word] += costs[rows].sum(), len(rows)
    ranked = sorted(totals, key=lambda word: tuple(totals[word]), reverse=True)[:_MOST_WORDS]
    words = ", ".join(f"{word} ({totals[word][1]:,.0f})" for word in ranked)
    order = "those whose jobs cost most" if costs.any() else "the commonest"
    return f"The descriptions' words with their numbers of jobs, {order} first: {words}." if ranked else ""


def _amounts(table: Table, header: str) -> np.ndarray:
    """A cell that is no number counts as nothing here. A command refuses it later, if its row is used."""
    amount_of: dict[str, float] = {}
    with suppress(InputError):
        amount_of = dict(numeric_cells(table, header))
    return np.array([amount_of.get(cell, 0.0) for cell in table.columns[header]])
