"""All that is true, or believed, of a part type's lives: by group and mode, with covariates and a restoration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.policies.lives.competing import Competing
from twin.policies.lives.distributions import Distribution, Exponential, Floats, Values, Weibull
from twin.policies.lives.mixture import Mixture
from twin.policies.lives.restoration import RENEWAL, Repaired, Restoration
from twin.policies.lives.tabulated import Tabulated
from twin.policies.lives.two_stage import TwoStage

ALL = ""  # the name of the one group of a part type that has none


@dataclass(frozen=True, eq=False)
class Traits:
    """What sets some positions, or lives, apart. Each row has a `group`, and `values` of the `covariates`."""

    groups: tuple[str, ...]
    group: NDArray[np.int64]  # into `groups`
    covariates: tuple[str, ...]
    values: Floats  # a column for each

    @classmethod
    def none(cls, rows: int) -> "Traits":
        """The traits of so many that are all alike."""
        return cls((ALL,), np.zeros(rows, dtype=np.int64), (), np.zeros((rows, 0)))

    def take(self, rows: Values) -> "Traits":
        """The traits of the rows that this index, slice or mask selects."""
        return Traits(self.groups, self.group[rows], self.covariates, self.values[rows])


@dataclass(frozen=True, eq=False)
class HazardRatios:
    """Proportional hazards. One unit more of a covariate adds its `logs` entry to the logarithm of the hazard."""

    logs: Floats = field(default_factory=lambda: np.zeros(0))
    at: Floats = field(default_factory=lambda: np.zeros(0))  # the values at which the lives hold as they stand

    def factors(self, values: Floats) -> Floats:
        """The factor on the hazard, for each row of values of the covariates."""
        if not len(self.logs):
            return np.ones(len(values))
        factors: Floats = np.exp(np.clip((values - self.at) @ self.logs, -100, 100))
        return factors


@dataclass(frozen=True, eq=False)
class LifeModel:
    """`lives` has the life of a new part for each group. Where there are failure modes, each is `Competing`."""

    lives: Sequence[Distribution]
    ratios: HazardRatios = field(default_factory=HazardRatios)
    restoration: Restoration = RENEWAL

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than one distribution."""
        one_life = len(self.lives) == 1 and not isinstance(self.lives[0], Competing)
        return one_life and not len(self.ratios.logs) and self.restoration.renews

    def typical(self, traits: Traits) -> Distribution:
        """The life of a new part in one of these positions, picked at random, with each group's mean hazard factor."""
        if not len(traits.group) or (len(self.lives) == 1 and not len(self.ratios.logs)):
            return self.lives[0]
        counts = np.bincount(traits.group, minlength=len(self.lives))
        factors = np.bincount(traits.group, self.ratios.factors(traits.values), minlength=len(self.lives))
        present = np.flatnonzero(counts).tolist()
        lives = [with_hazard(self.lives[group], factors[group] / counts[group]) for group in present]
        return lives[0] if len(lives) == 1 else Mixture((counts[present] / counts.sum()).tolist(), lives)

    def in_service(self, traits: Traits) -> Distribution:
        """The typical life, with the long-run rates that the restoration leads to."""
        life = self.typical(traits)
        return life if self.restoration.renews else Repaired(life, self.restoration)


def with_hazard(life: Distribution, factor: float) -> Distribution:
    """The life whose hazard is so many times that of `life`. Of two stages, it is the defect that comes sooner."""
    if factor == 1:
        return life
    if isinstance(life, Weibull):
        return Weibull(life.shape, life.scale * math.exp(min(-math.log(factor) / life.shape, 300)))
    if isinstance(life, Exponential):
        return Exponential(life.mean / factor)
    if isinstance(life, TwoStage):
        return TwoStage(with_hazard(life.defect, factor), life.delay)
    if isinstance(life, Competing):
        return Competing({name: with_hazard(mode, factor) for name, mode in life.modes.items()})
    return _Scaled(life, factor)


@dataclass(frozen=True, eq=False)
class _Scaled(Tabulated):
    life: Distribution
    factor: float

    @property
    def ingredients(self) -> Sequence[Distribution]:
        return [self.life]

    def cumulative_hazard(self, time: Values) -> Values:
        return self.factor * self.life.cumulative_hazard(time)

    def age_at_hazard(self, hazard: Values) -> Values:
        return self.life.age_at_hazard(hazard / self.factor)
