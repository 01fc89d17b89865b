"""`twin fit`: estimate each part type's life from a log."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from twin import results
from twin.experiments.load import PathLike, load
from twin.plugins import load_plugins
from twin.policies.distributions import Weibull
from twin.policies.estimation.evidence import Declined, Lives
from twin.policies.estimation.mle import intervals
from twin.scenarios import examples, schema
from twin.scenarios.errors import read_bytes
from twin.scenarios.loading import Scenario, from_document
from twin.scenarios.parts import fit_life
from twin.scenarios.sources import read_sources


def fit(
    source: PathLike | Scenario,
    *,
    estimator: str | None = None,
    dist: str | None = None,
    columns: Mapping[str, str] | None = None,
    events: Mapping[str, Sequence[str]] | None = None,
    layout: str | None = None,
    assets: int | None = None,
    since: object = None,
    until: object = None,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
) -> results.Result:
    """Fit lives to a log: a data file, or the `[history]` of a scenario.

    `columns` to `until` are the keys of `[history]`; `estimator` and `dist` those of each part's `learning`.
    A part type whose data cannot be fitted gets a `problem` in the summary, and the others go on.
    """
    settings: dict[str, object] = {"layout": layout, "assets": assets, "since": since, "until": until}
    settings |= {f"columns.{role}": header for role, header in (columns or {}).items()}
    settings |= {
        f"events.{event}": words if isinstance(words, str) else list(words) for event, words in (events or {}).items()
    }
    changes = dict(overrides or {}) | {f"history.{key}": value for key, value in settings.items() if value is not None}
    scenario = _scenario(source, changes, plugins)
    if scenario.spec.history is None:
        raise scenario.error("history", 'is missing, so there is nothing to fit; add [history] with file = "log.csv"')
    sources = read_sources(scenario)
    scenario = _with_learning(scenario, sources.history, estimator, dist)
    spec, log = scenario.spec, sources.log
    summary = {
        "name": spec.name,
        "time_unit": spec.time_unit or ("day" if log and log.dated else None),
        "parts": {name: _fit_part(spec.parts[name], part.lives()) for name, part in sources.history.items()},
        "warnings": sources.notes,
    }
    with results.new_folder(out, spec.name) as folder:
        results.write_scenario(folder, scenario)
        return results.finish(folder, "fit", summary)


def _scenario(source: PathLike | Scenario, overrides: Mapping[str, object], plugins: Iterable[PathLike]) -> Scenario:
    if isinstance(source, Scenario) or Path(source).suffix.lower() == ".toml" or str(source) in examples.names():
        return load(source, overrides=overrides, plugins=plugins)
    path = Path(source)
    read_bytes(path)  # so that a missing file is reported as itself, not as a key of a scenario
    load_plugins(plugins)
    return from_document({"name": path.stem, "history": {"file": path.name}}, str(source), path.parent, overrides)


def _with_learning(scenario: Scenario, parts: Iterable[str], estimator: str | None, dist: str | None) -> Scenario:
    """The scenario with a table for each logged part type, and the estimator and family that were asked for."""
    tables = dict(scenario.document.get("parts", {}))
    asked = {key: value for key, value in (("estimator", estimator), ("dist", dist)) if value is not None}
    for name in parts:
        table = tables.get(name, {})
        tables[name] = table | ({"learning": table.get("learning", {}) | asked} if asked else {})
    return scenario.changed({"parts": tables})


def _fit_part(part: schema.Part, lives: Lives) -> dict[str, Any]:
    learning = part.learning or schema.Learning()
    found: dict[str, Any] = {
        "dist": learning.dist,
        "shape": None,
        "scale": None,
        "estimator": learning.estimator.name,
        "failures": lives.failures,
        "suspensions": lives.suspensions,
        "intervals": None,
        "problem": None,
    }
    try:
        life = fit_life(part, lives)
    except Declined as reason:
        return found | {"problem": str(reason)}
    assert isinstance(life, Weibull)
    limits = {name: {"low": low, "high": high} for name, (low, high) in intervals(lives, life).items()}
    return found | {"shape": life.shape, "scale": life.scale, "intervals": limits}
