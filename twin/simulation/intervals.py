"""Figures with their intervals, from the value in each replication."""

import math
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from twin.policies.lives.distributions import Floats

LEAST_FOR_A_RANGE = 40  # replications


class Figure(TypedDict):
    """A mean with its 95% interval, which is None where there is only one value."""

    mean: float
    low: float | None
    high: float | None


class Range(TypedDict):
    """The 5th, 50th and 95th percentile of what may happen. They are None where there are too few replications."""

    low: float | None
    median: float | None
    high: float | None


class Interval(Protocol):
    """A way to turn values into a figure, whose ends stay from `least` to `most`."""

    def __call__(self, values: Floats, most: float = math.inf, least: float = 0.0) -> Figure: ...


def figure(values: Floats, most: float = math.inf, least: float = 0.0) -> Figure:
    """The mean over replications, with Student's 95% interval cut to the possible. One run gives no interval."""
    return _student(values, 1 / len(values), most, least)


def spread(values: Floats, most: float = math.inf, least: float = 0.0) -> Figure:
    """Likewise, but the interval is that of one more replication, and not of their mean."""
    return _student(values, 1 + 1 / len(values), most, least)


def _student(values: Floats, variances: float, most: float, least: float) -> Figure:
    count = len(values)
    mean = min(max(float(np.add.reduce(values)) / count, least), most)  # `values.mean()` takes four times as long
    if count < 2:
        return Figure(mean=mean, low=None, high=None)
    half = float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1)) * math.sqrt(variances)
    return Figure(mean=mean, low=max(mean - half, least), high=min(mean + half, most))


def range_of(values: ArrayLike) -> Range:
    """From the value in each replication. By Weibull's plotting positions, one more lies inside nine times in ten."""
    values = np.asarray(values, dtype=float)
    if len(values) < LEAST_FOR_A_RANGE:
        return Range(low=None, median=None, high=None)
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], method="weibull").tolist()
    return Range(low=low, median=median, high=high)


def as_they_are(values: Floats, most: float = math.inf, least: float = 0.0) -> Any:
    """The `Interval` that leaves the values by replication, for whoever judges them."""
    return values


def known(value: float, count: int, figure: Interval) -> Figure:
    """A figure that is the same in all of so many replications. Even a single one leaves no doubt of it."""
    if figure is as_they_are:
        return figure(np.full(count, float(value)))
    return Figure(mean=float(value), low=float(value), high=float(value))


def ratio(above: Floats, below: Floats, figure: Interval, most: float = math.inf, if_none: float = 0.0) -> Figure:
    """Pooled over replications, with an interval by the delta method. It is `if_none` where `below` is always 0."""
    if not (total := below.sum()):
        return figure(np.full(len(below), if_none), most=most)
    pooled = above.sum() / total
    return figure(pooled + (above - pooled * below) / (total / len(below)), most=most)
