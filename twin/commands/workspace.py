"""What every command does around its own work: claim a folder, store the inputs, and finish or say what is kept."""

import errno
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin import commands, results
from twin.commands import shown
from twin.commands.load import PathLike
from twin.execution.journal import Journal
from twin.execution.progress import progress_bar
from twin.execution.runner import Runner, executor_for
from twin.scenarios.errors import InputError, RunStopped, counted
from twin.scenarios.model.model import Model
from twin.storage import folders, text_files
from twin.storage.atomic import held_open, is_held
from twin.storage.fingerprint import fingerprint
from twin.storage.stored_inputs import Inputs

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Request:
    """The arguments of a command that change no number: where and how it runs, and what it shows."""

    out: PathLike | None
    resume: bool
    report: bool
    workers: int | None = None
    cluster: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be 1 or more, not {self.workers}")
        if self.cluster is not None and not self.cluster.strip():
            raise InputError("cluster: the address is empty; give the one that `dask scheduler` prints")


@dataclass(frozen=True)
class Workspace:
    """What a command's own work is given: its claimed folder, and the journal of the replications finished so far."""

    folder: Path
    request: Request
    journal: Journal

    @contextmanager
    def runner(self, models: Sequence[Model], replications: int) -> Iterator[Runner]:
        """Open a runner, with workers and a progress bar sized for about so many replications of each model."""
        executor = executor_for(models, replications, self.request.workers, self.request.cluster)
        with closing(executor), progress_bar(len(models) * replications, self.request.progress) as progress:
            yield Runner(executor, progress, self.journal)


def produce(
    command: str, request: Request, inputs: Inputs, work: Callable[[Workspace], dict[str, Any]], **arguments: object
) -> shown.Result:
    """Do a command's work in a result folder, and return the finished result.

    `work` writes the command's tables and returns its summary. `arguments` are those that change its numbers.
    """
    out = request.out
    workspace = None
    try:
        was_there = out is not None and Path(out).is_dir()
        digests = fingerprint({"the command": command, **arguments}, inputs.document, inputs.files)
        with folders.claimed(out, inputs.name, digests, request.resume) as folder:
            if folders.is_complete(folder):
                return shown.open_run(folder)
            workspace = Workspace(folder, request, Journal(folder / folders.JOURNAL))
            try:
                inputs.write(folder)
                return _finish(workspace, command, work(workspace))
            except InputError:
                if not workspace.journal.finished:
                    folders.empty(folder)
                raise
    except (InputError, OSError, MemoryError, KeyboardInterrupt) as error:
        if workspace is not None and not was_there:
            with suppress(OSError):
                workspace.folder.rmdir()  # if it was emptied
        raise _explained(error, out, workspace) from error.__cause__


def write_report(result: results.Result) -> None:
    """Write report.html and results.xlsx, from the page and the sheets of the command that made the result."""
    from twin.reporting.html import write_page
    from twin.reporting.sheets import about
    from twin.reporting.workbook import write_workbook

    command = result.summary["command"]
    page = commands.module(command, "page").page(result)
    write_page(result, page)
    write_workbook(result, [about(result.summary, page), *commands.module(command, "sheets").sheets(result)])


def _finish(workspace: Workspace, command: str, summary: dict[str, Any]) -> shown.Result:
    result = text_files.write_summary(workspace.folder, command, summary)
    if workspace.request.report:
        write_report(result)
    folders.mark_complete(workspace.folder)
    return shown.Result(result.path, result.summary)


def _explained(error: BaseException, out: PathLike | None, workspace: Workspace | None) -> BaseException:
    """The error to show the user: what went wrong, what is kept, and how to carry on."""
    kept = ""
    if workspace is not None and not folders.is_complete(workspace.folder):
        kept = (
            f"The result is incomplete, with {counted(workspace.journal.finished, 'replication')} kept; "
            f"to carry on, give the same command with --resume --out {results.nearby(workspace.folder)}"
        )
    if isinstance(error, KeyboardInterrupt):
        return KeyboardInterrupt(kept)
    problem = str(error)
    if isinstance(error, MemoryError):
        problem = "the memory ran out; use fewer --workers, a shorter period or a smaller fleet"
    elif isinstance(error, OSError):
        fix = "make room" if error.errno in _NO_ROOM else "choose another --out"
        reason = os.strerror(error.errno) if error.errno else error
        problem = f"{out or folders.OUTPUTS}: cannot write results here: {reason}; {fix}"
        if is_held(error):
            problem = held_open(error)
    kind = RunStopped if isinstance(error, RunStopped | MemoryError) else InputError
    return kind(f"{problem}. {kept}" if kept else problem)
