"""The priority rules of van der Heijden (2011, section 3.1). Each scores a waiting type, and the lowest goes first."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from scipy import special

from twin.policies.options import Positive
from twin.policies.ranges import Range
from twin.policies.registry import register
from twin.policies.views import QueueView, ShopView


@register("priority", "fcfs")
class FirstComeFirstServed:
    """Repairs units in the order of their arrival."""

    in_order = True  # so a planner need not ask

    def rank(self, view: ShopView) -> Sequence[float]:
        """Each waiting type's place in the queue, which is already in order of arrival."""
        return range(len(view.waiting))


class _Rule(ABC):
    by_type = False  # whether a type's score stays the same from one review to the next, and need be asked only once

    @abstractmethod
    def _score(self, queue: QueueView) -> float: ...

    def rank(self, view: ShopView) -> Sequence[float]:
        """The rule's score for each waiting type."""
        # Scores that differ only by rounding are a tie.
        return [float(f"{self._score(queue):.12g}") for queue in view.waiting]


class _WithRates(_Rule):
    needs_forecast = True


def _ratio(stock: float, divisor: float) -> float:
    return stock / divisor if divisor else math.inf


def _runs_short(queue: QueueView, repairs: float) -> float:
    """The chance of a backorder within so many of its own mean repair times."""
    if not 0 <= queue.level < math.inf:
        return float(queue.level < 0)
    return float(special.pdtrc(queue.level, queue.rate * queue.repair_time * repairs))


@register("priority", "random")
class Random(_Rule):
    """Draws the next part type by lot."""

    by_type = True

    def _score(self, queue: QueueView) -> float:
        return 0


@register("priority", "cost")
class Cost(_Rule):
    """Repairs first the type with the highest cost of a backorder."""

    by_type = True

    def _score(self, queue: QueueView) -> float:
        return -queue.shortage


@register("priority", "stock")
class Stock(_Rule):
    """Repairs first the type with the lowest stock level."""

    def _score(self, queue: QueueView) -> float:
        return queue.level


@register("priority", "rate")
class Rate(_WithRates):
    """Repairs first the type with the highest rate of demand."""

    by_type = True

    def _score(self, queue: QueueView) -> float:
        return -queue.rate


@register("priority", "shortfall")
class Shortfall(_Rule):
    """Repairs first the type whose stock level is furthest below its start."""

    def _score(self, queue: QueueView) -> float:
        return queue.level - queue.owned if queue.level < math.inf else math.inf


@register("priority", "cost-rate")
class CostRate(_WithRates):
    """Repairs first the type with the highest cost of a backorder times rate of demand."""

    def _score(self, queue: QueueView) -> float:
        return -queue.shortage * queue.rate


@register("priority", "ebt")
class EqualBackorderTimes(_WithRates):
    """Repairs first the type that is expected to run out soonest (Tiemessen and van Houtum 2010)."""

    def _score(self, queue: QueueView) -> float:
        return queue.level * queue.rate if queue.level < 0 else _ratio(queue.level + 1, queue.rate)


@register("priority", "myopic")
class Myopic(_WithRates):
    """Repairs first the type that is likeliest to have a backorder within its mean repair time."""

    def _score(self, queue: QueueView) -> float:
        return -_runs_short(queue, 1)


@register("priority", "stock-cost")
class StockCost(_Rule):
    """Repairs first the type with the lowest stock level over cost; if backordered, the lowest level times cost."""

    def _score(self, queue: QueueView) -> float:
        return queue.level * queue.shortage if queue.level < 0 else _ratio(queue.level, queue.shortage)


@register("priority", "ebt-cost")
class EqualBackorderTimesByCost(_WithRates):
    """Repairs first the type with the least expected time until it runs out, over its cost of a backorder.

    Van der Heijden leaves backordered types out. Here they go first, by cost.
    """

    def _score(self, queue: QueueView) -> float:
        return -queue.shortage if queue.level < 0 else _ratio(queue.level + 1, queue.rate * queue.shortage)


@register("priority", "myopic-cost")
class MyopicCost(_WithRates):
    """Repairs first the type for which one more unit saves most cost over an exponential repair time.

    Van der Heijden goes by the whole cost, and not by the saving.
    """

    def _score(self, queue: QueueView) -> float:
        demand = queue.rate * queue.repair_time
        return -queue.shortage * math.pow(demand / (1 + demand), max(queue.level + 1, 0))


@register("priority", "presbyopic")
class Presbyopic(_WithRates):
    """Repairs first the type with the highest cost times chance of a backorder within `horizon` repair times."""

    def __init__(self, horizon: Positive = 4) -> None:
        self._horizon = horizon

    def _score(self, queue: QueueView) -> float:
        return -queue.shortage * _runs_short(queue, self._horizon)

    def ranges(self, view: object) -> dict[str, Range]:
        """The values of `horizon` that a search may try."""
        return {"horizon": Range(0.5, 32, self._horizon)}
