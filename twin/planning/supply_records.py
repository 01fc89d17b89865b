"""What the log has shown of how a part type's stockpoints are drawn on and refilled."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from twin.entities.events import Event
from twin.entities.log import Batch, among
from twin.policies.lives.distributions import Distribution, Empirical, Floats
from twin.policies.views import Supply
from twin.scenarios.model.stocks import Network

_QUANTILES = (np.arange(32) + 0.5) / 32
_OF_SUPPLY = among(Event.OUTSIDE_DEMAND, Event.REPAIR_QUEUED, Event.REPAIRED, Event.OWED, Event.SITE_DEMAND)


class SupplyRecords:
    """Running sums of the log's rows, by site and event."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._told: dict[int, Supply] = {}
        self._has_news = False
        self._stated_rates = {site: stock.outside_rate for site, stock in network.stocks.items() if stock.outside_rate}

    @cached_property
    def _sums(self) -> Floats:
        """The quantities, and those times their dates."""
        return np.zeros((2, len(self._network.sites), len(Event)))

    def read(self, rows: Batch) -> None:
        """Take in the part type's next rows."""
        rows = rows[_OF_SUPPLY[rows["event"]]]
        if not len(rows):
            return
        self._has_news = True
        cells = rows["site"].astype(np.int64) * len(Event) + rows["event"]
        for sums, weights in zip(self._sums, (rows["quantity"], rows["quantity"] * rows["time"]), strict=True):
            sums += np.bincount(cells, weights, sums.size).reshape(sums.shape)

    def outside_rates(self, time: float, told: bool) -> Mapping[int, float]:
        """By site, per time unit: as the scenario says if the planner is `told`, or else as counted so far."""
        if told:
            return self._stated_rates
        counts = self._sums[0, :, Event.OUTSIDE_DEMAND].tolist()
        return {site: count / time for site, count in enumerate(counts) if count and time}

    def supply(self, site: int, time: float, outside_rates: Mapping[int, float], as_seen: bool) -> Supply:
        """How this site's stock is refilled. `as_seen` adds the waits so far, in the shop and at its supplier."""
        network = self._network
        if site not in self._told:
            self._told[site] = network.supply(site)
        supply = self._told[site]
        outside_rate = sum(flow.reaches * outside_rates.get(flow.origin, 0.0) for flow in network.flows[site])
        if outside_rate != supply.outside_rate:
            supply = replace(supply, outside_rate=outside_rate)
        if not as_seen or not self._has_news:
            return supply
        in_repair = self._time_in_repair(site, time)
        turnaround = max(in_repair + network.travel(site), supply.turnaround) if in_repair else supply.turnaround
        return replace(supply, turnaround=turnaround, lead_time=self._with_delay(site, supply.lead_time))

    def _time_in_repair(self, site: int, time: float) -> float:
        """The mean time that a unit has spent in a shop so far, with its queue."""
        (queued, repaired), (queued_at, repaired_at) = self._sums[:, site, [Event.REPAIR_QUEUED, Event.REPAIRED]]
        return float((repaired_at + (queued - repaired) * time - queued_at) / max(queued, 1))

    def _with_delay(self, site: int, transit: Distribution) -> Distribution:
        """Add the mean time that orders have waited at the supplier, by Little's law."""
        supplier = self._network.stocks[site].supplier
        if supplier is None or not self._sums[0, supplier, Event.OWED]:
            return transit
        delay = self._sums[0, supplier, Event.OWED] / self._sums[0, supplier, Event.SITE_DEMAND]
        return Empirical((transit.inverse_survival(_QUANTILES) + float(f"{delay:.2g}")).tolist())
