"""Sending replications to an executor, for as many rounds as a command needs."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from twin.executor import Executor, InProcess, Pool, Task, cores
from twin.replication import Outcome, replicate
from twin.reporting.progress import Progress, progress_bar
from twin.scenarios.errors import InputError
from twin.scenarios.model import Model

_WORTH_A_POOL = 60_000  # lives, or the like: about what one core does while workers start


@dataclass(frozen=True)
class Runner:
    executor: Executor
    progress: Progress

    def simulate(
        self, models: Sequence[Model], numbers: range, folders: Sequence[Path | None] | None = None
    ) -> list[list[Outcome]]:
        """By model and replication. With no folder, nothing is written."""
        return self.run(list(zip(models, itertools.repeat(numbers), folders or itertools.repeat(None), strict=False)))

    def run(self, jobs: Sequence[tuple[Model, range, Path | None]]) -> list[list[Outcome]]:
        tasks = [
            Task(partial(replicate, model, number), folder) for model, numbers, folder in jobs for number in numbers
        ]
        self.progress.add(len(tasks))
        outcomes = iter(self.executor.run(tasks, self.progress.advance))
        return [list(itertools.islice(outcomes, len(numbers))) for _, numbers, _ in jobs]


@dataclass(frozen=True)
class Machines:
    """Where the user wants replications to run."""

    workers: int | None
    cluster: str | None
    progress: bool

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be 1 or more, not {self.workers}")
        if self.cluster is not None and not self.cluster.strip():
            raise InputError("cluster: the address is empty; give the one that `dask scheduler` prints")

    @contextmanager
    def runner(self, models: Sequence[Model], replications: int) -> Iterator[Runner]:
        """For about so many replications of each model."""
        executor = self._executor(models, replications)
        with closing(executor), progress_bar(len(models) * replications, self.progress) as progress:
            yield Runner(executor, progress)

    def _executor(self, models: Sequence[Model], replications: int) -> Executor:
        if self.cluster is not None:
            from twin.cluster import Cluster

            return Cluster(self.cluster)
        workers = self.workers or (cores() if sum(map(work, models)) * replications > _WORTH_A_POOL else 1)
        workers = min(workers, len(models) * replications)
        return Pool(workers) if workers > 1 else InProcess()


def work(model: Model) -> float:
    """Roughly how much one replication has to do, counted in lives."""
    work = 50.0
    for part in model.parts:
        life, inspection = part.life, part.spec.inspection
        rate = (sum(model.usage) / life.expected() if life else 0) + (
            len(model.assets) / inspection.every / 4 if inspection else 0
        )
        work += (rate * len(part.positions) + part.spec.outside_demand) * model.horizon
        work += model.periods * (8 + 72 * bool(part.spec.learning) + 80 * bool(part.spec.forecast_method))
    return work
