"""`twin.load`: read and check a scenario."""

import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from twin.plugins import load_plugins
from twin.scenarios.loading import Scenario, read_scenario

PathLike: TypeAlias = str | os.PathLike[str]


def load(
    scenario: PathLike | Scenario, *, overrides: Mapping[str, object] | None = None, plugins: Iterable[PathLike] = ()
) -> Scenario:
    """Read a scenario file, or a bundled example by its name.

    `overrides` maps dotted keys to new values; None removes a key. `plugins` are Python files that register
    policies of your own. Raises `InputError` for anything that cannot be used.
    """
    load_plugins(plugins)
    if isinstance(scenario, Scenario):
        return scenario.changed(overrides) if overrides else scenario
    return read_scenario(scenario, overrides or {})
