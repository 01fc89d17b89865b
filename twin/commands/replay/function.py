"""`twin replay`: what happened, what would have under each policy, and how well it could have been forecast."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from twin.commands.load import PathLike, Source, load
from twin.commands.replay import cautions
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.reporting.fitted_lives import lives_of
from twin.scenarios.model.model import Model
from twin.scenarios.model.replay import check_same_fleet, for_replay, read_log
from twin.scenarios.variants import BASE, variants_of
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.as_logged import follow
from twin.simulation.intervals import figure, spread
from twin.storage.folders import folders_of
from twin.storage.parquet import write_assets, write_table
from twin.storage.stored_inputs import Inputs


def replay(
    scenario: Source,
    *,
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
    """Replay the scenario's `[history]`: as logged, under its policies and each variant's, and as a backtest.

    The arguments are those of `run`. The result's `events` and `periods` are those of the what-if.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    variants = variants_of(scenario)
    for variant in variants.values():
        check_same_fleet(scenario, variant)
    sources = read_log(scenario)
    assert sources.log is not None
    models = {name: for_replay(variant, sources) for name, variant in variants.items()}
    base = models[BASE]
    axis = sources.log.axis
    notes = list(dict.fromkeys(note for model in models.values() for note in model.warnings))
    inputs = Inputs(scenario, sources, **run_summary.settled(base))

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        followed = follow(base, sources, folder / "logged")
        assert sources.log is not None
        as_logged = followed.totals() | sources.log.jobs.totals
        as_logged |= followed.split_downtime() if sources.log.shows_waits else {}
        backtest, table = followed.backtest()
        write_assets(folder, base)
        write_table(folder / "backtest.parquet", table)
        del followed
        folders = folders_of(folder, models)
        count = base.spec.replications
        with workspace.runner(list(models.values()), count) as runner:
            outcomes = runner.simulate(list(models.values()), range(count), list(folders.values()))
        runs = dict(zip(models, outcomes, strict=True))
        what_ifs = {
            name: _what_if(model, runs[name])
            | {"difference": run_summary.difference(model, runs[name], base, runs[BASE], spread)}
            | {"folder": folders[name].relative_to(folder).as_posix()}
            for name, model in models.items()
        }
        notes.extend(cautions.unlike_the_log(base, as_logged, what_ifs[BASE]))
        notes.extend(cautions.beyond_the_log(models, runs))
        return {
            "name": scenario.spec.name,
            "time_unit": base.time_unit,
            "currency": base.spec.currency,
            "start": date.isoformat() if (date := axis.date(0)) else None,
            "since": axis.label(0),
            "until": axis.label(base.horizon - (not axis.closed) * 1e-3),
            "horizon": base.horizon,
            **run_summary.settled(base),
            "assets": len(base.assets),
            **run_summary.realism(base),
            "data": inputs.data,
            "as_logged": as_logged,
            "what_if": what_ifs[BASE],
            "variants": what_ifs,
            "lives": lives_of(base, notes),
            "backtest": backtest,
            "warnings": notes,
        }

    return produce("replay", request, inputs, work)


def _what_if(model: Model, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """The intervals are of what would have happened, which more replications do not make more certain."""
    lives, imputed, _ = np.array([outcome.lives.sum(axis=0) for outcome in outcomes]).T
    return run_summary.figures(model, outcomes, spread) | {
        "imputed_share": figure(imputed / np.maximum(lives, 1), most=1)
    }
