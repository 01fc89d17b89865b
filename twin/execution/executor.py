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
from twin.scenarios.errors import RunStopped

WORTH_A_POOL = {True: 0.6, False: 6.0}  # seconds of work, with workers that are forked or that start afresh


class Task(NamedTuple):
    """One piece of work for an executor, with the folder for its files if it is to write any."""

    call: Callable[[Path | None], Any]  # given the folder to write its files into
    folder: Path | None


class Executor(Protocol):
    """Something that runs tasks: this process, a pool of processes or a cluster."""

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and result as it ends, in any order."""

    def close(self) -> None:
        """Give up any workers or connection. No task can be run afterwards."""


def cores() -> int:
    """Count the cores that this process may use, within any limit that its container sets."""
    return int(loky.cpu_count())


class Local:
    """An executor that works in this process for as long as starting workers would take longer than it saves."""

    def __init__(self, workers: int, tasks: int, seconds: float) -> None:
        """About so many `tasks` are to come, which are thought to take `seconds` in all."""
        self._workers = min(workers, tasks)
        self._left = tasks
        self._pool = self._pool_for(seconds)

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and result, and move to a pool once the tasks prove slow enough."""
        waiting = enumerate(tasks)
        while self._pool is None:
            numbered = next(waiting, None)
            if numbered is None:
                return
            number, task = numbered
            start = time.perf_counter()
            yield number, task.call(task.folder)
            self._left -= 1
            seconds_each = time.perf_counter() - start if number > 0 else 0.0  # the first also pays for imports
            self._pool = self._pool_for(seconds_each * self._left)
        yield from self._pool.run(waiting)

    def close(self) -> None:
        """Stop the workers, if any were started."""
        if self._pool is not None:
            self._pool.close()

    def _pool_for(self, seconds: float) -> "Pool | None":
        worth = self._workers > 1 and self._left > 1 and seconds >= WORTH_A_POOL[_can_fork()]
        return Pool(self._workers) if worth else None


def _can_fork() -> bool:
    """A copy of this process has its imports done. It is safe only with no other thread, which might hold a lock."""
    return sys.platform == "linux" and len(list(Path("/proc/self/task").glob("*"))) == 1


class Pool:
    """Worker processes on this machine.

    loky sends a user's own classes along with the task, and needs no `__main__` guard in their script.
    """

    def __init__(self, workers: int) -> None:
        self._most_sent = 4 * workers
        self._pipe = Pipe(duplex=False)
        reader, writer = self._pipe
        forks = _can_fork()
        self._pool = loky.ProcessPoolExecutor(
            workers,
            context=get_context("fork") if forks else None,
            env=LEAN_LIBRARIES,
            initializer=_end_with_parent,
            initargs=(reader, writer) if forks else (reader,),  # a forked worker must close its copy of the writer
        )
        with _ctrl_c_blocked():
            self._pool.submit(int)  # which starts the workers, before any other thread does

    def run(self, waiting: Iterator[tuple[int, Task]]) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and result as it ends. Only a few tasks for each worker are sent ahead."""
        sent = dict[Future[Any], int]()
        try:
            while True:
                for number, task in islice(waiting, self._most_sent - len(sent)):
                    sent[self._pool.submit(*task)] = number
                if not sent:
                    return
                done = wait(sent, return_when=FIRST_COMPLETED).done
                # Failures come last, so that the results beside them are kept.
                for future in sorted(done, key=lambda each: bool(each.exception())):
                    yield sent.pop(future), future.result()
        except BrokenExecutor:
            raise RunStopped(
                "a worker was killed from outside, which is no fault in the scenario. "
                "The system does that when memory runs short; if so, use fewer --workers"
            ) from None

    def close(self) -> None:
        """Kill the workers, without waiting for the tasks under way."""
        self._pool.shutdown(kill_workers=True)
        for end in self._pipe:
            end.close()


def _end_with_parent(reader: Any, *inherited: Any) -> None:
    """The parent alone holds the pipe's other end, so it closes however the parent ends."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            reader.recv_bytes()
        os._exit(1)

    for end in inherited:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Workers that start meanwhile keep it blocked, and leave it to the parent, which gets it afterwards."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if hasattr(signal, "pthread_sigmask") else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
