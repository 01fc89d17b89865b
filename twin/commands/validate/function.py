"""`twin validate`: cut a log, build the twin from the past alone, and compare its run with what came."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from twin.commands.load import PathLike, Source, load
from twin.commands.shown import Result
from twin.commands.validate import comparison, verdict
from twin.commands.validate.comparison import Trial
from twin.commands.validate.cuts import Cuts, cuts_of, twin_at
from twin.commands.validate.logged_failures import Failures
from twin.commands.workspace import Request, Workspace, produce
from twin.reporting.logs import moment
from twin.scenarios.errors import UNSAFE, InputError
from twin.scenarios.loading import Scenario
from twin.scenarios.model.build import time_unit
from twin.scenarios.model.model import Model
from twin.scenarios.model.replay import read_log
from twin.scenarios.model.sources import Sources
from twin.simulation.intervals import LEAST_FOR_A_RANGE
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs

_REPLICATIONS = 100
_OF_PLAIN = 20  # of which only the median is wanted
_LARGE = 15_000  # failures, from which a log gets the fewest replications that give a range
_LEAST_BEFORE = 5  # failures before a cut


def validate(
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
    """Test a scenario's twin on its own log. The summary's `verdict` is good, doubtful or poor.

    At each of five cuts the twin is fitted to the rows before it, and run on under the log's own practice.
    The arguments are as for `run`.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    sources = read_log(scenario)
    log = Failures.of(sources)
    cuts = cuts_of(scenario, sources, len(log))
    notes: list[str] = []
    twins = _twins(scenario, sources, cuts, log, notes)
    replications = scenario.spec.replications
    if replications < LEAST_FOR_A_RANGE:
        replications = LEAST_FOR_A_RANGE if len(log) > _LARGE else _REPLICATIONS
    inputs = Inputs(scenario, sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        assert sources.log is not None
        trials = _trials(workspace, cuts, twins, replications, log)
        rows = [trial.row(sources.log.axis) for trial in trials]
        bands = [{"cut": number} | point for number, trial in enumerate(trials) for point in trial.band()]
        if bands:
            write_table(workspace.folder / "bands.parquet", pa.Table.from_pylist(bands))
        figures = {
            "cuts": rows,
            "errors": comparison.errors(rows),
            "patterns": comparison.patterns(trials),
            "parts": _by_part(trials),
        }
        misfits = [note for trial in trials[-1:] for note in trial.model.warnings if UNSAFE in note]
        return {
            "name": scenario.spec.name,
            "time_unit": time_unit(scenario.spec, sources),
            "currency": scenario.spec.currency,
            "horizon": cuts.horizon,
            "period": cuts.period,
            "replications": replications,
            **verdict.judged(figures, len(log)),
            **figures,
            "data": inputs.data,
            "warnings": [*misfits, *notes, *_untested(scenario, cuts, rows), *sources.notes],
        }

    return produce("validate", request, inputs, work)


def _twins(
    scenario: Scenario, sources: Sources, cuts: Cuts, log: Failures, notes: list[str]
) -> dict[float, tuple[Model, Model]]:
    """By cut, the model and the plain one. What stops every cut is an error, and what stops only some a note."""
    assert sources.log is not None
    twins = {}
    refusals = {}
    for time in cuts.times:
        try:
            if len(log.between(0, time)) >= _LEAST_BEFORE:
                twins[time] = twin_at(scenario, sources, cuts, time), twin_at(scenario, sources, cuts, time, plain=True)
        except InputError as error:
            refusals[time] = error
    if refusals and not twins:
        raise refusals[max(refusals)]
    for time in sorted(set(cuts.times) - set(twins)):
        reason = refusals.get(time, f"fewer than {_LEAST_BEFORE} failures came before it")
        notes.append(f"No twin could be built at the cut at {moment(sources.log.axis.label(time))}: {reason}.")
    return twins


def _trials(
    workspace: Workspace, cuts: Cuts, twins: Mapping[float, tuple[Model, Model]], replications: int, log: Failures
) -> list[Trial]:
    """Each cut has random numbers of its own, as the real stretches had."""
    if not twins:
        return []
    jobs = []
    for number, (model, plain) in enumerate(twins.values()):
        first = number * replications
        jobs += [(model, range(first, first + replications), None), (plain, range(first, first + _OF_PLAIN), None)]
    with workspace.runner([model for model, _ in twins.values()], replications + _OF_PLAIN) as runner:
        outcomes = runner.run(jobs)
    runs = zip(twins.items(), outcomes[::2], outcomes[1::2], strict=True)
    return [Trial(cuts, time, model, own, of_plain, log) for (time, (model, _)), own, of_plain in runs]


def _by_part(trials: Sequence[Trial]) -> dict[str, dict[str, Any]]:
    """Each part type over all cuts, the one with the most failures first."""
    by_name = defaultdict(list)
    for trial in trials:
        for name, row in trial.by_part().items():
            by_name[name].append(row)
    parts = {
        name: {key: sum(row[key] for row in rows) for key in ("real", "median")} | {"misses": len(verdict.misses(rows))}
        for name, rows in by_name.items()
    }
    return dict(sorted(parts.items(), key=lambda item: -item[1]["real"]))


def _untested(scenario: Scenario, cuts: Cuts, rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    others = sum(row["on_other_assets"] for row in rows)
    total = others + sum(row["real"] for row in rows)
    if others > 0.05 * total:
        yield (
            f"{others / total:.0%} of the failures after the cuts came on assets that were not yet known, and are left "
            "out. A run adds no assets. If these were in service all along, give history.assets or a roster."
        )
    horizon = scenario.spec.horizon
    if rows and horizon and horizon > 1.2 * cuts.horizon:
        yield f"The scenario's horizon is {horizon:,g}, but the log is long enough to test only {cuts.horizon:,.6g}."
