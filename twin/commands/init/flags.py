"""The flags of `twin init`."""

import tomllib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.commands.common_flags import Many, Text
from twin.scenarios.errors import InputError, counted, printable

# The command that reads each table.
_READERS = {"history": "replay", "demand": "forecast", "stress": "stress", "variants": "compare"}


def command(
    paths: Annotated[
        list[Path] | None, Argument(metavar="[PATH]", help="The .toml file to write, or a folder for it.")
    ] = None,
    example: Annotated[str, Option(metavar="NAME", help="The bundled example to start from.")] = "starter",
    files: Annotated[
        list[Path] | None, Option("--from", metavar="FILE...", help="Your logs, roster, parts list or demand table.")
    ] = None,
    sheet: Annotated[Many, Option(metavar="NAME", help="Their sheet, if the twin asks. Repeatable.")] = None,
    header_row: Annotated[int | None, Option(metavar="N", help="The row of their column names.")] = None,
    encoding: Annotated[Text, Option(metavar="NAME", help="Their encoding, such as cp1251.")] = None,
    raise_limits: Annotated[float, Option(metavar="FACTOR", help="Multiply the limits on size.")] = 1,
) -> None:
    """Write a scenario file to edit: from an example, or for your own exports."""
    from twin.commands.init.function import init  # not at the top, which --help would have to wait for
    from twin.policies.options import TODO

    # All names after --from are files to read, but only the first is the flag's own value.
    places = [path for path in paths or [] if not files or path.suffix.lower() in ("", ".toml") or path.is_dir()]
    if len(places) > 1:
        raise InputError(f"{places[0]} and {places[1]} are both places to write the scenario; name one")
    sources = [*(files or []), *(path for path in paths or [] if path not in places)]
    read = {"sheet": sheet, "header_row": header_row, "encoding": encoding}
    file = init(*places, example=example, files=sources, read=read, raise_limits=raise_limits)
    text = file.read_text(encoding="utf-8")
    tables = tomllib.loads(text)
    reader = next((reader for table, reader in _READERS.items() if table in tables), "run")
    if not sources:
        print(f"Wrote {file}. Edit it to describe your fleet, then: twin {reader} {file}")
        return
    print(*map(printable, text.splitlines()), sep="\n")
    marked = sum(line.startswith(TODO) for line in text.splitlines())
    task = f"Settle its {counted(marked, 'line')} marked {TODO}" if marked else "Check its guesses"
    print(f"\nWrote {file}. {task}, then: twin {'fit' if 'read as lives' in text else reader} {file}")
    if "so twin provision can" in text:
        print(f"For the best stock for the money: twin provision {file} --at-least availability=0.95")
