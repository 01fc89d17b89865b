"""Distributions of lives and other durations. Every method takes a number or an array."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from twin.policies.options import NonNegative, Positive

Floats: TypeAlias = NDArray[np.float64]
Values: TypeAlias = Any  # a float or an array of them, and the result has the same form

JUST_BEFORE = 1 - 1e-9  # times an age at which the survival drops
_UNDERFLOW = 600.0  # a cumulative hazard beyond which the survival is too small to work with


class Distribution(ABC):
    """A duration T, never negative."""

    @abstractmethod
    def survival(self, time: Values) -> Values:
        """The chance that T is greater than `time`."""

    @abstractmethod
    def inverse_survival(self, chance: Values) -> Values:
        """The time that T outlasts with this chance."""

    @abstractmethod
    def limited_mean(self, time: Values) -> Values:
        """The mean of min(T, `time`): the integral of survival up to `time`."""

    def expected(self) -> float:
        """The mean of T."""
        return float(self.limited_mean(self.inverse_survival(1e-300)))

    def cumulative_hazard(self, time: Values) -> Values:
        """Minus the logarithm of the survival. Each unit of it brings one failure, on average."""
        return -np.log(np.maximum(self.survival(time), 1e-300))

    def age_at_hazard(self, hazard: Values) -> Values:
        """The time by which the cumulative hazard has reached this value."""
        return self.inverse_survival(np.exp(-np.minimum(hazard, _UNDERFLOW)))

    def renewal_rates(self, age: Values) -> tuple[Values, Values]:
        """Planned replacements and failures per unit of running time, when parts are replaced at `age`."""
        if np.ndim(age) == 0 and age == math.inf:
            return 0.0, 1 / self.expected()
        survival = self.survival(age)
        cycle = self.limited_mean(age)
        return survival / cycle, (1 - survival) / cycle

    def mode_shares(self, age: Values) -> Values:
        """Each failure mode's share (the last axis) of the failures, when parts are replaced at `age`."""
        return np.ones((*np.shape(age), 1))

    @property
    def ends(self) -> bool:
        """Whether there is a time that T never outlasts."""
        return False

    def landmarks(self) -> Floats | None:
        """Ages so close together that none of the cost curve's dips lies between two; None if quantiles will do."""
        return None

    def corners(self) -> Floats | None:
        """For a tabulated distribution, the only ages at which replacing can be cheapest; otherwise None."""
        return None


class Smooth(Distribution):
    """A family that can be fitted: a `shape` and a `scale`, as in scipy.

    Estimators also make one with arrays for parameters, to weigh many candidates in one call.
    """

    if TYPE_CHECKING:

        @property
        def shape(self) -> Values:
            """The parameter that sets the form of the distribution. It has no unit."""

        @property
        def scale(self) -> Values:
            """The parameter that stretches the distribution, in the units of T."""

    @classmethod
    @abstractmethod
    def of(cls, shape: Values, size: Values) -> Self:
        """The member of the family with this `shape` and this typical life, `size`."""

    @property
    def size(self) -> Values:
        """A typical life, in the units of T, that is comparable as the shape changes."""
        return self.scale

    @abstractmethod
    def log_density(self, time: Values) -> Values:
        """The logarithm of the probability density at `time`."""

    @abstractmethod
    def log_survival(self, time: Values) -> Values:
        """The logarithm of the chance that T is greater than `time`: minus the cumulative hazard."""

    def survival(self, time: Values) -> Values:
        return np.exp(self.log_survival(time))

    def cumulative_hazard(self, time: Values) -> Values:
        return -self.log_survival(time)

    def hazard(self, time: Values) -> Values:
        """The rate of failure, per unit of age, among parts that have reached `time`."""
        return np.exp(self.log_density(time) - self.log_survival(time))


@dataclass(frozen=True)
class Weibull(Smooth):
    """The usual life model: the hazard rises with age where `shape` is above 1, and falls where it is below."""

    shape: Annotated[float, Field(ge=0.02)]  # below this the draws overflow
    scale: Positive

    @classmethod
    def of(cls, shape: Values, size: Values) -> Self:
        return cls(shape, size)

    def log_survival(self, time: Values) -> Values:
        with np.errstate(over="ignore"):
            return -np.power(time / self.scale, self.shape)

    def inverse_survival(self, chance: Values) -> Values:
        return self.scale * np.abs(np.log(chance)) ** (1 / self.shape)

    def age_at_hazard(self, hazard: Values) -> Values:
        return self.scale * hazard ** (1 / self.shape)

    def limited_mean(self, time: Values) -> Values:
        hazard = -self.log_survival(time)
        # With a large shape the hazard underflows at ages that every part reaches.
        return np.where(hazard < 1e-200, time, self.expected() * special.gammainc(1 / self.shape, hazard))

    def expected(self) -> Values:
        return self.scale * special.gamma(1 + 1 / self.shape)

    def log_density(self, time: Values) -> Values:
        ratio = special.xlogy(self.shape - 1, time / self.scale)
        return np.log(self.shape / self.scale) + ratio + self.log_survival(time)


@dataclass(frozen=True)
class Gamma(Smooth):
    """A duration of mean `shape` times `scale`, whose hazard levels off at 1 / `scale`."""

    shape: Positive
    scale: Positive

    @classmethod
    def of(cls, shape: Values, size: Values) -> Self:
        return cls(shape, size / shape)

    @property
    def size(self) -> Values:
        """The mean, because the gamma's scale alone says little about how long a part lasts."""
        return self.expected()

    def survival(self, time: Values) -> Values:
        return special.gammaincc(self.shape, time / self.scale)

    def log_survival(self, time: Values) -> Values:
        survival = self.survival(time)
        logarithm = np.log(np.maximum(survival, 1e-300))
        if np.all(survival > 1e-300):
            return logarithm
        # Where the survival underflows, the hazard has all but reached its limit of 1 / scale.
        return np.where(survival > 1e-300, logarithm, self.log_density(time) + np.log(self.scale))

    def inverse_survival(self, chance: Values) -> Values:
        return self.scale * special.gammainccinv(self.shape, chance)

    def age_at_hazard(self, hazard: Values) -> Values:
        age = super().age_at_hazard(hazard)
        if np.any(hazard > _UNDERFLOW):
            for _ in range(6):  # Newton's steps, at a hazard of all but 1 / scale
                age = age + np.where(hazard > _UNDERFLOW, self.scale * (hazard + self.log_survival(age)), 0)
        return age

    def limited_mean(self, time: Values) -> Values:
        ended = self.expected() * special.gammainc(self.shape + 1, time / self.scale)
        return ended + time * self.survival(time)

    def expected(self) -> Values:
        return self.shape * self.scale

    def log_density(self, time: Values) -> Values:
        x = time / self.scale
        return special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape) - np.log(self.scale)


@dataclass(frozen=True)
class Exponential(Smooth):
    """A duration with a constant hazard of 1 / `mean`: a used part is as good as a new one."""

    mean: Positive

    @classmethod
    def of(cls, shape: Values, size: Values) -> Self:
        """The exponential of mean `size`. It has no shape to set, so `shape` is ignored."""
        return cls(size)

    @property
    def shape(self) -> float:
        """Always 1, as for the Weibull or gamma that it equals."""
        return 1.0

    @property
    def scale(self) -> float:
        """The same as the mean."""
        return self.mean

    def log_survival(self, time: Values) -> Values:
        return -time / self.mean

    def inverse_survival(self, chance: Values) -> Values:
        return self.mean * np.abs(np.log(chance))

    def age_at_hazard(self, hazard: Values) -> Values:
        return self.mean * hazard

    def limited_mean(self, time: Values) -> Values:
        return -self.mean * np.expm1(-time / self.mean)

    def expected(self) -> Values:
        return self.mean

    def log_density(self, time: Values) -> Values:
        return -time / self.mean - np.log(self.mean)


@dataclass(frozen=True)
class Lognormal(Smooth):
    """A duration whose logarithm is normal. `mean` and `sd` are those of the duration itself."""

    mean: Positive
    sd: Positive

    @classmethod
    def of(cls, shape: Values, size: Values) -> Self:
        """The lognormal of median `size` whose logarithm has the standard deviation `shape`."""
        mean = size * np.exp(shape**2 / 2)
        return cls(mean, mean * np.sqrt(np.expm1(shape**2)))

    @cached_property
    def shape(self) -> Values:
        """The standard deviation of the logarithm of T."""
        return np.sqrt(np.log1p((self.sd / self.mean) ** 2))

    @cached_property
    def scale(self) -> Values:
        """The median of T."""
        return self.mean * np.exp(-(self.shape**2) / 2)

    def _score(self, time: Values) -> Values:
        with np.errstate(divide="ignore"):
            return np.log(time / self.scale) / self.shape

    def log_survival(self, time: Values) -> Values:
        return special.log_ndtr(-self._score(time))

    def inverse_survival(self, chance: Values) -> Values:
        return self.scale * np.exp(-self.shape * special.ndtri(chance))

    def age_at_hazard(self, hazard: Values) -> Values:
        return self.scale * np.exp(np.minimum(-self.shape * special.ndtri_exp(-hazard), 600))

    def limited_mean(self, time: Values) -> Values:
        return self.mean * special.ndtr(self._score(time) - self.shape) + time * self.survival(time)

    def expected(self) -> Values:
        return self.mean

    def log_density(self, time: Values) -> Values:
        return -(self._score(time) ** 2) / 2 - np.log(time * self.shape * math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class Uniform(Distribution):
    """A duration that is equally likely to be anywhere from `low` to `high`."""

    low: NonNegative
    high: NonNegative

    def __post_init__(self) -> None:
        if self.high <= self.low:
            raise ValueError("high must be greater than low; for a fixed time write the number alone")

    @property
    def ends(self) -> bool:
        return True

    def survival(self, time: Values) -> Values:
        return np.clip((self.high - time) / (self.high - self.low), 0, 1)

    def inverse_survival(self, chance: Values) -> Values:
        return self.high - chance * (self.high - self.low)

    def limited_mean(self, time: Values) -> Values:
        return np.minimum(time, self.low) + (self.high - self.low) * (1 - self.survival(time) ** 2) / 2


@dataclass(frozen=True)
class Empirical(Distribution):
    """Each of `values` is equally likely. A fixed duration is a list of one."""

    values: Annotated[list[NonNegative], Field(min_length=1)]

    @property
    def ends(self) -> bool:
        return True

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(np.array(self.values, dtype=float))

    @cached_property
    def _totals(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self._sorted)])

    @cached_property
    def _mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    def expected(self) -> float:
        return self._mean

    def survival(self, time: Values) -> Values:
        return 1 - np.searchsorted(self._sorted, time, side="right") / len(self._sorted)

    def inverse_survival(self, chance: Values) -> Values:
        count = len(self._sorted)
        return self._sorted[np.maximum(count - 1 - np.floor(chance * count).astype(int), 0)]

    def limited_mean(self, time: Values) -> Values:
        ended = np.searchsorted(self._sorted, time, side="right")
        return self._totals[ended] / len(self._sorted) + time * self.survival(time)

    def corners(self) -> Floats:
        """The ages just before each of the values, where the survival is about to drop."""
        return np.unique(self._sorted) * JUST_BEFORE


INSTANT = Empirical([0.0])

FAMILIES: dict[str, type[Distribution]] = {
    "weibull": Weibull,
    "gamma": Gamma,
    "exponential": Exponential,
    "lognormal": Lognormal,
    "uniform": Uniform,
    "empirical": Empirical,
}
FAMILY_NAMES = {family: name for name, family in FAMILIES.items()}
