"""One period of a replication, as the loop hands it to those who keep the books."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.entities.events import DEMANDS, Event
from twin.entities.log import Batch, among
from twin.entities.tally import Tally
from twin.planning.stock_planner import Review

_DEMANDS = among(*DEMANDS)
_ON_A_STOCKPOINT = among(*DEMANDS, Event.SITE_DEMAND)


@dataclass(frozen=True)
class Period:
    """From the time `start` until `end`."""

    number: int
    start: float
    end: float
    reviews: list[Review]  # by part type, made at the start
    events: Batch
    tallies: Mapping[float, Tally]  # by the time up to which each was taken

    def demand(self) -> NDArray[np.int64]:
        """The spares that the whole fleet needed, by part type."""
        wanted = _DEMANDS[self.events["event"]]
        units = np.bincount(self.events["part"][wanted], self.events["quantity"][wanted], len(self.reviews))
        return units.astype(np.int64)

    def demand_by_site(self, sites: int) -> NDArray[np.int64]:
        """By part type, the demand on each of so many named sites' stockpoints, and last that of the whole fleet."""
        units = np.zeros((len(self.reviews), sites + 1), dtype=np.int64)
        if sites:
            rows = self.events[_ON_A_STOCKPOINT[self.events["event"]]]
            np.add.at(units, (rows["part"], rows["site"]), rows["quantity"].astype(np.int64))
        units[:, -1] = self.demand()
        return units
