"""Summarising the replications of a model."""

import datetime as dt
import math
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.entities.events import Event
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.effect_tables import as_table
from twin.scenarios.model.model import Model
from twin.scenarios.values import Choice
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import Figure, Interval, Range, figure, range_of
from twin.simulation.metrics import availabilities, samples, summarise
from twin.simulation.totals import Totals
from twin.storage.period_table import PeriodRow

_SETTINGS = ("mean_life", "replacement_age", "reorder_min", "reorder_max")


def heading(model: Model) -> dict[str, Any]:
    """The first keys of a summary, which say what was simulated."""
    return {
        "name": model.spec.name,
        "time_unit": model.time_unit,
        "currency": model.spec.currency,
        "start": model.start.isoformat() if isinstance(model.start, dt.date) else None,
        "discount_rate": model.spec.discount_rate,
        "horizon": model.horizon,
        "assets": len(model.assets),
        **realism(model),
    }


def realism(model: Model) -> dict[str, Any]:
    """The keys that say whether lives were fitted, and which effects each part type has."""
    effects = {part.name: as_table(part.effects, part.restoration) for part in model.parts if part.effects.names}
    return {"fitted_lives": model.is_fitted, "effects": effects}


def settled(model: Model) -> dict[str, Any]:
    """The defaults that a stored scenario is to keep."""
    spec = model.spec
    return {"warmup": spec.warmup, "period": model.period, "replications": spec.replications, "seed": spec.seed}


def _observed(model: Model, outcomes: Sequence[Outcome]) -> tuple[list[Totals], float]:
    """The totals to average, and the time that each covers: of the replications, or of the batches of a single one."""
    if len(outcomes) == 1 and model.cuts:
        return outcomes[0].stretches, model.cuts[1] - model.cuts[0]
    return [outcome.totals for outcome in outcomes], model.horizon - model.spec.warmup


def figures(model: Model, outcomes: Sequence[Outcome], interval: Interval = figure) -> dict[str, Any]:
    """The keys of `run`."""
    totals, duration = _observed(model, outcomes)
    planner = {part.name: _planner(model, index, outcomes) for index, part in enumerate(model.parts)}
    return {
        "outcomes": _what_may_happen(model, outcomes),
        **summarise(totals, model, duration, interval),
        "planner": planner,
    }


def _what_may_happen(model: Model, outcomes: Sequence[Outcome]) -> dict[str, Range]:
    """The range of the failures, the cost and the availability over the horizon, less any warm-up."""
    duration = model.horizon - model.spec.warmup
    totals = [outcome.totals for outcome in outcomes]
    return {
        "failures": range_of([each.by_part[0, :, Event.FAILED].sum() for each in totals]),
        "cost": range_of([each.by_part[2].sum() for each in totals]),
        "availability": range_of(availabilities(totals, model, duration)),
    }


def values(model: Model, outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    """Each figure's value in every replication, or batch, by its dotted key."""
    totals, duration = _observed(model, outcomes)
    return samples(totals, model, duration)


def difference(
    model: Model, outcomes: Sequence[Outcome], base: Model, of_base: Sequence[Outcome], interval: Interval = figure
) -> dict[str, Figure]:
    """The cost rate and the availability less those of the base, paired by replication."""
    own = values(model, outcomes)
    other = values(base, of_base)
    return {
        key: interval(own[f"metrics.{key}"] - other[f"metrics.{key}"], least=-math.inf)
        for key in ("cost_rate", "availability")
    }


def _planner(model: Model, part: int, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """What the planner believed and did at the first review and the last: medians over replications."""
    first = [outcome.first[part] for outcome in outcomes]
    last = [outcome.last[part] for outcome in outcomes]
    spec = model.parts[part].spec
    settings = _SETTINGS if model.parts[part].restoration.renews else (*_SETTINGS, "restoration")
    found = {
        "estimator": spec.learning and spec.learning.estimator.name,
        "fitted_share": statistics.fmean(row["belief"] == "fit" for row in last),
        "forecast": _forecast(spec.forecast_method, [outcome.forecasts[part] for outcome in outcomes]),
        **_medians(first, last, settings),
    }
    groups = {}
    for number, group in enumerate(last[0]["groups"] or ()):
        own_first, own_last = ([row["groups"][number] for row in rows] for rows in (first, last))
        groups[group["group"]] = _medians(own_first, own_last, ("mean_life", "replacement_age"))
    return found | {"groups": groups} if groups else found


def _medians(first: list[PeriodRow], last: list[PeriodRow], columns: Sequence[str]) -> dict[str, Any]:
    def median(rows: list[PeriodRow], column: str) -> float | None:
        value = statistics.median(math.inf if row[column] is None else row[column] for row in rows)
        return value if math.isfinite(value) else None

    moments = {"first": first, "last": last}
    return {moment: {column: median(rows, column) for column in columns} for moment, rows in moments.items()}


def _forecast(method: Choice | None, errors: Sequence[dict[str, float] | None]) -> dict[str, Any] | None:
    known = [each for each in errors if each]
    if method is None or not known:
        return None
    return {"method": method.name} | {key: figure(np.array([each[key] for each in known])) for key in known[0]}
