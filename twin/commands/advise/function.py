"""`twin advise`: from the log's end, what to do in the next period."""

import datetime as dt
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import redirect_stdout
from typing import Any

from twin import results
from twin.commands.advise.actions import Action
from twin.commands.advise.adviser import Adviser
from twin.commands.load import PathLike, Source, load
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.reporting.fitted_lives import lives_of
from twin.scenarios.errors import counted, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.logged_practice import unstated_work
from twin.scenarios.model.replay import for_replay, present_ages, read_log
from twin.scenarios.model.sources import Sources
from twin.simulation import run_summary
from twin.simulation.as_logged import follow
from twin.storage import text_files
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs


def advise(
    scenario: Source,
    *,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    report: bool = True,
    resume: bool = False,
    raise_limits: float = 1,
) -> Result:
    """Follow the scenario's `[history]` to its end, and hold one review there with the scenario's policies.

    Each part's `stock`, `on_order` and `in_repair` are those of that moment. The arguments are those of `run`.
    """
    scenario = load(scenario, overrides=overrides, plugins=plugins, raise_limits=raise_limits)
    sources = read_log(scenario)
    assert sources.log is not None
    axis = sources.log.axis
    period = scenario.spec.period
    if period is None:
        period = dt.timedelta(days=28) / axis.unit if axis.origin else None
        sources.notes.append("No period is given, which is how far ahead the advice reaches; set one.")
    model = for_replay(scenario.changed({"warmup": None, "horizon": None, "period": period}), sources, what_if=False)
    followed = follow(model, sources)
    undated = {name: history.undated(model.assets.places(name)) for name, history in sources.history.items()}
    adviser = Adviser(followed, present_ages(scenario, sources, model), undated, model.warnings)
    columns = results.action_columns(by_site=bool(model.sites.names))
    with redirect_stdout(sys.stderr):
        actions = [_row(action, columns) | {"due": axis.label(action.due)} for action in adviser.actions()]
    if gone := list(adviser.gone):
        taken = f"{counted(len(gone), 'silent asset')} taken to have left the fleet, and left out: {listing(gone)}"
        model.warnings.insert(0, f"{taken}. summary.json has them all. List those that are still there in a roster.")
    model.warnings.extend(_unnamed_assets(sources, actions))
    lives = lives_of(model, model.warnings)
    model.warnings.extend(_missed_savings(scenario, sources, lives))
    inputs = Inputs(scenario, sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        backtest, table = followed.backtest()
        write_table(folder / "backtest.parquet", table)
        summary = {
            "name": scenario.spec.name,
            "time_unit": model.time_unit,
            "currency": model.spec.currency,
            "start": date.isoformat() if (date := axis.date(0)) else None,
            "from": axis.label(model.horizon),
            "period": model.period,
            "assets": len(model.assets),
            **run_summary.realism(model),
            "data": inputs.data,
            "actions": actions,
            "parts": adviser.parts,
            "gone": gone,
            "lives": lives,
            "backtest": backtest,
            "warnings": model.warnings,
        }
        text_files.write_csv(folder / "actions.csv", [columns, *(action.values() for action in actions)])
        return summary

    return produce("advise", Request(out, resume, report), inputs, work)


def _row(action: Action, columns: Iterable[str]) -> dict[str, Any]:
    return {column: getattr(action, column) for column in columns}


def _unnamed_assets(sources: Sources, actions: list[dict[str, Any]]) -> Iterator[str]:
    """A warning, if any action is on an asset that neither the log nor the roster names."""
    assert sources.log is not None
    named = {row.asset for row in sources.log.rows}
    if sources.roster:
        named.update(sources.roster.assets)
    unnamed = sorted({action["asset"] for action in actions} - named - {None})
    if unnamed:
        yield f"Numbers ({listing(unnamed)}) stand for the assets with no rows; a roster would name them."


def _missed_savings(scenario: Scenario, sources: Sources, lives: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each part that has no replacement policy, although replacing it by age would pay."""
    for name, life in lives.items():
        given = scenario.part(name) if scenario.spec.defaults else scenario.spec.parts.get(name)
        if not given or "replacement" in given.model_fields_set or not life["safe"]:
            continue
        for group, own in life.get("groups", {"": life}).items():
            if own["best_age"] and (own["saving"] is None or own["saving"] > 0.02):
                gain = "stop its failures from rising" if own["saving"] is None else f"save about {own['saving']:.0%}"
                if own["saving"] and unstated_work(given, sources.history.get(name)):
                    gain += " against running to failure, which the log's practice may already do"
                yield (
                    f"{name} has no replacement policy. Replacing it at age {own['best_age']:,.4g}"
                    f'{f" in {group}" if group else ""} would {gain}; add replacement = {{ policy = "age" }}.'
                )
                break
