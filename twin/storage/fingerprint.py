"""All that a command's numbers depend on, so that only the same work is ever resumed."""

import ast
import hashlib
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from twin.plugins import in_use, source_of
from twin.scenarios.nesting import dotted

_LIBRARIES = {"site-packages", "dist-packages"}
_APART = {"entities", "policies", "scenarios"}  # packages that a checkout keeps beside this one


def digest(content: bytes) -> str:
    """A short text that differs for any other content."""
    return hashlib.blake2b(content, digest_size=16).hexdigest()


@cache
def of_release() -> str:
    """The digest of this package's source, but for the reports, which bear on no number."""
    top = Path(__file__).parents[1]
    files = sorted(top.glob("*.py"), key=Path.as_posix)
    for package in sorted({file.parent.name for file in top.glob("*/__init__.py")} - {"reporting"} | _APART):
        files += sorted(Path(import_module(f"twin.{package}").__path__[0]).rglob("*.py"), key=Path.as_posix)
    return digest(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files))


def fingerprint(
    arguments: Mapping[str, object], document: Mapping[str, Any], files: Mapping[str, Path]
) -> dict[str, str]:
    """A digest for each thing that could change, by the name that a message gives it."""
    things = {"the release of fleet-twin": of_release(), **arguments, **dict(dotted(document, is_table=bool))}
    listed = {key: document.get(key, ()) for key in ("parts", "asset_types", "variants", "grid", "search")}
    listed["stress.conditions"] = document.get("stress", {}).get("conditions", ())
    things |= {f"the order of [{key}]": list(table) for key, table in listed.items() if isinstance(table, dict)}
    for name, policy in in_use(document):
        things[f"the code of the policy {name!r}"] = _code(policy)
        files = {**files, **{str(file): file for file in own_imports(sys.modules.get(policy.__module__), set())}}
    found = {key: digest(json.dumps(value, default=str, sort_keys=True).encode()) for key, value in things.items()}
    for name, file in files.items():
        key = f"the content of {Path(name).name}"  # which files in several folders may share
        with file.open("rb") as stream:
            found[key] = digest((found.get(key, "") + hashlib.file_digest(stream, "sha256").hexdigest()).encode())
    return found


def own_imports(module: ModuleType | None, seen: set[str]) -> Iterator[Path]:
    """The files of the modules that it imports at its top, and that they do, but for installed libraries."""
    try:
        statements = ast.parse(Path(getattr(module, "__file__", None) or "").read_bytes()).body
    except (OSError, SyntaxError, ValueError):
        return
    names = [each.name for line in statements if isinstance(line, ast.Import) for each in line.names]
    for line in (line for line in statements if isinstance(line, ast.ImportFrom)):
        start = resolve_name("." * line.level + (line.module or ""), getattr(module, "__package__", None))
        names += [start, *(f"{start}.{each.name}" for each in line.names)]
    for name in names:
        file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
        library = name.partition(".")[0] in {"twin", *sys.stdlib_module_names} or _LIBRARIES.intersection(file.parts)
        if file.is_file() and not library and name not in seen:
            seen.add(name)
            yield file
            yield from own_imports(sys.modules[name], seen)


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
