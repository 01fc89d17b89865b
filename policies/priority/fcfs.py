"""First come, first served."""

from collections.abc import Sequence

from twin.policies.registry import register
from twin.policies.views import ShopView


@register("priority", "fcfs")
class FirstComeFirstServed:
    def rank(self, view: ShopView) -> Sequence[float]:
        return range(len(view.waiting))
