"""Bad years: the figures that one year in twenty is worse than."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.scenarios.dates import unit_length
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import Figure
from twin.simulation.metrics import samples
from twin.simulation.requirements import Requirement, is_share

_MOST_YEARS = 300  # of a replication
_RESAMPLES = 200


def calendar_year(model: Model) -> float | None:
    """Return 365 days in the model's time units, or None if its unit is not a length of time."""
    if not model.time_unit:
        return None
    try:
        return dt.timedelta(days=365) / unit_length(model.time_unit)
    except ValueError:
        return None


def in_years(model: Model) -> Model:
    """Cut the time after the warm-up into equal stretches of about a year, or into ten if there is no calendar."""
    span = model.horizon - model.spec.warmup
    year = calendar_year(model) or span / 10
    count = min(max(round(span / year), 1), _MOST_YEARS)
    return replace(model, cuts=tuple(np.linspace(model.spec.warmup, model.horizon, count + 1).tolist()))


def bad_year(model: Model, outcomes: Sequence[Outcome], requirements: Sequence[Requirement]) -> dict[str, Figure]:
    """Return the cost rate, availability and required figures that one year in twenty is worse than, by key."""
    years = [totals for outcome in outcomes for totals in outcome.stretches]
    values = samples(years, model, model.cuts[1] - model.cuts[0])
    high_is_bad = {"metrics.cost_rate": True, "metrics.availability": False}
    required = {each.key: each.at_most for each in requirements if each.key in values}
    high_is_bad |= {key: at_most for key, at_most in required.items() if key not in high_is_bad}
    # Whole replications are resampled, as the years of one are not independent.
    resamples = np.random.default_rng(0).integers(0, len(outcomes), (_RESAMPLES, len(outcomes)))
    figures = {}
    for key in high_is_bad:
        most = 1 if is_share(key) else math.inf
        by_replication = values[key].clip(0, most).reshape(len(outcomes), -1)
        chance = 0.95 if high_is_bad[key] else 0.05
        estimate = float(np.quantile(by_replication, chance))
        resampled = np.quantile(by_replication[resamples], chance, axis=(1, 2))
        low, high = np.quantile(resampled, [0.025, 0.975]).tolist()
        figures[key] = Figure(mean=estimate, low=min(low, estimate), high=max(high, estimate))
    return figures
