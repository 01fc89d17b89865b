"""Asking a policy, so that whatever goes wrong in it is reported under its name."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from twin.policies.registry import is_built_in
from twin.scenarios.errors import InputError
from twin.scenarios.values import Choice


class ChosenPolicy:
    """One replication's copy of the policy that stands at the dotted `key` of the scenario `label`."""

    def __init__(self, label: str, key: str, choice: Choice, noun: str = "policy") -> None:
        self._policy = choice.make()
        self._where = f"{label}: {key}: {noun} {choice.name!r}"

    def declares(self, name: str) -> Any:
        """A built-in policy's attribute that saves asking it, or None. A user's own policy is always asked."""
        return getattr(self._policy, name, None) if is_built_in(type(self._policy)) else None

    @contextmanager
    def asked(self, time: float) -> Iterator[Any]:
        """Gives the policy. An error in the block becomes an `InputError` that names it and the simulated time."""
        try:
            yield self._policy
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise self.blamed(error, time) from error

    def blamed(self, error: BaseException, time: float) -> InputError:
        """The message for an error that it raised at this simulated time."""
        problem = str(error)
        if type(error) is not ValueError:
            problem = f"{type(error).__name__}: {error} ({self._last_line(error)})"
        return InputError(f"{self._where}, at time {time:g}: {problem}")

    def raised(self, error: BaseException) -> bool:
        """Whether the error came through a line of the policy's own module."""
        return bool(self._own_lines(error))

    def _own_lines(self, error: BaseException) -> list[tuple[FrameType, int]]:
        module = type(self._policy).__module__
        lines = traceback.walk_tb(error.__traceback__)
        return [(frame, line) for frame, line in lines if frame.f_globals.get("__name__") == module]

    def _last_line(self, error: BaseException) -> str:
        """The last that ran of the policy's own module, if any did. A worker's copy of its code has no file name."""
        frame, line = (self._own_lines(error) or list(traceback.walk_tb(error.__traceback__)))[-1]
        return f"{Path(frame.f_globals.get('__file__') or frame.f_code.co_filename).name}, line {line}"
