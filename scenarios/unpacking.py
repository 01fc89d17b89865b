"""Reading a file that may be packed."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from twin.scenarios.errors import InputError, listing, read_bytes

MOST_UNPACKED = 2**30


def unpacked(path: Path) -> tuple[bytes, str]:
    """The file's content and the suffix that says its format. A zip or gzip must hold one file."""
    data, suffix = read_bytes(path), path.suffix.lower()
    try:
        if suffix == ".gz":
            data, inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_UNPACKED + 1), path.stem
        elif suffix == ".zip":
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(members) != 1:
                raise InputError(f"{path}: it must hold one file, not {listing(members) or 'none'}; unpack it")
            data, inner = archive.open(members[0]).read(MOST_UNPACKED + 1), members[0]
        else:
            return data, suffix
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}); pack it again, or name the file itself") from None
    if len(data) > MOST_UNPACKED:
        raise InputError(f"{path}: it unpacks to over {MOST_UNPACKED >> 20:,} MB; split the table")
    return data, Path(inner).suffix.lower()
