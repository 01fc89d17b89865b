"""Sums over the log of a replication, from which all its figures come."""

from dataclasses import dataclass

import numpy as np

from twin.entities.events import DEMANDS, LIFE_ENDS, Event
from twin.entities.log import Batch, among
from twin.entities.tally import Measure, Tally
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model

_AGE_SIGNS = among(Event.RETIRED, *LIFE_ENDS).astype(np.int8) - among(Event.INSTALLED, Event.RESTORED)
_STOCK_MEASURES = {
    "on_hand": among(Event.HOLDING),
    "backorders": among(Event.SHORTAGE),
    "missed": among(Event.STOCKOUT, Event.UNFILLED),
    "demand": among(*DEMANDS, Event.SITE_DEMAND),
    "own": among(*LIFE_ENDS),
    "outside": among(Event.OUTSIDE_DEMAND),
}


@dataclass(frozen=True)
class Totals:
    """Sums over a stretch of one replication's log.

    Each array holds the rows, the quantity and the cost, by owner and event. The last owner is "none".
    """

    by_part: Floats
    by_asset_type: Floats  # of the named types, so a fleet of like assets has only "none"
    by_mode: Floats  # but this holds only the number of failures, by part type and mode
    by_site: Floats  # of the named sites
    by_stock: Floats  # and this only the quantities of `_STOCK_MEASURES`, by part type and named site
    tallies: Floats  # by the number of a part type or a crew, and `Measure`
    calls: Floats  # the call-outs, by crew
    aged: Floats  # by part type: the ages at which lives ended, less those at which they began
    present_cost: Floats  # one number

    @classmethod
    def zeros(cls, model: Model) -> "Totals":
        """The totals of no rows."""
        owners = (model.parts, model.assets.type_names, model.sites.names)
        by_part, by_type, by_site = (np.zeros((3, len(each) + 1, len(Event))) for each in owners)
        by_mode = np.zeros((len(model.parts), max(len(part.modes) for part in model.parts)))
        by_stock = np.zeros((len(_STOCK_MEASURES), len(model.parts), len(model.sites.names)))
        tallies = np.zeros((max(len(model.parts), len(model.crews)) + 1, len(Measure)))
        calls, aged = np.zeros(len(model.crews)), np.zeros(len(model.parts))
        return cls(by_part, by_type, by_mode, by_site, by_stock, tallies, calls, aged, np.zeros(1))

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def of_stock(self, measure: str) -> Floats:
        """One of the measures of the stockpoints, by part type and named site."""
        found: Floats = self.by_stock[list(_STOCK_MEASURES).index(measure)]
        return found

    def add_tally(self, tally: Tally) -> None:
        """Add the sums that the log has no rows for."""
        if tally:
            self.tallies[list(tally)] += list(tally.values())

    def add(self, rows: Batch, present_cost: float) -> None:
        """Add these rows, whose costs are worth so much."""
        self.present_cost[0] += present_cost
        events = rows["event"].astype(np.intp)
        counts = np.bincount(events, minlength=len(Event)).tolist()
        signs = _AGE_SIGNS[events]
        if counts[Event.RETIRED]:
            signs[(events == Event.RETIRED) & (rows["quantity"] == 0)] = 0  # its life has been counted as it failed
        (ends,) = signs.nonzero()
        self.aged[:] += np.bincount(rows["part"][ends], signs[ends] * rows["age"][ends], len(self.aged))
        if counts[Event.CALLED_OUT]:
            np.add.at(self.calls, rows["mode"][events == Event.CALLED_OUT], 1)
        _add_up(self.by_part, rows, "part")
        if self.by_asset_type.shape[1] > 1:
            _add_up(self.by_asset_type, rows, "asset_type")
        if self.by_stock.size:
            _add_up(self.by_site, rows, "site")
            for sums, counted in zip(self.by_stock, _STOCK_MEASURES.values(), strict=True):
                own = rows[counted[events]]
                np.add.at(sums, (own["part"], own["site"]), own["quantity"])
        if self.by_mode.size:
            failures = rows[(rows["event"] == Event.FAILED) & (rows["mode"] >= 0)]
            np.add.at(self.by_mode, (failures["part"], failures["mode"]), 1)


def _add_up(sums: Floats, rows: Batch, owner: str) -> None:
    _, owners, events = sums.shape
    bins = rows[owner].astype(np.intp) * events + rows["event"]
    bins[bins < 0] += owners * events
    for total, weights in zip(sums, (None, rows["quantity"], rows["cost"]), strict=True):
        total += np.bincount(bins, weights, minlength=owners * events).reshape(owners, events)
