"""Running tasks: in this process, on a pool of them, or on a cluster. No result depends on which."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import Pipe, get_context
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import loky

from twin.execution.threads import LEAN_LIBRARIES
from twin.scenarios.errors import InputError

WORTH_A_POOL = {True: 0.6, False: 6.0}  # seconds of work, with workers that are forked or that start afresh


class Task(NamedTuple):
    call: Callable[[Path | None], Any]  # given the folder to write its files into
    folder: Path | None


class Executor(Protocol):
    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's number and result, as it ends."""

    def close(self) -> None: ...


def cores() -> int:
    return int(loky.cpu_count())


class Local:
    """In this process for as long as starting workers would take longer than it saves."""

    def __init__(self, workers: int, tasks: int, seconds: float) -> None:
        """About so many `tasks` are to come, which are thought to take `seconds` in all."""
        self._workers, self._left = min(workers, tasks), tasks
        self._pool = self._pool_for(seconds)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        waiting = enumerate(tasks)
        for number, (call, folder) in waiting if self._pool is None else ():
            start = time.perf_counter()
            yield number, call(folder)
            self._left -= 1
            # The first task also pays for imports.
            self._pool = self._pool_for((time.perf_counter() - start) * self._left * (number > 0))
            if self._pool is not None:
                break
        if self._pool is not None:
            yield from self._pool.run(waiting)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.close()

    def _pool_for(self, seconds: float) -> "Pool | None":
        worth = self._workers > 1 and self._left > 1 and seconds >= WORTH_A_POOL[_can_fork()]
        return Pool(self._workers) if worth else None


def _can_fork() -> bool:
    """A copy of this process has its imports done. It is safe only with no other thread, which might hold a lock."""
    return sys.platform == "linux" and len(list(Path("/proc/self/task").glob("*"))) == 1


class Pool:
    """loky sends a user's own classes along with the task, and needs no `__main__` guard in their script."""

    def __init__(self, workers: int) -> None:
        self._ahead, self._lifeline, forks = 4 * workers, Pipe(duplex=False), _can_fork()
        self._pool = loky.ProcessPoolExecutor(
            workers,
            context=get_context("fork") if forks else None,
            env=LEAN_LIBRARIES,
            initializer=_end_with_parent,
            initargs=self._lifeline[: 1 + forks],
        )
        with _deaf_to_ctrl_c():
            self._pool.submit(int)  # which starts the workers, before any other thread does

    def run(self, waiting: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Any]]:
        sent = dict[Future[Any], int]()
        try:
            while True:
                for number, task in islice(waiting, self._ahead - len(sent)):
                    sent[self._pool.submit(*task)] = number
                if not sent:
                    return
                for future in sorted(wait(sent, return_when=FIRST_COMPLETED).done, key=lambda f: bool(f.exception())):
                    yield sent.pop(future), future.result()
        except BrokenExecutor:
            raise InputError("a worker was killed, perhaps for want of memory; if so, use fewer --workers") from None

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


def _end_with_parent(lifeline: Any, *inherited: Any) -> None:
    """The parent alone holds the pipe's other end, so it closes however the parent ends."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    for end in inherited:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers that start meanwhile stay so, and leave it to the parent, which hears it afterwards."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if hasattr(signal, "pthread_sigmask") else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
