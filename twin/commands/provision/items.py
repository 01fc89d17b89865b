"""A part type as the formula sees it: its pipelines, and what its backorders do to the assets."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import stats

from twin.commands.provision.demand import Demand
from twin.policies.lives.distributions import Floats
from twin.policies.provisioning.pipelines import Counts, Tree
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.stocks import Network

_MOST_HOLES = 200  # backorders of a redundant part that are told apart


@dataclass(frozen=True)
class Item:
    """The arrays are by stockpoint, and those with two axes then by asset type."""

    tree: Tree
    sites: Counts
    demand: float  # for spares per time unit, at all sites
    rate: Floats  # of the demand that reaches it
    from_shop: Floats  # and of the units that the shop repairs for it
    planned: Floats  # the share of its backorders that are planned jobs
    counted: Floats  # the share of its backorders that are failures or outside demands
    per_backorder: Floats  # the assets that one stops, of the types with no redundancy
    redundant: Floats  # each other type's share of the assets that are stopped in spite of theirs
    in_work: Floats  # the assets that are down for swaps
    places: Floats  # in which a hole stops an asset: all positions, or with redundancy one on each asset
    per_asset: Floats  # of those places
    unstocked: float  # the factor on its failures if no unit at all is stocked

    def log_availability(self, backorders: Floats, harm: Floats) -> Floats:
        """Sherbrooke's product form, in which holes fall at random on the positions. It adds an axis of asset types."""
        beyond_redundancy = np.maximum(harm - self.tree.harm * backorders, 0)
        down = backorders[..., None] * self.per_backorder + beyond_redundancy[..., None] * self.redundant
        whole: Floats = np.log1p(-np.minimum(down / self.places, 1 - 1e-9)) - np.log1p(self.in_work / self.places)
        return self.per_asset * whole


def item_of(model: Model, network: Network, demand: Demand, assets: Floats) -> Item:
    """`assets` counts them by site and type. Every site orders one for one, and no unit queues."""
    spec = network.part.spec
    sites = np.array(list(network.stocks))
    row_of = {site: row for row, site in enumerate(network.stocks)}
    failures = demand.failures * (not spec.in_place)
    own_rate = failures.sum(axis=1) + demand.planned.sum(axis=1) + demand.outside
    rate, from_shop, ordered, mean = _flows(network, own_rate.tolist())
    supplier = np.array([-1 if each.supplier is None else row_of[each.supplier] for each in network.stocks.values()])
    share = np.where(supplier >= 0, ordered / np.maximum(rate[supplier], 1e-300), 0.0)

    of_demand = failures[sites] / np.maximum(rate, 1e-300)[:, None]
    outside = demand.outside[sites] / np.maximum(rate, 1e-300)
    fitments = [kind.parts[network.part.name] for kind in model.assets.types]
    per_asset = np.array([len(each.labels) for each in fitments])
    has_spare_positions = np.array([each.redundancy > 0 for each in fitments])
    stopped: dict[int, Floats] = {}
    for row, kind in np.argwhere(of_demand * has_spare_positions > 0).tolist():
        count = math.ceil(assets[sites[row], kind])
        own = _stopped(count, int(per_asset[kind]), fitments[kind].redundancy, round(float(of_demand[row, kind]), 6))
        stopped[row] = stopped.get(row, 0) + own
    per_backorder = of_demand * ~has_spare_positions
    redundant = of_demand * has_spare_positions
    swaps = spec.swap_time
    at_work = demand.failures * swaps.failure.expected() + demand.planned * swaps.planned.expected()
    holes_on_an_asset = np.where(has_spare_positions, 1, per_asset)
    return Item(
        tree=Tree(supplier, mean, mean, share, per_backorder.sum(axis=1) if assets.any() else outside, stopped),
        sites=sites,
        demand=float(own_rate.sum()),
        rate=rate,
        from_shop=from_shop,
        planned=demand.planned[sites].sum(axis=1) / np.maximum(rate, 1e-300),
        counted=of_demand.sum(axis=1) + outside,
        per_backorder=per_backorder,
        redundant=redundant / np.maximum(redundant.sum(axis=1, keepdims=True), 1e-300),
        in_work=at_work[sites] * model.assets.stops(network.part.name),
        places=np.maximum(assets[sites] * holes_on_an_asset, 1),
        per_asset=holes_on_an_asset.astype(float),
        unstocked=_without_planned_work(model, network.part, demand),
    )


def _without_planned_work(model: Model, part: PartModel, demand: Demand) -> float:
    """Planned work needs a spare before it gives up its used unit. So a rotable with no spare runs to failure."""
    failures, planned = float(demand.failures.sum()), float(demand.planned.sum())
    if part.spec.repair is None or part.spec.in_place or part.life is None or not (failures and planned):
        return 1.0
    wear = float(np.asarray(model.assets.usage)[part.positions.asset].sum())
    return float(np.clip(wear / part.life.expected(), failures, failures + planned)) / failures


def _flows(network: Network, own_rate: list[float]) -> Floats:
    """By stockpoint, as rows: the rates of its demand, of its units from the shop and of its orders, and its pipeline.

    By Palm's theorem the pipeline is Poisson, and only the means of the times matter.
    """
    spec = network.part.spec
    repair = spec.repair
    shop_time = repair.time.expected() if repair else 0.0
    local_time = repair.local.time.expected() if repair and repair.local else 0.0
    return_times = {site: network.return_time(site) for site in network.stocks}
    found = []
    for site, stock in network.stocks.items():
        delivery = (spec.lead_time if stock.supplier is None else network.sites[site].transit).expected()
        rate = from_shop = ordered = pipeline = 0.0
        for flow in network.flows[site]:
            own = own_rate[flow.origin]
            rate += own * flow.reaches
            from_shop += own * flow.from_shop
            ordered += own * flow.ordered
            pipeline += own * (flow.local * local_time + flow.from_shop * (return_times[flow.origin] + shop_time))
        found.append((rate, from_shop, ordered, pipeline + ordered * delivery))
    return np.array(found).T


@lru_cache(maxsize=4096)
def _stopped(assets: int, per_asset: int, redundancy: int, share: float) -> Floats:
    """The assets that 0, 1, 2, ... backorders stop, when this share of them falls at random on their positions."""
    positions = round(assets * per_asset / max(share, 1e-6))
    holes = np.minimum(np.arange(_MOST_HOLES + 1), positions)
    counts = np.arange(redundancy + 1, per_asset + 1)[:, None]
    stopped: Floats = assets * np.exp(stats.hypergeom.logpmf(counts, positions, per_asset, holes)).sum(axis=0)
    return stopped
