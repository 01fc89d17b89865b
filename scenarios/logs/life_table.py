"""Reading a table in the `lives` layout: a row for each life, or for several identical ones."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.policies.estimation.lives import Lives
from twin.scenarios import roles
from twin.scenarios.errors import InputError, counted
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.modes import numbered_modes
from twin.scenarios.tables.asset_columns import AssetColumns
from twin.scenarios.tables.cells import plain, spelling
from twin.scenarios.tables.table import Table

_NO_FAILURE = [word for word in ("suspended", *roles.WORDS["lives"]["suspended"]) if len(word) > 1]
_OPEN_ENDED = ("", "inf", "infinity")
_COUNTS = ("n", "num", "number", "freq", "units", "weight", "failures", "suspended", "suspensions", "survivors")


class LifeTable(NamedTuple):
    """The lives of each part by its name, with the row as each one's position, and the modes that they number."""

    lives: dict[str, Lives]
    modes: list[str]
    columns: AssetColumns  # in which each row is an asset of its own


def read_life_table(scenario: Scenario, fields: Fields, notes: list[str]) -> LifeTable:
    """Read the failures and suspensions of each part. Ages stay in the table's own unit."""
    history = scenario.spec.history
    assert history is not None
    for key in ("assets", "since", "until"):
        if getattr(history, key) is not None:
            raise scenario.error(
                f"history.{key}",
                "is for a log of events, and this is a life table; leave it out, or name the asset column",
            )
    table, found = fields.table, fields.found
    if history.layout is None:
        _refuse_if_doubtful(table, found)

    def numbers(role: str, default: float) -> np.ndarray:
        return np.array(table.numbers(found[role], least=0)) if role in found else np.full(len(table.rows), default)

    def refuse(rows: np.ndarray, role: str, problem: str) -> None:
        if rows.any():
            raise table.error(int(rows.argmax()), found[role], problem)

    if table.has_dates(found["time"]):
        raise table.error(
            0, found["time"], f"a life table holds ages, not dates; for a log, {roles.how_to_map('asset')}"
        )
    time = numbers("time", 0)
    entry = numbers("entry", 0)
    count = numbers("count", 1)
    if np.count_nonzero(time) > 5 and time[-1] > 100 and math.isclose(time[-1], time[:-1].sum(), rel_tol=1e-9):
        raise table.error(
            -1, found["time"], "this is the sum of the rows above; remove it, or if it is a life, move it up"
        )
    refuse(count % 1 > 0, "count", "must be a whole number of lives")
    time_to = np.array(table.numbers(found["time_to"], least=0, missing=_OPEN_ENDED)) if "time_to" in found else time
    closed = ~np.isnan(time_to)
    # A failure that came before the first check is written as from age 0, though the part was sound on entry.
    time = np.where(closed & (time_to > entry), np.maximum(time, entry), time)
    refuse(entry > time, "entry", "is later than the life's end; it is the age at which watching began")
    refuse(time_to < time, "time_to", "is before the interval's start; swap the two")
    if "meaning" in found:
        failed = np.array(fields.cells("meaning")) == "failed"
    else:
        failed = closed
        survived = [spelling(word) in _NO_FAILURE for word in roles.read_modes(table, found)]
        if any(survived):
            problem = f"is no failure mode. Add an event column of failed and suspended, or {roles.how_to_map('event')}"
            raise table.error(survived.index(True), found["mode"], problem)
        what = "a row is a failure unless its time_to is blank" if "time_to" in found else "every row is a failure"
        notes.append(f"{table.path.name}: there is no event column, so {what}.")
    refuse(~failed & (time_to > time), "time_to", "closes an interval, but the row is a suspension; leave it blank")
    time_to = np.where(closed, time_to, time)

    if empty := np.flatnonzero((time_to <= entry) & (count > 0)).tolist():
        failures = counted(int(count[empty] @ failed[empty]), "failure")
        notes.append(
            f"{table.path.name}: {counted(len(empty), 'row')} with a life of zero length, holding {failures}, "
            f"left out of fits ({table.name_rows(empty)})."
        )
    parts = table.labels(found["part"]) if "part" in found else [roles.ONLY_PART] * len(time)
    modes, mode = numbered_modes(
        [word if ended else "" for word, ended in zip(roles.read_modes(table, found), failed, strict=True)]
    )
    lives = Lives.of(time, failed, entry, time_to=time_to, count=count, mode=mode, position=np.arange(len(time)))
    others = [header for header in table.columns if header not in found.values()]
    rows = [table.name_rows([index]) for index in range(len(time))] if others else [""] * len(time)
    columns = AssetColumns(table, rows, None, others)
    rows_of: dict[str, list[int]] = {name: [] for name in parts}
    for life, row in enumerate(lives.position.tolist()):
        rows_of[parts[row]].append(life)
    return LifeTable({name: lives.take(np.array(own, dtype=int)) for name, own in rows_of.items()}, modes, columns)


def _refuse_if_doubtful(table: Table, found: Mapping[str, str]) -> None:
    """Other tables, read as lives, would give a plausible fit. The columns that are left over give them away."""
    unused = {header: table.columns[header] for header in roles.unused_columns(table, found)}
    dated = any(map(table.has_dates, unused))
    for header, cells in unused.items():
        if (_names_an_id(header) or (dated and not table.has_dates(header))) and _repeats(cells):
            problem = f"the ids in column {header!r} repeat. If this is a log of events, {roles.how_to_map('asset')}"
        elif "count" not in found and _names_a_count(header) and all(map(str.isdigit, cells)):
            problem = (
                f"column {header!r} looks like a count of lives. "
                f"If so, give each event its own rows, and {roles.how_to_map('count')}"
            )
        elif not {"meaning", "time_to"} & set(found) and len(set(cells)) == 2 and len(cells) > 2:
            problem = f"column {header!r} looks like the event. If so, {roles.how_to_map('event')}"
        else:
            continue
        raise InputError(f"{table.path}: {problem}; if each row is one life as it stands, {roles.AS_LIVES}")


def _names_a_count(header: str) -> bool:
    return plain(header) in _COUNTS or re.match(r"(no\.?|number|num)_of_|\(no_header\)_", plain(header)) is not None


def _names_an_id(header: str) -> bool:
    words = {"id", "no", "nr", "number", "name", "tag", "serial", "unit", "system", "engine", "ship", "server", "node"}
    return bool(words & set(plain(header).split("_")))


def _repeats(cells: Sequence[str]) -> bool:
    return len(set(cells)) < len(cells)
