"""A scenario made complete for a replay, whose time 0 is the start of its log."""

import re
from dataclasses import replace

import numpy as np

from twin.policies.lives.distributions import Floats
from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.recorded import recorded
from twin.scenarios.model.build import assemble, part_tables
from twin.scenarios.model.build_fleet import fleet_of_log
from twin.scenarios.model.build_part import complete_part, each_position, settle_part
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.logged_practice import as_logged, unstated_work
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.real_fleet import with_effects
from twin.scenarios.model.sources import Sources, read_sources
from twin.scenarios.model.watched import facts_of_log
from twin.scenarios.model.working_times import WindowsModel
from twin.scenarios.values import choice

_FOR_A_WHAT_IF = re.compile("logged outage|what-if|No window opens")
_POLICIES = {"replacement", "inspection", "reorder", "forecast"}


def read_log(scenario: Scenario) -> Sources:
    """Read the files of a scenario that must have a log with dates."""
    if scenario.spec.history is None:
        raise scenario.error("history", 'is missing, so there is no log; add [history] with file = "log.csv"')
    sources = read_sources(scenario)
    if sources.log is None:
        raise scenario.error(
            "history",
            "this is read as a life table, which has no dates to follow; "
            'if it is a log, name its asset column, or set layout = "spans"',
        )
    return sources


def check_same_fleet(scenario: Scenario, variant: Scenario) -> None:
    """Refuse a variant that changes what the log was read with."""
    given = facts_of_log(scenario.spec)
    for key, value in facts_of_log(variant.spec).items():
        if value != given.get(key, 1 if value else 0):  # a part type that the variant adds may have one position
            raise variant.error(key, "is a fact of the log, which a what-if cannot change; try it with `twin run`")


def present_ages(scenario: Scenario, sources: Sources, model: Model) -> dict[str, Floats]:
    """The ages at the log's end, by part type and position, where the scenario or the roster gives them; else NaN."""
    found = {}
    for part in model.parts:
        only_part = len(model.parts) == 1
        listed = sources.roster.ages(part.name, model.assets, only_part, model.warnings) if sources.roster else None
        size = len(part.positions)
        if isinstance(part.spec.ages, list):
            found[part.name] = each_position(scenario, f"parts.{part.name}", part.spec.ages, size)
        elif listed:
            found[part.name] = np.append(listed, np.full(size - len(listed), np.nan))
        if part.name in found:
            model.warnings.append(f"parts.{part.name}: the ages that are given are taken as those at the log's end.")
        elif part.recorded is None and part.positions:
            model.warnings.append(f"parts.{part.name} is not in the log and has no ages, so no work on it is advised.")
    return found


def for_replay(scenario: Scenario, sources: Sources, what_if: bool = True) -> Model:
    """The model of the log's own span and fleet. Without `what_if`, it is the model for advice.

    That leaves out the notes that bear only on a what-if, and follows the log's practice where no policy is stated.
    """
    spec = scenario.spec
    sources = replace(sources, notes=list(sources.notes))
    assert sources.log is not None
    assert sources.fleet is not None
    axis = sources.log.axis
    assert sources.watched is not None
    if unlike := sources.watched.unlike(spec):
        key, stated, watched = unlike
        raise scenario.error(
            key, f"is {stated}, but the log covers {watched}; if that many were watched, set history.assets"
        )
    span = axis.until - axis.since
    tables = part_tables(scenario, sources)
    for name, table in tables.items():
        if not what_if and (work := unstated_work(table, sources.history.get(name))):
            tables[name] = as_logged(table)
            follows = "With no replacement policy, the forecast and the advice follow that practice."
            sources.notes.insert(0, f"parts.{name}: {work}. {follows}")
    assets = fleet_of_log(scenario, sources, tables)
    settled = [
        settle_part(scenario, sources, name, tables[name], assets, replayed=name in sources.history)
        for name in dict.fromkeys([*spec.parts, *tables])
    ]
    parts = with_effects(scenario, sources, assets, settled, axis.date(0) or spec.start or axis.since)
    parts = [_replayed(scenario, sources, part, tables[part.name], assets) for part in parts]
    if not what_if:
        sources.notes[:] = [note for note in sources.notes if not _FOR_A_WHAT_IF.search(note)]
    if spec.processes and not what_if:
        sources.notes.append("The advice takes no account of what [processes] may yet do.")
    elif spec.processes and not sources.log.usage:
        sources.notes.append("[processes] act in the what-ifs alone, on top of whatever they caused in the log.")
    elif what_if and sources.log.groundings and not spec.processes:
        sources.notes.append("A process grounded assets in that run. Without its [processes], no what-if has that.")
    if spec.horizon and abs(spec.horizon - span) > 1e-6 * span:
        sources.notes.append(f"horizon is for a run; this covers the log's span of {span:,.6g}.")
    if spec.start and axis.origin:
        sources.notes.append(f"start is for a run; here windows, blocks and rounds count from {axis.label(0)}.")
    times_in_service = [sources.fleet.in_service[asset] for asset in assets.names]
    model = assemble(scenario, sources, span, assets, parts, axis.date(0) or spec.start)
    return replace(
        model,
        windows=[_in_real_weather(windows) for windows in model.windows],
        in_service=np.array(times_in_service) / span,
        overrun=1e-9 * span * (sources.log.rows[-1].time == axis.until),
        first_replication=sources.log.replication,
    )


def _in_real_weather(windows: WindowsModel) -> WindowsModel:
    """If the series of access has the log's dates, every what-if meets the weather that there was."""
    access = windows.access
    return (
        replace(windows, access=replace(access, starts=access.starts[:1])) if access and access.covers_run else windows
    )


def _replayed(scenario: Scenario, sources: Sources, part: PartModel, given: schema.Part, assets: Assets) -> PartModel:
    name = part.name
    assert sources.log is not None
    assert sources.fleet is not None
    if (history := sources.history.get(name)) is None:
        if assets.per_asset(name).any():
            sources.notes.append(f"parts.{name} is not in the log, so its what-if rests on its life alone.")
        return complete_part(scenario, replace(sources, roster=None), part, assets, False)
    spec = part.spec
    swaps = tuple(why for why in ("planned", "failure") if why not in given.swap_time.model_fields_set)
    if part.fitting is not None and spec.learning is None:
        # The fit is of the whole log, so the planner may not be told it. With no policy, nobody asks for a belief.
        estimator = choice("estimator", "auto" if _POLICIES & given.model_fields_set else "none", {})
        spec = spec.model_copy(update={"learning": schema.Learning(estimator=estimator)})
    limited = spec.stock is not None or scenario.spec.holds_work_up
    if (
        limited
        and name not in sources.log.work_only
        and "failure" in swaps
        and any(history.failure_outages)
        and not sources.log.usage
    ):
        sources.notes.append(
            f"parts.{name}: the logged outages may include waiting for spares and crew, and a what-if adds its "
            "own. Give swap_time to count only the work."
        )
    lives = recorded(history, assets.places(name), sources.log.axis.since, sources.fleet.skips_unknown)
    return replace(part, spec=spec, recorded=lives, logged_swaps=swaps, learns_unasked=spec is not part.spec)
