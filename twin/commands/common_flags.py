"""The flags that several commands share, each declared once, and how flags become a function's arguments."""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from typer import Argument, Exit, Option

from twin import commands
from twin.scenarios.errors import InputError, printable

if TYPE_CHECKING:
    from twin.results import Result

Arguments: TypeAlias = dict[str, Any]  # of a command's Python function
Group: TypeAlias = Callable[..., Arguments]  # its parameters are flags, and it returns the arguments that they make
Number: TypeAlias = float | None
Many: TypeAlias = list[str] | None
Text: TypeAlias = str | None

Source = Annotated[str, Argument(help="A scenario file, or a bundled example such as harbour-fleet.")]
WithLog = Annotated[str, Argument(help="A scenario file with a [history], or the bundled example ferry-log.")]
AsJson = Annotated[bool, Option("--json", help="Print only summary.json.")]


def _common(
    settings: Annotated[
        Many,
        Option("--set", metavar="KEY=VALUE", help="Change a scenario key, as in seed=3; KEY= removes it. Repeatable."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Result folder. Default: a new one in outputs/.")] = None,
    resume: Annotated[bool, Option("--resume", help="Finish a result that was stopped: --out, or the latest.")] = False,
    as_json: AsJson = False,
    plugins: Annotated[
        list[Path] | None, Option("--plugin", metavar="FILE.py", help="A file with code of your own. Repeatable.")
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Write no report.html or results.xlsx.")] = False,
    raise_limits: Annotated[float, Option(metavar="FACTOR", help="Multiply the limits on size.")] = 1,
) -> Arguments:
    from twin.scenarios.loading import Removal, parse_settings

    overrides = parse_settings(settings or [])
    for key, value in overrides.items():
        if isinstance(value, Removal):  # in case a script's variable was empty
            print(f"Note: --set {printable(key)}= has no value, so it removes that key.", file=sys.stderr)
    return {
        "overrides": overrides,
        "plugins": plugins or [],
        "report": not no_report,
        "out": out,
        "resume": resume,
        "raise_limits": raise_limits,
    }


def machines(
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes to use. Default: all cores, if they pay.")
    ] = None,
    cluster: Annotated[Text, Option(metavar="ADDRESS", help="A Dask scheduler to use in place of local cores.")] = None,
) -> Arguments:
    """Declare the flags of the commands that simulate, which say where the replications run."""
    return {"workers": workers, "cluster": cluster, "progress": True}


def no_machines(
    workers: Annotated[Text, Option(hidden=True)] = None, cluster: Annotated[Text, Option(hidden=True)] = None
) -> Arguments:
    """Accept the flags of `machines` and ignore them, so that a script can give the same flags to any command."""
    return {}


def data_file(
    columns: Annotated[
        Many, Option("--column", metavar="ROLE=HEADER", help="Such as time=Day. Twice for one role joins two columns.")
    ] = None,
    events: Annotated[
        Many, Option("--event", metavar="EVENT=WORD", help="Your word for an event, such as failed=CM. Repeatable.")
    ] = None,
    only: Annotated[
        Many, Option(metavar="COLUMN=VALUE", help="Keep only the rows with this value. Repeatable.")
    ] = None,
    without: Annotated[Many, Option(metavar="COLUMN=VALUE", help="Leave out the rows with it. Repeatable.")] = None,
    lookups: Annotated[
        Many, Option("--lookup", metavar="FILE=COLUMN", help="Add this file's columns, by that key. Repeatable.")
    ] = None,
    sheet: Annotated[Many, Option(metavar="NAME", help="A workbook's sheet, by name or number. Repeatable.")] = None,
    header_row: Annotated[int | None, Option(metavar="N", help="The row of the column names.")] = None,
    encoding: Annotated[Text, Option(metavar="NAME", help="Of a text file, such as cp1251.")] = None,
    decimal: Annotated[Text, Option(metavar="MARK", help="point, comma or mixed.")] = None,
    dates: Annotated[
        Text, Option(metavar="FORM", help="day-first, month-first, year-first, serial, unix or numbers.")
    ] = None,
) -> Arguments:
    """Declare the flags of the commands that read a data file with no scenario."""
    return {
        "columns": {
            role: each if each[1:] else each[0] for role, each in pairs("--column", "ROLE=HEADER", columns).items()
        },
        "only": pairs("--only", "COLUMN=VALUE", only),
        "without": pairs("--without", "COLUMN=VALUE", without),
        "lookups": [{"file": file, "on": on} for file, on in pairs("--lookup", "FILE=COLUMN", lookups).items()],
        "events": pairs("--event", "EVENT=WORD", events),
        "read": {"sheet": sheet, "header_row": header_row, "encoding": encoding, "decimal": decimal, "dates": dates},
    }


AtLeast = Annotated[Many, Option(metavar="FIGURE=VALUE", help="A requirement, such as availability=0.98. Repeatable.")]
AtMost = Annotated[Many, Option(metavar="FIGURE=VALUE", help="A requirement, such as parts.pump.failure_rate=0.4.")]


def requirements(section: str, at_least: Many, at_most: Many) -> list[str]:
    """Turn --at-least and --at-most into the settings of --set that say the same."""
    settings = []
    for side, flag, texts in (("at_least", "--at-least", at_least), ("at_most", "--at-most", at_most)):
        for key, values in pairs(flag, "FIGURE=VALUE", texts).items():
            if len(set(values)) > 1:
                raise InputError(f"{flag} is given twice for {key}; keep one")
            settings.append(f"{section}.{side}.{json.dumps(key)}={values[-1]}")
    return settings


def pairs(flag: str, form: str, texts: Many) -> dict[str, list[str]]:
    """The values of a repeatable flag of the `form` KEY=VALUE, by key."""
    found: dict[str, list[str]] = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write {form}")
        found.setdefault(key.strip(), []).append(value.strip())
    return found


def as_settings(section: str, **keys: object) -> list[str]:
    """Write those of a scenario table's keys that were given as flags in the form of --set."""
    return [f"{section}.{key}={value}" for key, value in keys.items() if value not in (None, "")]


def command_line(
    name: str, *shared: Group, exit_status: Callable[[Mapping[str, Any]], int] = lambda summary: 0
) -> Callable[[Group], Callable[..., None]]:
    """Decorates a command's own group of flags. The result takes those, the `shared` and the common ones.

    It calls the function `name`, and shows the result. A group's `settings` are added after those of --set.
    """

    def decorate(own: Group) -> Callable[..., None]:
        groups = {group: inspect.signature(group).parameters for group in (own, *shared, _common)}

        def perform(**given: Any) -> None:
            arguments: Arguments = {}
            for group, flags in groups.items():
                arguments |= group(**{flag: given[flag] for flag in flags})
                given["settings"] = [*(given["settings"] or []), *arguments.pop("settings", [])]
            function = getattr(commands.module(name, "function"), name)
            result = function(**arguments)
            show(result, given["as_json"])
            raise Exit(exit_status(result.summary))

        @functools.wraps(own)
        def command(**given: Any) -> None:
            try:
                perform(**given)
            except KeyboardInterrupt as stop:
                print("Stopped.", stop, file=sys.stderr)
                raise Exit(130) from None

        parameters = [parameter for flags in groups.values() for parameter in flags.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def show(result: "Result", as_json: bool) -> None:
    """Print a result: its summary.json, or its command's text."""
    from twin.reporting.terminal import print_summary
    from twin.results import SUMMARY, nearby

    if as_json:
        sys.stdout.write((result.path / SUMMARY).read_text(encoding="utf-8"))
    else:
        blocks = commands.module(result.summary["command"], "text").blocks
        print_summary(result.summary, blocks, nearby(result.path))
