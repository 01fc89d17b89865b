"""Simulating the replications of one model or several, and summarising each model's."""

import math
import statistics
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twin import executor
from twin.metrics import Interval, figure, summarise
from twin.parquet import PeriodRow
from twin.policies.distributions import Floats
from twin.replication import Outcome, replicate
from twin.reporting.progress import progress_bar
from twin.scenarios.errors import InputError
from twin.scenarios.model import Model
from twin.scenarios.values import Choice

_SETTINGS = ("mean_life", "replacement_age", "reorder_min", "reorder_max")
_WORTH_A_POOL = 60_000  # lives, or the like: about what one core does while workers start


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")


def simulate_all(
    models: Sequence[Model], folders: Sequence[Path], workers: int | None, progress: bool
) -> list[list[Outcome]]:
    """By model and replication."""
    count = models[0].spec.replications
    workers = workers or (executor.cores() if sum(map(_work, models)) * count > _WORTH_A_POOL else 1)
    tasks = [
        partial(replicate, model, folder, number)
        for model, folder in zip(models, folders, strict=True)
        for number in range(count)
    ]
    with progress_bar(len(tasks), shown=progress) as advance:
        outcomes = executor.run_all(tasks, workers, advance)
    return [outcomes[start : start + count] for start in range(0, len(outcomes), count)]


def settled(model: Model) -> dict[str, Any]:
    """The defaults that a stored scenario is to keep."""
    spec = model.spec
    return {"warmup": spec.warmup, "period": model.period, "replications": spec.replications, "seed": spec.seed}


def figures(model: Model, outcomes: Sequence[Outcome], interval: Interval = figure) -> dict[str, Any]:
    """The keys of `run`."""
    names, totals = [part.name for part in model.parts], [outcome.totals for outcome in outcomes]
    assets = len(model.assets) if model.in_service is None else model.in_service
    return summarise(totals, names, assets, model.horizon - model.spec.warmup, interval) | {
        "planner": {name: _planner(model, index, outcomes) for index, name in enumerate(names)}
    }


def cost_rates(model: Model, outcomes: Sequence[Outcome]) -> Floats:
    return np.array([outcome.totals.sums[2].sum() / (model.horizon - model.spec.warmup) for outcome in outcomes])


def _work(model: Model) -> float:
    """Roughly how much one replication has to do, counted in lives."""
    work = 0.0
    for part in model.parts:
        life, inspection = part.life, part.spec.inspection
        rate = (sum(model.usage) / life.expected() if life else 0) + (
            len(model.assets) / inspection.every / 4 if inspection else 0
        )
        work += (rate * len(part.positions) + part.spec.outside_demand) * model.horizon
        work += model.periods * (8 + 72 * bool(part.spec.learning) + 80 * bool(part.spec.forecast_method))
    return work


def _planner(model: Model, part: int, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """What the planner believed and did at the first review and the last: medians over replications."""

    def median(rows: list[PeriodRow], column: str) -> float | None:
        value = statistics.median(math.inf if row[column] is None else row[column] for row in rows)
        return value if math.isfinite(value) else None

    first, last = [outcome.first[part] for outcome in outcomes], [outcome.last[part] for outcome in outcomes]
    spec = model.parts[part].spec
    return {
        "estimator": spec.learning and spec.learning.estimator.name,
        "fitted_share": statistics.fmean(row["belief"] == "fit" for row in last),
        "forecast": _forecast(spec.forecast_method, [outcome.forecasts[part] for outcome in outcomes]),
        **{
            moment: {column: median(rows, column) for column in _SETTINGS}
            for moment, rows in (("first", first), ("last", last))
        },
    }


def _forecast(method: Choice | None, errors: Sequence[dict[str, float] | None]) -> dict[str, Any] | None:
    if method is None or not (known := [each for each in errors if each]):
        return None
    return {"method": method.name} | {key: figure(np.array([each[key] for each in known])) for key in known[0]}
