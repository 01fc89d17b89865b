"""Turning one part type's rows of the log into lives."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.policies.estimation.lives import NO_LIVES, NO_MODE, Lives
from twin.policies.lives.distributions import Floats
from twin.policies.lives.restoration import Restoration
from twin.scenarios.model.fleet import Indices
from twin.scenarios.model.parts import PartModel

_STARTS = among(Event.INSTALLED, Event.RESTORED)
# A retirement that follows a failure ends a life of zero length, which is passed over.
_ENDS = among(Event.RETIRED, *LIFE_ENDS)
_CHANGES = _STARTS | _ENDS
_RESTORED, _FAILED = int(Event.RESTORED), int(Event.FAILED)  # numpy is slow to compare with an enum
_CHECKS = among(Event.INSPECTED, Event.FOUND, Event.RETIRED, *LIFE_ENDS)
# Of the life in a position: its part's ages at the work that began it and when it was first watched, the time at which
# that was, and whether it follows another.
_START = np.dtype([("worked_at", "f8"), ("entry", "f8"), ("began", "f8"), ("follows", "?")])


class _Checks(NamedTuple):
    """For each of some lives: the age at which a defect was found, its mode, and the ages of the inspections passed."""

    found: ArrayLike
    mode: ArrayLike
    passed: list[tuple[float, ...]] | None


class LifeRecords:
    """The lives that have `ended`, starting from those of an imported log, and what is known of those that go on."""

    def __init__(self, part: PartModel) -> None:
        self._ended = [part.seen]  # in pieces, as adding to the whole would copy it
        self._table = part.positions
        self._traits = part.planner_traits
        self._inspected = part.spec.inspection is not None
        self._keep_all = not part.restoration.renews  # since every life then ages the part
        self._start = np.zeros(len(part.positions), dtype=_START)
        self._start["entry"] = math.inf  # until its installation has been read, nothing is known of it
        self._found = np.full(len(part.positions), math.nan)
        self._found_mode = np.full(len(part.positions), NO_MODE)
        self._passed: dict[int, list[float]] = defaultdict(list)
        # A part that carries on from an imported log is still one life, watched since the log first saw it.
        # The first installation is also passed over where the part's age is unknown.
        self._carried = [*part.ongoing, *(part.recorded.unknown if part.recorded else ())]
        logged = part.logged
        worked_at = logged.service_ages(part.restoration) if part.ongoing else np.zeros(0)
        for position, record in part.ongoing.items():
            entry = worked_at[record] + (logged.entry if logged.count[record] else logged.time)[record]
            self._start[position] = worked_at[record], entry, logged.began[record], logged.follows[record]
            if logged.passed[record]:
                self._passed[position] = list(logged.passed[record])

    @property
    def ended(self) -> Lives:
        """All that have been read so far."""
        self._ended = [Lives.joined(self._ended)]
        return self._ended[0]

    def condense(self, now: float, half_life: float | None) -> None:
        """Keep them as `Lives.condensed` has them."""
        self._ended = [self.ended.condensed(now, half_life)]

    def read(self, rows: Batch) -> Lives:
        """Take in the next rows of this part type's lives, and return those that end in them."""
        if not len(rows):
            return NO_LIVES
        if self._carried:
            positions = self._positions(rows)
            installs = np.flatnonzero((rows["event"] == Event.INSTALLED) & np.isin(positions, self._carried))
            read, firsts = np.unique(positions[installs], return_index=True)
            rows = np.delete(rows, installs[firsts])
            self._carried = list(set(self._carried) - set(read.tolist()))
        changes = rows.compress(_CHANGES[rows["event"]])
        positions = self._positions(changes)
        order = positions.argsort(kind="stable")
        changes, positions = changes.take(order), positions[order]
        goes_on = np.zeros(len(changes) + 1, dtype=bool)  # whether each row is of the same position as that before
        goes_on[1:-1] = positions[1:] == positions[:-1]
        starts = np.zeros(len(changes), dtype=_START)
        starts["follows"] = changes["event"] == _RESTORED
        starts["worked_at"] = np.where(starts["follows"], changes["age"], 0)
        starts["entry"] = changes["age"]
        starts["began"] = changes["time"]
        checks = self._read_checks(rows)
        ending = np.flatnonzero(_ENDS[changes["event"]])
        lives = NO_LIVES
        if len(ending):
            # In one position starts and ends alternate, so an end's life began in the row before, or else earlier.
            began = self._start.take(positions[ending])
            in_batch = goes_on[ending]
            began[in_batch] = starts.take(ending[in_batch] - 1)
            ends = changes.take(ending)
            failed = ends["event"] == _FAILED
            mode = np.where(failed, ends["mode"], NO_MODE)
            lives = self._lives(positions[ending], began, ends["age"], failed, mode, checks)
            self._ended.append(lives)
        last = ~goes_on[1:]
        self._start[positions[last]] = starts[last]
        return lives

    def running(self, ages: Floats) -> Lives:
        """The lives that go on, as suspensions at these ages, which are by position."""
        positions = np.arange(len(ages))
        passed = [tuple(self._passed.get(index, ())) for index in range(len(ages))] if self._passed else None
        return self._lives(positions, self._start, ages, False, NO_MODE, _Checks(self._found, self._found_mode, passed))

    def last_work(self, restoration: Restoration, ages: Floats) -> tuple[Floats, Floats]:
        """By position, the age and the virtual age with which its part's present or coming life begins."""
        stopped = np.isnan(ages) & np.isfinite(self._start["entry"])
        present = replace(self._stubs(), follows=self._start["follows"] | stopped)
        lives = self.ended + present
        mine = slice(len(self.ended), None)
        worked_at = np.where(stopped, lives.service_ages(restoration)[mine], self._start["worked_at"])
        return worked_at, lives.virtual_ages(restoration)[mine]

    def _stubs(self) -> Lives:
        count = len(self._start)
        return Lives.of(np.zeros(count), position=np.arange(count), keep_all=True).with_traits(self._traits)

    def _lives(
        self, positions: Indices, start: Batch, ages: Floats, failed: ArrayLike, mode: ArrayLike, checks: _Checks
    ) -> Lives:
        lives = Lives.of(
            ages - start["worked_at"],
            failed,
            start["entry"] - start["worked_at"],
            began=start["began"],
            found=checks.found,
            found_mode=checks.mode,
            passed=checks.passed,
            mode=mode,
            position=positions,
            follows=start["follows"],
            keep_all=self._keep_all,
        )
        return (lives.where(~np.isnan(lives.time)) if self._keep_all else lives).with_traits(self._traits)

    def _read_checks(self, rows: Batch) -> _Checks:
        """What inspections saw of each life that ends in these rows, in order of position."""
        if not self._inspected and not self._passed:  # a log may have handed some down
            return _Checks(math.nan, NO_MODE, None)
        rows = rows[_CHECKS[rows["event"]]]
        rows = rows[np.argsort(self._positions(rows), kind="stable")]
        found, modes, passed = [], [], []
        columns = [self._positions(rows).tolist(), *(rows[name].tolist() for name in ("event", "age", "mode"))]
        for position, event, age, mode in zip(*columns, strict=True):
            if event == Event.INSPECTED:
                self._passed[position].append(age)
                continue
            if event == Event.FOUND or (event == Event.DEFECT and math.isnan(self._found[position])):
                self._found[position] = age
                self._found_mode[position] = mode
                self._passed[position] = [check for check in self._passed[position] if check != age]
            if event != Event.FOUND:
                found.append(self._found[position])
                modes.append(self._found_mode[position])
                passed.append(tuple(self._passed.pop(position, ())))
                self._found[position] = math.nan
                self._found_mode[position] = NO_MODE
        return _Checks(found, modes, passed)

    def _positions(self, rows: Batch) -> Indices:
        return self._table.index(rows["asset"], rows["position"])
