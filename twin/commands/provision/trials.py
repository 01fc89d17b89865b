"""Running stock lists in the twin, all on the same random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.commands.provision import lists
from twin.commands.provision.formula import StockList
from twin.execution.runner import Runner
from twin.policies.lives.distributions import Floats
from twin.scenarios.loading import Scenario
from twin.scenarios.model.alternatives import Models
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome
from twin.simulation.doubts import Doubt
from twin.simulation.intervals import Figure
from twin.simulation.metrics import availabilities


@dataclass
class Trial:
    """A list, the scenario that holds it, and its replications so far. The first `stored` have their tables written."""

    stock: StockList
    scenario: Scenario
    model: Model
    outcomes: list[Outcome] = field(default_factory=list)
    stored: int = 0

    @property
    def availabilities(self) -> Floats:
        """By replication."""
        duration = self.model.horizon - self.model.spec.warmup
        return availabilities([outcome.totals for outcome in self.outcomes], self.model, duration)


class Trials:
    """It runs each list once, and keeps its outcomes. With `doubt`, a figure's interval covers that of fitted lives."""

    def __init__(self, scenario: Scenario, source: Models, base: Model, runner: Runner, doubt: Doubt) -> None:
        self.doubt = doubt
        self.done: dict[bytes, Trial] = {}
        self._scenario = scenario
        self._source = source
        self._base = base
        self._runner = runner
        self._unlimited: list[Outcome] = []

    def run(self, stock: StockList, replications: int, folder: Path | None = None) -> Trial:
        """The list's trial, with at least so many replications. With a `folder`, the tables of all go there."""
        key = stock.units.tobytes()
        if key not in self.done:
            scenario = self._scenario.changed(lists.as_settings(self._base, stock.units))
            model = replace(self.doubt.shared(self._source.of(scenario)), traces_pipelines=True)
            self.done[key] = Trial(stock, scenario, model)
        trial = self.done[key]
        trial.stock = stock  # the same units, but perhaps by a corrected formula
        count = max(replications, len(trial.outcomes))
        first = len(trial.outcomes) if folder is None else trial.stored
        (trial.outcomes[first:],) = self._runner.simulate([trial.model], range(first, count), [folder])
        if folder is not None and first < count:
            for other in self.done.values():
                other.stored = 0
            trial.stored = count
        return trial

    def availability(self, trial: Trial) -> Figure:
        """By which a target is judged."""
        return self.doubt.interval(trial.availabilities, most=1)

    def unlimited(self, replications: int) -> Sequence[Outcome]:
        """Replications in which a spare is always at hand."""
        if len(self._unlimited) < replications:
            free = {"stock": None, "on_order": 0, "in_repair": 0, "reorder": None}
            parts = [replace(part, spec=part.spec.model_copy(update=free)) for part in self._base.parts]
            model = self.doubt.shared(replace(self._base, parts=parts))
            self._unlimited += self._runner.simulate([model], range(len(self._unlimited), replications))[0]
        return self._unlimited

    def ceiling(self, replications: int) -> Figure:
        """The availability in those."""
        totals = [outcome.totals for outcome in self.unlimited(replications)]
        duration = self._base.horizon - self._base.spec.warmup
        return self.doubt.interval(np.asarray(availabilities(totals, self._base, duration)), most=1)
