"""The replications of each variant under each condition, and how they stand against the requirements."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from twin.execution.runner import Runner
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.scenarios.variants import BASE
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.doubts import Doubt
from twin.simulation.intervals import Figure
from twin.simulation.requirements import OVER_BASE, Requirement

_EVENT_RATES = tuple(f".{event}_rate" for event in ("failure", "defect", "planned", "order", "deferred", "overrun"))
_NONE_SEEN = -math.log(0.025)  # the Poisson mean that gives no event one time in forty


class Case(NamedTuple):
    """One variant under one condition."""

    variant: str
    condition: Condition

    @property
    def base(self) -> "Case":
        """The case of the scenario as written, under the same condition."""
        return self._replace(variant=BASE)


class Cases:
    """It runs cases on request, keeps their outcomes, and judges them against the requirements."""

    def __init__(
        self,
        models: Mapping[str, Model],
        requirements: Sequence[Requirement],
        runner: Runner,
        folders: Mapping[Case, Path],
    ) -> None:
        self.models = models
        self.requirements = requirements
        self._runner = runner
        self._folders = folders
        self.outcomes = defaultdict[Case, list[Outcome]](list)
        self._samples: dict[tuple[Case, int, int], list[Floats]] = {}
        self._doubt = Doubt(models.values())
        self.interval = self._doubt.interval
        self._against_base = any(each.key in OVER_BASE for each in requirements)

    def simulate(self, wanted: Iterable[tuple[Case, int]]) -> None:
        """Run each of these cases until it has so many replications, and its base too if a requirement needs it."""
        counts = defaultdict[Case, int](int)
        for case, count in wanted:
            counts[case] = max(counts[case], count)
            if self._against_base:
                counts[case.base] = max(counts[case.base], count)
        jobs = []
        for case, count in counts.items():
            model = self._doubt.shared(replace(self.models[case.variant], condition=case.condition))
            missing = range(len(self.outcomes[case]), count)
            jobs.append((model, missing, self._folders.get(case)))
        for case, added in zip(counts, self._runner.run(jobs), strict=True):
            self.outcomes[case] += added

    def paired(self, case: Case) -> tuple[Model, Sequence[Outcome], Model, Sequence[Outcome]]:
        """Return the model and outcomes of the case and then of its base, cut to the replications that both have."""
        own = self.outcomes[case]
        base = self.outcomes[case.base]
        count = min(len(own), len(base))
        return self.models[case.variant], own[:count], self.models[BASE], base[:count]

    def runs(self, case: Case) -> int:
        """Count the replications that it has had."""
        return len(self.outcomes.get(case, ()))

    def samples(self, case: Case) -> list[Floats]:
        """Return the values whose mean each requirement is judged by, in the order of the requirements."""
        key = case, self.runs(case), self.runs(case.base)
        if key not in self._samples:
            values = self._values(case)
            self._samples[key] = [values[each.key] for each in self.requirements]
        return self._samples[key]

    def _values(self, case: Case) -> dict[str, Floats]:
        values = run_summary.values(self.models[case.variant], self.outcomes[case])
        if self._against_base:
            model, outcomes, of_base, base_outcomes = self.paired(case)
            own, base = run_summary.values(model, outcomes), run_summary.values(of_base, base_outcomes)
            cost = own["metrics.cost_rate"] - base["metrics.cost_rate"]
            availability = own["metrics.availability"] - base["metrics.availability"]
            base_cost = base["metrics.cost_rate"].mean() or cost.mean() or 1
            values |= dict(zip(OVER_BASE, (cost / base_cost, availability), strict=True))
        return values

    def figures(self, case: Case) -> list[Figure]:
        """Return those means with their intervals."""
        samples = zip(self.requirements, self.samples(case), strict=True)
        figures = [self.interval(values, each.most, each.least) for each, values in samples]
        model = self.models[case.variant]
        time_watched = len(self.outcomes[case]) * (model.horizon - model.spec.warmup)
        for each, seen in zip(self.requirements, figures, strict=True):
            if each.key.endswith(_EVENT_RATES) and each.limit and not seen["high"]:
                seen["high"] = _NONE_SEEN / time_watched
        return figures

    def verdict(self, case: Case) -> str:
        """Return "go" if every requirement is met, "no-go" if any is broken, and otherwise "unclear"."""
        found = {each.verdict(seen) for each, seen in zip(self.requirements, self.figures(case), strict=True)}
        if "broken" in found:
            return "no-go"
        return "unclear" if "unclear" in found else "go"
