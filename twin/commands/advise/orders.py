"""One part type's stock at the end of a log, and what to order and ship."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from twin.commands.advise.actions import Action, rounded
from twin.entities.part_type import Status
from twin.planning.snapshot import Snapshot
from twin.planning.stock_planner import Review, SiteReview
from twin.policies.views import StockView, pooled
from twin.scenarios.errors import counted
from twin.scenarios.model.stocks import Network


def down_for_a_spare(network: Network, snapshot: Snapshot) -> Counter[int]:
    """By site. The log does not say whether a position that is down has had its spare, so it is taken to need one."""
    return Counter() if network.part.spec.in_place else _positions_with(network, snapshot, Status.STOPPED)


def _positions_with(network: Network, snapshot: Snapshot, status: Status) -> Counter[int]:
    return Counter(network.site_of[snapshot.status == status].tolist())


def with_present_stock(network: Network, snapshot: Snapshot) -> Snapshot:
    """The snapshot with the stock that the scenario gives, less what the positions at the log's end need."""
    down = down_for_a_spare(network, snapshot)
    found = _positions_with(network, snapshot, Status.FOUND)
    in_repair = Counter[int]()
    for site, stock in network.stocks.items():
        in_repair[site if network.repairs_locally(site) else stock.home] += stock.in_repair
    by_site = {
        site: StockView(
            on_hand=stock.on_hand,
            on_order=stock.on_order,
            in_repair=in_repair[site],
            backorders=int(max(down[site] - stock.on_hand, 0)),
            position=stock.on_hand + stock.on_order + in_repair[site] - down[site] - found[site],
        )
        for site, stock in network.stocks.items()
    }
    return replace(snapshot, stock=pooled(list(by_site.values())), by_site=by_site)


class Orders:
    """It works up from the lowest sites, so that a supplier's own order allows for theirs."""

    def __init__(self, network: Network, snapshot: Snapshot, review: Review) -> None:
        self._network = network
        self._snapshot = snapshot
        self._review = review
        down = down_for_a_spare(network, snapshot)
        self._free = {site: stock.on_hand - down[site] for site, stock in snapshot.by_site.items()}  # to send elsewhere
        self.positions = {site: stock.position for site, stock in snapshot.by_site.items()}  # before their own orders

    def actions(self) -> list[Action]:
        """Loans for the positions that are down, then shipments, the shortest site first, and then purchases."""
        stocks = self._network.stocks
        loans = [action for site in stocks for action in self._loans(site)]
        wanted = {}
        for site, stock in reversed(stocks.items()):
            quantity, reason = self._wanted(site, self._review.sites[site])
            if quantity:
                wanted[site] = quantity, reason
                if stock.supplier is not None:
                    self.positions[stock.supplier] -= quantity
        shortest_first = sorted(wanted, key=lambda site: self._snapshot.by_site[site].position)
        return loans + [action for site in shortest_first for action in self._order(site, *wanted[site])]

    def _loans(self, site: int) -> Iterator[Action]:
        names = self._network.sites.names
        for lender in self._network.sites.lenders(site):
            quantity = min(-self._free[site], self._free.get(lender, 0))
            if quantity > 0:
                self._free[lender] -= quantity
                self._free[site] += quantity
                reason = f"A loan from {names[lender]}, as {names[site]} has a position down and no spare."
                yield self._action("ship", site, quantity, reason)

    def _wanted(self, site: int, review: SiteReview) -> tuple[int, str]:
        levels = review.levels
        expected = review.expected
        if levels is None or expected is None:
            return 0, ""
        snapshot = self._snapshot
        served = self._network.served(site)
        is_counted = (snapshot.status == Status.RUNNING) & (True if served is None else served)
        ages = np.where(is_counted, snapshot.ages, math.nan)
        cohorts = enumerate(self._network.part.cohorts)
        counts = [(ages[each.rows, None] >= levels.ages_of(number)).sum(axis=0) for number, each in cohorts]
        aged, batched = np.sum(counts, axis=0).tolist()
        age = "the age of their group" if levels.cohort_ages else f"age {rounded(levels.age)}"
        less = f" less {counted(aged, 'part')} past {age}" if aged else ""
        reason = (
            f"The inventory position is {self.positions[site]:,.0f}{less}, at or below the reorder level of "
            f"{levels.min:,}; the period's demand should be {expected.low:,} to {expected.high:,}."
        )
        return levels.order(self.positions[site], aged, batched), reason

    def _order(self, site: int, quantity: int, reason: str) -> Iterator[Action]:
        supplier = self._network.stocks[site].supplier
        if supplier is None:
            yield self._action("order", site, self._network.part.spec.lots.rounded(quantity), reason)
            return
        name = self._network.sites.names[supplier]
        at_once = max(min(quantity, self._free[supplier]), 0)
        self._free[supplier] -= at_once
        if at_once:
            yield self._action("ship", site, at_once, f"From {name}. {reason}")
        if quantity > at_once:
            yield self._action("order", site, quantity - at_once, f"From {name}, which has none to ship yet. {reason}")

    def _action(self, action: str, site: int, quantity: float, reason: str) -> Action:
        names = self._network.sites.names
        return Action(
            action=action,
            part=self._network.part.name,
            site=names[site] if names else None,
            due=self._snapshot.time,
            quantity=int(quantity),
            reason=reason,
        )
