"""The one error that users are meant to see."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

# In each note that the data contradict the model. Such notes are shown before the answer.
UNSAFE = "its forecasts and its replacement age are unsafe"

# In each note that the answer is better than the fleet will be. Those come first among the notes.
FLATTERS = "flatters"
EXTRAPOLATED = "Past that age the answer is an extrapolation."  # which counts as such a note too

# Before each finding of the check of the data. Those are shown first of all.
CHECK = "Data check: "


class InputError(Exception):
    """Something that the user gave cannot be used. The message is one line: where, what, and the fix."""


class RunStopped(InputError):
    """The machine, and not the input, has stopped a run. It is caught with the rest, as callers expect."""


def is_stray(path: Path) -> bool:
    """Whether a file browser or an office program has left this file, for its own purposes."""
    return path.name.lower() in ("desktop.ini", "thumbs.db", ".ds_store") or path.name.startswith(
        ("~$", "._", ".~lock")
    )


def read_bytes(path: Path, most: float = math.inf) -> bytes:
    """Read a file, but stop soon after `most` bytes, as a pipe or a device may have no end."""
    try:
        with path.open("rb") as file:
            expected = min(path.stat().st_size, int(min(most, 2**62)))
            pieces = [file.read(expected + 1)]
            while sum(map(len, pieces)) <= most:
                piece = file.read(2**24)
                if not piece:
                    break
                pieces.append(piece)
            return b"".join(pieces)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file") from None
    except PermissionError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror}; if another program has it open, close it"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def listing(items: Sequence[object], most: int = 5) -> str:
    """List the first `most` items for a message, and say how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun, as in "1 row" or "1,200 rows"."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{count:,} {noun}"


def printable(text: str) -> str:
    """Write control characters as escapes, so that text from a file cannot act on the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda code: repr(code[0])[1:-1], text)
