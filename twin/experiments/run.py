"""`twin run`: simulate a scenario's replications and summarise them."""

from collections.abc import Iterable, Mapping, Sequence

from twin import results
from twin.experiments import batch
from twin.experiments.load import PathLike, load
from twin.replication import Outcome
from twin.scenarios.loading import Scenario
from twin.scenarios.model import Model, complete
from twin.scenarios.sources import read_sources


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
    batch.check_workers(workers)
    scenario = load(scenario, overrides=overrides, plugins=plugins)
    sources = read_sources(scenario)
    model, spec = complete(scenario, sources), scenario.spec
    settled = {"horizon": model.horizon} | batch.settled(model)
    if aside := [f"[{key}]" for key in ("variants", "grid", "search", "stress") if getattr(spec, key)]:
        model.warnings.append(f"Only the scenario as written is run; {' and '.join(aside)} left aside.")
    with results.new_folder(out, spec.name) as folder:
        data = results.write_inputs(folder, scenario, sources, **settled)
        (outcomes,) = batch.simulate_all([model], [folder], workers, progress)
        summary = {
            "name": spec.name,
            "time_unit": model.time_unit,
            **settled,
            "assets": len(model.assets),
            **batch.figures(model, outcomes),
            "data": data,
            "warnings": model.warnings + _unfitted(model, outcomes),
        }
        return results.finish(folder, "run", summary)


def _unfitted(model: Model, outcomes: Sequence[Outcome]) -> list[str]:
    return [
        f"parts.{part.name}: every replication ended with no fit: {outcomes[0].last[index]['note']}."
        for index, part in enumerate(model.parts)
        if part.positions and all(outcome.last[index]["belief"] == "prior" for outcome in outcomes)
    ]
