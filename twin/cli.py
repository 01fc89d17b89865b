"""The `twin` command. It only gathers the subcommands, each of which has a folder in `twin/commands`."""

import atexit
import codecs
import errno
import gc
import io
import itertools
import os
import sys
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.main import get_command

from twin import commands
from twin.execution.threads import LEAN_LIBRARIES
from twin.scenarios.errors import InputError, printable
from twin.version import VERSION

# Flags that say only where and how hard to work. A script may override its own defaults by giving one again.
_MAY_REPEAT = {"--workers", "--cluster", "--out", "--raise-limits", "--budget", "--precision", "--max-replications"}
_PLAIN_MARKS = {"✓": "+", "✗": "x"}

app = Typer(
    help="Plan a fleet's maintenance and spares with a digital twin. Try: twin run harbour-fleet",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fleet-twin {VERSION}")
        raise Exit


@app.callback()
def _own_flags(
    version: Annotated[
        bool, Option("--version", help="Print the release's number.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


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


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """For a character that the terminal's code page lacks. A mark keeps its width, and a name its information."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    return _PLAIN_MARKS.get(character) or character.encode("ascii", "backslashreplace").decode(), error.start + 1


def _run_and_print() -> None:
    """A command explains its own files' errors, so a full disk that gets this far is the standard output's."""
    try:
        try:
            app(prog_name="twin")
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        problem = f"the standard output cannot be written: {error.strerror}; make room, or send it elsewhere"
        raise InputError(f"{problem}. Any result folder is complete") from None


def main() -> None:
    """Run the command line. Input that cannot be used ends it with one line and exit status 2."""
    gc.set_threshold(20_000, 100)  # at the default, a tenth of a long run goes on looking for cycles
    atexit.register(gc.freeze)  # or Python would take a large world apart, only to exit
    for name, value in LEAN_LIBRARIES.items():
        os.environ.setdefault(name, value)
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("twin", _stand_in)
        sys.stdout.reconfigure(errors="twin")
    try:
        _refuse_repeated_flags(sys.argv[1:])
        _run_and_print()
    except (InputError, MemoryError) as error:
        problem = str(error) if isinstance(error, InputError) else "the memory ran out; try a smaller fleet or file"
        print("error:", *map(printable, problem.splitlines()), file=sys.stderr)
        sys.exit(2)
