"""The supply side of a world: its shops and stockpoints, and the ways between them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from twin.entities.clock import Clock
from twin.entities.events import Record, place
from twin.entities.lending import Lending
from twin.entities.no_spare import NoSpare
from twin.entities.repair_shop import LocalRepair, RepairService, RepairShop, in_order_of_arrival
from twin.entities.route import Route
from twin.entities.stockpoint import Stockpoint, Supplier
from twin.entities.vendor import Vendor
from twin.planning.foreman import Foreman
from twin.policies.decisions import ANY_LOT
from twin.policies.lives.distributions import Distribution, Exponential
from twin.scenarios.model.model import Model
from twin.scenarios.model.stocks import Network, StockModel
from twin.simulation.strain import Strain
from twin.simulation.streams import Streams, site_keys


@dataclass
class Stores:
    """It builds the stockpoints of one part type after another. `on_arrival` tells the dispatcher of spares."""

    model: Model
    clock: Clock
    record: Record
    strain: Strain
    streams: Callable[[str], Streams]
    foremen: Mapping[str, Foreman]
    on_arrival: Callable[[Stockpoint], None]

    def __post_init__(self) -> None:
        self.by_part: list[dict[int, Stockpoint]] = []  # and site
        self._no_spares: list[Stockpoint] = []
        self._site_keys = site_keys(self.model.sites)
        self._shops: dict[str | None, RepairShop] = {name: self._shop(name) for name in self.model.spec.shops}
        self._shops[None] = RepairShop(self.clock, self.record, math.inf, in_order_of_arrival, float)

    def add(self, index: int) -> dict[int, Stockpoint]:
        """Build the stockpoints of the next part type, and return them by site."""
        network = self.model.networks[index]
        streams = self.streams(network.part.name)
        stocks: dict[int, Stockpoint] = {}
        pool: list[Stockpoint] = []
        for site, given in network.stocks.items():
            own = streams.of(self._site_keys[site : site + 1])
            delay = self._delivery_time(network, given, own)
            supplier = (
                Vendor(self.clock, delay)
                if given.supplier is None
                else Route(self.clock, stocks[given.supplier], delay)
            )
            stocks[site] = stock = self._stockpoint(index, given, supplier)
            pool.append(stock)
            stock.pool = pool
            self._send_for_repair(network, given, stocks, own)
            if given.on_order:
                stock.expect(given.on_order, self.clock.now + delay())
            if given.outside_rate:
                time_between = own.durations("outside demand", Exponential(1 / given.outside_rate))
                self.clock.process(stock.outside_demand(time_between))
        self._connect_lenders(stocks, streams)
        self.by_part.append(stocks)
        return stocks

    def mend_in_place(self, index: int) -> None:
        """Have the failures of this part type need no spare."""
        for site, stock in self.by_part[index].items():
            stock.for_failures = NoSpare(
                self.clock,
                self.record,
                name=stock.name,
                place=stock.place,
                site=site,
                costs=stock.costs,
                on_hand=math.inf,
                supplier=Vendor(self.clock, float),
                on_arrival=self.on_arrival,
            )
            self._no_spares.append(stock.for_failures)

    def accrue(self) -> None:
        """Log the integrals of every stockpoint."""
        for stocks in self.by_part:
            for stock in stocks.values():
                stock.accrue()
        for stock in self._no_spares:
            stock.accrue()

    def _shop(self, name: str) -> RepairShop:
        servers = self.model.spec.shops[name].servers
        lot = self.streams(name).values("ties")
        return RepairShop(
            self.clock, self.record, math.inf if servers is None else servers, self.foremen[name].rank, lot
        )

    def _stockpoint(self, index: int, given: StockModel, supplier: Supplier) -> Stockpoint:
        part = self.model.parts[index]
        buys = given.supplier is None
        return Stockpoint(
            self.clock,
            self.record,
            name=part.name,
            place=place(part=index, site=given.site),
            site=given.site,
            costs=part.spec.costs,
            on_hand=given.on_hand,
            supplier=supplier,
            buys=buys,
            lots=part.spec.lots if buys else ANY_LOT,
            continuous=given.continuous,
            on_arrival=self.on_arrival,
        )

    def _delivery_time(self, network: Network, given: StockModel, streams: Streams) -> Callable[[], float]:
        if given.supplier is None:
            draw = self.strain.applied("lead_time", streams.durations("lead time", network.part.spec.lead_time))
        else:
            draw = self._transit(streams, "transit", self.model.sites[given.site].transit)
        return self.strain.held_up(given.site, draw)

    def _transit(self, streams: Streams, purpose: str, time: Distribution) -> Callable[[], float]:
        return self.strain.applied("transit", streams.durations(purpose, time))

    def _send_for_repair(
        self, network: Network, given: StockModel, stocks: Mapping[int, Stockpoint], streams: Streams
    ) -> None:
        """Give a stockpoint its repairer, and that the broken units of time 0."""
        repair = network.part.spec.repair
        if repair is None:
            return
        stock = stocks[given.site]
        local = None
        if repair.local is not None:
            time = self.strain.applied("repair_time", streams.durations("local repair", repair.local.time))
            local = LocalRepair(self._shops[None], streams.chances("local", repair.local.share), time)
        travels = network.return_time(given.site) > 0
        stock.repairer = service = RepairService(
            shop=self._shops[repair.shop],
            home=stocks[given.home],
            repair_time=self.strain.applied("repair_time", streams.durations("repair", repair.time)),
            is_scrap=streams.chances("scrap", repair.scrap),
            return_time=self._transit(streams, "return", repair.return_time) if travels else None,
            local=local,
            buyer=stocks[network.sites.chains[given.site][-1]] if network.part.spec.replaces_scrap else None,
        )
        for _ in range(given.in_repair):
            if local is not None and network.repairs_locally(given.site):
                local.shop.accept(stock, local.repair_time())
            else:
                service.shop.accept(service.home, service.repair_time())

    def _connect_lenders(self, stocks: Mapping[int, Stockpoint], streams: Streams) -> None:
        sites = self.model.sites
        lending = Lending(self.clock)
        for site, stock in stocks.items():
            lateral = sites[site].lateral
            if lateral is not None and (lenders := [stocks[each] for each in sites.lenders(site) if each in stocks]):
                draw = self._transit(streams.of(self._site_keys[site : site + 1]), "lateral", lateral.transit)
                lending.connect(stock, lenders, partial(self._lateral_time, draw))

    def _lateral_time(self, draw: Callable[[], float], to: Stockpoint) -> float:
        return self.strain.held_up(to.site, draw)()
