"""The settings that settle a doubtful file, and what else is known as it is read."""

import json
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import AfterValidator, PlainValidator

from twin.policies.options import AtLeastOne, Options
from twin.scenarios.limits import Limits


def _encoding(name: str) -> str:
    try:
        "a".encode(name).decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f'unknown encoding {name!r}; give one such as "cp1252", "cp1251" or "gbk"') from None
    return name


def _sheet(given: object) -> str | tuple[str, ...]:
    names = given if isinstance(given, list | tuple) else [given]
    if not names or any(type(name) not in (str, int) for name in names):
        raise ValueError(f"must be a sheet's name or number, or a list of them, not {given!r}")
    return str(names[0]) if len(names) == 1 else tuple(map(str, names))


class Read(Options):
    """The settings by which a user says how to read a file that could be read in more than one way."""

    sheet: Annotated[str | tuple[str, ...], PlainValidator(_sheet)] | None = None
    """A workbook's sheet, by its name or its number from 1; or a list of sheets, to be read as one table."""
    header_row: AtLeastOne | None = None
    """The row of the column names."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """Of a text file with no byte-order mark, such as `"cp1251"` or `"gbk"`."""
    decimal: Literal["point", "comma", "mixed"] | None = None
    """The decimal mark. `"mixed"` is a comma, except that one before exactly three digits groups thousands."""
    dates: Literal["day-first", "month-first", "year-first", "serial", "unix", "numbers"] | None = None
    """The order in `01/02/03`; or whether digits are a spreadsheet's dates, seconds or milliseconds since 1970, or
    numbers."""


@dataclass(frozen=True)
class Reading:
    """What the readers need to know about one file, and the list to which they add notes for the user."""

    given: Read
    section: str  # of the scenario, that holds `given`
    names: Collection[str] = ()  # headers to look for, as `plain` gives them
    limits: Limits = field(default_factory=Limits)
    notes: list[str] = field(default_factory=list)
    in_days: bool = True  # whether times are, so that serial dates mean the same as numbers
    stored: bool = False  # whether the file is a finished result's copy
    traits: Collection[str] = ()  # the headers of groups and covariates, as `plain` gives them

    def setting(self, key: str, *values: object) -> str:
        """Tell the user, as part of a message, how to give a read setting one of these values."""
        quote = "" if key == "header_row" else '"'
        written = " or ".join(f"{quote}{value}{quote}" for value in values)
        return self._advice(key, written, f"--{key.replace('_', '-')} {' or '.join(map(str, values))}")

    def list_setting(self, key: str, values: Sequence[str]) -> str:
        """Tell the user, as part of a message, how to give a read setting all of these values."""
        flags = " ".join(f"--{key} {shlex.quote(value)}" for value in values)
        return self._advice(key, json.dumps(list(values), ensure_ascii=False), flags)

    def _advice(self, key: str, value: str, flags: str) -> str:
        advice = f"set {self.section}.read.{key} = {value}"
        if self.section in ("history", "demand"):
            advice += f" (for a data file alone, {flags})"
        return advice
