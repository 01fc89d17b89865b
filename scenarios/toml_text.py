"""A scenario's text: Windows paths in it, its syntax errors, and the line on which each key stands."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from twin.scenarios.errors import InputError
from twin.scenarios.limits import Limits
from twin.scenarios.nesting import check_nesting
from twin.scenarios.text import decoded

Lines: TypeAlias = Mapping[tuple[str, ...], int]  # 0 for a key that was set from outside

_PATHS = re.compile(r"""\b(?:file|roster)["']?\s*=\s*(?:"[^"\n]*"|\[(?:\s*"[^"\n]*"\s*,?)*)""")
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*+")
_COMMENTS = re.compile(rb"""("[^"\n]*"|'[^'\n]*')|#[^\r\n]*""")
_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_STATEMENT = re.compile(rf"\s*+(\[{{0,2}})\s*+({_KEY}(?:\s*+\.\s*+{_KEY})*+)\s*+[=\]]")
_SLIPS = {
    "[“”\u2018\u2019„]": "use straight quotes",
    "\xa0": "it has a no-break space; type a plain one",
    r"=\s*-?\d+,\d": "write numbers like 1234.5",
    r"\\": "write / in place of a backslash",
    r"=\s*(True|False)": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}


def with_plain_backslashes(text: str) -> str:
    """In a path, the backslash of "data\\new.csv" is no escape."""
    return _PATHS.sub(lambda path: path[0] if _ESCAPED.fullmatch(path[0]) else re.sub(r"\\\\?", r"\\\\", path[0]), text)


def text_of(path: Path, data: bytes, notes: list[str]) -> str:
    """The encoding of its comments does not matter."""
    try:
        return decoded(path, data, notes)
    except InputError:
        if not (bare := _COMMENTS.sub(rb"\1", data)).isascii():
            raise
        return decoded(path, bare, notes)


def parsed(label: object, text: str, limits: Limits) -> tuple[dict[str, Any], Lines]:
    check_nesting(label, text, limits)
    lines = dict(_key_lines(label, text, limits))
    try:
        return tomllib.loads(with_plain_backslashes(text)), lines
    except (ValueError, RecursionError) as error:
        at = re.search(r"line (\d+)", str(error))
        number = int(at[1]) if at else text.rstrip().count("\n") + 1
        line, problem = text.split("\n")[number - 1].strip(), re.sub(r" \(at .*|;.*", "", str(error))
        fix = next((fix for slip, fix in _SLIPS.items() if re.search(slip, line)), "mend it")
        raise InputError(f"{label}: line {number}: not valid TOML ({problem}) in {line[:60]!r}; {fix}") from None


def _key_lines(label: object, text: str, limits: Limits) -> Iterable[tuple[tuple[str, ...], int]]:
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        if found := _STATEMENT.match(line):
            limits.check(f"{label}: line {number}", "levels of nesting", found[2].count("."), "shorten the key")
            path = key_path(found[2])
            table = path if found[1] else table
            yield (table if found[1] else table + path), number


def key_path(key: str) -> tuple[str, ...]:
    """A name that holds a dot is quoted, as in TOML."""
    try:
        nested, path = tomllib.loads(f"{key} = 0"), []
        while isinstance(nested, dict):
            ((name, nested),) = nested.items()
            path.append(name)
    except ValueError:
        return tuple(key.split("."))
    return tuple(path)


def at_line(lines: Lines, path: tuple[str, ...]) -> str:
    """For a message: the line of the key, or of the nearest table around it."""
    for depth in range(len(path), 0, -1):
        inside = [number for key, number in lines.items() if key[:depth] == path[:depth]]
        if inside:
            number = lines.get(path[:depth], min(inside)) * all(inside)
            return f"line {number}: " if number else ""
    return ""
