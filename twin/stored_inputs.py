"""A result's copy of its scenario, which runs again from the folder alone."""

import copy
import shutil
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from twin.results import subfolder, write_csv
from twin.scenarios.errors import InputError
from twin.scenarios.files import log_files
from twin.scenarios.loading import Scenario, override
from twin.scenarios.schema import FORMAT
from twin.scenarios.sources import Sources

_FILES = ("fleet.roster", "demand.file", "windows.file")


def write_inputs(folder: Path, scenario: Scenario, sources: Sources | None = None, **settled: object) -> Any:
    """The scenario with its overrides and `settled` defaults, copies of its files, and its log's unused rows.

    Returns the account of the log's rows, if there is a log.
    """
    copies = _Copies(folder, scenario)
    document = copies.of({"format": FORMAT} | copy.deepcopy(scenario.document) | settled)
    for section in ("grid", "search"):
        document |= {section: copies.of(document[section])} if section in document else {}
    for name, keys in document.get("variants", {}).items():
        document["variants"][name] = copies.of(keys)
    if "history" in document:
        files = log_files(scenario)
        clash = len({file.name for file in files}) < len(files)
        kept = [copies.keep(file, "history", f"{number}-" * clash) for number, file in enumerate(files, 1)]
        document["history"]["file"] = kept if len(kept) > 1 else kept[0]
    log = sources and sources.log
    if log and log.usage:  # an earlier run, whose copy no longer lies beside its summary
        document["history"]["until"] = log.axis.until
    try:
        text = tomli_w.dumps(document)
    except TypeError as error:
        raise InputError(f"{scenario.label}: an override cannot be stored ({error}); use plain Python values") from None
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    if not log:
        return None
    if len(rows := log.ledger.left_out()) > 1:
        write_csv(folder / "set_aside.csv", rows)
    return log.ledger.summary()


def write_best(folder: Path, scenario: Scenario, best: Mapping[str, object]) -> None:
    """The stored scenario with these settings, and without the alternatives to it."""
    document = tomllib.loads((folder / "scenario.toml").read_text(encoding="utf-8"))
    for key, value in _Copies(folder, scenario).of(dict(best)).items():
        override(document, key, value, scenario.label)
    kept = {key: value for key, value in document.items() if key not in ("variants", "grid", "search", "optimize")}
    (folder / "best.toml").write_text(tomli_w.dumps(kept), encoding="utf-8")


class _Copies:
    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self._folder, self._scenario = folder, scenario

    def of(self, value: Any, key: str = "") -> Any:
        """The value, with the files that it names copied and their paths changed to match."""
        if isinstance(value, dict):
            return {name: self.of(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, list):
            return [self.of(item, key) for item in value]
        if key in _FILES and isinstance(value, str) and (file := self._scenario.folder / value).is_file():
            return self.keep(file, key.partition(".")[0])
        return value

    def keep(self, file: Path, section: str, prefix: str = "") -> str:
        copied = subfolder(self._folder, "inputs", section) / f"{prefix}{file.name}"
        if copied.exists() and copied.read_bytes() != file.read_bytes():
            return self.keep(file, section, f"other-{prefix}")
        shutil.copyfile(file, copied)
        return copied.relative_to(self._folder).as_posix()
