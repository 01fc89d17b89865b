"""`twin compare`: run a scenario's variants on common random numbers, and say which is cheapest."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.commands.compare import comparison
from twin.commands.load import PathLike, Source, load
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.execution.runner import Runner
from twin.policies.lives.distributions import Floats
from twin.reporting import caveats
from twin.scenarios.errors import InputError, listing
from twin.scenarios.model.alternatives import Models, too_short_for_plans, unlike_base
from twin.scenarios.model.model import Model
from twin.scenarios.variants import BASE, variants_of
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import figure
from twin.storage.folders import folders_of
from twin.storage.stored_inputs import Inputs

BATCHES = 20
_LEAST_TO_STOP = 10  # replications: fewer may look precise by chance


def compare(
    scenario: Source,
    *,
    precision: float | None = None,
    max_replications: int = 1000,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    report: bool = True,
    resume: bool = False,
    raise_limits: float = 1,
) -> Result:
    """Compare the scenario, as `base`, with its `[variants]` and `[grid]`.

    With `precision`, replications are added, up to `max_replications`, until each cost difference is known to within
    that share of the cost of `base`. One replication alone is cut into batches. The rest is as for `run`.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision must be a share between 0 and 1, such as 0.01 for 1%, not {precision}")
    if max_replications < 2:
        raise InputError(f"max_replications must be 2 or more, not {max_replications}")
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    variants = variants_of(scenario)
    source = Models(scenario)
    count = scenario.spec.replications
    if precision is not None:
        count = max(count, min(_LEAST_TO_STOP, max_replications))
    models = {name: source.of(variant) for name, variant in variants.items()}
    if count == 1:
        models = {name: _in_batches(model) for name, model in models.items()}
    inputs = Inputs(scenario, source.sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        folders = folders_of(folder, models)
        with workspace.runner(list(models.values()), count) as runner:
            runs, reached = _simulate(runner, models, folders, count, precision, max_replications)
        settled = run_summary.settled(models[BASE]) | {"replications": len(runs[BASE])}
        notes = too_short_for_plans(list(models.values()))
        notes += caveats.by_variant(
            {
                name: caveats.of_run(model, runs[name]) + caveats.unsettled(model, runs[name])
                for name, model in models.items()
            }
        )
        costs = np.array([run_summary.values(model, runs[name])["metrics.cost_rate"] for name, model in models.items()])
        notes += [*unlike_base(models), *_cautions(models, costs, batched=count == 1)]
        cheapest = int(costs.mean(axis=1).argmin())
        notes += caveats.doubted_saving(
            f'"{list(models)[cheapest]}"', list(models.values()), costs[0] - costs[cheapest]
        )
        if precision is not None and reached > precision:
            notes.append(
                f"After {len(runs[BASE]):,} replications the precision is {reached:.2%}, not {precision:.2%}; "
                "raise --max-replications, or lengthen the horizon."
            )
        inputs.write_scenario(folder, replications=len(runs[BASE]))
        return {
            **run_summary.heading(models[BASE]),
            **settled,
            "batches": BATCHES if count == 1 else None,
            **_compared(models, runs, costs, {name: path.relative_to(folder) for name, path in folders.items()}),
            "data": inputs.data,
            "warnings": notes,
        }

    return produce("compare", request, inputs, work, precision=precision, max_replications=max_replications)


def _in_batches(model: Model) -> Model:
    return replace(model, cuts=tuple(np.linspace(model.spec.warmup, model.horizon, BATCHES + 1).tolist()))


def _simulate(
    runner: Runner,
    models: Mapping[str, Model],
    folders: Mapping[str, Path],
    count: int,
    precision: float | None,
    most: int,
) -> tuple[dict[str, list[Outcome]], float]:
    """Return the outcomes and the precision reached. When to stop depends on the spread alone, not on who leads."""
    runs: dict[str, list[Outcome]] = {name: [] for name in models}
    while True:
        added = runner.simulate(list(models.values()), range(len(runs[BASE]), count), list(folders.values()))
        runs = {name: runs[name] + more for name, more in zip(runs, added, strict=True)}
        base, *others = (run_summary.values(model, runs[name])["metrics.cost_rate"] for name, model in models.items())
        reached = _precision_of(base, others)
        if precision is None or reached <= precision or count >= most:
            return runs, reached
        growth = np.clip((reached / precision) ** 2, 1.2, 4)
        count = min(math.ceil(count * growth), most)


def _precision_of(base: Floats, others: Sequence[Floats]) -> float:
    """Half the widest interval of a cost difference, or of the cost of base if it is alone, as a share of that cost."""
    estimated = [other - base for other in others] if others else [base]
    intervals = [figure(values, least=-math.inf) for values in estimated]
    half_width = max((each["high"] or 0) - (each["low"] or 0) for each in intervals) / 2
    cost = base.mean() or max(np.mean([base, *others]), 1e-300)
    return float(half_width / cost)


def _compared(
    models: Mapping[str, Model], runs: Mapping[str, Sequence[Outcome]], costs: Floats, folders: Mapping[str, Path]
) -> dict[str, Any]:
    variants: dict[str, dict[str, Any]] = {
        name: run_summary.figures(model, runs[name])
        | {"difference": run_summary.difference(model, runs[name], models[BASE], runs[BASE])}
        | {"folder": folders[name].as_posix()}
        for name, model in models.items()
    }
    if len(models) == 1:
        return {"best": [BASE], "friedman": None, "variants": variants}
    for variant, over, rank in zip(
        variants.values(), comparison.over_best(costs), comparison.ranks(costs), strict=True
    ):
        variant |= {"over_best": over, "rank": rank}
    best = [name for name, variant in variants.items() if variant["over_best"]["low"] <= 0]
    best.sort(key=lambda name: variants[name]["metrics"]["cost_rate"]["mean"])
    return {"best": best, "friedman": comparison.friedman(costs), "variants": variants}


def _cautions(models: Mapping[str, Model], costs: Floats, batched: bool) -> Iterator[str]:
    if len(models) == 1:
        yield "There is nothing to compare it with; add [variants] or a [grid]."
    identical = [name for name, own in zip(models, costs, strict=True) if np.array_equal(own, costs[0])][1:]
    if identical and costs.any():
        yield f"{listing(identical)}: the costs are exactly those of base, so the change makes no difference to them."
    if not batched:
        return
    series = zip(models, [costs[0], *(costs[1:] - costs[0])], strict=True)
    names = [name for name, values in series if comparison.correlated(values)]
    if names:
        yield (
            f"{listing(names)}: one batch is much like the next, so the intervals are too narrow. "
            "Lengthen the horizon, or use several replications."
        )
