"""A result's copy of its scenario, which runs again from the folder alone."""

import copy
import filecmp
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from twin.plugins import in_use, source_of
from twin.results import SCENARIO
from twin.scenarios.errors import InputError
from twin.scenarios.files import files_named
from twin.scenarios.loading import Scenario, override
from twin.scenarios.model.sources import Sources
from twin.scenarios.schema import FORMAT
from twin.storage.atomic import draft_of, write_whole
from twin.storage.fingerprint import own_imports
from twin.storage.text_files import write_csv

_LOOKUPS = ("history.lookups.file", "history.file.lookups.file", "demand.lookups.file")
_FILES = ("fleet.roster", "demand.file", "windows.file", "catalogue.file", *_LOOKUPS)


class Inputs:
    """The scenario with its overrides and `settled` defaults, and its files by their place in the result."""

    def __init__(self, scenario: Scenario, sources: Sources | None = None, **settled: object) -> None:
        listed = scenario.layers.listed
        if listed is not None and listed.request.is_stale:  # its copy would not be what was simulated
            raise scenario.error("catalogue.file", "the file has changed since it was read; load the scenario again")
        self._scenario = scenario
        self._log = sources.log if sources else None
        self.name = scenario.spec.name
        self.files: dict[str, Path] = {}
        document = self._with_stored_paths({"format": FORMAT} | copy.deepcopy(scenario.document) | settled)
        for section in ("grid", "search"):
            if section in document:
                document[section] = self._with_stored_paths(document[section])
        for name, keys in document.get("variants", {}).items():
            document["variants"][name] = self._with_stored_paths(keys)
        if "history" in document:
            document["history"]["file"] = self._place_logs(document["history"]["file"])
        if self._log and self._log.usage:  # an earlier run, whose copy no longer lies beside its summary
            document["history"]["until"] = self._log.axis.until
        try:
            self._text = tomli_w.dumps(document)
            self._text.encode()
        except (TypeError, ValueError) as error:
            raise InputError(f"{scenario.label}: a value cannot be stored ({error}); use plain ones") from None
        self.document = document

    @property
    def data(self) -> dict[str, Any] | None:
        """The account of the log's rows, if there is a log."""
        return self._log.ledger.summary() if self._log else None

    def write(self, folder: Path) -> None:
        """Copy the scenario and its data files into the folder, with lists of the log's rows that were doubted."""
        for place, file in self.files.items():
            with draft_of(folder / place) as draft:
                shutil.copyfile(file, draft)
        self.write_scenario(folder)
        _copy_plugins(folder / "inputs" / "plugins", self.document)
        if self._log is None:
            return
        ledger = self._log.ledger
        lists = {"set_aside.csv": ledger.listed(False), "data_check.csv": ledger.listed(True)}
        for name, rows in (lists | {"matched.csv": ledger.matched()}).items():
            if len(rows) > 1:  # the first is the header
                write_csv(folder / name, rows)

    def write_scenario(self, folder: Path, **settled: object) -> None:
        """Write scenario.toml, with any further top-level keys that were `settled` while running."""
        write_whole(folder / SCENARIO, tomli_w.dumps(self.document | settled) if settled else self._text)

    def write_best(self, folder: Path, best: Mapping[str, object]) -> None:
        """Write best.toml: the scenario with these settings, and without the alternatives to it."""
        document = copy.deepcopy(self.document)
        for key, value in self._with_stored_paths(dict(best)).items():
            override(document, key, value, self._scenario.label)
        kept = {
            key: value
            for key, value in document.items()
            if key not in ("variants", "grid", "search", "optimize", "provision")
        }
        write_whole(folder / "best.toml", tomli_w.dumps(kept))

    def _with_stored_paths(self, value: Any, key: str = "") -> Any:
        """The value under this key, with each data file's path replaced by that of its copy."""
        if isinstance(value, dict):
            return {name: self._with_stored_paths(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, list):
            return [self._with_stored_paths(item, key) for item in value]
        if isinstance(value, str) and (key in _FILES or f".{key}".endswith(".windows.access.file")):
            file = self._scenario.path(value)
            if file.is_file():
                return self._place(file, key.partition(".")[0])
        return value

    def _place_logs(self, given: Any) -> Any:
        """The value of `history.file` for the copies. They are numbered if two files have the same name."""
        entries = given if isinstance(given, list) else [given]
        named = [files_named(self._scenario, each["file"] if isinstance(each, dict) else each) for each in entries]
        files = list(dict.fromkeys(file for own in named for file in own))
        clash = len({file.name for file in files}) < len(files)
        place = {file: self._place(file, "history", f"{number}-" * clash) for number, file in enumerate(files, 1)}
        stored: list[Any] = []
        for entry, own in zip(entries, named, strict=True):
            if isinstance(entry, dict):
                stored += [entry | {"file": place[file]} for file in own]
            else:
                stored += [place[file] for file in own if place[file] not in stored]
        return stored[0] if len(stored) == 1 and isinstance(stored[0], str) else stored

    def _place(self, file: Path, section: str, prefix: str = "") -> str:
        """Choose the path of a file's copy in the result, where no different file has it."""
        place = f"inputs/{section}/{prefix}{file.name}"
        holder = self.files.setdefault(place, file)
        if holder != file and not filecmp.cmp(holder, file, shallow=False):
            return self._place(file, section, f"other-{prefix}")
        return place


def _copy_plugins(folder: Path, document: Mapping[str, Any]) -> None:
    """The plugin files that the scenario uses, as they were loaded, and the user's modules that they import.

    They are a record. Nothing runs them unless they are named with --plugin.
    """
    copies: dict[Path, bytes] = {}
    for _, policy in in_use(document):
        module = sys.modules.get(policy.__module__)
        if module is not None and (source := source_of(module)) is not None:
            copies[Path(str(module.__file__))] = source.encode()
            copies |= {file: file.read_bytes() for file in own_imports(module, set())}
    taken = set()
    for number, (file, content) in enumerate(copies.items(), 1):
        write_whole(folder / (f"{number}-{file.name}" if file.name in taken else file.name), content)
        taken.add(file.name)
