"""The planner's side of a repair shop: what is known of its part types, and its priority policy."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from twin.entities.repair_shop import Queue
from twin.planning.chosen_policy import ChosenPolicy
from twin.policies.views import QueueView, Repairable, ShopView
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.values import in_all

_SETTLED = 12  # reviews, for the forecasts of a fleet, which come in waves


class Foreman:
    """Decides which waiting part type a free server of one shop takes next."""

    def __init__(self, model: Model, shop: str) -> None:
        given = model.spec.shops[shop]
        parts = [part for part in model.parts if part.spec.repair and part.spec.repair.shop == shop]
        priced = any(part.shortage_cost for part in parts)
        self._priority = ChosenPolicy(model.label, f"shops.{shop}.priority", given.priority.policy)
        self._servers = math.inf if given.servers is None else given.servers
        self._known = {part.name: _repairable(part, priced) for part in parts}
        self._types = tuple(self._known.values())
        self._fitted = {part.name for part in parts if part.positions}  # the others have only outside demand
        self._reviews = 0
        self._in_order = self._priority.declares("in_order")
        self._scores: dict[str, float] = {}  # since the last review, if they rest on the part type alone

    def expect(self, rates: Mapping[str, float]) -> None:
        """Take in the review's forecasts of demand per time unit, by part type."""
        self._reviews += 1
        self._scores = {}
        for name, known in self._known.items():
            rate = rates.get(name, math.nan)
            usual = rate if self._reviews == 1 else known.usual_rate + (rate - known.usual_rate) / self._reviews
            settled = name not in self._fitted or self._reviews >= _SETTLED
            self._known[name] = replace(known, rate=rate, usual_rate=usual, settled=settled)
        self._types = tuple(self._known.values())

    def rank(
        self, time: float, parts: Sequence[str], queue_of: Callable[[str], Queue], benches: Mapping[str, int]
    ) -> Sequence[float]:
        """The priority policy's score for each of these part types, as the shop's `Rank`."""
        if self._in_order:
            return range(len(parts))
        if all(map(self._scores.__contains__, parts)):
            return [self._scores[part] for part in parts]
        scores = self._asked(time, map(queue_of, parts), {part: count for part, count in benches.items() if count})
        if self._priority.declares("by_type"):
            self._scores.update(zip(parts, scores, strict=True))
        return scores

    def _asked(self, time: float, queues: Iterable[Queue], benches: Mapping[str, int]) -> list[float]:
        waiting = tuple(
            QueueView(
                **vars(self._known[queue.part]),
                count=queue.units,
                since=queue.since,
                stock=queue.stock,
                level=queue.net + benches.get(queue.part, 0),
            )
            for queue in queues
        )
        view = ShopView(time=time, waiting=waiting, servers=self._servers, types=self._types, benches=benches)
        with self._priority.asked(time) as policy:
            scores = [float(score) for score in policy.rank(view)]
            if len(scores) != len(waiting) or any(map(math.isnan, scores)):
                raise ValueError(f"rank() must return a number for each of the {len(waiting)} waiting part types")
            return scores


def _repairable(part: PartModel, priced: bool) -> Repairable:
    """Unless some part type in the shop is `priced`, all shortages count the same."""
    spec = part.spec
    assert spec.repair is not None
    return Repairable(
        part=part.name,
        costs=spec.costs,
        repair_time=spec.repair.time.expected(),
        scrap=1 - spec.repair.shop_share if spec.repair.local else spec.repair.scrap,
        shortage=part.shortage_cost if priced else 1.0,
        owned=math.inf if spec.stock is None else spec.opening_stock + in_all(spec.on_order) + in_all(spec.in_repair),
    )
