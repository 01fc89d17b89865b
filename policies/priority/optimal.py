"""The priority policy that looks up the solution of the shop's Markov decision process."""

import math
from collections.abc import Sequence

import numpy as np

from twin.policies.priority.index import Index
from twin.policies.priority.markov import Shop, solve
from twin.policies.registry import register
from twin.policies.views import Repairable, ShopView

_MOVED = 0.05  # of the shop's capacity: a smaller change in the forecast loads is not worth a new solution
_TRUSTED = 0.8  # of the longest queue solved for. Nearer to it, the solution counts on units being turned away


@register("priority", "optimal")
class Optimal:
    """It is for a steady shop, so it goes by the average of the forecasts so far."""

    needs_forecast = True

    def __init__(self) -> None:
        self._seen: object = None
        self._rates, self._forecasts = np.zeros(1), 0
        self._shop: Shop | None = None

    def rank(self, view: ShopView) -> Sequence[float]:
        if view.servers == math.inf:
            return range(len(view.waiting))  # all start at once
        if view.types is not self._seen:
            self._take_in(view)
        assert self._shop is not None
        solution, names = solve(self._shop), [each.part for each in view.types]
        waiting = dict.fromkeys(names, 0)
        for queue in view.waiting:  # a unit that was scrapped and is on order counts as one that waits
            waiting[queue.part] = int(max(queue.owned - queue.level, 1)) if queue.level < math.inf else 1
        benches = [view.benches.get(name, 0) for name in names]
        if sum(waiting.values()) > _TRUSTED * solution.depth or sum(benches) < view.servers - 1:
            return Index().rank(view)
        values = solution.values(list(waiting.values()), benches)
        return [values[names.index(queue.part)] for queue in view.waiting]

    def _take_in(self, view: ShopView) -> None:
        self._seen, self._forecasts = view.types, self._forecasts + 1
        rates = np.array([each.rate * (1 - each.scrap) for each in view.types])
        self._rates = self._rates + (rates - self._rates) / self._forecasts
        if self._shop is None or np.abs(self._rates - self._shop.rates) @ self._shop.times > _MOVED * view.servers:
            self._shop = _shop(int(view.servers), view.types, self._rates.tolist())


def _shop(servers: int, types: Sequence[Repairable], rates: list[float]) -> Shop:
    slowest = max(each.repair_time for each in types) or 1.0
    return Shop(
        servers=servers,
        rates=tuple(max(rate, 1e-6 / slowest) for rate in rates),
        times=tuple(max(each.repair_time, 1e-6 * slowest) for each in types),
        costs=tuple(each.shortage * (each.owned < math.inf) for each in types),
        stocks=tuple(int(each.owned) if each.owned < math.inf else 0 for each in types),
    )
