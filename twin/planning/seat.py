"""Asking a policy."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.scenarios.errors import InputError
from twin.scenarios.values import Choice


class Seat:
    """A policy in its place in the scenario. Whatever goes wrong in it is reported under its name."""

    def __init__(self, label: str, key: str, choice: Choice, noun: str = "policy") -> None:
        self._policy = choice.make()
        self._where = f"{label}: {key}: {noun} {choice.name!r}"

    @contextmanager
    def asked(self, time: float) -> Iterator[Any]:
        try:
            yield self._policy
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            frame, problem = traceback.extract_tb(error.__traceback__)[-1], str(error)
            if type(error) is not ValueError:
                problem = f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
            raise InputError(f"{self._where}, at time {time:g}: {problem}") from error
