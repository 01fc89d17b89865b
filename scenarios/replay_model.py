"""A scenario made complete for a replay, whose time 0 is the start of its log."""

from dataclasses import replace

from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.model import Model, assemble, part_tables
from twin.scenarios.parts import PartModel, complete_part, settle_part
from twin.scenarios.recorded import recorded
from twin.scenarios.sources import Sources, read_sources
from twin.scenarios.values import choice

_POLICIES = {"replacement", "inspection", "reorder", "forecast"}


def read_log(scenario: Scenario) -> Sources:
    if scenario.spec.history is None:
        raise scenario.error("history", 'is missing, so there is no log; add [history] with file = "log.csv"')
    sources = read_sources(scenario)
    if sources.log is None:
        raise scenario.error(
            "history", "this is a life table, which has no dates to follow; if it is a log, name its asset column"
        )
    return sources


def for_replay(scenario: Scenario, sources: Sources, what_if: bool = True) -> Model:
    """Without `what_if`, it leaves out the notes that bear only on one."""
    spec, sources = scenario.spec, replace(sources, notes=list(sources.notes))
    assert sources.log is not None
    assert sources.fleet is not None
    axis, assets = sources.log.axis, sources.watched
    if spec.fleet.assets not in (None, len(assets)):
        problem = (
            f"is {spec.fleet.assets}, but the log covers {len(assets)}; if that many were watched, set history.assets"
        )
        raise scenario.error("fleet.assets", problem)
    tables, span = part_tables(scenario, sources), axis.until - axis.since
    parts = [_part(scenario, sources, name, tables[name]) for name in dict.fromkeys([*spec.parts, *tables])]
    if not what_if:
        sources.notes[:] = [note for note in sources.notes if "logged outage" not in note]
    usage = [sources.fleet.usage[asset] for asset in assets]
    if spec.horizon and abs(spec.horizon - span) > 1e-6 * span:
        sources.notes.append(f"horizon is for a run; this covers the log's span of {span:,.6g}.")
    if spec.start and axis.origin:
        sources.notes.append(f"start is for a run; here windows, blocks and rounds count from {axis.label(0)}.")
    return replace(
        assemble(scenario, sources, span, assets, usage, parts, axis.date(0) or spec.start),
        in_service=sources.fleet.in_service / span,
        overrun=1e-9 * span * (sources.log.rows[-1].time == axis.until),
        first_replication=sources.log.replication,
    )


def _part(scenario: Scenario, sources: Sources, name: str, given: schema.Part) -> PartModel:
    assert sources.log is not None
    assert sources.fleet is not None
    if (history := sources.history.get(name)) is None:
        if given.per_asset:
            sources.notes.append(f"parts.{name} is not in the log, so all that is said of it rests on its life.")
        return complete_part(scenario, replace(sources, roster=None), name, given, sources.watched, False)
    part = settle_part(scenario, sources, name, given, sources.watched, guess=True)
    spec, swaps = part.spec, tuple(why for why in ("planned", "failure") if why not in given.swap_time.model_fields_set)
    if part.fitted_to is not None and spec.learning is None:
        # The fit is of the whole log, so the planner may not be told it. With no policy, nobody asks for a belief.
        estimator = choice("estimator", "auto" if _POLICIES & given.model_fields_set else "none", {})
        spec = spec.model_copy(update={"learning": schema.Learning(estimator=estimator)})
    limited = spec.stock is not None or scenario.spec.crew.size is not None
    if limited and "failure" in swaps and any(history.failure_outages) and not sources.log.usage:
        sources.notes.append(
            f"parts.{name}: the logged outages may include waiting for spares and crew, and a what-if adds its "
            "own. Give swap_time to count only the work."
        )
    lives = recorded(history, sources.watched, sources.log.axis.since, sources.fleet.skips_unknown)
    return replace(part, spec=spec, recorded=lives, logged_swaps=swaps)
