"""Claiming a folder for a result: a new one, or an unfinished one to resume. Only one process holds it at a time."""

import datetime as dt
import itertools
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from twin.results import INCOMPLETE, SUMMARY
from twin.scenarios.errors import InputError, is_stray, listing
from twin.scenarios.variants import BASE
from twin.storage.atomic import DRAFTS, patiently, write_whole

OUTPUTS = Path("outputs")
JOURNAL = ".journal"
_LOCK = ".twin-lock"
_FINGERPRINT = ".fingerprint"
_NOTICE = """This result is incomplete: its command is still running, or was stopped.
The finished replications are kept. To carry on, give the same command with --resume and --out this folder.
"""


@contextmanager
def claimed(
    out: str | os.PathLike[str] | None, name: str, fingerprint: Mapping[str, str], resume: bool
) -> Iterator[Path]:
    """Lock a result folder and give its path: `out`, or else one in outputs/ that is called after `name`.

    The folder says that it is incomplete until `mark_complete`. With `resume` it may be complete already.
    """
    if out is not None:
        path = Path(out)
    elif resume:
        path = _latest(name, fingerprint)
    else:
        path = _new(name)
    path.mkdir(parents=True, exist_ok=True)
    if not (path / _LOCK).exists():  # so that nothing is written into a folder that is not ours
        _check(path, fingerprint, resume)
    lock = FileLock(path / _LOCK, timeout=0.2)  # the workers of a run that was just killed may hold it for a moment
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another run is writing to this folder; wait for it, or name a new one") from None
    try:
        if not _check(path, fingerprint, resume):
            write_whole(path / INCOMPLETE, _NOTICE)
            write_whole(path / _FINGERPRINT, json.dumps(fingerprint))
        for draft in path.rglob(DRAFTS):
            draft.unlink()
        yield path.absolute()
    finally:
        lock.release()
        if not (path / INCOMPLETE).exists():
            with suppress(OSError):
                (path / _LOCK).unlink()


def is_complete(folder: Path) -> bool:
    """Tell whether the command that claimed this folder has finished."""
    return not (folder / INCOMPLETE).exists()


def mark_complete(folder: Path) -> None:
    """Remove the folder's notice that it is incomplete, and the journal that was kept for resuming."""
    patiently((folder / INCOMPLETE).unlink)
    patiently(lambda: (folder / JOURNAL).unlink(missing_ok=True))


def empty(folder: Path) -> None:
    """Delete all but the lock from a claimed folder that held nothing before. Its notice goes last."""
    for made in sorted(folder.iterdir(), key=lambda made: made.name == INCOMPLETE):
        if made.name == _LOCK or is_stray(made):
            continue
        if made.is_dir():
            shutil.rmtree(made)
        else:
            made.unlink()


def is_unused(folder: Path) -> bool:
    """Tell whether the folder is empty, but for what a run leaves if it is stopped at once, and stray files."""
    return all(each.name in (_LOCK, INCOMPLETE) or each.match(DRAFTS) or is_stray(each) for each in folder.iterdir())


def _check(path: Path, fingerprint: Mapping[str, str], resume: bool) -> bool:
    """Refuse a folder that cannot be used, and tell whether there is something to resume in it."""
    if is_unused(path):
        return False
    stored = _stored_fingerprint(path)
    if not (resume and stored):
        raise InputError(f"{path}: the folder {_why_taken(path, bool(stored), resume)} name a new one")
    changed = [key for key in {**fingerprint, **stored} if fingerprint.get(key) != stored.get(key)]
    if changed:
        raise InputError(
            f"{path}: cannot resume, as this has changed since it began: {listing(changed)}; "
            "put it back, or start afresh in a new folder"
        )
    if is_complete(path) and not (path / SUMMARY).exists():
        write_whole(path / INCOMPLETE, _NOTICE)
    return True


def _why_taken(path: Path, has_fingerprint: bool, resume: bool) -> str:
    if has_fingerprint and not is_complete(path):
        return "holds an unfinished result; add --resume to finish it, or"
    if resume:
        return "is not empty, holds nothing to resume, and results are never overwritten;"
    return "is not empty, and results are never overwritten;"


def _stored_fingerprint(path: Path) -> dict[str, str] | None:
    try:
        found = json.loads((path / _FINGERPRINT).read_bytes())
    except (OSError, ValueError):
        return None
    return found if isinstance(found, dict) else None


def _latest(name: str, fingerprint: Mapping[str, str]) -> Path:
    """Find the latest unfinished result of this name whose fingerprint matches, or else the latest of all."""
    pattern = re.compile(rf"{_safe(name)}-\d{{8}}-\d{{6}}(-\d+)?")
    found = [notice.parent for notice in OUTPUTS.glob(f"*/{INCOMPLETE}") if pattern.fullmatch(notice.parent.name)]
    if not found:
        raise InputError(f"{OUTPUTS}: no unfinished result of {name!r} is here to resume; name its folder with --out")
    return max(found, key=lambda path: (_stored_fingerprint(path) == fingerprint, path.name))


def _new(name: str) -> Path:
    stem = f"{_safe(name)}-{dt.datetime.now():%Y%m%d-%H%M%S}"
    OUTPUTS.mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        path = OUTPUTS / (stem if attempt == 1 else f"{stem}-{attempt}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


def _safe(name: str) -> str:
    """Only letters, digits and hyphens, so that no name leads out of its folder."""
    try:
        os.fsencode(name)
    except UnicodeError:
        name = name.encode("ascii", "replace").decode()
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")
    short = plain[:60].encode()[:180].decode(errors="ignore")  # file systems limit a name in bytes
    return short or "run"


def numbered_folder(folder: Path, kind: str, number: int, name: str) -> Path:
    """Return the subfolder for a variant or condition. Its number keeps similar names apart."""
    return folder / kind / f"{number}-{_safe(name)}"


def folders_of(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Return each variant's folder by its name. The tables of `base` lie in the result folder itself."""
    return {
        name: folder if name == BASE else numbered_folder(folder, "variants", number, name)
        for number, name in enumerate(names)
    }
