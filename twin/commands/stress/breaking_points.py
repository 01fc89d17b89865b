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
_LEAST_TO_CALL = 2  # replications, for a level next to the breaking point. One will do for those on the way
_FAR = 3  # standard errors from a limit, beyond which a level needs no more
_NEAR = 1.5  # half-widths of a figure's interval from its limit, within which a straight line does the rest
_REFINEMENTS = 5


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
    """The search for one variant's breaking point in one factor. Only close calls get all the `replications`."""

    def __init__(self, cases: Cases, variant: str, factor: str, replications: int) -> None:
        self._cases = cases
        self._variant = variant
        self._factor = factor
        self._replications = replications
        self._people = 0 if factor in _LEVELS else _largest_crew(cases.models[variant], factor)
        self._levels = list(_LEVELS.get(factor) or _crew_levels(self._people))  # those tried in between join them

    def steps(self) -> _Steps:
        """Find the first level that fails, and close in on it until chance hides what is left."""
        if self._broken(self._levels[0]):
            return BreakingPoint()
        slopes: dict[int, float] = {}  # by requirement, between the first two levels on either side of its limit
        refinements = 0
        while True:
            if (bracket := (yield from self._bracket())) is None:
                return BreakingPoint(holds_to=self._levels[-1])
            holds, fails = bracket
            crossing = self._crossing(holds, fails)
            slope = min(crossing.slope, slopes.setdefault(crossing.requirement, crossing.slope))
            if not self._people and (near := self._near_limit(holds, fails, crossing.requirement)) is not None:
                return self._found(crossing, slope, near)
            if (between := self._between(holds, fails, crossing, refinements)) is not None:
                self._levels.insert(self._levels.index(fails), between)
                refinements += 1
            elif short := [level for level in bracket if self._runs(level) < self._replications]:
                yield self._case(short[0]), self._replications
            else:
                return self._found(crossing, slope, fails, *bracket)

    def _bracket(self) -> Generator[tuple[Case, int], None, tuple[float, float] | None]:
        """The first level that fails, and the one before it. None if even the worst holds."""
        while True:
            index = next((at for at, each in enumerate(self._levels) if not self._runs(each) or self._broken(each)), 0)
            ends = self._levels[index - 1 : index + 1] if index else self._levels[-1:]
            if not self._runs(ends[-1]):
                yield self._case(ends[-1]), 1
                continue
            doubted = [level for level in ends if not self._is_called(level, may_be_early=index > 0)]
            if not doubted:
                return (ends[0], ends[1]) if index else None
            runs = self._runs(doubted[-1])
            yield self._case(doubted[-1]), min(2 * runs, self._replications)

    def _is_called(self, level: float, may_be_early: bool) -> bool:
        """Whether it has had all its replications, or a few have shown it far from the limits."""
        runs = self._runs(level)
        if runs >= self._replications or runs < _LEAST_TO_CALL or not may_be_early:
            return runs >= self._replications
        own, unstressed = (self._cases.samples(self._case(each)) for each in (level, self._levels[0]))
        spreads = [max(one.std(ddof=1), other.std(ddof=1)) for one, other in zip(own, unstressed, strict=True)]
        margins = [_FAR * spread / math.sqrt(runs) or math.inf for spread in spreads]
        by_requirement = list(zip(self._excesses(level), margins, strict=True))
        return any(over > margin for over, margin in by_requirement) or all(
            -over > margin for over, margin in by_requirement
        )

    def _near_limit(self, holds: float, fails: float, which: int) -> float | None:
        """One of the two that has had all its replications, and that they can hardly tell from the limit."""
        for level in sorted((holds, fails), key=lambda level: abs(self._excesses(level)[which])):
            is_near = self._runs(level) >= self._replications and abs(
                self._excesses(level)[which]
            ) < _NEAR * self._half_width(level, which)
            if is_near and not self._on_limit(holds, which):
                return level
        return None

    def _between(self, holds: float, fails: float, crossing: _Crossing, refinements: int) -> float | None:
        """The next level to try, if any: twice where a straight line crosses the limit, and from then on half-way."""
        if self._people:
            people = round((holds + fails) * self._people / 2)
            return people / self._people if (holds - fails) * self._people > 1.5 else None
        level = float(f"{crossing.level if refinements < 2 else (holds + fails) / 2:.5g}")
        level = (holds + fails) / 2 if level in (holds, fails) else level
        return level if refinements < _REFINEMENTS else None

    def _found(self, crossing: _Crossing, slope: float, judged: float, *around: float) -> BreakingPoint:
        """Its interval is that of the figure at the level `judged`, along the `slope`, and takes in those `around`."""
        key = self._cases.requirements[crossing.requirement].key
        if self._people:
            return BreakingPoint(Figure(mean=judged, low=None, high=None), key)
        reach = self._half_width(judged, crossing.requirement) / slope
        ends = [crossing.level - reach, crossing.level + reach, *around]
        low, high = np.clip([min(ends), max(ends)], *self._range()).tolist()
        return BreakingPoint(Figure(mean=crossing.level, low=low, high=high), key)

    def _half_width(self, level: float, which: int) -> float:
        seen = self._cases.figures(self._case(level))[which]
        return max((seen["high"] or 0) - seen["mean"], seen["mean"] - (seen["low"] or 0))

    def _runs(self, level: float) -> int:
        return self._cases.runs(self._case(level))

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
        samples = self._cases.samples(self._case(level))
        return [each.excess(float(own.mean())) for each, own in zip(self._cases.requirements, samples, strict=True)]

    def _broken(self, level: float) -> bool:
        return max(self._excesses(level)) > 0
