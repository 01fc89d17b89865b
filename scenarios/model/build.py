"""Building the model of a run from a scenario and the files that it names."""

import datetime as dt
import difflib
from dataclasses import replace

from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.model.asset_types import fitment, stated_counts
from twin.scenarios.model.build_fleet import fleet_of_run
from twin.scenarios.model.build_part import complete_part, settle_part
from twin.scenarios.model.crews import check_teams, crews_of
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.log_layout import moment_of, year_at
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.real_fleet import check_steps, with_effects
from twin.scenarios.model.site_notes import site_notes
from twin.scenarios.model.sources import Sources, read_sources
from twin.scenarios.model.times import Times
from twin.scenarios.model.usage_patterns import with_patterns
from twin.scenarios.model.work_notes import work_notes
from twin.scenarios.model.working_times import windows_of
from twin.scenarios.model.workload import check_work

DEFAULT_PERIODS = 100


def complete(scenario: Scenario, sources: Sources | None = None, guess: bool = False) -> Model:
    """The model for a run from time 0, or on from the log's end. `sources` saves reading the files again.

    With `guess`, a constant rate of failure stands in for a life that cannot be fitted.
    """
    spec = scenario.spec
    sources = sources or read_sources(scenario)
    sources = replace(sources, notes=list(sources.notes))
    if not spec.parts and spec.history is None:
        raise scenario.error("parts", "there are none to run; [demand] alone is for `twin forecast`")
    log_span = sources.log.axis.until - sources.log.axis.since if sources.log else None
    horizon = spec.horizon or log_span
    if not horizon:
        raise scenario.error("horizon", "is missing; add how long to simulate, such as horizon = 3650")
    tables = part_tables(scenario, sources)
    assets = fleet_of_run(scenario, sources, tables)
    settled = [settle_part(scenario, sources, name, part, assets, guess) for name, part in tables.items()]
    log_end = moment_of(sources.log.axis, log_span) if sources.log and log_span else None
    parts = with_effects(scenario, sources, assets, settled, spec.start or log_end)
    parts = [complete_part(scenario, sources, part, assets, len(tables) == 1) for part in parts]
    if log_span and (spec.period or 0) > log_span and any(part.spec.forecast for part in parts):
        sources.notes.append("The log is shorter than a period, so forecasts from past demand start from nothing.")
    if sources.roster is not None:
        sources.notes += sources.roster.notes_on_unused(tables)
    start = spec.start or (log_end if isinstance(log_end, dt.date) else None)
    return assemble(scenario, sources, horizon, assets, parts, start)


def part_tables(scenario: Scenario, sources: Sources) -> dict[str, schema.Part]:
    """The table of each part type, those in the log first. One that the scenario leaves out has the defaults."""
    tables = {name: scenario.part(name) for name in sources.lives} | scenario.spec.parts
    for name, part in tables.items():
        if not part.states_life and name not in sources.lives and _is_fitted(scenario, name):
            fix = (
                f"the log has no such part either: {suggest(name, sources.lives)}"
                if sources.lives
                else "add it, or defect and delay"
            )
            if not sources.lives and (near := difflib.get_close_matches(name, set(tables) - {name}, n=1)):
                fix += f"; or did you mean the part {near[0]!r}?"
            raise scenario.error(f"parts.{name}.life", f"is missing; {fix}")
    return tables


def _is_fitted(scenario: Scenario, part: str) -> bool:
    return any(fitment(scenario, kind, part).labels for kind in stated_counts(scenario.spec))


def assemble(
    scenario: Scenario,
    sources: Sources,
    horizon: float,
    assets: Assets,
    parts: list[PartModel],
    start: float | dt.date | None,
) -> Model:
    """Add the windows and shifts to a fleet and its parts. `start` is the date of time 0."""
    spec = scenario.spec
    if spec.warmup >= horizon:
        raise scenario.error("warmup", f"must be less than the horizon ({horizon:g}), of which it is the first part")
    times = Times(scenario, start, horizon)
    model = Model(
        label=scenario.label,
        limits=scenario.limits,
        spec=spec,
        horizon=horizon,
        period=spec.period or horizon / DEFAULT_PERIODS,
        start=start,
        time_unit=time_unit(spec, sources),
        assets=with_patterns(times, assets),
        windows=windows_of(times, assets, sources.notes),
        crews=crews_of(times, sources.notes),
        parts=parts,
        warnings=sources.notes,
    )
    check_steps(scenario, parts, horizon)
    check_work(scenario, model)
    if spec.discount_rate and year_at(model.time_unit, None) is None:
        raise scenario.error("discount_rate", 'is for a year, so time_unit must be one of the calendar, such as "day"')
    for part, network in zip(parts, model.networks, strict=True):
        check_teams(
            scenario,
            model.crews,
            part.name,
            part.spec,
            (site for site, each in network.stocks.items() if each.is_fitted),
        )
    model.warnings.extend(work_notes(model))
    model.warnings.extend(site_notes(model))
    return model


def time_unit(spec: schema.Spec, sources: Sources) -> str | None:
    """The unit that is given, or else days if there are dates."""
    dated = spec.start or (sources.log and sources.log.axis.origin)
    return spec.time_unit or ("day" if dated else None)
