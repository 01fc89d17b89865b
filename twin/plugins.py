"""Loading users' own policies, from files that they name and from installed packages' entry points."""

import hashlib
import json
import os
import sys
import traceback
import types
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle

from twin.policies import registry
from twin.scenarios.errors import InputError, read_bytes

ENTRY_POINT_GROUP = "fleet_twin.policies"
_sources: dict[str, str] = {}


def load_plugins(files: Iterable[str | os.PathLike[str]]) -> None:
    """Run these files, and the installed packages' entry points, so that they register their classes."""
    _load_entry_points()
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        _load_file(Path(file))


def in_use(document: Mapping[str, Any]) -> list[tuple[str, type]]:
    """The user's own policies and processes that a scenario names, each with that name."""
    foreign = registry.foreign_policies()
    text = json.dumps(document, default=str) if foreign else ""
    return [(name, policy) for name, policy in foreign if json.dumps(name) in text]


def source_of(module: types.ModuleType) -> str | None:
    """As it was loaded, if it is a plugin file."""
    return _sources.get(module.__name__)


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"plugin {entry.name} ({entry.value}): {error!r}; mend or uninstall its package"
            ) from error


def _load_file(path: Path) -> None:
    source = read_bytes(path)
    # A name of its own, so that a file called policies.py or random.py hides nothing.
    name = "_twin_plugin_" + hashlib.blake2b(os.fsencode(path.resolve()), digest_size=6).hexdigest()
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__, _sources[name] = str(path), source.decode(errors="replace")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # last, so that it can import the files beside it, and they hide nothing
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f"{path}: line {lines[-1]}" if lines else path
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)  # workers get the classes, and need not find the file
