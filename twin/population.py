"""The parts in service at time 0: how old they are, and what lies ahead of each."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from twin.policies.distributions import Distribution, Floats
from twin.policies.two_stage import TwoStage
from twin.streams import Streams


def steady_ages(life: Distribution, replacement_age: float, streams: Streams) -> Floats:
    """Ages in a fleet that has long been replaced at this age: their density is the survival, up to it."""
    oldest = min(replacement_age, float(life.inverse_survival(1e-15)))
    quantiles = life.inverse_survival(np.append(np.linspace(0, 1, 200)[1:-1], np.geomspace(1e-15, 0.01, 100)))
    grid = np.union1d(np.linspace(0, oldest, 200), np.minimum(quantiles, oldest))
    share = np.maximum.accumulate(life.limited_mean(grid))
    return np.asarray(np.interp(streams.once("age") * share[-1], share, grid))


def first_lives(
    life: Distribution, ages: Floats, streams: Streams, passed: Sequence[tuple[float, ...]], detection: float
) -> tuple[Floats, Floats]:
    """Each part's age at its defect (infinite in a one-stage life) and at failure, given its past."""
    ages = np.nan_to_num(ages)
    first = streams.once("first life")
    if not isinstance(life, TwoStage):
        ends = life.inverse_survival(first * np.where(ages > 0, life.survival(ages), 1))
        return np.full(len(ages), math.inf), np.maximum(ends, ages)
    second = streams.once("first delay")
    defects = life.defect.inverse_survival(first)
    ends = defects + life.delay.inverse_survival(second)
    used = ages > 0
    checks = list(itertools.compress(passed, used))
    defects[used], ends[used] = life.beyond(ages[used], first[used], second[used], checks, detection)
    return defects, np.maximum(ends, ages)
