"""Running tasks: in this process, on a pool of them, or on a cluster. No result depends on which."""

from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import loky

# Replications fill the cores already; a library's own threads would only compete with them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Task(NamedTuple):
    call: Callable[[Path | None], Any]  # given the folder to write its files into
    folder: Path | None


class Executor(Protocol):
    def run(self, tasks: Sequence[Task], done: Callable[[], None]) -> list[Any]:
        """The tasks' results, in their order whichever ends first. `done` is called after each."""

    def close(self) -> None: ...


def cores() -> int:
    return int(loky.cpu_count())


class InProcess:
    def run(self, tasks: Sequence[Task], done: Callable[[], None]) -> list[Any]:
        results = []
        for call, folder in tasks:
            results.append(call(folder))
            done()
        return results

    def close(self) -> None:
        pass


class Pool:
    """loky sends a user's own classes along with the task, and needs no `__main__` guard in their script."""

    def __init__(self, workers: int) -> None:
        self._pool = loky.ProcessPoolExecutor(workers, env=_ONE_THREAD)

    def run(self, tasks: Sequence[Task], done: Callable[[], None]) -> list[Any]:
        futures = [self._pool.submit(*task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            done()
        return [future.result() for future in futures]

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
