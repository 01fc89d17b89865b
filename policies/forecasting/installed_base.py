"""Forecasts from the parts in service (Bates 2007, chapter 4; Veltman 2018, sections 4.2 and 4.3)."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.policies.decisions import Plan
from twin.policies.demand.counts import convolve, sum_of
from twin.policies.demand.families import Demand, Family
from twin.policies.demand.forecast import Forecast, poisson, tabulate, total
from twin.policies.forecasting.age_bands import can_condense, in_order_of_age
from twin.policies.forecasting.correction import Correction
from twin.policies.forecasting.level_tracker import LevelTracker
from twin.policies.forecasting.outlook import Outlook
from twin.policies.forecasting.paths import Paths
from twin.policies.forecasting.renewals import Renewals
from twin.policies.forecasting.survival import multiples
from twin.policies.forecasting.with_effects import WithEffects, by_factor
from twin.policies.lives.distributions import Exponential, Floats, Values
from twin.policies.lives.effects import NO_EFFECTS, Effects
from twin.policies.lives.restoration import Repaired
from twin.policies.lives.two_stage import TwoStage
from twin.policies.registry import register

_STEPS_PER_LIFE = 8  # time steps of the grid
_MOST_STEPS = 192
_MOST_ASKED = 40  # times asked about that are each made an edge of the grid
_MOST_INSTANTS = 12  # rounds or window openings that are each given a time step of their own
SHARED_PERIODS = 9  # the furthest that the grid goes which a review's usual questions share
_STEPS_PER_PERIOD = 4  # of that grid
_MOST_SHARING = 500  # positions. With more, the size of the grid costs more than setting it up
_RARE = 0.01  # the chance that a new part ends within it, below which only the present parts are counted
_MOST_COUNTS = 60_000  # positions times stretches; a larger table is matched to its means and variances


@register("forecast", "installed-base")
class InstalledBaseForecast:
    """Forecasts demand from the ages of the parts in service, the plan, the inspections and the windows.

    With `planned` false, it forecasts as if nothing were replaced on plan. By default it corrects itself from its past
    errors wherever its model of the life may be wrong.
    """

    _obsolescence = True

    def __init__(self, planned: bool = True, correct: bool | None = None) -> None:
        self._planned = planned
        self._correct = correct
        self._asked = _Asked()
        self._start_afresh(NO_EFFECTS, 0.0)

    def _start_afresh(self, effects: Effects, now: float) -> None:
        self._effects = effects
        self._level = LevelTracker.of(effects.level, now) if effects.level else None
        self._correction = Correction()
        self._last: Forecast | None = None  # before correction
        self._last_moments: tuple[float, float] | None = None  # of its first period, if it is corrected

    def forecast(self, outlook: Outlook) -> Forecast:
        """Learn from the last period's error, and forecast the demand from this review on."""
        period = outlook.view.period
        if outlook.effects is not self._effects:
            self._start_afresh(outlook.effects, outlook.view.time)
        if len(outlook.demand):
            self._learn(period, float(outlook.demand[-1]))
        if not len(outlook.parts):
            self._last = self._last_moments = None
            return poisson(outlook.outside_rate)
        cohorts = [self._as_assumed(each) for each in outlook.cohorts or [outlook] if len(each.parts)]
        bands = [band for each in cohorts for band in by_factor(each)]
        rates = [outlook.outside_rate] + [0.0] * (len(bands) - 1)
        forecast = total([_FromBase(each, rate, self._asked) for each, rate in zip(bands, rates, strict=True)])
        planned = [each for each in cohorts if each.plan.replaces or each.parts.due.any()]
        certain = total([_FromBase(_failing_at(each, 0), 0.0, self._asked) for each in planned])
        if self._level or self._effects.repeats:
            unaffected = total([certain, poisson(outlook.outside_rate)])
            forecast = WithEffects(forecast, unaffected, self._repeat_chance(outlook), self._level, outlook.view.time)
        self._last = forecast
        correct = self._correct
        if correct is None:
            correct = outlook.fallible and self._planned
        if not correct:
            return forecast
        means, variances = forecast.moments(np.arange(2.0) * period, np.arange(1.0, 3.0) * period)
        self._last_moments = float(means[0]), float(variances[0])
        return self._correction.applied(forecast, certain, period)

    def _learn(self, period: float, demand: float) -> None:
        if self._last_moments is not None:
            self._correction.learn(*self._last_moments, demand)
        if isinstance(self._last, WithEffects):
            self._level = self._last.level_after(period, demand)

    def _repeat_chance(self, outlook: Outlook) -> float:
        life = outlook.view.life
        if self._effects.repeats is None or life is None:
            return 0.0
        factors = outlook.parts.factor + 1e-100
        return self._effects.repeats.added(life.expected() / np.average(factors, weights=factors))

    def _as_assumed(self, outlook: Outlook) -> Outlook:
        if outlook.view.life is None:
            outlook = _failing_at(outlook, outlook.failure_rate)
        if not self._planned:
            parts = replace(outlook.parts, due=outlook.parts.found, claimed=outlook.parts.found)
            outlook = replace(outlook, plan=Plan(), parts=parts)
        if not self._obsolescence:
            outlook = replace(outlook, obsolete=None)
        return in_order_of_age(outlook)


def _failing_at(outlook: Outlook, rate: float) -> Outlook:
    return replace(outlook, view=replace(outlook.view, life=Exponential(1 / max(rate, 1e-30))))


@register("forecast", "dtrp")
class DelayTimeWithRetirement(InstalledBaseForecast):
    """Veltman's name for the installed-base forecast of parts that are inspected and become obsolete."""


@register("forecast", "delay-time")
class DelayTime(InstalledBaseForecast):
    """The installed-base forecast that sees when a position has been retired, but does not foresee it."""

    _obsolescence = False


@dataclass
class _Asked:
    """How many periods ahead the reviews' usual questions have gone, so that one grid can be laid for all."""

    periods: int = 2


@dataclass(frozen=True, eq=False)
class _FromBase(Forecast):
    """One review's forecast, worked out on a grid of time steps for the stretches that are asked about."""

    outlook: Outlook
    outside_rate: float
    asked: _Asked
    _grids: dict[tuple[object, bool], Renewals | Paths] = field(default_factory=dict)
    _answers: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict)

    @property
    def counted(self) -> int:
        return int(self.outlook.parts.claimed.sum())

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        asked = starts.tobytes() + ends.tobytes()
        if asked not in self._answers:
            self._answers[asked] = self._moments(starts, ends)
        return self._answers[asked]

    def _moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        outside = self.outside_rate * (ends - starts)
        if self._is_within_reach(ends):
            mean, variance = self._renewals(starts, ends, self._condensed).moments(starts, ends)
            return mean + outside, variance + outside
        reach = self._reach
        # One more stretch, the grid's second half, gives the rate at which demand goes on beyond the grid.
        near_starts = np.append(np.minimum(starts, reach), reach / 2)
        near_ends = np.append(np.minimum(ends, reach), reach)
        mean, variance = self._renewals(near_starts, near_ends, self._condensed).moments(near_starts, near_ends)
        beyond = self._exposure(np.maximum(starts, reach), np.maximum(ends, reach))
        beyond /= np.maximum(self._exposure(near_starts[-1:], near_ends[-1:]), 1e-100)
        return mean[:-1] + beyond * mean[-1] + outside, variance[:-1] + beyond * variance[-1] + outside

    def table(self, starts: Floats, ends: Floats) -> Floats:
        large = self._condensed or (len(ends) > 2 and len(ends) * len(self.outlook.parts) > _MOST_COUNTS)
        grid = None if large or not self._is_within_reach(ends) else self._renewals(starts, ends)
        if not isinstance(grid, Renewals):
            return tabulate(Demand.of(Family.COUNT, *self.moments(starts, ends)))
        chances = sum_of(grid.counts(starts, ends))
        rate = self.outside_rate
        if not rate:
            return chances
        return np.maximum(convolve(chances, poisson(rate).table(starts, ends)), 0)

    def _exposure(self, starts: Floats, ends: Floats) -> Floats:
        """The time in each stretch for which a position needs spares. Planned work goes on when it is obsolete."""
        obsolete = self.outlook.obsolete
        now = self.outlook.view.time
        if obsolete is None or self.outlook.plan.replaces:
            return ends - starts
        return np.asarray(obsolete.limited_mean(now + ends) - obsolete.limited_mean(now + starts), dtype=float)

    @cached_property
    def _life(self) -> float:
        """A typical time from one demand to the next, on the busiest asset."""
        life = self.outlook.view.life
        plan = self.outlook.plan
        assert life is not None
        usage = float(self.outlook.parts.usage.max())
        stages = [life.defect, life.delay] if isinstance(life, TwoStage) else [life]
        medians = [float(stage.inverse_survival(0.5)) or stage.expected() for stage in stages]
        if self.outlook.rounds is not None:
            medians[1:] = [min(delay, usage * self.outlook.rounds.every / 2) for delay in medians[1:]]
        return min(min(sum(medians), plan.usual_age) / max(usage, 1e-100), plan.every)

    @cached_property
    def _reach(self) -> float:
        """How far the grid goes. Beyond it, demand goes on at the rate that it has settled to."""
        outlook = self.outlook
        usage = self.outlook.parts.usage
        assert outlook.view.life is not None
        slowest = outlook.view.life.expected() / usage[usage > 0].min(initial=math.inf)
        gone = float(outlook.obsolete.inverse_survival(0.001)) - outlook.view.time if outlook.obsolete else 0
        return float(
            np.clip(max(8 * slowest, 2 * gone), self._life * _MOST_STEPS / _STEPS_PER_LIFE, self._life * _MOST_STEPS)
        )

    @cached_property
    def _condensed(self) -> bool:
        return can_condense(self.outlook)

    def _is_within_reach(self, ends: Floats) -> bool:
        last: float = max(ends.tolist())
        return last <= self._life or last <= self._reach

    def _renewals(self, starts: Floats, ends: Floats, condensed: bool = False) -> Renewals | Paths:
        period = self.outlook.view.period
        last = max(ends.tolist())
        if self._is_usual(starts, ends, last) and (condensed or len(self.outlook.parts) <= _MOST_SHARING):
            self.asked.periods = max(self.asked.periods, math.ceil(last / period - 1e-9))
            key: tuple[object, bool] = self.asked.periods, condensed
            if key not in self._grids:
                asked: Values = np.arange(self.asked.periods * _STEPS_PER_PERIOD + 1) * (period / _STEPS_PER_PERIOD)
                self._grids[key] = self._grid(asked, condensed, self._has_successors(asked[-1]))
        else:
            asked = np.unique(np.concatenate([starts, ends]))
            key = asked.tobytes(), condensed
            if key not in self._grids:
                self._grids[key] = self._grid(asked, condensed, successors=True)
        return self._grids[key]

    def _is_usual(self, starts: Floats, ends: Floats, last: float) -> bool:
        """Whether these stretches are of some periods, as a review's are, and a period is short against a life."""
        period = self.outlook.view.period
        if period > self._life / 2 or not period <= last <= SHARED_PERIODS * period:
            return False
        return all(
            not start or end - start >= period / 2 for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
        )

    def _has_successors(self, until: float) -> bool:
        """Whether a part that is fitted now could well have gone again by then."""
        outlook = self.outlook
        plan = outlook.plan
        assert outlook.view.life is not None
        if until > self._life / 4 or plan.practice or plan.tolerance or outlook.rounds or outlook.windows.pull_forward:
            return True
        oldest = until * outlook.parts.usage.max()
        return plan.every < math.inf or bool(outlook.view.life.survival(oldest) < 1 - _RARE)

    def _grid(self, asked: Floats, condensed: bool, successors: bool) -> Renewals | Paths:
        if isinstance(self.outlook.view.life, Repaired) or self.outlook.view.in_place:
            return Paths(self.outlook, self._edges(asked))
        return Renewals(self.outlook, self._edges(asked), asked[-1] < self._life / 2, condensed, successors)

    def _edges(self, asked: Floats) -> Floats:
        """The times asked about are edges, and a moment at which many parts may go has a thin step to itself."""
        outlook = self.outlook
        now = self.outlook.view.time
        thin = 1e-6 * self.outlook.view.period
        end = max(float(asked[-1]), thin)
        many = len(asked) > _MOST_ASKED
        rounds = multiples(outlook.rounds.every if outlook.rounds else math.inf, now, now + end)
        instants = np.concatenate(
            [
                [now] if outlook.parts.due.any() else [],
                multiples(outlook.plan.every, now, now + end),
                rounds if len(rounds) <= _MOST_INSTANTS else [],
                outlook.windows.openings(now, now + end, _MOST_INSTANTS),
            ]
        )
        turn = [float(outlook.obsolete.inverse_survival(0.5)) - now] if outlook.obsolete else []
        widest = min(max(self._life / _STEPS_PER_LIFE, end / _MOST_STEPS), end / (32 if many else 4))
        if not (len(instants) or turn or many or asked[0]) and _all_within(asked[1:] - asked[:-1], thin, widest):
            return asked
        fixed = np.concatenate([[0, end], asked[:16] if many else asked, instants - now, instants - now + thin, turn])
        fixed = np.unique(np.clip(fixed, 0, end))
        fixed = fixed[np.diff(fixed, prepend=-math.inf) > thin / 10]
        pieces = np.ceil(np.diff(fixed) / widest - 1e-9).astype(int)
        edges: Floats = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), fixed)
        return edges


def _all_within(values: Floats, least: float, most: float) -> bool:
    return bool(len(values) and least <= values.min() and values.max() <= most)
