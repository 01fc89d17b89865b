"""`twin run`: simulate a scenario's replications and summarise them."""

from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from twin import course, results
from twin.experiments import batch
from twin.experiments.alternatives import left_aside
from twin.experiments.doubts import doubts
from twin.experiments.load import PathLike, load
from twin.experiments.report import finish
from twin.experiments.runner import Machines
from twin.scenarios.loading import Scenario
from twin.scenarios.model import complete
from twin.scenarios.sources import read_sources
from twin.stored_inputs import write_inputs


def run(
    scenario: PathLike | Scenario,
    *,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    report: bool = True,
) -> results.Result:
    """Simulate a scenario into the folder `out`, by default a new one in outputs/.

    `overrides` and `plugins` are as for `load`. `workers` defaults to all cores; `cluster` is the address of a
    Dask scheduler to use in their place. Neither changes a result.
    """
    machines = Machines(workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins)
    sources = read_sources(scenario)
    model, spec = complete(scenario, sources), scenario.spec
    with results.new_folder(out, spec.name) as folder:
        data = write_inputs(folder, scenario, sources, horizon=model.horizon, **batch.settled(model))
        with machines.runner([model], spec.replications) as runner:
            (outcomes,) = runner.simulate([model], range(spec.replications), [folder])
        courses = np.array([outcome.course for outcome in outcomes])
        pq.write_table(pa.table(course.columns(courses, len(model.assets))), folder / "course.parquet")
        summary = {
            **batch.heading(model),
            **batch.settled(model),
            **batch.figures(model, outcomes),
            "data": data,
            "warnings": doubts(model, outcomes) + left_aside(scenario),
        }
        return finish(folder, "run", summary, report)
