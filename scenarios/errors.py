"""The one error that users are meant to see."""

import math
import re
from collections.abc import Sequence
from pathlib import Path


class InputError(Exception):
    """Something that the user gave cannot be used. The message is one line: where, what, and the fix."""


def read_bytes(path: Path, most: float = math.inf) -> bytes:
    """It stops soon after `most` bytes, as a pipe or a device may have no end."""
    try:
        with path.open("rb") as file:
            pieces = [file.read(min(path.stat().st_size, int(min(most, 2**62))) + 1)]
            while sum(map(len, pieces)) <= most and (piece := file.read(2**24)):
                pieces.append(piece)
            return b"".join(pieces)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first few items, for a message."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda code: repr(code[0])[1:-1], text)
