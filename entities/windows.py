"""The window calendar: when planned and defect work may start. Every stretch is [from, to)."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.entities.turns import multiple
from twin.policies.lives.distributions import Floats


class Stretches:
    """Stretches of time, merged where they overlap."""

    def __init__(self, stretches: Iterable[tuple[float, float]] = ()) -> None:
        self._starts: list[float] = []
        self._ends: list[float] = []
        for start, end in sorted(stretches):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)
        self._edges = np.array([[-math.inf, *self._starts, math.inf], [-math.inf, *self._ends, math.inf]])

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self._starts, self._ends, strict=True)

    def unfinished(self, time: float) -> tuple[float, float, int]:
        """Return the start, end and number of the first stretch that is not over by then; infinite if there is none."""
        index = bisect.bisect_right(self._ends, time)
        if index == len(self._ends):
            return math.inf, math.inf, -1
        return self._starts[index], self._ends[index], index

    def next_outside(self, time: float) -> float:
        """Return the first moment from `time` on that lies in no stretch."""
        index = bisect.bisect_right(self._starts, time) - 1
        return max(time, self._ends[index]) if index >= 0 else time

    def before(self, times: Floats) -> Floats:
        """Return, for each time, the start and end of the last stretch that began before it, and the next start."""
        index = np.searchsorted(self._edges[0, 1:-1], times * (1 - 1e-12))
        return np.array([self._edges[0, index], self._edges[1, index], self._edges[0, index + 1]])

    def edges(self, start: float, end: float) -> list[float]:
        """List those of the stretches' starts, and then of their ends, that lie from `start` to just before `end`."""
        inside: list[float] = self._edges[(start <= self._edges) & (self._edges < end)].tolist()
        return inside


class WindowNeeds(NamedTuple):
    """The time that must be left of a window for a swap to start."""

    planned: float
    failure: float


class Slot(NamedTuple):
    """A stretch of a window in which a job may start."""

    opens: float  # the first moment at which work may start
    until: float  # and the first after that at which it may not
    closes: float  # the end of its window, which nights and weekends do not bring about


class Gap(NamedTuple):
    """The end of one of an asset's windows, and the wait for the next. All its fields are times."""

    pulled_at: float  # when, in the first, work is pulled forward
    last: float  # the end of its last open stretch
    closes: float
    following: float  # when the next one opens

    def too_late(self, needs: float) -> float:
        """Return the time from which a job that `needs` so long of the first window can no longer start in it."""
        return min(self.last, self.closes - needs * (1 - 1e-9))


@dataclass(frozen=True)
class Calendar:
    """Recurring windows, or listed ones, less the blackouts. With neither it is open outside blackouts."""

    every: float | None = None
    length: float = math.inf
    offset: float = 0.0
    stagger_over: int = 1  # the windows of the i-th asset in the rota come i / stagger_over of a cycle late
    rota: NDArray[np.int64] | None = field(default=None, compare=False)  # each asset's place; else its own number
    dates: Stretches | None = None
    own: Mapping[int, Stretches] = field(default_factory=dict)  # for these assets, in place of the above
    blackout: Stretches = field(default_factory=Stretches)
    off: Stretches = field(default_factory=Stretches)  # the hours and days of a window on which no work starts
    pull_forward: float = 0.0  # how long before a window ends, or as it opens if that is later
    missed: Callable[[int, int, float], bool] | None = None  # by asset, and the window's number and start

    @cached_property
    def _closed(self) -> Stretches:
        return Stretches([*self.blackout, *self.off])

    @cached_property
    def _never_closes(self) -> bool:
        return self.every is None and not (self.has_windows or any(self._closed))

    @property
    def has_windows(self) -> bool:
        """Whether work is confined to windows, and not merely kept out of blackouts."""
        return bool(self.own) or self.dates is not None or self._recurs

    @property
    def differs_by_asset(self) -> bool:
        """Whether assets have their windows at different times."""
        return bool(self.own) or self.stagger_over > 1

    @property
    def _recurs(self) -> bool:
        return self.every is not None and self.length < self.every

    # One asset, one moment

    def next_open(self, asset: int, time: float) -> float:
        """Return the first moment from `time` on at which this asset's window is open; infinity if it never is."""
        return self.slot(asset, time).opens

    def slot(self, asset: int, time: float, needs: float = 0.0) -> Slot:
        """Return the asset's first slot from `time` on, for work that `needs` so long before its window closes."""
        while time < math.inf:
            start, end, number = self._window(asset, time)
            if needs > self.length and self._recurs and asset not in self.own:
                break
            if number >= 0 and self.missed is not None and self.missed(asset, number, start):
                time = end
                continue
            opens = max(time, start)
            time = self._closed.next_outside(opens)
            if time != opens or time == math.inf:
                continue
            closes = min(end, self.blackout.unfinished(time)[0])
            # Work that fits exactly may start, whatever the rounding.
            latest = closes - needs + 1e-9 * needs if needs else closes
            if time < latest:
                return Slot(time, min(latest, self._closed.unfinished(time)[0]), closes)
            time = closes
        return Slot(math.inf, math.inf, math.inf)

    def gaps(self, asset: int, time: float) -> Iterator[Gap]:
        """Yield the gap after each of the asset's windows from `time` on. Recurring windows never run out."""
        opens, until, closes = self.slot(asset, time)
        while closes < math.inf:
            last = until if until == closes else self.last_open(np.array([asset]), np.array([closes])).item()
            following = self.slot(asset, closes)
            yield Gap(max(opens, last - self.pull_forward), last, closes, following.opens)
            opens, until, closes = following

    def _window(self, asset: int, time: float) -> tuple[float, float, int]:
        """The start, end and number of the asset's first window that is not over by then. No window is number -1."""
        listed = self.own.get(asset, self.dates)
        if listed is not None:
            return listed.unfinished(time)
        if self.every is None or not self._recurs:
            return -math.inf, math.inf, -1
        shift = float(self._late(asset)) + self.offset / self.every % 1
        cycle = math.floor(time / self.every - shift)
        while True:
            start = multiple(cycle + shift, self.every)
            end = multiple(1, start + self.length)
            if time < end:
                return start, end, cycle + 2
            cycle += 1

    # Many at once, for a forecast

    def last_open(self, assets: NDArray[np.int64], times: Floats) -> Floats:
        """Return, for each asset (rows, or one for all) and time, the end of the last open stretch before it."""
        last = times + np.zeros((len(assets) if self.differs_by_asset else 1, 1))
        if self._never_closes:
            return last
        while True:
            last = np.minimum(last, self._before(assets, last)[1])
            start, end, _ = self._closed.before(last)
            closed = (last <= end) & (last > 0)
            if not closed.any():
                return np.asarray(last, dtype=float)
            last = np.where(closed, start, last)

    def pulled(self, assets: NDArray[np.int64], workable: Floats, fitted: Floats) -> Floats:
        """Return the time up to which work is pulled into the windows until `workable`, for parts fitted by then."""
        if not self.has_windows:
            return workable
        opened, ended, reach = self._before(assets, np.maximum(workable, -1))
        opened = np.maximum(self._first_open(assets, opened), np.minimum(ended, 1e15) - self.pull_forward)
        reach = self._first_open(assets, reach)
        was_pulled = (opened >= fitted[:, None] * (1 - 1e-9)) & (opened < workable)
        pulled: Floats = np.where(was_pulled, reach * (1 - 1e-9), workable)
        return pulled

    def _first_open(self, assets: NDArray[np.int64], starts: Floats) -> Floats:
        """The first moment at which work may start, from each of these starts of windows on."""
        times: Floats = np.clip(starts, -1, 1e15)
        while True:
            closed_until = self._closed.before(times * (1 + 1e-11))[1]
            closed = times < closed_until
            if not closed.any():
                return times
            _, window_end, following = self._before(assets, np.maximum(closed_until, 0) * (1 + 1e-11))
            reopens = np.where(closed_until < window_end, closed_until, np.minimum(following, 1e15))
            times = np.where(closed, reopens, times)

    def _before(self, assets: NDArray[np.int64], times: Floats) -> Floats:
        """Like `Stretches.before`, of each asset's windows."""
        if self.dates is not None:
            found = self.dates.before(times)
        elif self.every is not None and self._recurs:
            late = self._late(assets)[:, None] if self.stagger_over > 1 else 0
            shift = late + self.offset / self.every
            opened = (np.ceil(times / self.every - shift - 1e-9) - 1 + shift) * self.every
            found = np.array([opened, opened + self.length, opened + self.every])
        else:
            found = np.multiply.outer([-math.inf, math.inf, math.inf], np.ones_like(times))
        if self.own:
            for row, asset in enumerate(assets.tolist()):
                if asset in self.own:
                    found[:, row] = self.own[asset].before(times[row])
        return found

    def openings(self, start: float, end: float, most: int) -> list[float]:
        """List when the fleet's windows open, or pull work. It is empty if over `most` open, or assets differ."""
        if self._never_closes and not self.pull_forward:
            return []
        edges = self._closed.edges(start, end) + (self.dates.edges(start, end) if self.dates else [])
        if self.differs_by_asset or (len(edges) > 50 * most):
            return []
        if self.every is not None:
            shift = self.offset / self.every % 1
            first = math.floor(start / self.every - shift)
            edges += [multiple(count + shift, self.every) for count in range(first, first + most + 2)]
        opens = [time for time in edges if start <= time < end and self.next_open(0, time) == time]
        if len(opens) > most:
            return []
        pulls = (gap.pulled_at for gap in self.gaps(0, start)) if 0 < self.pull_forward < math.inf else ()
        return [*opens, *itertools.takewhile(lambda time: time < end, pulls)]

    def phases(self, assets: NDArray[np.int64]) -> Floats:
        """Return how late each asset's windows come, from 0 to 1, so that assets with similar ones can be grouped."""
        if self.own:
            return self._ranks[np.minimum(assets, len(self._ranks) - 1)]
        phases: Floats = self._late(assets)
        return phases

    def _late(self, assets: Any) -> Any:
        """By what share of a cycle the windows of this asset, or of each of these, are staggered."""
        return (assets if self.rota is None else self.rota[assets]) % self.stagger_over / self.stagger_over

    @cached_property
    def _ranks(self) -> Floats:
        """By asset, the share of assets whose first window opens earlier. The last entry serves for all beyond it."""
        count = max(self.stagger_over, max(self.own) + 2) if self.rota is None else len(self.rota)
        firsts = [self.next_open(asset, 0.0) for asset in range(count)]
        ranks: Floats = np.searchsorted(np.sort(firsts), firsts) / len(firsts)
        return ranks
