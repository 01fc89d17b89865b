"""Running tasks: in this process, on a pool of them, or on a cluster. No result depends on which."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import loky

from twin.scenarios.errors import InputError
from twin.threads import LEAN_LIBRARIES


class Task(NamedTuple):
    call: Callable[[Path | None], Any]  # given the folder to write its files into
    folder: Path | None


class Executor(Protocol):
    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's number and result, as it ends."""

    def close(self) -> None: ...


def cores() -> int:
    return int(loky.cpu_count())


class InProcess:
    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        return enumerate(call(folder) for call, folder in tasks)

    def close(self) -> None:
        pass


class Pool:
    """loky sends a user's own classes along with the task, and needs no `__main__` guard in their script."""

    def __init__(self, workers: int) -> None:
        self._ahead, self._lifeline = 4 * workers, Pipe(duplex=False)
        self._pool = loky.ProcessPoolExecutor(
            workers, env=LEAN_LIBRARIES, initializer=_end_with_parent, initargs=self._lifeline[:1]
        )

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        waiting, sent = enumerate(tasks), dict[Future[Any], int]()
        try:
            while True:
                with _deaf_to_ctrl_c():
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


def _end_with_parent(lifeline: Any) -> None:
    """The parent alone holds the pipe's other end, so it closes however the parent ends."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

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
