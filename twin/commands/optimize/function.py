"""`twin optimize`: search for the cheapest settings, and judge the winner on fresh random numbers."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from twin.commands.load import PathLike, Source, load
from twin.commands.optimize import space
from twin.commands.optimize.cautions import cautions
from twin.commands.optimize.opening_stock import INVESTMENT, StockCharge, investment
from twin.commands.optimize.search import Point, Search
from twin.commands.optimize.trials import Trials
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.execution.runner import Runner, effort
from twin.policies.ranges import Choices, Setting
from twin.reporting import caveats
from twin.scenarios.loading import value_at
from twin.scenarios.model.alternatives import Models, too_short_for_plans
from twin.scenarios.model.model import Model
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.doubts import Doubt
from twin.simulation.intervals import Figure
from twin.simulation.requirements import Requirement, requirements_of
from twin.storage.folders import numbered_folder
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs

_EFFORT_PER_MINUTE = 620_000  # lives, or the like, on two cores
_TOLERANCE = 0.01  # the surrogate mostly overrates what is left to gain


def optimize(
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
    """Search the scenario's `[search]`, or its policies' own settings, within the budget and limits of `[optimize]`.

    The result is a run of the winner, which is written to `best.toml`. The arguments are those of `run`.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    source = Models(scenario)
    spec = scenario.spec
    base = source.of(scenario)
    settings = space.listed(scenario) or space.of_policies(scenario, base)
    if not settings:
        example = '"parts.pump.stock" = { from = 1, to = 9 }'
        raise scenario.error("search", f"no policy has a setting to search; add a [search] with a line like {example}")
    limits = requirements_of(scenario, "optimize", spec.optimize, base)
    budget = spec.optimize.budget or int(np.clip(_EFFORT_PER_MINUTE / effort(base), 30 + 20 * len(settings), 3000))
    tolerance = spec.optimize.tolerance
    if tolerance is None:
        tolerance = 0.0 if spec.optimize.budget else _TOLERANCE
    if any(limit.key != INVESTMENT for limit in limits):  # the best then lies on a limit, which is always a close call
        tolerance = 0.0
    settled = {"budget": budget} | ({"tolerance": tolerance} if tolerance else {})
    inputs = Inputs(scenario, source.sources, optimize=scenario.document.get("optimize", {}) | settled)

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        with workspace.runner([base], budget + 2 * spec.replications) as runner:
            trials = Trials(scenario, source, settings, limits, runner)
            trials.check_choices()
            charge = StockCharge.of(itertools.chain([base], trials.probes()) if spec.search else [], limits)
            point = _search(trials, charge, list(settings.values()), budget, tolerance, spec.seed)
            best = trials.values(point)
            winner = trials.model(point)
            won, written = runner.simulate(
                [winner, base], range(spec.replications), [folder, numbered_folder(folder, "variants", 0, "base")]
            )
            requirements = _judged(limits, winner, won, runner)
        write_table(folder / "trials.parquet", pa.Table.from_pylist(trials.rows))
        inputs.write_best(folder, best)
        summary = {
            **run_summary.heading(winner),
            **run_summary.settled(winner),
            "best": best,
            **run_summary.figures(winner, won),
            "base": run_summary.figures(base, written),
            "difference": run_summary.difference(winner, won, base, written),
            **charge.summary(winner, won, base, written),
            "requirements": requirements,
            "search": {
                "budget": budget,
                "spent": sum(row["replications"] for row in trials.rows),
                "trials": len(trials.tried),
                "settings": {key: _described(each, value_at(scenario.merged, key)) for key, each in settings.items()},
            },
            "data": inputs.data,
        }
        notes = [*charge.notes(winner, base), *caveats.of_run(winner, won), *caveats.unsettled(winner, won)]
        costs = [run_summary.values(*each)["metrics.cost_rate"] for each in ((base, written), (winner, won))]
        notes += caveats.doubted_saving("the winner", [base], costs[0] - costs[1])
        notes += too_short_for_plans([base, winner])
        notes += cautions(summary, bool(spec.search))
        return summary | {"warnings": notes}

    return produce("optimize", request, inputs, work)


def _search(
    trials: Trials, charge: StockCharge, settings: Sequence[Setting], budget: int, tolerance: float, seed: int
) -> Point:
    """Return the best point, or if none is within the limit on investment, the nearest."""
    trial = functools.partial(trials.run, charge=charge)
    point = trials.nearest_to_investment_limit()
    if point is None or trials.allowed(point):
        point = Search(settings, trial, trials.allowed, seed, inside=point).best(budget, trials.rivals(), tolerance)
    if point is None:
        raise trials.refusal
    if not trials.rows:  # there was nothing to choose between, but the table of trials needs a row
        trial([point], 1)
    return point


def _judged(limits: Sequence[Requirement], winner: Model, won: Sequence[Outcome], runner: Runner) -> list[Any]:
    """With fitted lives, a limit is met only if it holds for nearly all the lives that the data allow."""
    doubt = Doubt([winner])
    if doubt.fitted and any(limit.key != INVESTMENT for limit in limits):
        (won,) = runner.simulate([doubt.shared(winner)], range(doubt.replications(2 * len(won))))
    values = run_summary.values(winner, won)
    price = investment(winner)
    known = Figure(mean=price, low=price, high=price)
    return [
        limit.judged(known if limit.key == INVESTMENT else doubt.interval(values[limit.key], limit.most))
        for limit in limits
    ]


def _described(setting: Setting, written: Any) -> dict[str, Any]:
    if isinstance(setting, Choices):
        return {"values": setting.listed, "base": written}
    return {"from": setting.low, "to": setting.high, "base": written}
