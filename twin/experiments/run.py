"""`twin run`: simulate a scenario's replications and summarise them."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from twin import executor, results
from twin.experiments.load import PathLike, load
from twin.metrics import figure, summarise
from twin.parquet import PeriodRow
from twin.replication import Outcome, replicate
from twin.reporting.progress import progress_bar
from twin.scenarios.errors import InputError
from twin.scenarios.loading import Scenario
from twin.scenarios.model import Model, complete
from twin.scenarios.values import Choice

_SETTINGS = ("mean_life", "replacement_age", "reorder_min", "reorder_max")
_WORTH_A_POOL = 60_000  # lives, or the like: about what one core does while workers start


def run(
    scenario: PathLike | Scenario,
    *,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> results.Result:
    """Simulate a scenario into the folder `out`, by default a new one in outputs/.

    `overrides` and `plugins` are as for `load`. `workers` defaults to all cores, and never changes a result.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be 1 or more, not {workers}")
    scenario = load(scenario, overrides=overrides, plugins=plugins)
    model = complete(scenario)
    spec = model.spec
    workers = workers or (executor.cores() if _work(model) * spec.replications > _WORTH_A_POOL else 1)
    settled = {
        "horizon": model.horizon,
        "warmup": spec.warmup,
        "period": model.period,
        "replications": spec.replications,
        "seed": spec.seed,
    }
    with results.new_folder(out, spec.name) as folder:
        results.write_scenario(folder, scenario, **settled)
        with progress_bar(spec.replications, shown=progress) as advance:
            outcomes = executor.run_all(partial(replicate, model, folder), spec.replications, workers, advance)
        names, totals = [part.name for part in model.parts], [outcome.totals for outcome in outcomes]
        summary = {
            "name": spec.name,
            "time_unit": model.time_unit,
            **settled,
            "assets": len(model.assets),
            **summarise(totals, names, len(model.assets), model.horizon - spec.warmup),
            "planner": {part.name: _planner(model, index, outcomes) for index, part in enumerate(model.parts)},
            "warnings": model.warnings + _unfitted(model, outcomes),
        }
        return results.finish(folder, "run", summary)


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


def _unfitted(model: Model, outcomes: Sequence[Outcome]) -> list[str]:
    return [
        f"parts.{part.name}: every replication ended with no fit: {outcomes[0].last[index]['note']}."
        for index, part in enumerate(model.parts)
        if all(outcome.last[index]["belief"] == "prior" for outcome in outcomes)
    ]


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
