"""Reading a scenario: the file, overrides on top of it, and errors in one line."""

import copy
import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from twin.policies.options import Options
from twin.scenarios import examples
from twin.scenarios.catalogue.columns import Scopes
from twin.scenarios.catalogue.layers import Layers, laid
from twin.scenarios.catalogue.lives import check_lives
from twin.scenarios.catalogue.parts_list import PartsList, Request, read_parts_list, stamp_of
from twin.scenarios.catalogue.places import path_in, place_of
from twin.scenarios.catalogue.reuse import with_checked
from twin.scenarios.errors import InputError, read_bytes
from twin.scenarios.faults import first_fault
from twin.scenarios.limits import MB, Limits
from twin.scenarios.nesting import check_nesting
from twin.scenarios.schema import FORMAT, Part, Spec
from twin.scenarios.toml_text import Lines, at_line, key_path, parsed, text_of, with_plain_backslashes
from twin.scenarios.values import is_finite

T = TypeVar("T", bound=Options)
_UNLISTED = "(a part of the log)"  # in messages about the defaults of a part that has no table


class Removal:
    """As an override it removes a key, like None, but it is refused if there is no such key. `--set KEY=` makes one."""


@dataclass(frozen=True)
class KeyPlace:
    """The file, line and key that a message starts with. The line is looked for only when this is made a string."""

    scenario: "Scenario"
    key: str

    def __str__(self) -> str:
        scenario = self.scenario
        path = path_in(self.key, scenario.merged) or key_path(self.key.partition("[")[0])
        return place_of(path, scenario.label, scenario.lines, scenario.document, scenario.layers) + self.key


@dataclass(frozen=True)
class Scenario:
    """A checked scenario. Pass it to a command; its fields are not part of the public interface."""

    label: str  # how messages name it
    folder: Path  # what its paths are relative to
    document: dict[str, Any]  # as written, with the overrides
    spec: Spec
    limits: Limits
    lines: Lines
    layers: Layers = field(repr=False)
    text_notes: tuple[str, ...] = ()

    @property
    def merged(self) -> dict[str, Any]:
        """The document with its defaults and its catalogue laid in. It shares its tables, so never change it."""
        return self.layers.merged

    @property
    def notes(self) -> tuple[str, ...]:
        """On how its file and its catalogue were read."""
        return (*self.text_notes, *self.layers.notes)

    def part(self, name: str) -> Part:
        """The table of a part type. One that only a log names has the defaults."""
        return self.spec.parts.get(name) or self._unlisted_part

    @cached_property
    def _unlisted_part(self) -> Part:
        if not self.spec.defaults:
            return Part()
        parts = self.merged.get("parts", {}) | {_UNLISTED: self.layers.defaults}
        layers = replace(self.layers, merged=self.merged | {"parts": parts})
        return _spec_of(self.document, layers, self.label, self.lines, self).parts[_UNLISTED]

    def error(self, key: str, problem: str) -> InputError:
        """Make an error about a dotted key that names the file and, where it is known, the key's line."""
        return InputError(f"{self.where(key)}: {problem}")

    def where(self, key: str) -> KeyPlace:
        """Name the place of a dotted key for a message. It costs nothing unless the message is written."""
        return KeyPlace(self, key)

    def path(self, name: str) -> Path:
        """Resolve a file name against the scenario's folder. Backslashes separate folders on any system."""
        return _resolved(self.folder, name)

    def file(self, key: str, name: str) -> Path:
        """Resolve the file name that is given under `key`, and refuse it if there is no such file."""
        path = self.path(name)
        if not os.path.exists(path):  # noqa: PTH110 (never raises, whatever the name)
            raise self.error(key, f"no such file: {path}; paths are relative to the scenario file")
        return path

    def changed(self, overrides: Mapping[str, object], label: str | None = None) -> "Scenario":
        """Return a checked copy with these dotted keys set. `label` gives it another name in messages."""
        label = label or self.label
        changed = from_document(self.document, label, self.folder, overrides, self.limits, self.lines, self)
        return replace(changed, text_notes=self.text_notes)


def _resolved(folder: Path, name: str) -> Path:
    if os.path.exists(folder / name):  # noqa: PTH110 (never raises, whatever the name)
        return folder / name
    return folder / name.replace("\\", "/")


def read_scenario(source: str | os.PathLike[str], overrides: Mapping[str, object], limits: Limits) -> Scenario:
    """Read a scenario file, or a bundled example by its name, and check it with the overrides applied."""
    path = Path(source)
    notes: list[str] = []
    if not os.path.isfile(path) and str(source) in examples.names():  # noqa: PTH113
        path = examples.path(str(source))
    elif not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{path}: no such file; give a scenario file, or an example: {', '.join(examples.names())}")
    data = read_bytes(path, limits.most("MB in a scenario file") * MB)
    limits.check(source, "MB in a scenario file", len(data) / MB, "check that it is one", at_least=True)
    document, lines = parsed(source, text_of(path, data, notes), limits)
    scenario = from_document({"name": path.stem} | document, str(source), path.parent, overrides, limits, lines)
    return replace(scenario, text_notes=tuple(notes))


def from_document(
    document: dict[str, Any],
    label: str,
    folder: Path,
    overrides: Mapping[str, object],
    limits: Limits,
    lines: Lines,
    earlier: Scenario | None = None,
) -> Scenario:
    """Make a checked scenario of a copy of a parsed document. `lines` is empty if it came from no file.

    What an `earlier` scenario has read and checked is used again, as far as it is the same.
    """
    document = copy.deepcopy(document)
    must_exist = [key for key, value in overrides.items() if isinstance(value, Removal)]
    overrides = {key: None if key in must_exist else value for key, value in overrides.items()}
    stated = {key for key in must_exist if value_at(document, key) is not None}
    for key, value in overrides.items():
        override(document, key, copy.deepcopy(value), label)
    lines = {**lines, **dict.fromkeys(map(key_path, overrides), "")}
    written = document.get("format", FORMAT)
    if written != FORMAT:
        fix = "upgrade fleet-twin" if type(written) is int and written > FORMAT else f"write format = {FORMAT}"
        raise InputError(f"{label}: format: this release reads format {FORMAT}, not {written!r}; {fix}")
    listed = _parts_list(document, label, folder, limits, lines, earlier)
    layers = laid(document, listed)
    for key in must_exist:
        if key not in stated and value_at(layers.merged, key) is None:
            raise InputError(
                f"{label}: --set {key}=: the scenario has no such key to remove; check it, or give a value"
            )
    removed = [key for key, value in overrides.items() if value is None and value_at(document, key) is None]
    if from_below := [key for key in removed if value_at(layers.merged, key) is not None]:
        for key in from_below:
            override(document, key, False, label)
        layers = laid(document, listed)
    spec = _spec_of(document, layers, label, lines, earlier)
    if listed is not None:
        check_lives(listed, spec)
    return Scenario(label, folder, document, spec, limits, lines, layers)


def _parts_list(
    document: dict[str, Any], label: str, folder: Path, limits: Limits, lines: Lines, earlier: Scenario | None
) -> PartsList | None:
    """Read the catalogue, unless the `earlier` scenario has read it in the same way."""
    if "catalogue" not in document:
        return None
    # These come first, as a slip in one of them would otherwise be blamed on the catalogue.
    basics = {
        key: value for key, value in document.items() if key in ("time_unit", "start") or key not in Spec.model_fields
    }
    spec = validated(
        Spec, basics | {"name": "", "parts": {"any": {}}, "catalogue": document["catalogue"]}, label, lines
    )
    assert spec.catalogue is not None
    file = _resolved(folder, spec.catalogue.file)
    if not os.path.exists(file):  # noqa: PTH110 (never raises, whatever the name)
        where = f"{label}: {at_line(lines, ('catalogue', 'file'))}catalogue.file"
        raise InputError(f"{where}: no such file: {file}; paths are relative to the scenario file")
    tables = [document.get(key) for key in ("sites", "asset_types")]
    scopes = Scopes(*(tuple(table) if isinstance(table, dict) else () for table in tables))
    time_unit = spec.time_unit or ("day" if spec.start else None)
    request = Request(file, stamp_of(file), spec.catalogue, time_unit, scopes, limits)
    known = earlier.layers.listed if earlier else None
    return known if known is not None and known.request == request else read_parts_list(request)


def _spec_of(document: dict[str, Any], layers: Layers, label: str, lines: Lines, earlier: Scenario | None) -> Spec:
    """Check the merged document, and report its first fault at the place where that was written."""
    try:
        return Spec.model_validate(with_checked(layers, (earlier.layers, earlier.spec) if earlier else None))
    except ValidationError as error:
        path, problem = first_fault(error)
        if not path and (layers.listed or "defaults" in document):  # a check of the whole names its key in its text
            path = path_in(problem.partition(": ")[0], layers.merged) or ()
        raise InputError(place_of(path, label, lines, document, layers) + problem) from None


def validated(options: type[T], table: dict[str, Any], label: str, lines: Lines, *section: str) -> T:
    """Check a table against a class of options, and report its first fault as an `InputError`.

    `section` holds the names of the tables around it, if it is not the whole scenario.
    """
    try:
        return options.model_validate(table)
    except ValidationError as error:
        path, problem = first_fault(error, *section)
        raise InputError(f"{label}: {at_line(lines, path)}{problem}") from None


def parse_settings(settings: Iterable[str]) -> dict[str, object]:
    """Turn the `KEY=VALUE` texts of `--set` into overrides. A value is TOML, a bare word is text, and none removes."""
    overrides: dict[str, object] = {}
    for setting in settings:
        key, equals, text = (piece.strip() for piece in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as parts.pump.stock=3, or KEY= to remove the key")
        overrides.pop(key, None)  # they apply in the order given
        if not text:
            overrides[key] = Removal()
            continue
        check_nesting(f"--set {key}", text, Limits())
        name = "file" if key.endswith(("file", "roster")) else "value"
        try:
            overrides[key] = tomllib.loads(with_plain_backslashes(f"{name} = {text}"))[name]
        except ValueError as error:
            if text[0] in "{[\"'":
                raise InputError(f"--set {key}: {text} is not a TOML value: {error}") from None
            overrides[key] = text
    return overrides


def value_at(document: dict[str, Any], key: str) -> Any:
    """Return the value under a dotted key, or None where the document leaves it out."""
    value: Any = document
    for name in key_path(key):
        value = value.get(name) if isinstance(value, dict) else None
    return value


def override(document: dict[str, Any], key: str, value: object, label: str) -> None:
    """Set a dotted key in the document, and add the tables around it as needed. A value of None removes the key."""
    path = key_path(key)
    table = document
    for depth, name in enumerate(path[:-1], start=1):
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"{label}: {key}: {'.'.join(path[:depth])} is not a table; set it as a whole")
    if value is None:
        table.pop(path[-1], None)
    else:
        table[path[-1]] = value


def takes_whole_numbers(scenario: Scenario, key: str) -> bool:
    """Whether a dotted key accepts whole numbers but not the fractions between them."""
    try:
        refusals = _error_types(scenario, key, 1.5)
    except InputError:  # the key lies under something that is not a table
        return False
    if "int_type" in refusals:
        return True
    if "value_error" not in refusals:
        return False
    # A policy's own check gives no reason but its text. It may be a mere bound, such as "at most 1", so look for a
    # fraction that is refused although the whole numbers on both sides of it are accepted.
    trials = [0, 1, 10, 100, 1000, 1_000_000]
    present = value_at(scenario.merged, key)
    if is_finite(present):
        trials = [int(present), int(present) - 1, *trials]
    for whole in trials:
        if not _error_types(scenario, key, whole) and not _error_types(scenario, key, whole + 1):
            return bool(_error_types(scenario, key, whole + 0.5))
    return False


def _error_types(scenario: Scenario, key: str, value: float) -> set[str]:
    """Pydantic's types of the errors that the scenario would have with this value under the key."""
    document = copy.deepcopy(scenario.document)
    override(document, key, value, scenario.label)
    try:
        Spec.model_validate(with_checked(laid(document, scenario.layers.listed), (scenario.layers, scenario.spec)))
    except ValidationError as error:
        return {each["type"] for each in error.errors()}
    return set()
