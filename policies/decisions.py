"""What replacement and reorder policies return. A decision holds until the next review."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from twin.policies.lives.distributions import Floats
from twin.policies.options import Options
from twin.policies.practice import Practice


class Tolerance(Options):
    """How far real replacements stray from the planned age (Bates 2007, section 3.4).

    Uniform: within `range` of the age, as a share of it. Normal: within it with chance `probability`.
    """

    dist: Literal["uniform", "normal"]
    range: Annotated[float, Field(ge=0, lt=1)]
    probability: Annotated[float, Field(gt=0, lt=1)] = 0.95

    @model_validator(mode="after")
    def _probability_is_for_normal(self) -> Self:
        if self.dist == "uniform" and "probability" in self.model_fields_set:
            raise ValueError('probability applies only to dist = "normal"; remove it')
        return self

    def factors(self, chances: Floats) -> Floats:
        """Turn uniform random numbers into factors on the planned age. The normal is cut off at zero."""
        if self.dist == "uniform" or self.range == 0:
            return 1 + self.range * (2 * chances - 1)
        negative = float(special.ndtr(-1 / self._sd))
        return 1 + self._sd * special.ndtri(negative + chances * (1 - negative))

    def exceeds(self, factors: Floats) -> Floats:
        """The chance that a part's factor is above each of these."""
        if self.range == 0:
            return (factors < 1).astype(float)
        if self.dist == "uniform":
            return np.clip((1 + self.range - factors) / (2 * self.range), 0, 1)
        chances: Floats = special.ndtr((1 - factors) / self._sd) / special.ndtr(1 / self._sd)
        return chances

    @property
    def _sd(self) -> float:
        return self.range / float(special.ndtri((1 + self.probability) / 2))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """When working parts fall due for replacement. `Plan()` runs them all to failure."""

    age: float = math.inf  # each part, at this age
    every: float = math.inf  # all parts, at each multiple of this time
    now: Sequence[int] = ()  # these positions, as indices into the view's arrays, at once
    tolerance: Tolerance | None = None
    last_spare_age: float | None = None  # in place of `age`, unless the swap would leave another spare
    opportunity_age: float = math.inf  # from this age, when its asset goes down and a spare is at hand
    practice: Practice | None = None  # in place of `age`: each part at its own, as a log's were

    def __post_init__(self) -> None:
        for name in ("age", "every", "last_spare_age", "opportunity_age"):
            value = getattr(self, name)
            if value is None and name == "last_spare_age":
                continue
            if (type(value) is not float and np.ndim(value)) or not value > 0:
                raise ValueError(f"a plan's {name} must be one number greater than 0, not {value}")
        if not isinstance(self.tolerance, Tolerance | None):
            raise ValueError("a plan's tolerance is for the built-in age policy; leave it out")
        if self.practice is not None and (self.age < math.inf or self.last_spare_age or self.tolerance):
            raise ValueError("a plan's practice is for the built-in as-logged policy; leave it out")

    @property
    def usual_age(self) -> float:
        """Its age, or the one by which its practice has removed half of the working parts."""
        return self.practice.typical if self.practice else self.age

    @property
    def replaces(self) -> bool:
        """Whether parts fall due as time goes by."""
        return self.practice is not None or min(self.age, self.every) < math.inf


@dataclass(frozen=True, kw_only=True)
class Levels:
    """Order when the inventory position is at or below `min`: up to `max`, or in lots of `quantity`."""

    min: int
    max: int | None = None
    quantity: int | None = None
    cost_rate: float | None = None  # of holding, shortage and ordering, where the policy predicts it
    age: float = math.inf  # from which a running part is taken off the position
    batch_age: float = math.inf  # from which it is taken off in working out how much to order
    cohort_ages: Sequence[tuple[float, float]] = ()  # those two for each of the view's `cohorts`, if they differ

    def __post_init__(self) -> None:
        if not (self.age >= 0 and self.batch_age >= 0):
            raise ValueError(f"age and batch_age must be 0 or more, not {self.age} and {self.batch_age}")
        for value in (self.min, self.max, self.quantity):
            if value is not None and not (abs(value) < 2**53 and float(value).is_integer()):
                raise ValueError(f"stock levels must be whole numbers, not {value}")
        if self.cost_rate is not None and not isinstance(self.cost_rate, Real):
            raise ValueError(f"cost_rate must be a number, not {self.cost_rate!r}")
        if (self.max is None) == (self.quantity is None):
            raise ValueError("give either max or quantity")
        if self.max is not None and self.max < self.min:
            raise ValueError(f"max ({self.max}) must be at least min ({self.min})")
        if self.quantity is not None and self.quantity < 1:
            raise ValueError(f"quantity must be at least 1, not {self.quantity}")

    def ages_of(self, cohort: int) -> tuple[float, float]:
        """The `age` and the `batch_age` that hold for the cohort with this number."""
        return self.cohort_ages[cohort] if self.cohort_ages else (self.age, self.batch_age)

    def order(self, position: float, aged: int = 0, batched: int = 0) -> int:
        """How many units to order at this inventory position.

        `aged` is the number of running parts past `age`, and `batched` the number past `batch_age`.
        """
        if position - aged > self.min:
            return 0
        position -= max(aged, batched)
        if self.max is not None:
            return int(self.max - position)
        assert self.quantity is not None
        return int(((self.min - position) // self.quantity + 1) * self.quantity)


@dataclass(frozen=True)
class Lots:
    """The order sizes that a supplier accepts: at least `min_order` units, in multiples of `pack_size`."""

    min_order: int = 1
    pack_size: int = 1

    def rounded(self, quantity: float) -> int:
        """The smallest order, in units, that the supplier accepts and that is at least `quantity`."""
        return math.ceil(max(quantity, self.min_order) / self.pack_size) * self.pack_size


ANY_LOT = Lots()
