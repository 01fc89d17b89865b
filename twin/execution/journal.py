"""The outcomes of a command's finished replications, kept so that it can be resumed.

A command asks for the same replications in the same order each time, so their number in that order names them.
The lines are JSON and not pickles, so that resuming a folder from elsewhere runs none of its code.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from twin.simulation.accounts import Outcome
from twin.simulation.totals import Totals
from twin.storage.parquet import files_of


class Journal:
    """A file with a line for each finished replication. `finished` counts them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._starts: dict[int, int] = {}  # by task, where its line starts in the file
        with suppress(FileNotFoundError), path.open("rb+") as file:
            while (line := file.readline()).endswith(b"\n"):
                with suppress(ValueError):
                    self._starts[int(line.partition(b" ")[0])] = file.tell() - len(line)
            file.truncate(file.tell() - len(line))  # a line that was cut short
        self.finished = len(self._starts)

    def recall(self, task: int, folder: Path | None, replication: int) -> Outcome | None:
        """The outcome of this task, if it is finished and its files are still as they were written."""
        if task not in self._starts:
            return None
        with self._path.open("rb") as file, suppress(ValueError, TypeError, KeyError):
            file.seek(self._starts[task])
            kept = json.loads(file.readline().partition(b" ")[2], object_hook=_restored)
            if kept.pop("sizes") == _sizes(folder, replication):
                return Outcome(**kept)
        return None

    def keep(self, task: int, folder: Path | None, replication: int, outcome: Outcome) -> None:
        """Add a finished task, with the sizes of the files that it wrote."""
        entry = json.dumps(vars(outcome) | {"sizes": _sizes(folder, replication)}, default=_plain)
        with self._path.open("ab") as file:
            file.write(f"{task} {entry}\n".encode())
        self.finished += task not in self._starts


def _sizes(folder: Path | None, replication: int) -> list[int]:
    return [file.stat().st_size for file in files_of(folder, replication) if file.exists()] if folder else []


def _plain(value: Any) -> Any:
    if isinstance(value, Totals):
        return {"totals of": list(vars(value).values())}
    if not isinstance(value, np.ndarray):
        return value.item()
    return {"array of": value.shape, "at": np.flatnonzero(value).tolist(), "values": value[value != 0].tolist()}


def _restored(table: dict[str, Any]) -> Any:
    if "array of" in table:
        values = np.zeros(table["array of"])
        values.flat[table["at"]] = table["values"]
        return values
    if "totals of" in table:
        return Totals(*table["totals of"])
    return table
