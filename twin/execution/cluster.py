"""Running tasks on Dask distributed. Code and files travel with the tasks, so no disk need be shared."""

import itertools
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from twin.execution.executor import Task
from twin.policies import registry
from twin.scenarios.errors import InputError, RunStopped
from twin.storage.atomic import write_whole
from twin.storage.fingerprint import of_release

_PATIENCE = 10  # seconds, for the scheduler to answer
_WAIT_FOR_WORKERS = 120  # seconds
_PER_THREAD = 4  # tasks sent ahead, which bounds the files that wait on the workers


def _packed(task: Task) -> Callable[[], Any]:
    """A function that needs nothing installed to be unpickled, so that the scheduler needs only Dask."""
    payload = cloudpickle.dumps(task.call)
    expected = of_release()
    writes = task.folder is not None

    def on_worker() -> bytes | str:
        try:
            from twin.execution import cluster
            from twin.storage import fingerprint
        except ImportError as error:
            return f"a worker cannot import fleet-twin ({error}); install it there"
        if fingerprint.of_release() != expected:
            return "a worker has another release of fleet-twin; install the same one everywhere"
        return cluster._perform(payload, writes)

    return on_worker


def _perform(payload: bytes, writes: bool) -> bytes | str:
    """On a worker: run a task, and return its result and files pickled, or as text the reason why it cannot run."""
    try:
        call = pickle.loads(payload)
    except ImportError as error:
        return f"a worker cannot import what a policy of yours needs ({error}); install it there"
    with tempfile.TemporaryDirectory(prefix="twin-") as name:
        folder = Path(name)
        try:
            result = call(folder if writes else None)
        except InputError as error:
            return pickle.dumps((error, {}))
        files = {file.relative_to(folder).parts: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
    return pickle.dumps((result, files))


class Cluster:
    """An executor that sends tasks to the Dask scheduler at an address, and writes the files that come back."""

    def __init__(self, address: str) -> None:
        self._address = address
        try:
            import distributed
            import distributed.versions
        except ImportError:
            raise self._error('Dask is not installed; run pip install "fleet-twin[cluster]"') from None
        self._dask: Any = distributed
        try:
            with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
                self._client = self._dask.Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            problem = f"no scheduler answers ({error}); start `dask scheduler` and give the address that it prints"
            raise self._error(problem) from None
        except Exception as error:  # which can be of any kind, as it is the scheduler's own
            problem = (
                f"the scheduler does not answer as Dask {distributed.__version__} expects ({type(error).__name__})"
            )
            raise self._error(f"{problem}; install that release everywhere") from None
        if problem := self._mismatch("python"):  # code cannot travel between two Pythons
            self.close()
            raise self._error(problem)
        for _, policy in registry.foreign_policies():
            with suppress(ValueError, KeyError):
                cloudpickle.register_pickle_by_value(sys.modules[policy.__module__])

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[int, Any]]:
        """Yield each task's number and result as it ends. Dask gives the tasks of a worker that dies to the others."""
        waiting = enumerate(tasks)
        sent: dict[Any, tuple[int, Path | None]] = {}  # each future's task number and folder
        workers_last_seen = time.monotonic()
        try:
            while True:
                threads = sum(self._client.nthreads().values())
                if threads:
                    workers_last_seen = time.monotonic()
                elif time.monotonic() > workers_last_seen + _WAIT_FOR_WORKERS:
                    raise self._error(f"the scheduler has no workers; start some with `dask worker {self._address}`")
                room = max(_PER_THREAD * max(threads, 1) - len(sent), 0)
                for index, task in itertools.islice(waiting, room):
                    future = self._client.submit(_packed(task), pure=False)
                    sent[future] = index, task.folder
                if not sent:
                    return
                with suppress(TimeoutError), self._client.as_current():
                    self._dask.wait(list(sent), timeout=2, return_when="FIRST_COMPLETED")
                for future in [future for future in sent if future.done()]:
                    with suppress(TimeoutError):  # its worker has just died, and took the result along
                        answer = future.result(timeout=_PATIENCE)
                        index, folder = sent.pop(future)
                        yield index, self._unpack(answer, folder)
        except self._dask.KilledWorker:
            problem = (
                self._mismatch("python") or "one replication has brought down several workers; give them more memory"
            )
            raise self._error(problem) from None
        except (ConnectionError, CancelledError, self._dask.comm.CommClosedError) as error:
            raise self._error(f"the scheduler was lost ({error}); start it and run again") from None
        except InputError:
            raise
        except Exception as error:
            if problem := self._mismatch("python") or self._mismatch("distributed"):
                raise self._error(problem) from error
            raise

    def close(self) -> None:
        """Disconnect from the scheduler, which runs on with its workers."""
        self._client.close()

    def _mismatch(self, package: str) -> str:
        """The message for a scheduler or a worker that has another Python, or another release of Dask; if any has."""
        found = self._client.get_versions(check=False)
        name, pieces = ("Python", 2) if package == "python" else ("Dask", 3)

        def release(machine: Any) -> str:
            return ".".join(str(machine["packages"].get(package)).split(".")[:pieces])

        here = release(found["client"])
        for role, machine in [
            ("the scheduler", found["scheduler"]),
            *(("a worker", each) for each in found["workers"].values()),
        ]:
            if release(machine) != here:
                return f"{role} has {name} {release(machine)}, and this machine {here}; install the same everywhere"
        return ""

    def _unpack(self, answer: bytes | str, folder: Path | None) -> Any:
        if isinstance(answer, str):
            raise self._error(answer)
        result, files = pickle.loads(answer)
        if isinstance(result, InputError):
            raise result
        for parts, content in files.items():
            assert folder is not None
            write_whole(folder.joinpath(*parts), content)
        return result

    def _error(self, problem: str) -> InputError:
        return RunStopped(f"cluster {self._address}: {problem}")
