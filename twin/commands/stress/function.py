"""`twin stress`: every variant under every condition, with a verdict on each."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from twin.commands.load import PathLike, Source, load
from twin.commands.shown import Result
from twin.commands.stress.bad_years import bad_year, calendar_year, in_years
from twin.commands.stress.breaking_points import BreakingPoint, breaking_points
from twin.commands.stress.cases import Case, Cases
from twin.commands.stress.causes import name_causes
from twin.commands.stress.conditions import NOMINAL, conditions_of, read_stress
from twin.commands.stress.window_load import window_load
from twin.commands.workspace import Request, Workspace, produce
from twin.reporting import caveats
from twin.scenarios.model.alternatives import Models, unlike_base
from twin.scenarios.model.condition import Condition
from twin.scenarios.variants import BASE, variants_of
from twin.simulation import run_summary
from twin.simulation.doubts import DRAWS, Doubt
from twin.simulation.requirements import AGAINST_BASE, Requirement, requirements_of
from twin.storage.folders import folders_of, numbered_folder
from twin.storage.stored_inputs import Inputs

_LEAST_REPLICATIONS = 5


def stress(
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
    """Hold the scenario and its variants to the requirements of `[stress]`, under each of its conditions.

    The arguments are those of `run`. The result's `events` and `periods` are those of `base`, unstressed.
    """
    request = Request(out, resume, report, workers, cluster, progress)
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    given = read_stress(scenario)
    variants = variants_of(scenario)
    source = Models(scenario)
    notes: list[str] = []
    models = {name: in_years(source.of(variant)) for name, variant in variants.items()}
    conditions = conditions_of(scenario, given, list(models.values()), notes)
    requirements, *_ = [  # each variant must have the parts that are named
        requirements_of(variants[name], "stress", given, model) for name, model in models.items()
    ]
    doubt = Doubt(models.values())
    fitted = doubt.fitted
    count = doubt.replications(max(scenario.spec.replications, _LEAST_REPLICATIONS))
    most = given.max_replications // doubt.step * doubt.step
    inputs = Inputs(scenario, source.sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        folders = _folders(folder, models, conditions)
        with workspace.runner(list(models.values()), count * len(conditions)) as runner:
            cases = Cases(models, requirements or AGAINST_BASE, runner, folders)
            _run_until_clear(cases, list(conditions.values()), count, most)
            breaks = breaking_points(cases, count) if given.breaking_points else {}
        judged = {
            name: _variant_summary(cases, name, conditions, breaks.get(name, {}), folder, folders) for name in models
        }
        judged = {name: name_causes(judged[name], judged[BASE], models[name], conditions) for name in models}
        notes.extend(_run_warnings(cases, conditions) + unlike_base(models))
        if fitted and count > scenario.spec.replications:
            notes.append(f"Fitted lives are drawn {DRAWS} times, so the replications are raised to {count}.")
        return {
            **run_summary.heading(models[BASE]),
            **run_summary.settled(models[BASE]),
            "replications": count,
            "year": models[BASE].cuts[1] - models[BASE].cuts[0],
            "calendar_year": calendar_year(models[BASE]),
            "fitted_lives": fitted,
            "requirements": [each.described() for each in cases.requirements],
            "conditions": {name: _described(condition) for name, condition in conditions.items()},
            "variants": judged,
            "data": inputs.data,
            "warnings": [*notes, *_verdict_warnings(judged, not requirements, fitted)],
        }

    return produce("stress", request, inputs, work)


def _folders(folder: Path, names: Iterable[str], conditions: Mapping[str, Condition]) -> dict[Case, Path]:
    found: dict[Case, Path] = {}
    for variant, own in folders_of(folder, names).items():
        for number, (name, condition) in enumerate(conditions.items()):
            case = Case(variant, condition)
            if case not in found:
                found[case] = own if name == NOMINAL else numbered_folder(own, "conditions", number, name)
    return found


def _run_until_clear(cases: Cases, conditions: Sequence[Condition], count: int, most: int) -> None:
    """Run every case `count` times, and double that, up to `most`, where a variant's verdict hangs on it."""
    wanted = [Case(name, condition) for name in cases.models for condition in conditions]
    while wanted:
        cases.simulate((case, count) for case in wanted)
        if count >= most:
            return
        verdicts = {case: cases.verdict(case) for case in wanted}
        failed = {case.variant for case, verdict in verdicts.items() if verdict == "no-go"}
        wanted = [case for case in wanted if verdicts[case] == "unclear" and case.variant not in failed]
        count = min(2 * count, most)


def _variant_summary(
    cases: Cases,
    name: str,
    conditions: Mapping[str, Condition],
    breaks: Mapping[str, BreakingPoint],
    folder: Path,
    folders: Mapping[Case, Path],
) -> dict[str, Any]:
    under = {}
    for label, condition in conditions.items():
        case = Case(name, condition)
        under[label] = _case_summary(cases, case) | {"folder": folders[case].relative_to(folder).as_posix()}
    verdicts = {each["verdict"] for each in under.values()}
    return {
        "verdict": next(verdict for verdict in ("no-go", "unclear", "go") if verdict in verdicts),
        "conditions": under,
        "breaking_points": {factor: each.at for factor, each in breaks.items()},
        "broken_by": {factor: each.requirement for factor, each in breaks.items() if each.requirement},
        "holds_to": {factor: each.holds_to for factor, each in breaks.items() if each.holds_to is not None},
    }


def _case_summary(cases: Cases, case: Case) -> dict[str, Any]:
    model = cases.models[case.variant]
    outcomes = cases.outcomes[case]
    return {
        "verdict": cases.verdict(case),
        "replications": len(outcomes),
        "requirements": list(map(Requirement.judged, cases.requirements, cases.figures(case))),
        **run_summary.figures(model, outcomes, cases.interval),
        "difference": run_summary.difference(*cases.paired(case), cases.interval),
        "bad_year": bad_year(model, outcomes, cases.requirements),
        "window_load": window_load(model, case.condition, outcomes, cases.interval),
    }


def _run_warnings(cases: Cases, conditions: Mapping[str, Condition]) -> list[str]:
    notes = {}
    for name, model in cases.models.items():
        nominal = cases.outcomes[Case(name, Condition())]
        notes[name] = caveats.of_run(model, nominal) + caveats.unsettled(model, nominal)
        for label, condition in conditions.items():
            if label != NOMINAL and (condition.since, condition.until) == (0, math.inf):
                found = caveats.overloaded(model, cases.outcomes[Case(name, condition)], condition.repair_time)
                notes[name] += [f"Under {label}, {note}" for note in found if note not in notes[name]]
    return caveats.by_variant(notes)


def _described(condition: Condition) -> dict[str, Any]:
    times = {"from": condition.since, "until": condition.until}
    closed = {"closed_supply": list(condition.closed_supply)} if condition.closed_supply else {}
    return condition.factors() | closed | {key: time for key, time in times.items() if 0 < time < math.inf}


def _verdict_warnings(variants: Mapping[str, Any], against_base: bool, fitted: bool) -> Iterator[str]:
    nominal = [variant["conditions"][NOMINAL]["metrics"] for variant in variants.values()]
    if against_base and len(variants) == 1:
        yield "With no requirement and no other variant, a go says nothing; add at_least or at_most to [stress]."
    elif against_base and all(not each["cost_rate"]["mean"] and each["availability"]["mean"] == 1 for each in nominal):
        yield "There are no costs and no downtime to hold against base, so a go says nothing; add at_least or at_most."
    if any(variant["verdict"] == "unclear" for variant in variants.values()):
        remedy = "the fitted lives may need more data" if fitted else "raise stress.max_replications, or the horizon"
        yield f"An unclear plan is too close to a limit to call; {remedy}."
