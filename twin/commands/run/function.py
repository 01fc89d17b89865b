"""`twin run`: simulate a scenario's replications and summarise them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from twin.commands.load import PathLike, Source, load
from twin.commands.run import closures
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.reporting import caveats
from twin.scenarios.model.alternatives import left_aside
from twin.scenarios.model.build import complete
from twin.scenarios.model.sources import read_sources
from twin.simulation import run_summary, time_series
from twin.simulation.intervals import LEAST_FOR_A_RANGE
from twin.storage.parquet import write_assets, write_table
from twin.storage.stored_inputs import Inputs

_NO_RANGE = f"outcomes, the range of what may happen, needs {LEAST_FOR_A_RANGE} replications or more."


def run(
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
    """Simulate a scenario into the folder `out`, by default a new one in outputs/.

    `overrides`, `plugins` and `raise_limits` are as for `load`. `workers` defaults to all cores; `cluster` is the
    address of a Dask scheduler to use in their place. `resume` finishes a result that was stopped: `out`, or the
    latest in outputs/. None of these three changes a number.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    if scenario.spec.history is not None and "replications" not in scenario.spec.model_fields_set:
        scenario = scenario.changed({"replications": LEAST_FOR_A_RANGE})
    sources = read_sources(scenario)
    model = complete(scenario, sources)
    spec = scenario.spec
    inputs = Inputs(scenario, sources, horizon=model.horizon, **run_summary.settled(model))

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        with workspace.runner([model], spec.replications) as runner:
            (outcomes,) = runner.simulate([model], range(spec.replications), [folder])
        series = np.array([outcome.series for outcome in outcomes])
        write_table(folder / "course.parquet", pa.table(time_series.columns(series, len(model.assets))))
        write_assets(folder, model)
        if spec.keep_events != "none" and len(closed := closures.closures(model)):
            write_table(folder / closures.FILE, closed)
        too_few = len(outcomes) < LEAST_FOR_A_RANGE
        return {
            **run_summary.heading(model),
            **run_summary.settled(model),
            **run_summary.figures(model, outcomes),
            "data": inputs.data,
            "warnings": caveats.of_run(model, outcomes) + left_aside(scenario) + [_NO_RANGE] * too_few,
        }

    return produce("run", request, inputs, work)
