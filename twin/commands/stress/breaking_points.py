"""Breaking points: how far one factor alone can go, for the whole run, before a requirement fails on average."""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeAlias

import numpy as np

from twin.commands.stress.cases import Case, Cases
from twin.commands.stress.conditions import relevant_factors
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.simulation.intervals import Figure

_SLOWER = (1, 1.25, 1.5, 2, 3, 5)
# The levels to try for each factor, from unstressed to worst.
_LEVELS = {
    "life": (1, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5),
    "usage": (1, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2),
    "lead_time": _SLOWER,
    "repair_time": _SLOWER,
    "transit": _SLOWER,
    "swap_time": _SLOWER,
    "travel": _SLOWER,
    "access": (1, 0.95, 0.9, 0.8, 0.7, 0.6, 0.5),
    "missed_windows": (0, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1),
}
_ROUGH_REPLICATIONS = 2  # enough to find roughly at which level it breaks
_REFINEMENTS = 4


class BreakingPoint(NamedTuple):
    """The level of one factor at which a variant stops meeting its requirements. Empty if it fails unstressed."""

    at: Figure | None = None
    requirement: str | None = None  # that fails first
    holds_to: float | None = None  # the worst level tried, if it does not break


# A search yields each case that it needs with a number of replications, and goes on once they have been run.
_Steps: TypeAlias = Generator[tuple[Case, int], None, BreakingPoint]


def breaking_points(cases: Cases, replications: int) -> dict[str, dict[str, BreakingPoint]]:
    """Find the breaking points by variant and factor. The searches go in step, which keeps the workers busy."""
    found = {name: dict.fromkeys(relevant_factors(model), BreakingPoint()) for name, model in cases.models.items()}
    searches = {
        (name, factor): _Search(cases, name, factor, replications).steps() for name in found for factor in found[name]
    }
    while searches:
        wanted = []
        for (name, factor), search in list(searches.items()):
            try:
                wanted.append(next(search))
            except StopIteration as end:
                found[name][factor] = end.value
                del searches[name, factor]
        cases.simulate(wanted)
    return found


def _largest_crew(model: Model, factor: str) -> int:
    """Of those that this factor cuts."""
    crews = [crew for crew in model.crews if factor in ("crew", f"crews.{crew.trade}")]
    return int(max(size for crew in crews for _, size in crew.shifts if size < math.inf))


def _crew_levels(size: int) -> tuple[float, ...]:
    """Up to six shares of the crew, in whole people, from all of it down to one person."""
    sizes = np.unique(np.linspace(1, size, 6).round())
    return tuple(people / size for people in reversed(sizes.tolist()))


class _Crossing(NamedTuple):
    """Where a straight line between two levels crosses a requirement's limit."""

    level: float
    requirement: int  # its number
    slope: float  # the change in its figure for a unit change of level


class _Search:
    """The search for one variant's breaking point in one factor.

    `holds` and `fails` are always two levels that have been run, with the breaking point between them.
    """

    def __init__(self, cases: Cases, variant: str, factor: str, replications: int) -> None:
        self._cases = cases
        self._variant = variant
        self._factor = factor
        self._replications = replications
        self._levels = _LEVELS.get(factor) or _crew_levels(_largest_crew(cases.models[variant], factor))

    def steps(self) -> _Steps:
        """Find roughly the first level that fails, confirm it with all replications, and then narrow it down."""
        levels = self._levels
        if self._broken(levels[0]):
            return BreakingPoint()
        index = 1
        while index + 1 < len(levels):
            yield self._case(levels[index]), _ROUGH_REPLICATIONS
            if self._broken(levels[index]):
                break
            index += 1
        while index < len(levels):
            yield self._case(levels[index]), self._replications
            if not self._broken(levels[index]):
                index += 1
                continue
            yield self._case(levels[index - 1]), self._replications
            if self._broken(levels[index - 1]):
                index -= 1
                continue
            narrow = self._narrow_crew if self._factor.startswith("crew") else self._narrow
            return (yield from narrow(levels[index - 1], levels[index]))
        return BreakingPoint(holds_to=levels[-1])

    def _narrow_crew(self, holds: float, fails: float) -> _Steps:
        """Halve the gap until the two crews differ by one person."""
        size = _largest_crew(self._cases.models[self._variant], self._factor)
        while (holds - fails) * size > 1.5:
            tried = round((holds + fails) * size / 2) / size
            yield self._case(tried), self._replications
            if self._broken(tried):
                fails = tried
            else:
                holds = tried
        which = self._crossing(holds, fails).requirement
        return BreakingPoint(Figure(mean=fails, low=None, high=None), self._cases.requirements[which].key)

    def _narrow(self, holds: float, fails: float) -> _Steps:
        """Try where a straight line crosses the limit, and then halve the gap, until chance hides what is left."""
        first = self._crossing(holds, fails)
        for step in range(_REFINEMENTS):
            guess = first.level if step == 0 else (holds + fails) / 2
            tried = float(f"{guess:.5g}")
            yield self._case(tried), self._replications
            if self._broken(tried):
                fails = tried
            else:
                holds = tried
            level, which, local_slope = self._crossing(holds, fails)
            seen = self._cases.figures(self._case(tried))[which]
            half_width = max((seen["high"] or 0) - seen["mean"], seen["mean"] - (seen["low"] or 0))
            slope = first.slope if step == 0 else min(first.slope, local_slope)
            ends = [level - half_width / slope, level + half_width / slope]
            if abs(self._excesses(tried)[which]) < half_width and not self._on_limit(holds, which):
                break
        else:
            ends += [holds, fails]
        low, high = np.clip([min(ends), max(ends)], *self._range()).tolist()
        return BreakingPoint(Figure(mean=level, low=low, high=high), self._cases.requirements[which].key)

    def _on_limit(self, level: float, which: int) -> bool:
        """A figure that rests on its limit, as with no overruns at all, gives no hint of where it will leave it."""
        requirement = self._cases.requirements[which]
        seen = self._cases.figures(self._case(level))[which]
        rounding = 2e-9 * abs(requirement.limit)
        width = (seen["high"] or 0) - (seen["low"] or 0)
        return bool(requirement.excess(seen["mean"]) >= -rounding and width <= rounding)

    def _range(self) -> tuple[float, float]:
        return (0, 1) if max(self._levels) == 1 else (1, math.inf)

    def _crossing(self, holds: float, fails: float) -> _Crossing:
        """The crossing of the requirement that fails first on the way from `holds` to `fails`."""
        crossings = []
        for which, (before, after) in enumerate(zip(self._excesses(holds), self._excesses(fails), strict=True)):
            if after > 0:
                rise = after - before
                crossings.append((-before / rise, which, rise))
        share, which, rise = min(crossings)
        if self._on_limit(holds, which):
            share = 0.5
        return _Crossing(holds + share * (fails - holds), which, rise / (abs(fails - holds) or 1e-12))

    def _case(self, level: float) -> Case:
        return Case(self._variant, Condition.of_factor(self._factor, float(level)))

    def _excesses(self, level: float) -> list[float]:
        figures = self._cases.figures(self._case(level))
        return [each.excess(seen["mean"]) for each, seen in zip(self._cases.requirements, figures, strict=True)]

    def _broken(self, level: float) -> bool:
        return max(self._excesses(level)) > 0
