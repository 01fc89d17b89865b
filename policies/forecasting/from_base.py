"""One review's forecast from the parts in service: the grids of time on which its questions are answered."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.policies.demand.counts import convolve, sum_of
from twin.policies.demand.families import Demand, Family
from twin.policies.demand.forecast import Forecast, poisson, tabulate
from twin.policies.forecasting.age_bands import can_condense
from twin.policies.forecasting.outlook import Outlook
from twin.policies.forecasting.paths import Paths
from twin.policies.forecasting.renewals import Renewals
from twin.policies.forecasting.survival import multiples
from twin.policies.lives.distributions import Floats, Values
from twin.policies.lives.restoration import Repaired
from twin.policies.lives.two_stage import TwoStage

_STEPS_PER_LIFE = 8  # time steps of the grid
_MOST_STEPS = 192
_MOST_ASKED = 40  # times asked about that are each made an edge of the grid
_MOST_INSTANTS = 12  # rounds or window openings that are each given a time step of their own
SHARED_PERIODS = 9  # the furthest that the grid goes which a review's usual questions share
_STEPS_PER_PERIOD = 4  # of that grid
_MOST_SHARING = 500  # positions. With more, the size of the grid costs more than setting it up
_RARE = 0.01  # the chance that a new part ends within it, below which only the present parts are counted
_MOST_COUNTS = 60_000  # positions times stretches; a larger table is matched to its means and variances


@dataclass
class Asked:
    """How many periods ahead the reviews' usual questions have gone, so that one grid can be laid for all."""

    periods: int = 2


@dataclass(frozen=True, eq=False)
class FromBase(Forecast):
    """One review's forecast, worked out on a grid of time steps for the stretches that are asked about."""

    outlook: Outlook
    outside_rate: float
    asked: Asked
    _grids: dict[tuple[object, bool], Renewals | Paths] = field(default_factory=dict)
    _answers: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict)

    @property
    def counted(self) -> int:
        """The jobs that are already due."""
        return int(self.outlook.parts.claimed.sum())

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of demand in each stretch."""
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
        """For each stretch, the chances of 0, 1, 2, ... units."""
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
