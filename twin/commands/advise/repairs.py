"""Which units each shop is to repair in the period after a log, and in what order."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from twin.commands.advise.actions import Action
from twin.entities.repair_shop import Queue
from twin.planning.foreman import Foreman
from twin.policies.views import StockView
from twin.scenarios.model.model import Model
from twin.scenarios.model.stocks import Network


class Repairs:
    """It dates the repairs from `now` to `until`.

    By part type: its `stocks`, how many positions are `down` for a spare, and the period's mean `demand`.
    """

    def __init__(
        self,
        model: Model,
        now: float,
        until: float,
        stocks: Mapping[str, StockView],
        down: Mapping[str, int],
        demand: Mapping[str, float],
    ) -> None:
        self._model = model
        self._now = now
        self._until = until
        self._stocks = stocks
        self._down = down
        self._demand = demand

    def of_shop(self, shop: str) -> Iterator[Action]:
        """In the policy's order, each starting when a server should be free. Units come in the scenario's order."""
        parts = {part.name: part for part in self._model.parts if part.spec.repair and part.spec.repair.shop == shop}
        in_shop = {each.part.name: _in_shop(each) for each in self._model.networks if each.part.name in parts}
        left = {name: units for name, units in in_shop.items() if units}
        given = self._model.spec.shops[shop]
        foreman = Foreman(self._model, shop)
        foreman.expect({name: self._demand[name] / self._model.period for name in parts})
        servers = sum(left.values()) if given.servers is None else given.servers
        free_at = [self._now] * servers
        started: list[tuple[float, str]] = []  # with when each should be done
        while left:
            now = min(free_at, default=math.inf)
            if now >= self._until:
                return
            first = self._next_to_repair(foreman, now, left, started)
            reason = f"Number {len(started) + 1} for {shop} under {given.priority.policy.name}"
            if first.stock.on_hand != math.inf:
                reason += f", with {first.stock.on_hand:,.0f} on hand by then"
            yield Action(action="repair", part=first.part, site=given.site, due=now, reason=f"{reason}.")

            repair = parts[first.part].spec.repair
            assert repair is not None
            done_at = now + repair.time.expected()
            free_at[free_at.index(now)] = done_at
            started.append((done_at, first.part))
            left[first.part] -= 1
            if not left[first.part]:
                del left[first.part]

    def _next_to_repair(
        self, foreman: Foreman, now: float, left: Mapping[str, int], started: list[tuple[float, str]]
    ) -> Queue:
        """The queue that the shop's policy serves at this time, with the repairs done by then back in stock."""
        on_benches = Counter(name for end, name in started if end > now)
        done = Counter(name for end, name in started if end <= now)
        queues = []
        for name, units in left.items():
            stock = self._stocks[name]
            net = stock.on_hand - self._down[name] + done[name]
            queues.append(Queue(name, units, self._now, _with_repaired(stock, done[name]), net))
        if len(queues) == 1:
            return queues[0]
        by_part = {queue.part: queue for queue in queues}
        return queues[int(np.argmin(foreman.rank(now, list(by_part), by_part.__getitem__, on_benches)))]


def _in_shop(network: Network) -> int:
    return sum(stock.in_repair for site, stock in network.stocks.items() if not network.repairs_locally(site))


def _with_repaired(stock: StockView, units: int) -> StockView:
    owed = min(stock.backorders, units)
    return replace(
        stock,
        on_hand=stock.on_hand + units - owed,
        in_repair=stock.in_repair - units,
        backorders=stock.backorders - owed,
    )
