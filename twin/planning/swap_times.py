"""The swap times that a planner goes by: those given, or in a replay those that the log has shown so far."""

import math
from collections.abc import Collection

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.policies.lives.distributions import INSTANT, Empirical
from twin.scenarios.model.parts import PartModel

_STEPS = among(Event.RESTORED, Event.ISSUED, *LIFE_ENDS)
_KEPT = 500  # the latest swaps of each kind


class SwapTimes:
    """For one part type. Unless it `learns`, they are the scenario's."""

    def __init__(self, part: PartModel) -> None:
        self.part = part.spec  # with the swap times as they are now known
        self._seen: dict[str, list[float]] = {why: [] for why in part.logged_swaps}
        # Where all logged outages are instant there is nothing to learn.
        self.learns = any(getattr(part.spec.swap_time, why).expected() for why in self._seen)
        self._started: dict[tuple[int, int], tuple[str, float]] = {}
        self._know(self._seen if self.learns else ())

    def read(self, rows: Batch) -> bool:
        """Take in this part type's next rows, and tell whether they show a swap: from the issue of its spare on."""
        rows = rows[_STEPS[rows["event"]]]
        grown = set()
        columns = (np.asarray(rows[name]).tolist() for name in ("event", "time", "asset", "position"))
        for event, time, asset, position in zip(*columns, strict=True):
            why, start = self._started.pop((asset, position), ("", math.nan))
            if event == Event.ISSUED:
                self._started[asset, position] = why, time
            elif event != Event.RESTORED:
                why = "failure" if event == Event.FAILED else "planned"
                self._started[asset, position] = why, time
            elif why in self._seen:
                self._seen[why].append(time - start)
                grown.add(why)
        for why in grown:
            del self._seen[why][:-_KEPT]
        self._know(grown)
        return bool(grown)

    def _know(self, kinds: Collection[str]) -> None:
        if kinds:
            known = {why: Empirical(list(self._seen[why])) if self._seen[why] else INSTANT for why in kinds}
            self.part = self.part.model_copy(update={"swap_time": self.part.swap_time.model_copy(update=known)})
