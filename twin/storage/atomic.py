"""Writing a file so that it is there whole, or not at all."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

DRAFTS = ".*.draft"  # with a leading dot, so that readers of a folder of parquet pass over them
_PAUSES = (0.05, 0.1, 0.25, 0.5, 1, 2)  # seconds


def is_held(error: OSError) -> bool:
    """Whether Windows has refused because another program has the file open, or may have."""
    return getattr(error, "winerror", None) in (5, 32, 33)


def held_open(error: OSError) -> str:
    """The message for such an error."""
    return f"{error.filename2 or error.filename}: another program, such as Excel, has it open or locked; close it"


def patiently(action: Callable[[], object]) -> None:
    """Rename or delete a file. A virus scanner may hold a new one for a moment, so try again for a few seconds."""
    for pause in (*_PAUSES, None):
        try:
            action()
        except OSError as error:
            if pause is None or not is_held(error):
                raise
            time.sleep(pause)
        else:
            return


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a temporary file to write, which takes the name `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name[-100:]}.draft")
    try:
        yield draft
        patiently(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, so that no reader ever finds the file half written."""
    with draft_of(path) as draft:
        draft.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)
