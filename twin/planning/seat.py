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
            problem = error if type(error) is ValueError else f"{type(error).__name__}: {error} ({self._line(error)})"
            raise InputError(f"{self._where}, at time {time:g}: {problem}") from error

    def _line(self, error: BaseException) -> str:
        """The last that ran of the policy's own module, if any did. A worker's copy of its code has no file name."""
        steps = list(traceback.walk_tb(error.__traceback__))
        own = [step for step in steps if step[0].f_globals.get("__name__") == type(self._policy).__module__]
        frame, line = (own or steps)[-1]
        return f"{Path(frame.f_globals.get('__file__') or frame.f_code.co_filename).name}, line {line}"
