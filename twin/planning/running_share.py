"""How much of their time running parts have lately spent ageing, and not standing still on an asset that was down."""

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.planning.snapshot import Snapshot
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.fleet import Indices
from twin.scenarios.model.model import Model

_SIGNS = among(Event.INSTALLED, Event.RESTORED) * 1.0 - among(Event.RETIRED, *LIFE_ENDS)  # a life starts, or ends
_RARE = among(Event.INSTALLED, Event.RETIRED)
_FADE = 0.5 ** (1 / 12)  # each period


class RunningShare:
    """For one part type, by its number in the log. A forecast multiplies usage by this share.

    Time lost for want of a spare is left out, or a stockout would lower the forecast and so prolong itself.
    """

    def __init__(self, model: Model, index: int) -> None:
        self._stopped = _stopped_by_a_backorder(model, index)
        self._before: Snapshot | None = None
        self._gained = 0.0  # age, with the past fading
        self._possible = 0.0  # and what it would have been with no asset down
        self._rows: list[tuple[Batch, Indices]] = []
        self._short = 0.0  # time for which these parts stood still for want of any spare

    def read_shortages(self, shortages: Batch) -> None:
        """Take in the log's next such rows, of all part types."""
        if len(shortages):
            self._short += self._stopped[shortages["part"]] @ shortages["quantity"]

    def read(self, rows: Batch, positions: Indices) -> None:
        """Take in the next rows of this part type's lives, with their positions."""
        self._rows.append((rows, positions))

    def at(self, now: Snapshot) -> float:
        """The share, from 0 to 1. Ask at each review. A second snapshot of one moment tells it nothing."""
        before = self._before
        if before is not None and before.time < now.time and len(now.usage) and np.array_equal(before.usage, now.usage):
            gained, possible = self._since(before, now)
            stood = self._short * now.usage.mean() if self._short else 0.0
            self._gained = _FADE * self._gained + gained
            self._possible = _FADE * self._possible + max(possible - stood, gained)
        self._before = now
        self._rows = []
        self._short = 0.0
        share = self._gained / self._possible if self._possible > 1e-9 * now.time else 1.0
        return 1.0 if share > 1 - 1e-6 else max(share, 0.0)

    def _since(self, before: Snapshot, now: Snapshot) -> tuple[float, float]:
        """The age that the parts have gained between two reviews, and that they would have with no asset down."""
        gained = now.total_age - before.total_age
        possible = float(now.usage @ ~np.isnan(before.ages)) * (now.time - before.time)
        for rows, positions in self._rows:
            sign = _SIGNS[rows["event"]]
            # The first parts were counted already, and a position that retires at a failure has ended once.
            if _RARE[rows["event"]].any():
                sign[(rows["event"] == Event.INSTALLED) & (rows["time"] == 0)] = 0
                sign[(rows["event"] == Event.RETIRED) & (rows["quantity"] == 0)] = 0
            changes = sign != 0
            gained -= sign[changes] @ rows["age"][changes]
            possible += (sign[changes] * now.usage[positions[changes]]) @ (now.time - rows["time"][changes])
        return gained, possible


def _stopped_by_a_backorder(model: Model, index: int) -> Floats:
    """For each part type: how many running parts of the type `index` one of its backorders stops, on average."""
    stopped: Floats = model.stopping_shares @ model.assets.per_asset(model.parts[index].name)
    stopped[index] -= model.stopping_shares[index].sum()  # the failed part is not running
    return stopped
