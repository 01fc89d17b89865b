"""Forecasts from the parts in service (Bates 2007, chapter 4; Veltman 2018, sections 4.2 and 4.3)."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from twin.policies.decisions import Plan
from twin.policies.distributions import Floats
from twin.policies.forecasting.counts import convolve, sum_of
from twin.policies.forecasting.demand import Demand, Family
from twin.policies.forecasting.forecast import Forecast, Steady, tabulate
from twin.policies.forecasting.models import Fitted
from twin.policies.forecasting.outlook import Outlook
from twin.policies.forecasting.renewals import Renewals
from twin.policies.forecasting.stays import multiples
from twin.policies.registry import register
from twin.policies.two_stage import TwoStage

_CELLS_PER_LIFE = 8
_REACH = 24  # lives; beyond that, demand goes on at the rate that it has settled to
_MOST_ASKED = 40  # times that are given a cell's edge of their own
_MOST_INSTANTS = 12  # rounds or window openings, likewise
_MOST_COUNTS = 60_000  # positions times stretches; a larger table is matched to its means and variances


@lru_cache(maxsize=256)  # the same object each time, so that levels set from it need not be worked out again
def _poisson(rate: float) -> Forecast:
    return Steady(Demand.of(Family.COUNT, rate, rate), 1.0)


@register("forecast", "installed-base")
class InstalledBase:
    """Uses all that the planner knows. With `planned` false, it forecasts as if nothing were replaced on plan."""

    _obsolescence = True

    def __init__(self, planned: bool = True) -> None:
        self._planned = planned
        self._history = Fitted()

    def forecast(self, outlook: Outlook) -> Forecast:
        if not len(outlook.parts):
            return _poisson(outlook.outside_rate)
        from_history = self._history.forecast(outlook)
        if outlook.view.life is None:
            return from_history
        if not self._planned:
            parts = outlook.parts
            outlook = replace(outlook, plan=Plan(), parts=replace(parts, due=parts.found, claimed=parts.found))
        return _FromBase(outlook if self._obsolescence else replace(outlook, obsolete=None))


@register("forecast", "dtrp")
class DelayTimeWithRetirement(InstalledBase):
    """Veltman's name for the same forecast of parts that are inspected and become obsolete."""


@register("forecast", "delay-time")
class DelayTime(InstalledBase):
    """It sees that a position has been retired, but does not foresee it."""

    _obsolescence = False


@dataclass(frozen=True, eq=False)
class _FromBase(Forecast):
    outlook: Outlook
    claimed: bool = True
    _grids: dict[bytes, Renewals] = field(default_factory=dict)

    def unclaimed(self) -> Forecast:
        return replace(self, claimed=False)

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        reach, outside = _REACH * self._life, self.outlook.outside_rate * (ends - starts)
        if ends.max() <= reach:
            mean, variance = self._renewals(starts, ends).moments(starts, ends, self.claimed)
            return mean + outside, variance + outside
        near = np.append(np.minimum(starts, reach), reach / 2), np.append(np.minimum(ends, reach), reach)
        mean, variance = self._renewals(*near).moments(*near, self.claimed)
        beyond = self._exposure(np.maximum(starts, reach), np.maximum(ends, reach))
        beyond /= np.maximum(self._exposure(near[0][-1:], near[1][-1:]), 1e-100)
        return mean[:-1] + beyond * mean[-1] + outside, variance[:-1] + beyond * variance[-1] + outside

    def table(self, starts: Floats, ends: Floats) -> Floats:
        large = len(ends) > 2 and len(ends) * len(self.outlook.parts) > _MOST_COUNTS
        if large or ends.max() > _REACH * self._life:
            return tabulate(Demand.of(Family.COUNT, *self.moments(starts, ends)))
        chances = sum_of(self._renewals(starts, ends).counts(starts, ends, self.claimed))
        if not (rate := self.outlook.outside_rate):
            return chances
        return np.maximum(convolve(chances, _poisson(rate).table(starts, ends)), 0)

    def _exposure(self, starts: Floats, ends: Floats) -> Floats:
        """The time in each stretch for which a position is not yet obsolete."""
        obsolete, now = self.outlook.obsolete, self.outlook.view.time
        if obsolete is None:
            return ends - starts
        return np.asarray(obsolete.limited_mean(now + ends) - obsolete.limited_mean(now + starts), dtype=float)

    @cached_property
    def _life(self) -> float:
        """A typical time from one demand to the next, on the busiest asset."""
        life, plan = self.outlook.view.life, self.outlook.plan
        assert life is not None
        stage = life.defect if isinstance(life, TwoStage) else life
        median = float(stage.inverse_survival(0.5)) or stage.expected()
        return min(min(median, plan.age) / max(float(self.outlook.parts.usage.max()), 1e-100), plan.every)

    def _renewals(self, starts: Floats, ends: Floats) -> Renewals:
        asked = np.unique(np.concatenate([starts, ends]))
        if (key := asked.tobytes()) not in self._grids:
            self._grids[key] = Renewals(self.outlook, self._edges(asked), brief=asked[-1] < self._life / 2)
        return self._grids[key]

    def _edges(self, asked: Floats) -> Floats:
        """The times asked about are edges, and a moment at which many parts may go has a thin cell to itself."""
        outlook, now, thin = self.outlook, self.outlook.view.time, 1e-6 * self.outlook.view.period
        end, many = max(float(asked[-1]), thin), len(asked) > _MOST_ASKED
        rounds = multiples(outlook.rounds.every if outlook.rounds else math.inf, now, now + end)
        instants = np.concatenate(
            [
                [now] if outlook.parts.due.any() else [],
                multiples(outlook.plan.every, now, now + end),
                rounds[: _MOST_INSTANTS * (len(rounds) <= _MOST_INSTANTS)],
                outlook.windows.openings(now, now + end, _MOST_INSTANTS),
            ]
        )
        turn = [float(outlook.obsolete.inverse_survival(0.5)) - now] if outlook.obsolete else []
        fixed = np.concatenate([[0, end], asked[:16] if many else asked, instants - now, instants - now + thin, turn])
        fixed = np.unique(np.clip(fixed, 0, end))
        fixed = fixed[np.diff(fixed, prepend=-math.inf) > thin / 10]
        widest = min(self._life / _CELLS_PER_LIFE, end / (32 if many else 4))
        pieces = np.ceil(np.diff(fixed) / widest - 1e-9).astype(int)
        edges: Floats = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), fixed)
        return edges
