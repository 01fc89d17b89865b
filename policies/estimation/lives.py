"""The records that estimators learn from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.policies.lives.distributions import Floats, Values
from twin.policies.lives.gauss import gauss_points
from twin.policies.lives.model import Traits
from twin.policies.lives.restoration import Restoration

NO_MODE = -1


@dataclass(frozen=True)
class Lives:
    """One record for each life: watched from age `entry` to age `time`, where it failed or was suspended.

    A life runs from one piece of work to the next, and its ages count from that work. Those of a position are in order.
    """

    time: Floats
    failed: NDArray[np.bool_]
    entry: Floats
    time_to: Floats  # above `time` where the failure is only known to lie between the two
    count: Floats  # of identical lives; a fraction once they are partly forgotten
    began: Floats  # the calendar time at which watching began; before time 0 for a life from a log
    found: Floats  # the age at which an inspection found its defect; NaN if none did
    passed: NDArray[np.object_]  # for each life, a tuple of the ages at which an inspection found nothing
    mode: NDArray[np.int64]  # of its failure, or `NO_MODE`
    found_mode: NDArray[np.int64]  # and of the defect that was found
    position: NDArray[np.int64]  # in a life table, its row
    follows: NDArray[np.bool_]  # whether it began with the work that ended the position's life before
    group: NDArray[np.int64]
    values: Floats  # a column for each covariate
    factor: Floats  # by which its hazard is known to differ from that of the life to be fitted

    @classmethod
    def of(
        cls,
        time: ArrayLike = (),
        failed: ArrayLike = False,
        entry: ArrayLike = 0.0,
        *,
        time_to: ArrayLike | None = None,
        count: ArrayLike = 1.0,
        began: ArrayLike = 0.0,
        found: ArrayLike = np.nan,
        passed: list[tuple[float, ...]] | None = None,
        mode: ArrayLike = NO_MODE,
        found_mode: ArrayLike = NO_MODE,
        position: ArrayLike = 0,
        follows: ArrayLike = False,
        keep_all: bool = False,
    ) -> Self:
        """Build the records from arrays, or from single values that hold for all. They are all of one group.

        Only those that were `watched` are kept, unless `keep_all`. The others still age a part that is not renewed.
        """
        ends = np.asarray(time, dtype=float)

        def column(values: ArrayLike, kind: type = float) -> Values:
            filled: Values = np.empty(len(ends), kind)
            filled[:] = values
            return filled

        checks = np.empty(len(ends), dtype=object)
        checks.fill(())
        lives = cls(
            time=ends,
            failed=column(failed, bool),
            entry=column(entry),
            time_to=ends if time_to is None else column(time_to),
            count=column(count),
            began=column(began),
            found=column(found),
            passed=checks if passed is None else np.fromiter(passed, dtype=object, count=len(ends)),
            mode=column(mode, np.int64),
            found_mode=column(found_mode, np.int64),
            position=column(position, np.int64),
            follows=column(follows, bool),
            group=np.zeros(len(ends), dtype=np.int64),
            values=np.zeros((len(ends), 0)),
            factor=np.ones(len(ends)),
        )
        return lives if keep_all else lives.watched()

    def __len__(self) -> int:
        return len(self.time)

    def __add__(self, other: "Lives") -> "Lives":
        return Lives.joined([self, other])

    @staticmethod
    def joined(pieces: Sequence["Lives"]) -> "Lives":
        """The records of one piece after another."""
        pieces = [each for each in pieces if len(each)] or pieces[-1:]
        if len(pieces) == 1:
            return pieces[0]
        return Lives(*(np.concatenate([getattr(each, name) for each in pieces]) for name in _COLUMNS))

    def where(self, keep: NDArray[np.bool_]) -> Self:
        """The records for which `keep` is true."""
        return self if keep.all() else self.take(keep)

    def take(self, rows: Values) -> Self:
        """The records that this index or mask selects."""
        return type(self)(*(getattr(self, name)[rows] for name in _COLUMNS))

    def watched(self) -> Self:
        """The lives that were watched for some time. One of zero length has no place in a likelihood."""
        return self.where((self.time_to > self.entry) & (self.count > 0))

    def with_traits(self, by_position: Traits) -> Self:
        """The lives with the group and the covariates of their positions."""
        return replace(self, group=by_position.group[self.position], values=by_position.values[self.position])

    def of_mode(self, mode: int) -> Self:
        """The lives as one mode sees them: whatever the others did cut them short."""
        own = self.mode == mode
        other_failed = self.failed & ~own
        time = np.where(other_failed, (self.time + self.time_to) / 2, self.time)
        return replace(
            self,
            time=time,
            time_to=np.where(other_failed, time, self.time_to),
            failed=self.failed & own,
            found=np.where(self.found_mode == mode, self.found, np.nan),
        )

    def without_modes(self) -> Self:
        """The lives with all their failures alike."""
        return replace(self, mode=np.full(len(self), NO_MODE))

    def virtual_ages(self, restoration: Restoration) -> Floats:
        """The virtual age at which each life began. It needs all lives, watched or not."""
        order = np.argsort(self.position, kind="stable")
        after_failure = np.roll(self.failed[order], 1)[:, None]
        follows = self.follows[order] & self._has_earlier(order)
        kept = np.where(after_failure, restoration.kept(True), restoration.kept(False)) * follows[:, None]
        ages = np.empty(len(self))
        ages[order] = _recurrence(kept[:, 0], kept[:, 1] * np.roll(self.time[order], 1))
        return ages

    def service_ages(self, restoration: Restoration) -> Floats:
        """The age, since the last planned work or renewal, at which each life began."""
        return self.virtual_ages(Restoration(failure=float(restoration.failure == 1)))

    def position_ages(self) -> Floats:
        """The age of each life's position as it began: the usage of all the lives before it there."""
        order = np.argsort(self.position, kind="stable")
        follows = self._has_earlier(order)
        ages = np.empty(len(self))
        ages[order] = _recurrence(follows.astype(float), follows * np.roll(self.time[order], 1))
        return ages

    def _has_earlier(self, order: NDArray[np.int64]) -> NDArray[np.bool_]:
        same: NDArray[np.bool_] = np.diff(self.position[order], prepend=np.iinfo(np.int32).min) == 0
        return same

    def later_by(self, ages: Floats) -> Self:
        """The lives as if each had begun at this age, and so been watched only from then."""
        return replace(self, time=self.time + ages, time_to=self.time_to + ages, entry=self.entry + ages)

    def aged(self, restoration: Restoration) -> Self:
        """The watched lives in virtual ages. Any fit that allows for late entry then allows for the restoration."""
        if restoration.renews:
            return self.watched()
        return self.later_by(self.virtual_ages(restoration)).where((self.time_to > self.entry) & (self.count > 0))

    def faded(self, now: float, half_life: float | None) -> Self:
        """The lives, each weighted by how long ago it began: by a half for each `half_life` time units.

        A weight that depended on when it ended would depend on how long it was, and so bias the fit.
        """
        if half_life is None:
            return self
        weights = 0.5 ** ((now - self.began) / half_life)
        return replace(self, count=self.count * weights * (weights > 1e-9), began=np.full(len(weights), now))

    def condensed(self, now: float, half_life: float | None) -> "Lives":
        """The faded lives in far fewer records with the same likelihood, if they are renewals with no covariates.

        Only plain lives, watched from new, are merged.
        """
        lives = self.faded(now, half_life).watched()
        plain = (lives.entry == 0) & (lives.time_to == lives.time) & np.isnan(lives.found) & ~lives.passed.astype(bool)
        kept: Lives = lives.where(~plain)
        outcomes = np.where(lives.failed, lives.mode, NO_MODE - 1)
        for group in np.flatnonzero(np.bincount(lives.group)).tolist():
            for outcome in range(outcomes.max(), NO_MODE - 2, -1):
                same = plain & (lives.group == group) & (outcomes == outcome)
                logs, counts = gauss_points(np.log(lives.time[same]), lives.count[same])
                few = Lives.of(np.exp(logs), outcome >= NO_MODE, count=counts, began=now, mode=max(outcome, NO_MODE))
                kept += replace(few, group=few.group + group)
        return kept

    @cached_property
    def after_failure(self) -> NDArray[np.bool_]:
        """Whether each life began with the repair of a failure. It needs all lives, with each position's together."""
        return self.follows & np.roll(self.failed, 1)

    @cached_property
    def failures(self) -> float:
        """The number of lives that ended in failure; a fraction once they are partly forgotten."""
        return float(self.count[self.failed].sum())

    @property
    def suspensions(self) -> float:
        """The number of lives that were cut short or are still running."""
        return float(self.count[~self.failed].sum())

    @property
    def defects(self) -> float:
        """The number of lives in which an inspection found a defect."""
        return float(self.count[~np.isnan(self.found)].sum())

    @property
    def exposure(self) -> float:
        """The total running time that was watched, in units of age, each life's times its hazard factor."""
        return float((self.count * self.factor) @ ((self.time + self.time_to) / 2 - self.entry))

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any failure is only known to lie between two ages."""
        return bool((self.time_to > self.time).any())


_COLUMNS = [column.name for column in fields(Lives)]
NO_LIVES = Lives.of()


def _recurrence(factors: Floats, terms: Floats) -> Floats:
    """The x for which x[i] = factors[i] * x[i - 1] + terms[i]. Each pass looks twice as far back."""
    factors = factors.copy()
    sums = terms.copy()
    factors[:1] = 0
    reach = 1
    while factors.any():
        sums[reach:] += factors[reach:] * sums[:-reach]
        factors[reach:] *= factors[:-reach].copy()
        reach *= 2
    return sums
