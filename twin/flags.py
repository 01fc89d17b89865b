"""The flags that several commands share, and how they become arguments."""

import inspect
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Option

from twin.scenarios.errors import InputError

Many: TypeAlias = list[str] | None
Text: TypeAlias = str | None


def _common(
    settings: Annotated[
        Many,
        Option("--set", metavar="KEY=VALUE", help="Change a scenario key, such as parts.pump.stock=3. Repeatable."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Result folder. Default: a new one in outputs/.")] = None,
    resume: Annotated[bool, Option("--resume", help="Finish a result that was stopped: --out, or the latest.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print only summary.json.")] = False,
    plugins: Annotated[
        list[Path] | None, Option("--plugin", metavar="FILE.py", help="A file with policies of your own. Repeatable.")
    ] = None,
    no_report: Annotated[bool, Option("--no-report", help="Do not write report.html.")] = False,
    raise_limits: Annotated[float, Option(metavar="FACTOR", help="Multiply the limits on size.")] = 1,
) -> dict[str, Any]:
    from twin.scenarios.loading import parse_settings

    given = {"overrides": parse_settings(settings or []), "plugins": plugins or [], "report": not no_report}
    return given | {"out": out, "resume": resume, "raise_limits": raise_limits}


def machines(
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes to use. Default: all cores, if they pay.")
    ] = None,
    cluster: Annotated[Text, Option(metavar="ADDRESS", help="A Dask scheduler to use in place of local cores.")] = None,
) -> dict[str, Any]:
    return {"workers": workers, "cluster": cluster, "progress": True}


def no_machines(
    workers: Annotated[Text, Option(hidden=True)] = None, cluster: Annotated[Text, Option(hidden=True)] = None
) -> dict[str, Any]:
    """Taken and left unused, so that a script can give the same flags to any command."""
    return {}


def data_file(
    columns: Annotated[
        Many, Option("--column", metavar="ROLE=HEADER", help="The column for a role, such as time=Day. Repeatable.")
    ] = None,
    events: Annotated[
        Many, Option("--event", metavar="EVENT=WORD", help="Your word for an event, such as failed=CM. Repeatable.")
    ] = None,
    sheet: Annotated[Text, Option(metavar="NAME", help="A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, Option(metavar="N", help="The row of the column names.")] = None,
    encoding: Annotated[Text, Option(metavar="NAME", help="Of a text file, such as cp1251.")] = None,
    decimal: Annotated[Text, Option(metavar="MARK", help="point or comma.")] = None,
    dates: Annotated[
        Text, Option(metavar="FORM", help="day-first, month-first, year-first, serial, unix or numbers.")
    ] = None,
) -> dict[str, Any]:
    return {
        "columns": {role: headers[-1] for role, headers in _pairs("--column", "ROLE=HEADER", columns).items()},
        "events": _pairs("--event", "EVENT=WORD", events),
        "read": {"sheet": sheet, "header_row": header_row, "encoding": encoding, "decimal": decimal, "dates": dates},
    }


AtLeast = Annotated[Many, Option(metavar="FIGURE=VALUE", help="A requirement, such as availability=0.98. Repeatable.")]
AtMost = Annotated[Many, Option(metavar="FIGURE=VALUE", help="A requirement, such as parts.pump.failure_rate=0.4.")]


def requirements(section: str, at_least: Many, at_most: Many) -> list[str]:
    """As settings."""
    return [
        f"{section}.{side}.{json.dumps(key)}={values[-1]}"
        for side, texts in (("at_least", at_least), ("at_most", at_most))
        for key, values in _pairs(f"--{side.replace('_', '-')}", "FIGURE=VALUE", texts).items()
    ]


def _pairs(flag: str, form: str, texts: Many) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write {form}")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs


class Flags:
    """A command's flags, in groups. Each group is a function from its flags to some of the command's arguments."""

    def __init__(self, groups: Sequence[Callable[..., dict[str, Any]]]) -> None:
        self._groups = {group: inspect.signature(group).parameters for group in (*groups, _common)}
        self.signature = inspect.Signature([each for group in self._groups.values() for each in group.values()])

    def arguments(self, given: dict[str, Any]) -> dict[str, Any]:
        """A group's `settings` come after those of --set."""
        arguments: dict[str, Any] = {}
        for group, names in self._groups.items():
            arguments |= group(**{name: given[name] for name in names})
            given = given | {"settings": [*(given["settings"] or []), *arguments.pop("settings", [])]}
        return arguments
