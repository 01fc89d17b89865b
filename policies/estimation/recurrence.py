"""Failures as they recur over each position's age: the mean cumulative function, the power law and the trend.

A position's age is its usage since the log first saw it, whatever has been replaced there meanwhile.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from twin.policies.estimation.lives import Lives
from twin.policies.estimation.regression import Regression, regress
from twin.policies.lives.distributions import Floats
from twin.policies.lives.model import LifeModel
from twin.policies.practice import Practice, Removals

_EXACT_AT = 300  # evenly spaced steps, and as many early ones, between which the band is interpolated
_SIMULATED_LIVES = 200_000  # for a test of trend, in 30 to 200 copies of the log


@dataclass(frozen=True)
class Recurrences:
    """Each position is watched from the age `start` to `end`. The `ages` of failures are on the positions `owner`."""

    start: Floats
    end: Floats
    ages: Floats
    owner: NDArray[np.int64]

    @classmethod
    def of(cls, lives: Lives) -> "Recurrences":
        """From all lives of a log, watched or not."""
        lives = lives.later_by(lives.position_ages()).where(lives.count > 0)
        positions, owner = np.unique(lives.position, return_inverse=True)
        start = np.full(len(positions), math.inf)
        end = np.zeros(len(positions))
        np.minimum.at(start, owner, lives.entry)
        np.maximum.at(end, owner, lives.time)
        # Sums of lives differ from the log's own times by rounding, which must not part two ages that are equal.
        digits = 9 - math.ceil(math.log10(max(end.max(initial=0), 1e-100)))
        failed = lives.failed & (lives.time > start[owner])
        return cls(start.round(digits), end.round(digits), lives.time[failed].round(digits), owner[failed])

    def mean_cumulative(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Nelson's (1995) mean number of failures of a position by each age at which one came, and its 95% limits.

        The variance is Lawless and Nadeau's (1995), which holds however unlike the positions are.
        """
        ages, step = np.unique(self.ages, return_inverse=True)
        entered = np.searchsorted(ages, self.start, side="right")  # the first step that each is at risk for
        left = np.searchsorted(ages, self.end, side="right")
        changes = np.bincount(entered, minlength=len(ages) + 1) - np.bincount(left, minlength=len(ages) + 1)
        at_risk = np.maximum(np.cumsum(changes)[:-1], 1)
        rises = np.bincount(step, minlength=len(ages)) / at_risk
        mean = np.cumsum(rises)
        owed = np.append(0, np.cumsum(rises / at_risk))

        def variance(last: int) -> float:
            own = np.bincount(self.owner, (step <= last) / at_risk[step], len(self.start))
            usual = owed[np.minimum(left, last + 1)] - owed[np.minimum(entered, last + 1)]
            return float(((own - usual) ** 2).sum())

        steps = np.append(np.linspace(1, len(ages), _EXACT_AT), np.geomspace(1, len(ages), _EXACT_AT))
        exact = np.unique(steps.round().astype(int)) - 1
        errors = np.sqrt(np.interp(mean, mean[exact], list(map(variance, exact.tolist()))))
        if len(self.start) == 1:  # one position has no spread to show, so its count is taken as Poisson
            errors = np.sqrt(mean)
        reach = np.exp(1.96 * errors / mean)
        return ages, mean, mean / reach, mean * reach

    def laplace(self) -> float:
        """Laplace's statistic: how far the failures lean to the end, in standard errors at a steady rate."""
        ages = self.ages
        owner = self.owner
        if len(self.start) == 1 and len(ages) > 1 and ages[-1] == self.end[0]:  # the watching ended with that failure
            ages = ages[:-1]
            owner = owner[:-1]
        lean = (ages - (self.start + self.end)[owner] / 2).sum()
        return float(lean / math.sqrt((((self.end - self.start)[owner]) ** 2).sum() / 12))

    def power_law(self) -> Regression:
        """Crow's (1974) fit of (age / scale) ^ shape failures by each age. Raises `Declined`."""
        failures = Lives.of(self.ages, True, self.ages, keep_all=True)
        return regress(failures + Lives.of(self.end, False, self.start))


def trend_p_value(lives: Lives, model: LifeModel, undated: Sequence[int] = ()) -> float:
    """The chance of a Laplace statistic as odd as the log's, if its lives were renewals under this fitted model.

    The statistic is normal only at a constant rate: parts that start new and wear out always seem to get worse.
    So the log is simulated, with its own spans and its own habits of planned work.
    The positions that are `undated` had long been running when it began, so they are simulated from well before that.
    """
    lives = replace(lives, failed=lives.failed & (lives.time > lives.entry))  # no fitted life is of zero length
    seen = Recurrences.of(lives)
    counted = lives.where(lives.count > 0)
    _, first = np.unique(counted.position, return_index=True)
    copies = int(np.clip(_SIMULATED_LIVES / len(counted), 30, 200))
    factors = model.ratios.factors(counted.values[first, : len(model.ratios.logs)])
    counted = counted if len(model.lives) > 1 else replace(counted, group=0 * counted.group)
    is_undated = np.isin(counted.position[first], undated)
    sums = np.zeros((2, copies))
    for group in np.unique(counted.group).tolist():
        own = counted.group[first] == group
        practice = _practice(counted.where(counted.group == group))
        spans = (seen.end - seen.start)[own]
        positions = _Watched(spans, counted.entry[first][own], factors[own], is_undated[own])
        sums += _simulated_sums(model, group, practice, positions, copies)
    statistics = sums[0] / np.sqrt(np.maximum(sums[1], 1e-300) / 12)
    score = (seen.laplace() - statistics.mean()) / max(statistics.std(ddof=1) * math.sqrt(1 + 1 / copies), 1e-9)
    return float(2 * special.stdtr(copies - 1, -abs(score)))


def _practice(lives: Lives) -> Practice | None:
    order = np.argsort(lives.position, kind="stable")
    last = np.empty(len(lives), dtype=bool)
    last[order] = np.diff(lives.position[order], append=np.iinfo(np.int32).max) != 0
    removals = Removals()
    removals.add(lives.entry, lives.time[~last], lives.time[~last & ~lives.failed], np.zeros(0))
    return removals.practice(lives.time[last], with_defects=False)


class _Watched(NamedTuple):
    """Positions: for how long each was watched, from which age, and with which factor on its hazard."""

    span: Floats
    entry: Floats
    factor: Floats
    is_undated: NDArray[np.bool_]


def _simulated_sums(model: LifeModel, group: int, practice: Practice | None, watched: _Watched, copies: int) -> Floats:
    """For each copy of these positions, the sums over its failures in the two halves of Laplace's statistic."""
    life = model.lives[group]
    random = np.random.default_rng(group)
    copy = np.repeat(np.arange(copies), len(watched.span))
    span, age, factor = (np.tile(values, copies) for values in (watched.span, watched.entry, watched.factor))
    time = np.zeros(len(copy))
    is_undated = np.tile(watched.is_undated, copies)
    time[is_undated] = -life.expected() * random.uniform(4, 5, is_undated.sum())
    sums = np.zeros((2, copies))
    for _ in range(100_000):
        ends = life.age_at_hazard(life.cumulative_hazard(age) + random.exponential(size=len(age)) / factor)
        removed = np.full(len(age), math.inf)
        if practice is not None:
            removed = practice.removal_ages(age, random.random(len(age)))
        time = time + np.maximum(np.minimum(ends, removed) - age, 0)
        going = time < span
        failed = going & (ends < removed) & (time >= 0)
        sums[0] += np.bincount(copy[failed], (time - span / 2)[failed], copies)
        sums[1] += np.bincount(copy[failed], span[failed] ** 2, copies)
        copy, span, factor, time = (values[going] for values in (copy, span, factor, time))
        age = np.zeros(len(time))
        if not len(time):
            break
    return sums
