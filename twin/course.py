"""The course of a replication: running totals of a few figures, noted at up to a hundred period ends."""

import numpy as np

from twin.entities.events import Event
from twin.policies.distributions import Floats

MOST_MARKS = 100
_INTEGRALS = {"downtime": Event.DOWNTIME, "on_hand": Event.HOLDING, "backorders": Event.SHORTAGE}
MEASURES = ("time", "cost", *_INTEGRALS)


def mark(time: float, sums: Floats) -> list[float]:
    """From the sums of a `Totals`."""
    return [time, sums[2].sum(), *sums[1][:, list(_INTEGRALS.values())].sum(axis=0)]


def rates(courses: Floats, measure: str) -> Floats:
    """By replication, from each mark to the next. `courses` is by replication, mark and measure."""
    rates: Floats = np.diff(courses[..., MEASURES.index(measure)]) / np.diff(courses[..., 0])
    return rates
