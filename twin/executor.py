"""Running replications, in this process or on a pool of them."""

from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from typing import TypeVar

import loky

T = TypeVar("T")

# Replications fill the cores already; a library's own threads would only compete with them.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    return int(loky.cpu_count())


def run_all(tasks: Sequence[Callable[[], T]], workers: int, done: Callable[[], None]) -> list[T]:
    """The tasks' results, in their order whichever ends first. `done` is called after each.

    loky sends a user's own classes along with the task, and needs no `__main__` guard in their script.
    """
    if min(workers, len(tasks)) == 1:
        results = []
        for task in tasks:
            results.append(task())
            done()
        return results
    pool = loky.ProcessPoolExecutor(min(workers, len(tasks)), env=_ONE_THREAD)
    try:
        futures = [pool.submit(task) for task in tasks]
        for future in as_completed(futures):
            future.result()
            done()
        return [future.result() for future in futures]
    finally:
        pool.shutdown(kill_workers=True)
