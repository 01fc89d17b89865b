"""The price of the opening stock, which no run pays. A search that chose that stock freely would buy too much of it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from twin.reporting.formats import Summary, number, plural
from twin.scenarios.errors import listing
from twin.scenarios.model.model import Model
from twin.simulation import run_summary
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import figure
from twin.simulation.requirements import Requirement

INVESTMENT = "metrics.investment"


def investment(model: Model) -> float:
    """The figure `metrics.investment`, which is known without a run."""
    return float(sum(part.spec.investment for part in model.parts))


@dataclass(frozen=True)
class StockCharge:
    """The parts whose opening stock is added to the cost, at its price spread over the horizon."""

    parts: tuple[str, ...]

    @classmethod
    def of(cls, models: Iterable[Model], limits: Sequence[Requirement]) -> "StockCharge":
        """Charge the parts whose stock differs among these models, and has a price that nothing else holds down."""
        if any(limit.key == INVESTMENT and limit.at_most for limit in limits):
            return cls(())
        stocks: dict[str, set[int]] = {}
        free = set()
        for model in models:
            for part in model.parts:
                stocks.setdefault(part.name, set()).add(part.spec.opening_stock)
                if part.spec.investment and not part.spec.costs.holding:
                    free.add(part.name)
        return cls(tuple(name for name, counts in stocks.items() if len(counts) > 1 and name in free))

    def by_part(self, model: Model) -> dict[str, float]:
        """The charge per time unit for each of the parts."""
        prices = {part.name: part.spec.investment for part in model.parts}
        return {name: prices.get(name, 0) / model.horizon for name in self.parts}

    def rate(self, model: Model) -> float:
        """The charge per time unit for all of them."""
        return math.fsum(self.by_part(model).values())

    def summary(self, winner: Model, won: Sequence[Outcome], base: Model, written: Sequence[Outcome]) -> dict[str, Any]:
        """The summary's `stock_charge`, which it has only if some part is charged."""
        if not self.parts:
            return {}
        total, base_total = (
            run_summary.values(model, outcomes)["metrics.cost_rate"] + self.rate(model)
            for model, outcomes in ((winner, won), (base, written))
        )
        return {
            "stock_charge": {
                "parts": self.by_part(winner),
                "charge_rate": self.rate(winner),
                "total_rate": figure(total),
                "base": {"parts": self.by_part(base), "charge_rate": self.rate(base), "total_rate": figure(base_total)},
                "difference": figure(total - base_total, least=-math.inf),
            }
        }

    def notes(self, winner: Model, base: Model) -> Iterator[str]:
        """Say what is charged and why, and where a stock that is left out escapes the charge."""
        if not self.parts:
            return
        span = f"{winner.horizon:,.10g} {plural(winner.time_unit or 'time unit')}"
        price, before = (number(self.rate(model) * model.horizon) for model in (winner, base))
        yield (
            f"The opening stock of {listing(self.parts, 3)} has a price but no holding cost and no limit, so the "
            f"search added that price to the cost, spread over the {span} with no resale value: {price} for the "
            f"winner and {before} as written. metrics.cost_rate leaves it out. To count the stock otherwise, give "
            "costs.holding or --at-most investment=X."
        )
        for label, model in (("as written", base), ("in the winner", winner)):
            if endless := [part.name for part in model.parts if part.name in self.parts and part.spec.stock is None]:
                yield (
                    f"No stock is given for {listing(endless, 3)} {label}, so a spare is always at hand and nothing "
                    "is charged for it. No real stock can match that."
                )


def with_charge(summary: Summary) -> Summary:
    """The summary as it is shown: the winner's, the base's and their difference in cost include any charge."""
    charge = summary.get("stock_charge")
    if charge is None:
        return summary
    return {
        **_charged(summary, charge),
        "base": _charged(summary["base"], charge["base"]),
        "difference": summary["difference"] | {"cost_rate": charge["difference"]},
    }


def _charged(figures: Summary, charge: Summary) -> Summary:
    def raised(cost: Summary, by: float) -> Summary:
        return {end: None if value is None else value + by for end, value in cost.items()}

    return {
        **figures,
        "metrics": figures["metrics"] | {"cost_rate": charge["total_rate"]},
        "costs": figures["costs"] | {"opening_stock": dict.fromkeys(("mean", "low", "high"), charge["charge_rate"])},
        "parts": {
            name: part | {"cost_rate": raised(part["cost_rate"], charge["parts"].get(name, 0))}
            for name, part in figures["parts"].items()
        },
    }
