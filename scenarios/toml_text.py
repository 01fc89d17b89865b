"""A scenario's text: Windows paths in it, its syntax errors, and the line on which each key stands."""

import bisect
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import tomli_w

from twin.scenarios.errors import InputError
from twin.scenarios.limits import Limits
from twin.scenarios.nesting import check_dotted_keys, check_nesting
from twin.scenarios.text import decoded

KeyPath: TypeAlias = tuple[str, ...]
# The text in which to look for a key's line. The file's text is under the empty path, and each key that was set from
# outside has an empty text.
Lines: TypeAlias = Mapping[KeyPath, str]

# What may complete a text that was cut off inside a list or string of several lines.
_CLOSINGS = ("", "]", "]]", "]}", '"""', "'''")
_MOST_CHARACTERS = 2**22  # that are parsed in search of one line, which takes a few seconds

_BARE_NAME = re.compile(r"[A-Za-z0-9_-]+")
_BARE_KEY = re.compile(r"[A-Za-z0-9_.-]+")
_PATHS = re.compile(r"""\b(?:file|roster)["']?\s*=\s*(?:"[^"\n]*"|\[(?:\s*"[^"\n]*"\s*,?)*)""")
_SHARE = re.compile(r'(?<=")\\\\(?=[^\\"]+\\[^\\"])')  # the start of "\\server\share", which keeps both backslashes
_ESCAPED = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})*+")
_COMMENTS = re.compile(rb"""("[^"\n]*"|'[^'\n]*')|#[^\r\n]*""")
_SLIPS = {
    "[“”\u2018\u2019„]": "use straight quotes",
    "\xa0": "it has a no-break space; type a plain one",
    r"=\s*-?\d+,\d": "write numbers like 1234.5",
    r"\\": "write / in place of a backslash",
    r"=\s*(True|False)": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}


def with_plain_backslashes(text: str) -> str:
    """Escape the backslashes in the paths of a TOML text, so that "data\\new.csv" names the file that was meant.

    This must come before the parser, which would refuse such a path, or silently read a line break into it.
    """
    return _PATHS.sub(_with_backslashes_escaped, text)


def _with_backslashes_escaped(statement: re.Match[str]) -> str:
    if _ESCAPED.fullmatch(statement[0]):
        return statement[0]
    return re.sub(r"\\\\?", r"\\\\", _SHARE.sub(r"\g<0>\g<0>", statement[0]))


def text_of(path: Path, data: bytes, notes: list[str]) -> str:
    """Decode a scenario file. If only its comments are in an unclear encoding, they are dropped."""
    try:
        return decoded(path, data, notes)
    except InputError:
        bare = _COMMENTS.sub(rb"\1", data)
        if not bare.isascii():
            raise
        return decoded(path, bare, notes)


def parsed(label: object, text: str, limits: Limits) -> tuple[dict[str, Any], Lines]:
    """Parse a scenario's text into its document, and keep what `at_line` needs to find a key in it."""
    check_nesting(label, text, limits)
    check_dotted_keys(label, text, limits)
    repaired = with_plain_backslashes(text)
    try:
        return tomllib.loads(repaired), {(): repaired}
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label}: {_syntax_error(text, error)}") from None


def _syntax_error(text: str, error: Exception) -> str:
    """Quote the line and name the likely slip, since tomllib says only what it expected, and never the fix."""
    place = re.search(r"line (\d+)", str(error))
    number = int(place[1]) if place else text.rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()
    problem = re.sub(r" \(at .*|;.*", "", str(error))
    fix = next((fix for slip, fix in _SLIPS.items() if re.search(slip, line)), "mend it")
    return f"line {number}: not valid TOML ({problem}) in {line[:60]!r}; {fix}"


def key_path(key: str) -> KeyPath:
    """Split a dotted key into its names. A name that holds a dot is quoted, as in TOML."""
    if _BARE_KEY.fullmatch(key):
        return tuple(key.split("."))
    try:
        nested = tomllib.loads(f"{key} = 0")
        path = []
        while isinstance(nested, dict):
            ((name, nested),) = nested.items()
            path.append(name)
    except ValueError:
        return tuple(key.split("."))
    return tuple(path)


def dotted_key(*names: str) -> str:
    """Join names into a dotted key, each in quotes only if it needs them."""
    return ".".join(
        name if _BARE_NAME.fullmatch(name) else tomli_w.dumps({name: 0}).removesuffix(" = 0\n") for name in names
    )


def at_line(lines: Lines, path: KeyPath) -> str:
    """Return "line 7: " for the key, or for the nearest table around it that the file has.

    The result is empty if that key or table was changed from outside, or if the file is too large to search. This
    parses the file several times over, so call it only for a message that is needed.
    """
    search = _LineSearch(lines.get((), ""))
    try:
        depth = search.names_held(path, len(search.lines))
        set_outside = (key for key in lines if key)
        if depth == 0 or any(_hides_line(key, path, depth) for key in set_outside):
            return ""
        return f"line {search.first_line_of(path[:depth])}: "
    except _TooLarge:
        return ""


def _hides_line(set_outside: KeyPath, path: KeyPath, depth: int) -> bool:
    """Whether a key set from outside replaces or changes the first `depth` names of `path`."""
    shared = min(len(set_outside), depth)
    return set_outside[:shared] == path[:shared]


class _TooLarge(Exception):
    """The search for a line has parsed as much as it may."""


class _LineSearch:
    """tomllib keeps no positions, so a key's line is found by asking how many lines it takes to hold the key."""

    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")
        self._characters_left = _MOST_CHARACTERS

    def first_line_of(self, path: KeyPath) -> int:
        """Find by bisection the line, counted from 1, that brings in a key which the whole text holds."""
        return bisect.bisect_left(range(len(self.lines)), len(path), key=lambda count: self.names_held(path, count))

    def names_held(self, path: KeyPath, count: int) -> int:
        """Count how many of the path's names can be followed in the first `count` lines."""
        value: object = self._document(count)
        for depth, name in enumerate(path):
            if isinstance(value, list):
                value = {str(index): item for index, item in enumerate(value)}
            if not isinstance(value, dict) or name not in value:
                return depth
            value = value[name]
        return len(path)

    def _document(self, count: int) -> dict[str, Any]:
        """Parse the first `count` lines, or a few more if they end in a value that no closing completes."""
        for end in range(count, len(self.lines) + 1):
            start_of_text = "\n".join(self.lines[:end])
            for closing in _CLOSINGS:
                self._characters_left -= len(start_of_text)
                if self._characters_left < 0:
                    raise _TooLarge
                with suppress(tomllib.TOMLDecodeError):
                    return tomllib.loads(f"{start_of_text}\n{closing}")
        return {}
