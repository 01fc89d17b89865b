"""Measuring each stockpoint's pipeline from the log: the units that it has been asked for and not yet had back."""

import numpy as np

from twin.entities.events import DEMANDS, Event
from twin.entities.log import Batch, among
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model

_SIGNS = among(*DEMANDS, Event.SITE_DEMAND) * 1 - among(Event.RECEIVED, Event.REPAIRED, Event.ARRIVED)


class PipelineTrace:
    """Follows them through one replication, which must start with none in repair or on order."""

    def __init__(self, model: Model) -> None:
        self._shape = (len(model.parts), len(model.sites))
        self._since = model.spec.warmup
        self._until = model.horizon
        self._levels = np.zeros(self._shape[0] * self._shape[1])
        self._areas = np.zeros((2, len(self._levels)))

    def add(self, events: Batch) -> None:
        """Take in the next rows. Each change counts as if it lasted to the horizon, and later ones undo it."""
        rows = events[_SIGNS[events["event"]] != 0]
        stockpoints = np.ravel_multi_index((rows["part"], rows["site"]), self._shape)
        order = np.argsort(stockpoints, kind="stable")
        rows, stockpoints = rows[order], stockpoints[order]
        changes = _SIGNS[rows["event"]] * rows["quantity"]
        before = np.cumsum(changes) - changes
        before += self._levels[stockpoints] - before[np.searchsorted(stockpoints, stockpoints)]
        lasts = self._until - np.maximum(rows["time"], self._since)
        np.add.at(self._areas[0], stockpoints, changes * lasts)
        np.add.at(self._areas[1], stockpoints, changes * (2 * before + changes) * lasts)
        np.add.at(self._levels, stockpoints, changes)

    def moments(self) -> Floats:
        """The time averages of the pipeline and of its square after the warm-up, by part type and site."""
        return (self._areas / (self._until - self._since)).reshape(2, *self._shape)
