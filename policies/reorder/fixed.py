"""Reorder policies whose levels the user sets."""

from dataclasses import replace

from twin.policies.decisions import Levels
from twin.policies.options import AtLeastOne, Count
from twin.policies.ranges import Range, levels_around
from twin.policies.registry import register
from twin.policies.views import PartView


class _Fixed:
    fixed: Levels  # a planner takes them from here, and need not ask

    def levels(self, view: PartView) -> Levels:
        """The user's levels, the same at every review."""
        return self.fixed


@register("reorder", "min-max")
class MinMax(_Fixed):
    """At or below `min`, order up to `max`."""

    def __init__(self, min: int, max: Count) -> None:
        self.fixed = Levels(min=min, max=max)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of `min` and `max` that a search may try."""
        return levels_around(view, self.fixed.min, self.fixed.max)


@register("reorder", "base-stock")
class BaseStock(_Fixed):
    """Order back up to `level`, one for one."""

    def __init__(self, level: Count) -> None:
        self.fixed = Levels(min=level - 1, max=level)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of `level` that a search may try."""
        return {"level": levels_around(view, self.fixed.min, self.fixed.max)["max"]}


@register("reorder", "fixed-quantity")
class FixedQuantity(_Fixed):
    """At or below `min`, order as many lots of `quantity` as lift the position above it."""

    def __init__(self, min: int, quantity: AtLeastOne) -> None:
        self.fixed = Levels(min=min, quantity=quantity)

    def ranges(self, view: PartView) -> dict[str, Range]:
        """The values of `min` and `quantity` that a search may try."""
        found = levels_around(view, self.fixed.min, self.fixed.quantity)
        return {"min": found["min"], "quantity": replace(found["max"], low=1)}
