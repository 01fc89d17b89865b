"""The planner's belief about one part type's life, and the lives from the log that it rests on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.log import Batch, among
from twin.policies.distributions import Distribution, Floats
from twin.policies.estimation.evidence import Declined, Estimator, Evidence, Lives
from twin.scenarios.schema import Learning

_ENDS = among(*LIFE_ENDS)


@dataclass(frozen=True)
class Belief:
    life: Distribution | None
    source: Literal["truth", "prior", "fit"]
    note: str | None = None  # why it is still the prior


class Learner:
    def __init__(self, learning: Learning, seen: Lives, assets: int, per_asset: int) -> None:
        self._learning = learning
        self._estimator: Estimator = learning.estimator.make()
        self._per_asset = per_asset
        self._ended = seen
        self._entry = np.zeros(assets * per_asset)  # the age at which each running part was first seen
        self._started = False

    def read(self, rows: Batch) -> None:
        """Take in this part type's rows of a sealed batch."""
        self._started = True
        installed = rows[rows["event"] == Event.INSTALLED]
        self._entry[self._positions(installed)] = installed["age"]
        ends = rows[_ENDS[rows["event"]]]
        if len(ends):
            positions, first = np.unique(self._positions(ends), return_index=True)
            entry = np.zeros(len(ends))
            entry[first], self._entry[positions] = self._entry[positions], 0
            self._ended += Lives.of(ends["age"], ends["event"] == Event.FAILED, entry)

    def belief(self, ages: Floats) -> Belief:
        """`ages`: of the parts now running, each of which counts once, as a suspension."""
        lives = self._ended + Lives.of(ages, False, self._entry) if self._started else self._ended
        prior = self._learning.prior
        try:
            return Belief(self._estimator.fit(Evidence(lives=lives, prior=prior, dist=self._learning.dist)), "fit")
        except Declined as reason:
            return Belief(prior, "prior", str(reason))

    def _positions(self, rows: Batch) -> np.ndarray:
        positions: np.ndarray = rows["asset"] * self._per_asset + rows["position"]
        return positions
