"""A part type's stockpoints, and how its demand flows up through them until a unit is repaired or bought."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.policies.decisions import ANY_LOT
from twin.policies.views import Supply
from twin.scenarios import schema
from twin.scenarios.model.fleet import Assets, Indices
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.sites import Sites
from twin.scenarios.schema.parts import Reorder


class StockModel(NamedTuple):
    """One part type at one site. The counts are those at time 0."""

    site: int
    supplier: int | None  # a site, or None if it buys
    home: int  # the site at which the units that it sends to the shop enter stock again
    is_fitted: bool  # whether the site has positions of this part type
    outside_rate: float
    on_hand: float  # infinite where a spare is always at hand
    on_order: int
    in_repair: int
    reorder: Reorder | None

    @property
    def one_for_one(self) -> bool:
        """Whether it orders a unit from its supplier for each that it loses, as it has no policy of its own."""
        return self.reorder is None and self.supplier is not None and self.on_hand < math.inf

    @property
    def continuous(self) -> bool:
        """Whether the stock is checked at every demand, and not only at reviews."""
        return self.reorder.is_continuous if self.reorder else self.one_for_one


class Flow(NamedTuple):
    """What becomes of the demand of the site `origin` at one stockpoint. Each is a share of all that demand."""

    origin: int
    reaches: float  # comes to this stockpoint
    local: float  # is made good here by a local repair
    from_shop: float  # or by one in the shop
    ordered: float  # and the rest is ordered from its supplier


@dataclass(frozen=True)
class Network:
    """The stockpoints of one part type. It has one only at the sites that can need or hold it."""

    part: PartModel
    sites: Sites
    assets: Assets
    shop_site: int | None
    everywhere: bool  # whether a demand may come at any site

    @cached_property
    def site_of(self) -> Indices:
        """By position."""
        return self.assets.site_of[self.part.positions.asset]

    @cached_property
    def stocks(self) -> dict[int, StockModel]:
        """By site, with each supplier before those that it supplies. So the first is at a top site."""
        spec = self.part.spec
        sites = self.sites
        fitted = set(self.site_of.tolist())
        given = [sites.spread(each) for each in (spec.outside_demand, spec.stock, spec.on_order, spec.in_repair)]
        outside, on_hand, on_order, in_repair = given
        own_policy = {site: own for site in range(len(sites)) if (own := self._own_policy(site))}
        in_use = range(len(sites)) if self.everywhere else fitted.union(own_policy, *given) or sites.top_down[:1]
        needed = {each for site in in_use for each in sites.chains[site]}
        return {
            site: StockModel(
                site=site,
                supplier=sites.supplier(site),
                home=self.shop_site if self.shop_site in sites.chains[site] else sites.chains[site][-1],
                is_fitted=site in fitted,
                outside_rate=outside.get(site, 0.0),
                on_hand=math.inf if spec.stock is None else on_hand.get(site, 0),
                on_order=int(on_order.get(site, 0)),
                in_repair=int(in_repair.get(site, 0)),
                reorder=own_policy.get(site) or (spec.reorder if sites.supplier(site) is None else None),
            )
            for site in sites.top_down
            if site in needed
        }

    @cached_property
    def flows(self) -> dict[int, list[Flow]]:
        """By site, the flows from itself and from the sites below it."""
        flows: dict[int, list[Flow]] = {site: [] for site in self.stocks}
        stocks = list(self.stocks.values())
        for origin in [each for each in stocks if each.is_fitted or each.outside_rate or self.everywhere] or stocks:
            for site, flow in self._flows_from(origin):
                flows[site].append(flow)
        return flows

    def return_time(self, origin: int) -> float:
        """The mean time for a used unit to reach the shop from this site."""
        repair = self.part.spec.repair
        return repair.return_time.expected() if repair and origin != self.shop_site else 0.0

    def repairs_locally(self, site: int) -> bool:
        """Whether the site's `in_repair` at time 0 are on its own benches, and not in the shop."""
        repair = self.part.spec.repair
        return (
            repair is not None and repair.local_share > 0 and (self.stocks[site].home != site or not repair.shop_share)
        )

    def repairs_for_itself(self, site: int) -> bool:
        """Whether those come back to its own shelf."""
        return self.repairs_locally(site) or self.stocks[site].home == site

    def served(self, site: int) -> NDArray[np.bool_] | None:
        """Which positions are at this site or below it. None if all are."""
        if len(self.stocks) == 1:
            return None
        served = np.isin(self.site_of, [flow.origin for flow in self.flows[site]])
        return None if served.all() else served

    def reorder_key(self, site: int) -> tuple[str, ...]:
        """The names in the key under which this site's reorder policy is written."""
        own = ("sites", self.sites.names[site]) if self._own_policy(site) else ()
        return (*own, "parts", self.part.name, "reorder")

    def supply(self, site: int) -> Supply:
        """What a reorder policy is told of how this site's stock is refilled."""
        spec = self.part.spec
        stock = self.stocks[site]
        flows = self.flows[site]
        repair = spec.repair
        local, from_shop, ordered, _ = self._shares(flows)
        in_repair = from_shop * repair.time.expected() if repair else 0.0
        in_repair += local * repair.local.time.expected() if repair and repair.local else 0.0
        outside_rate = sum(flow.reaches * self.stocks[flow.origin].outside_rate for flow in flows)
        assets = self.assets if len(self.sites) == 1 else self.assets.at([flow.origin for flow in flows])
        fitted_assets = int(assets.counts @ (assets.per_asset(self.part.name) > 0))
        return Supply(
            lead_time=spec.lead_time if stock.supplier is None else self.sites[site].transit,
            continuous=stock.continuous,
            lots=spec.lots if stock.supplier is None else ANY_LOT,
            shortage=spec.costs.shortage + assets.stoppage_cost(self.part.name),
            scrap=ordered,
            turnaround=(in_repair / (local + from_shop) if local + from_shop else 0.0) + self.travel(site),
            most_waiting=math.inf if outside_rate else max(fitted_assets // 2, 1),
            outside_rate=outside_rate,
        )

    def travel(self, site: int) -> float:
        """The mean time that the units which are repaired for this site's stock spend on their way to the shop."""
        local, from_shop, _, returning = self._shares(self.flows[site])
        return returning / (local + from_shop) if returning else 0.0

    def _shares(self, flows: Sequence[Flow]) -> list[float]:
        """Of a stockpoint's demand: the shares that are local, from the shop and ordered, and the mean return time.

        The planner knows no true life, so each origin is weighed by its share of the wear and of the outside demand.
        """
        wear = np.bincount(self.site_of, np.array(self.assets.usage)[self.part.positions.asset], len(self.sites))
        outside = sum(stock.outside_rate for stock in self.stocks.values())
        sums = np.zeros(5)
        for flow in flows:
            weight = wear[flow.origin] / (wear.sum() or 1) + self.stocks[flow.origin].outside_rate / (outside or 1)
            sums += (weight or 1e-9) * np.array([*flow[1:], flow.from_shop * self.return_time(flow.origin)])
        shares: list[float] = (sums[1:] / sums[0]).tolist() if sums[0] else [0.0, 0.0, 1.0, 0.0]
        return shares

    def _flows_from(self, origin: StockModel) -> Iterator[tuple[int, Flow]]:
        repair = self.part.spec.repair
        reaches = 1.0
        for site in self.sites.chains[origin.site]:
            local = repair.local_share if repair and site == origin.site else 0.0
            from_shop = repair.shop_share if repair and site == origin.home else 0.0
            ordered = self.part.spec.lost_share if site == origin.home else reaches - local
            yield site, Flow(origin.site, reaches, local, from_shop, ordered)
            reaches = ordered

    def _own_policy(self, site: int) -> Reorder | None:
        own = self.sites[site].parts.get(self.part.name)
        return own.reorder if own else None


def network_of(spec: schema.Spec, sites: Sites, assets: Assets, part: PartModel) -> Network:
    """The part type's stockpoints in this scenario."""
    repair = part.spec.repair
    shop_site = spec.shops[repair.shop].site if repair and repair.shop is not None else None
    return Network(part, sites, assets, None if shop_site is None else sites.number_of[shop_site], bool(spec.processes))
