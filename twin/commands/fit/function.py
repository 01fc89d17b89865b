"""`twin fit`: estimate each part type's life from a log."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from twin.commands.fit.part_summary import PartFit
from twin.commands.fit.tables import write_tables
from twin.commands.load import PathLike, Source, load_for_data
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.scenarios import schema
from twin.scenarios.errors import listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.build import time_unit
from twin.scenarios.model.build_fleet import fleet_of_fit
from twin.scenarios.model.log_effects import adjusted_fits
from twin.scenarios.model.real_fleet import notes_on_log
from twin.scenarios.model.sources import read_sources
from twin.storage.stored_inputs import Inputs


def fit(
    source: Source | pd.DataFrame,
    *,
    estimator: str | None = None,
    dist: str | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    compare: bool = False,
    by: str | Sequence[str] = (),
    covariates: str | Sequence[str] = (),
    restoration: float | str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    events: Mapping[str, Sequence[str]] | None = None,
    only: Mapping[str, Sequence[str]] | None = None,
    without: Mapping[str, Sequence[str]] | None = None,
    lookups: Sequence[Mapping[str, object]] = (),
    parts: Mapping[str, Sequence[str]] | None = None,
    layout: str | None = None,
    assets: int | None = None,
    since: object = None,
    until: object = None,
    read: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    report: bool = True,
    resume: bool = False,
    raise_limits: float = 1,
) -> Result:
    """Fit lives to a log or a life table: a data file, a DataFrame, or the `[history]` of a scenario.

    `columns` to `read` are the keys of `[history]`; `estimator`, `dist`, `by` and `covariates` those of each
    part's `learning`; and `restoration` is each part's after a failure.
    With both costs the best replacement age is given, and with `compare` every estimator's answer.
    A part type whose data cannot be fitted gets a `problem` in the summary, and the others go on.
    """
    keys = {"layout": layout, "assets": assets, "since": since, "until": until}
    changes = dict(overrides or {})
    # An estimator's options can be checked only once the estimator is known.
    options = {key: changes.pop(key) for key in list(changes) if ".learning." in key}
    tables = {"columns": columns, "events": events, "only": only, "without": without, "parts": parts, "read": read}
    scenario = load_for_data(source, "history", keys, tables, lookups, changes, plugins, raise_limits)
    if scenario.spec.history is None:
        raise scenario.error("history", 'is missing, so there is nothing to fit; add [history] with file = "log.csv"')
    by, covariates = ([names] if isinstance(names, str) else list(names) for names in (by, covariates))
    sources = read_sources(scenario, [*by, *covariates])
    sections: dict[str, Mapping[str, object]] = {
        "learning": {"estimator": estimator, "dist": dist, "by": by or None, "covariates": covariates or None},
        "costs": {"planned": planned_cost, "failure": failure_cost},
        "restoration": {"failure": restoration},
    }
    scenario = _with_tables(scenario, sources.lives, sections).changed(options)
    spec = scenario.spec
    if absent := [name for name in spec.parts if name not in sources.lives]:
        sources.notes.append(f"Not in the data, and so not fitted: {listing(absent)}.")
    fleet = fleet_of_fit(scenario, sources, spec.parts)
    fits = {name: PartFit(scenario, sources, name, fleet, compare) for name in sources.lives}
    textbooks = {name: each.textbook for name, each in fits.items() if each.textbook}
    adjusted = adjusted_fits(scenario, sources, textbooks)
    for name, found in adjusted.items():
        fits[name].adjust(found)
    sources.notes += notes_on_log(sources, adjusted)
    by_failures = sorted(fits.values(), key=lambda each: -each.summary["failures"])
    log = sources.log
    summary = {
        "name": spec.name,
        "time_unit": "meter unit" if log and log.metered else time_unit(spec, sources),
        "currency": spec.currency,
        "layout": log.layout if log else "lives",
        "parts": {name: each.summary for name, each in fits.items()},
        "warnings": [warning for each in by_failures for warning in each.warnings] + sources.notes,
    }
    inputs = Inputs(scenario, sources)

    def work(workspace: Workspace) -> dict[str, Any]:
        write_tables(workspace.folder, fits, is_log=log is not None)
        return summary | {"data": inputs.data}

    return produce("fit", Request(out, resume, report), inputs, work, compare=compare)


def _with_tables(scenario: Scenario, parts: Iterable[str], sections: Mapping[str, Mapping[str, object]]) -> Scenario:
    """The scenario with a table for each logged part type, and in its `sections` the keys that are not None."""
    tables = dict(scenario.document.get("parts", {}))
    for name in parts:
        tables[name] = dict(tables.get(name) or {})
        for section, keys in sections.items():
            asked = {key: value for key, value in keys.items() if value is not None}
            if not asked:
                continue
            given = scenario.merged.get("parts", {}).get(name, scenario.layers.defaults).get(section, {})
            if not isinstance(given, dict):  # a bare restoration
                given = {}
            if asked.get("estimator") not in (None, given.get("estimator", "auto")):  # its options go with it
                given = {key: value for key, value in given.items() if key in schema.Learning.model_fields}
            tables[name][section] = given | asked
    return scenario.changed({"parts": tables})
