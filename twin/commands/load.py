"""`twin.load`: read and check a scenario."""

import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from twin.plugins import load_plugins
from twin.scenarios import examples, frames
from twin.scenarios.errors import InputError, read_bytes
from twin.scenarios.limits import Limits
from twin.scenarios.loading import Scenario, from_document, read_scenario

PathLike: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = PathLike | Mapping[str, Any] | Scenario  # of a scenario


def load(
    scenario: Source,
    *,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    raise_limits: float = 1,
) -> Scenario:
    """Read a scenario file, or a bundled example by its name, or a dictionary with a scenario's keys.

    In that, and in `overrides`, a DataFrame may stand in place of any file.

    `overrides` maps dotted keys to new values; None removes a key. `plugins` are Python files that register
    policies of your own. `raise_limits` multiplies the limits on size. Raises `InputError` for anything that
    cannot be used.
    """
    load_plugins(plugins)
    limits = Limits(raise_limits)
    overrides = frames.as_written(overrides or {}, limits)
    if isinstance(scenario, Mapping):
        document = {"name": "scenario"} | frames.as_written(scenario, limits)
        return from_document(document, "the scenario", Path.cwd(), overrides, limits, {})
    if frames.is_frame(scenario):
        raise InputError("a DataFrame is no scenario; give it as its log, as in {'history': frame, 'horizon': 365}")
    if isinstance(scenario, Scenario):
        if raise_limits != 1:
            scenario = replace(scenario, limits=limits)
        return scenario.changed(overrides) if overrides else scenario
    return read_scenario(scenario, overrides, limits)


def load_for_data(
    source: Any,
    section: str,
    keys: Mapping[str, object],
    tables: Mapping[str, Mapping[str, object] | None],
    lookups: Sequence[Mapping[str, object]],
    overrides: Mapping[str, object],
    plugins: Iterable[PathLike],
    raise_limits: float,
) -> Scenario:
    """Load a scenario, or make one up around a data file or a frame, and set its `section`'s `keys` that are not None.

    The keys of `tables` are added to the section's own. The files of `lookups` are relative to the working folder.
    """
    settings = dict(keys)
    for name, table in tables.items():
        for key, value in (table or {}).items():
            is_list = isinstance(value, Collection) and not isinstance(value, str | Mapping)
            settings[f"{name}.{json.dumps(key, ensure_ascii=False)}"] = list(value) if is_list else value  # type: ignore[call-overload]
    limits = Limits(raise_limits)
    if lookups:
        lookups = frames.as_written(lookups, limits, f"{section}.lookups")
        settings["lookups"] = [{**each, "file": str(Path(str(each.get("file", ""))).absolute())} for each in lookups]
    changes = dict(overrides) | {f"{section}.{key}": value for key, value in settings.items() if value is not None}
    if frames.is_frame(source):
        source = {"name": section, section: source}
    if (
        isinstance(source, Scenario | Mapping)
        or Path(source).suffix.lower() == ".toml"
        or str(source) in examples.names()
    ):
        return load(source, overrides=changes, plugins=plugins, raise_limits=raise_limits)
    path = Path(source)
    read_bytes(path, 0)  # so that a missing file is reported as itself, not as a key of a scenario
    load_plugins(plugins)
    document = {"name": path.stem, section: {"file": path.name}}
    return from_document(document, str(source), path.parent, frames.as_written(changes, limits), limits, {})
