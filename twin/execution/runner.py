"""Sending replications to an executor, for as many rounds as a command needs."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from twin.execution.executor import Executor, Local, Task, cores
from twin.execution.journal import Journal
from twin.execution.progress import Progress
from twin.scenarios.model.model import Model
from twin.scenarios.model.workload import expected_events
from twin.scenarios.values import in_all
from twin.simulation.accounts import Outcome
from twin.simulation.replication import replicate

_SECONDS_PER_LIFE = 7e-5  # on a slow core


class _Replication(NamedTuple):
    model: Model
    number: int
    folder: Path | None

    def task(self) -> Task:
        """Wrap the replication for an executor."""
        return Task(partial(replicate, self.model, self.number), self.folder)


@dataclass
class Runner:
    """It runs replications on an executor, and recalls from the journal those that an earlier attempt finished."""

    executor: Executor
    progress: Progress
    journal: Journal
    _asked: int = 0

    def simulate(
        self, models: Sequence[Model], numbers: range, folders: Sequence[Path | None] | None = None
    ) -> list[list[Outcome]]:
        """Run these replications of each model, and return the outcomes by model. With no folder, write nothing."""
        return self.run(list(zip(models, itertools.repeat(numbers), folders or itertools.repeat(None), strict=False)))

    def run(self, jobs: Sequence[tuple[Model, range, Path | None]]) -> list[list[Outcome]]:
        """Run jobs of a model, its replications' numbers and a folder or None. Return the outcomes by job."""
        wanted = [_Replication(model, number, folder) for model, numbers, folder in jobs for number in numbers]
        by_key = dict(enumerate(wanted, self._asked))  # the journal knows each by its place among all asked for
        self._asked += len(wanted)
        found = self._recalled(by_key)
        self.progress.add(len(wanted))
        self.progress.advance(len(found))
        missing = [key for key in by_key if key not in found]
        for index, outcome in self.executor.run(by_key[key].task() for key in missing):
            key = missing[index]
            self.journal.keep(key, by_key[key].folder, by_key[key].number, outcome)
            found[key] = outcome
            self.progress.advance(1)
        outcomes = (found[key] for key in by_key)
        return [list(itertools.islice(outcomes, len(numbers))) for _, numbers, _ in jobs]

    def _recalled(self, by_key: Mapping[int, _Replication]) -> dict[int, Outcome]:
        found = {}
        for key, replication in by_key.items():
            outcome = self.journal.recall(key, replication.folder, replication.number)
            if outcome is not None:
                found[key] = outcome
        return found


def executor_for(models: Sequence[Model], replications: int, workers: int | None, cluster: str | None) -> Executor:
    """Choose the executor for about so many replications of each model. Work beyond the limits is refused."""
    where = models[0].label
    check = models[0].limits.check
    check(where, "replications", len(models) * replications, "ask for fewer, or for fewer variants")
    check(where, "events in all", sum(map(expected_events, models)) * replications, "ask for fewer replications")
    if cluster is not None:
        from twin.execution.cluster import Cluster

        return Cluster(cluster)
    seconds = sum(map(effort, models)) * replications * _SECONDS_PER_LIFE
    return Local(workers or cores(), len(models) * replications, seconds)


def effort(model: Model) -> float:
    """Estimate how much one replication has to do, counted in part lives or work that takes as long."""
    work = 50.0
    for part, network in zip(model.parts, model.networks, strict=True):
        rate = in_all(part.spec.outside_demand)
        if part.life is not None:
            rate += float(model.assets.wear(part.name).sum()) / part.life.expected()
        if part.spec.inspection is not None:
            rate += len(part.positions) / part.spec.inspection.every / 4
        work += rate * model.horizon
        per_review = 7 + len(network.stocks)
        if part.spec.learning:
            per_review += 72
        if part.spec.forecast_method:
            per_review += 80 * len(network.stocks)
        work += model.periods * per_review
    return work
