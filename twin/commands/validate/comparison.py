"""What the twin foresaw at each cut, beside what came."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from twin.commands.validate.cuts import Cuts
from twin.commands.validate.logged_failures import Failures
from twin.entities.events import Event
from twin.policies.lives.distributions import Floats
from twin.scenarios.logs.rows import Axis
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import range_of
from twin.simulation.patterns import PATTERNS


@dataclass(frozen=True)
class Trial:
    """The run of the `model` from the cut at `time`, that of the `plain` model, and the whole `log`."""

    cuts: Cuts
    time: float
    model: Model
    outcomes: Sequence[Outcome]
    plain: Sequence[Outcome]
    log: Failures

    @cached_property
    def real(self) -> Failures:
        """What came on the model's assets."""
        return self.log.between(self.time, self.time + self.cuts.horizon, self.model.assets.names)

    def row(self, axis: Axis) -> dict[str, Any]:
        """Its entry in the summary's `cuts`."""
        horizon = self.cuts.horizon
        effects = [name for part in self.model.parts for name in part.effects.names]
        return {
            "cut": axis.label(self.time),
            "until": axis.label(self.time + horizon),
            "real": len(self.real),
            **range_of([sum(each.by_period) for each in self.outcomes]),
            "plain": float(np.median([sum(each.by_period) for each in self.plain])),
            "last_stretch": len(self.log.between(self.time - horizon, self.time, self.model.assets.names)),
            "assets": len(self.model.assets),
            "on_other_assets": len(self.log.between(self.time, self.time + horizon)) - len(self.real),
            "effects": list(dict.fromkeys(effects)),
        }

    def band(self) -> Iterator[dict[str, Any]]:
        """The failures so far at the end of each period, real and simulated."""
        simulated = np.cumsum([each.by_period for each in self.outcomes], axis=1)
        for period, real in enumerate(np.cumsum(self.real.by_period(self.cuts)).tolist()):
            yield {"time": (period + 1) * self.cuts.period, "real": real, **range_of(simulated[:, period])}

    def by_part(self) -> dict[str, dict[str, Any]]:
        """The real and the simulated failures of each logged part type."""
        simulated = np.array([each.totals.by_part[0, :, Event.FAILED] for each in self.outcomes])
        real = dict(zip(*np.unique(self.real.part, return_counts=True), strict=True))
        return {
            part.name: {"real": int(real.get(part.name, 0)), **range_of(simulated[:, index])}
            for index, part in enumerate(self.model.parts)
            if part.name in self.model.traced
        }


def errors(rows: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """For each way to forecast, its absolute errors over all cuts as a share of what came."""
    came = sum(row["real"] for row in rows)
    keys = {"twin": "median", "plain": "plain", "last_stretch": "last_stretch"}
    return {
        name: sum(abs(row[key] - row["real"]) for row in rows) / came if came else None for name, key in keys.items()
    }


def patterns(trials: Sequence[Trial]) -> dict[str, dict[str, Any]]:
    """Each pattern, real and simulated, as its mean over the stretches that do not overlap."""
    apart: list[Trial] = []
    for trial in reversed(trials):
        if not apart or trial.time + trial.cuts.horizon <= apart[-1].time * (1 + 1e-9):
            apart.append(trial)
    real = np.array([trial.real.patterns(trial.cuts, len(trial.model.assets)) for trial in apart])
    simulated = np.array([[each.patterns for each in trial.outcomes] for trial in apart])
    found = {}
    for index, name in enumerate(PATTERNS if apart else ()):
        seen = ~np.isnan(real[:, index])
        figures = range_of(_means(simulated[seen, :, index]))
        if figures["median"] is not None and (figures["high"] or real[seen, index].any()):
            found[name] = {"real": float(real[seen, index].mean()), **figures}
    return found


def _means(values: Floats) -> Floats:
    """Of each column's known values, for the columns that have any."""
    known = np.count_nonzero(~np.isnan(values), axis=0)
    means: Floats = np.nansum(values, axis=0)[known > 0] / known[known > 0]
    return means
