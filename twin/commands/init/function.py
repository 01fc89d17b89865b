"""`twin init`: start a scenario file from a bundled example, or for a user's own files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from twin.policies.options import suggest
from twin.scenarios import examples
from twin.scenarios.errors import InputError
from twin.scenarios.limits import Limits


def init(
    path: str | os.PathLike[str] = "scenario.toml",
    *,
    example: str = "starter",
    files: Iterable[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    read: Mapping[str, object] | None = None,
    raise_limits: float = 1,
) -> Path:
    """Write a scenario to edit, and return its path. A `path` that does not end in .toml is a folder for it.

    It is a copy of the `example`, or else is made for your own `files`: logs, a roster, a parts list and a demand
    table. `read` has their settings, if they could be read in more than one way. Its first line points an editor to
    the JSON Schema, which is written beside it.
    """
    if example not in examples.names():
        raise InputError(f"unknown example {example!r}; {suggest(example, examples.names())}")
    file = Path(path) if Path(path).suffix.lower() == ".toml" else Path(path, "scenario.toml")
    sources = [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)]
    if sources and example != "starter":
        raise InputError("a scenario starts from an example or from your files; give --example or --from, not both")
    data = {} if sources else {file.with_name(each.name): each for each in examples.data(example)}
    try:
        for copy in (file, *data):
            if copy.exists():
                raise InputError(f"{copy}: the file exists, and is never overwritten; name a new place")
        text = _for_files(sources, file, read or {}, Limits(raise_limits)) if sources else None
        file.parent.mkdir(parents=True, exist_ok=True)
        link = f"#:schema ./{examples.SCHEMA.name}\n".encode()
        file.write_bytes(link + (examples.path(example).read_bytes() if text is None else text.encode()))
        if not (schema := file.with_name(examples.SCHEMA.name)).exists():
            schema.write_bytes(examples.SCHEMA.read_bytes())
        for copy, original in data.items():
            copy.write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}; choose another place") from None
    return file


def _for_files(files: Sequence[Path], scenario: Path, read: Mapping[str, object], limits: Limits) -> str:
    # Not at the top, as copying an example needs none of the libraries that reading does.
    from twin.commands.init.from_exports import scenario_for
    from twin.scenarios.loading import validated
    from twin.scenarios.tables.settings import Read

    settings = validated(Read, {key: value for key, value in read.items() if value is not None}, "read", {})
    return scenario_for(files, scenario, settings, limits)
