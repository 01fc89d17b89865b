"""The `twin` command. It only gathers the subcommands, each of which has a folder in `twin/commands`."""

import atexit
import gc
import io
import itertools
import os
import sys
from typing import Any

from typer import Typer
from typer.main import get_command

from twin import commands
from twin.execution.threads import LEAN_LIBRARIES
from twin.scenarios.errors import InputError, printable

# Flags that say only where and how hard to work. A script may override its own defaults by giving one again.
_MAY_REPEAT = {"--workers", "--cluster", "--out", "--raise-limits", "--budget", "--precision", "--max-replications"}

app = Typer(
    help="Plan a fleet's maintenance and spares with a digital twin. Try: twin run harbour-fleet",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in commands.NAMES:
    app.command(_name)(commands.module(_name, "flags").command)


def _refuse_repeated_flags(words: list[str]) -> None:
    """Of a flag that takes one value, the last would win in silence."""
    if not words or words[0] not in commands.NAMES:
        return
    command: Any = get_command(app)
    options = [each for each in command.commands[words[0]].params if each.param_type_name == "option"]
    single = {flag for each in options if not (each.multiple or each.is_flag) for flag in each.opts}
    values: dict[str, str] = {}
    for word, following in itertools.pairwise([*words, ""]):
        flag, equals, value = word.partition("=")
        value = value if equals else following
        if flag in single and values.setdefault(flag, value) != value:
            twice = f"{flag} is given twice, as {values[flag]!r} and {value!r}"
            if flag not in _MAY_REPEAT:
                raise InputError(f"{twice}, and takes one value; keep one")
            print(f"Note: {twice}; the last counts.", file=sys.stderr)


def main() -> None:
    """Run the command line. Input that cannot be used ends it with one line and exit status 2."""
    gc.set_threshold(20_000, 100)  # at the default, a tenth of a long run goes on looking for cycles
    atexit.register(gc.freeze)  # or Python would take a large world apart, only to exit
    for name, value in LEAN_LIBRARIES.items():
        os.environ.setdefault(name, value)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        _refuse_repeated_flags(sys.argv[1:])
        app(prog_name="twin")
    except (InputError, MemoryError) as error:
        problem = str(error) if isinstance(error, InputError) else "the memory ran out; try a smaller fleet or file"
        print("error:", *map(printable, problem.splitlines()), file=sys.stderr)
        sys.exit(2)
