"""All that a command's numbers depend on, so that only the same work is ever resumed."""

import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from twin.plugins import source_of
from twin.policies import registry
from twin.scenarios.nesting import dotted

# All that bear on a number. Three of them lie outside this package's folder in a checkout.
_PACKAGES = (
    "analysis",
    "entities",
    "execution",
    "experiments",
    "planning",
    "policies",
    "scenarios",
    "simulation",
    "storage",
)


def digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=16).hexdigest()


@cache
def of_release() -> str:
    """Of this package's source."""
    top = Path(__file__).parents[1]
    files = sorted(top.glob("*.py"), key=Path.as_posix)
    for package in _PACKAGES:
        files += sorted(Path(import_module(f"twin.{package}").__path__[0]).rglob("*.py"), key=Path.as_posix)
    return digest(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files))


def fingerprint(
    arguments: Mapping[str, object], document: Mapping[str, Any], files: Mapping[str, Path]
) -> dict[str, str]:
    """A digest for each thing that could change, by the name that a message gives it."""
    things = {"the release of fleet-twin": of_release(), **arguments, **dict(dotted(document, is_table=bool))}
    listed = {key: document.get(key, ()) for key in ("parts", "variants", "grid", "search")}
    listed["stress.conditions"] = document.get("stress", {}).get("conditions", ())
    things |= {f"the order of [{key}]": list(table) for key, table in listed.items() if isinstance(table, dict)}
    text = json.dumps(document, default=str)
    for name, policy in registry.foreign_policies():
        if json.dumps(name) in text:
            things[f"the code of the policy {name!r}"] = _code(policy)
    found = {key: digest(json.dumps(value, default=str, sort_keys=True).encode()) for key, value in things.items()}
    for name, file in files.items():
        with file.open("rb") as stream:
            found[f"the content of {Path(name).name}"] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found


def _code(policy: type) -> str:
    """Its module's; but only the class's own in a script, which is edited to add `resume`."""
    with suppress(OSError, TypeError, KeyError):
        module = sys.modules[policy.__module__]
        return source_of(module) or inspect.getsource(policy if policy.__module__ == "__main__" else module)
    methods = (getattr(member, "__code__", None) for member in vars(policy).values())
    return repr(
        [
            (code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)])
            for code in methods
            if code
        ]
    )
