"""Finding the cheapest settings from noisy trials.

First come rounds of Thompson sampling on a surrogate, then a race among the finalists by successive halving (Karnin,
Koren and Somekh 2013). The trials of a round share random numbers, and every round has new ones.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from scipy import special

from twin.commands.optimize.surrogate import Surrogate
from twin.policies.lives.distributions import Floats
from twin.policies.ranges import Setting

Point: TypeAlias = tuple[float, ...]  # the place of each setting in its range, from 0 to 1
AS_WRITTEN: Point = ()
# By point and replication: the cost, then by how much each limit is broken.
Trial: TypeAlias = Callable[[Sequence[Point], int], Floats]

_MOST_POINTS = 320  # the surrogate's cost grows with the cube of this
_ROUNDS = 14
_RACE_SHARE = 0.25  # of the budget
_FINALISTS = 8
_QUIET_ROUNDS = 2  # in a row, before a search may stop early
_LEAST_POINTS = 15  # for each setting, likewise
_HALVINGS = 6  # of the way to the edge of what is allowed
_CANDIDATES = 500  # the points that a round chooses from


class Search:
    """A search for the cheapest point that meets the limits. It knows nothing of fleets, only of trials."""

    def __init__(
        self,
        settings: Sequence[Setting],
        trial: Trial,
        allowed: Callable[[Point], bool],
        seed: int,
        inside: Point | None = None,
    ) -> None:
        """`trial` runs points for a number of new replications. `allowed` says which points can be run at all.

        Where those may be too rare to find by chance, `inside` is one of them.
        """
        self._inside = inside
        self._settings = settings
        self._trial = trial
        self._allowed = allowed
        self._random = np.random.default_rng(seed)
        self._ordered = np.array([setting.ordered for setting in settings])
        self._steps = np.array([1 / setting.size for setting in settings])

    def best(self, budget: int, rivals: Sequence[Point] = (), tolerance: float = 0.0) -> Point | None:
        """Return the best point found in `budget` replications, or None if none is allowed. `rivals` join the race.

        It stops sooner once more trials are expected to save less than `tolerance` of the cost, whatever the limits.
        """
        size = math.prod(setting.size for setting in self._settings)
        if size * (1 + math.log2(size)) * 2 <= budget:
            places = ([setting.place(value) for value in setting.values()] for setting in self._settings)
            finalists = list(filter(self._allowed, itertools.product(*places)))
        else:
            finalists, spent, is_settled = self._explore(int(budget * (1 - _RACE_SHARE)), tolerance)
            budget = int(spent * _RACE_SHARE / (1 - _RACE_SHARE)) if is_settled else budget - spent
        if not finalists:
            return None
        entrants = [*rivals, *finalists][: max(budget // 2, 1)]
        return self._race(entrants, budget)

    def _explore(self, budget: int, tolerance: float) -> tuple[list[Point], int, bool]:
        """Try batches that the surrogates suggest. Return the finalists, the replications spent, and if it settled."""
        replications = math.ceil(budget / _MOST_POINTS)  # of each point
        most_points = budget // replications
        batch_size = max(most_points // (_ROUNDS + 2), 4)
        if tolerance:  # most points are far from the best, and half as many replications show that
            replications = math.ceil(replications / 2)
            most_points = min(budget // replications, _MOST_POINTS)
        batch = self._opening_batch(min(3 * batch_size, most_points))
        if not batch:
            return [], 0, False
        points: list[Point] = []
        rounds: list[int] = []  # a label for each point, shared by those of one batch
        found: list[Floats] = []
        models: list[Surrogate] = []  # of the cost, and of each limit
        quiet_rounds = 0  # in a row, after which next to nothing was left to gain
        while True:
            found += list(self._trial(batch, replications).mean(axis=1))
            rounds += [len(points)] * len(batch)
            points += batch
            models = models or [Surrogate(self._ordered) for _ in found[0]]
            for model, values in zip(models, _compressed(np.array(found)), strict=True):
                model.fit(np.array(points), np.array(rounds), values)
            tried = np.unique(points, axis=0)
            leaders = tried[_ranked(np.array([model.mean(tried) for model in models]))]
            left = most_points - len(points)
            if left >= 2:
                batch, gain = self._next_batch(leaders, models, batch_size, left)
                costs = np.array(found)[:, 0]
                is_small = gain * _unit(costs - costs.min()) < tolerance * costs.min()
                quiet_rounds = quiet_rounds + 1 if is_small else 0
            is_settled = quiet_rounds >= _QUIET_ROUNDS and len(points) >= _LEAST_POINTS * len(self._settings)
            if left < 2 or is_settled:
                return self._finalists(leaders, models), len(points) * replications, is_settled

    def _opening_batch(self, size: int) -> list[Point]:
        """The best guess, and then points near it and points anywhere by turns."""
        guess = np.array([0.5 if each.start is None else each.place(each.start) for each in self._settings])
        anywhere = self._random.random((_CANDIDATES, len(guess)))
        mixed = itertools.chain(*zip(self._near(guess[None]), anywhere, strict=False))
        return self._first(map(self._drawn_inside, itertools.chain([guess], mixed)), size)

    def _drawn_inside(self, places: Floats) -> Floats:
        """A point that is not allowed is moved towards the one that is known to be, until it just is."""
        if self._inside is None or self._allowed(self._snap(places)):
            return places
        inside = np.array(self._inside)
        for _ in range(_HALVINGS):
            middle = (inside + places) / 2
            if self._allowed(self._snap(middle)):
                inside = middle
            else:
                places = middle
        return inside

    def _next_batch(
        self, leaders: Floats, models: Sequence[Surrogate], size: int, left: int
    ) -> tuple[list[Point], float]:
        """The leader again, and then the best new candidate under each draw from the surrogates.

        With them comes the amount by which the best candidate is expected to beat the leader, in the first surrogate.
        """
        places = [*leaders[:size], *self._near(self._distinct(leaders))]
        candidates = np.unique([self._snap(each) for each in places], axis=0)
        draws = np.stack([model.draws(candidates, size, self._random) for model in models], axis=1)
        batch = self._first([leaders[0]], 1)
        for draw in draws[: min(size, left) - 1]:
            batch += self._first((place for place in candidates[_ranked(draw)] if tuple(place) not in batch), 1)
        of_leader = draws[:, 0, (candidates == batch[0]).all(axis=1).argmax()]
        return batch, float((of_leader - draws[:, 0].min(axis=1)).mean())

    def _finalists(self, leaders: Floats, models: Sequence[Surrogate]) -> list[Point]:
        """The best guess, tried or not; then leaders that differ, and with limits those with more in hand."""
        candidates = np.array([self._snap(each) for each in (*leaders[:50], *self._near(leaders[:3]))])
        means = np.array([model.mean(candidates) for model in models])
        margins = [np.append(0, [margin] * (len(models) - 1))[:, None] for margin in (0, 0.05, 0.15, 0.4, 1)]
        guesses = [point for margin in margins for point in self._first(candidates[_ranked(means + margin)], 1)]
        return self._first([*map(np.array, guesses), *self._distinct(leaders)], _FINALISTS)

    def _race(self, points: list[Point], budget: int) -> Point:
        """Run the points and drop the worse half, until one is left or the budget is spent."""
        found: list[Floats] = []
        while len(points) > 1 and budget >= len(points):
            rounds_left = math.ceil(math.log2(len(points)))
            count = max(budget // rounds_left // len(points), 1)
            budget -= count * len(points)
            found.append(self._trial(points, count))
            values = np.concatenate(found, axis=1)
            scores = values.mean(axis=1).T
            runs = values.shape[1]
            if runs > 1:  # a limit must be met beyond chance
                margins = special.stdtrit(runs - 1, 0.95) * values.std(axis=1, ddof=1).T / math.sqrt(runs)
                scores[1:] += margins[1:]
            kept = _ranked(scores)[: math.ceil(len(points) / 2)]
            points = [points[index] for index in kept]
            found = [values[kept]]
        return points[0]

    def _snap(self, places: Floats) -> Point:
        """The nearest point whose values the settings can take."""
        pairs = zip(self._settings, places.tolist(), strict=True)
        return tuple(setting.place(setting.value(place)) for setting, place in pairs)

    def _first(self, places: Iterable[Floats], count: int) -> list[Point]:
        """The first so many that differ and are allowed."""
        points: dict[Point, None] = {}
        for point in filter(self._allowed, map(self._snap, places)):
            points[point] = None
            if len(points) == count:
                break
        return list(points)

    def _distinct(self, leaders: Floats) -> Floats:
        """Leaders that are not close to a better one."""
        least_gaps = np.minimum(self._steps / 2 + np.where(self._steps < 0.02, 0.1, 0.0), 0.1)  # by setting
        kept = leaders[:1]
        for leader in leaders[1 : max(len(leaders) // 3, _FINALISTS)]:
            differs = (np.abs(kept - leader) > least_gaps).any(axis=1)
            if len(kept) < _FINALISTS and differs.all():
                kept = np.vstack([kept, leader])
        return kept

    def _near(self, centres: Floats) -> Floats:
        """Steps of all sizes in a few settings at a time, mostly from the first centres."""
        random = self._random
        size = (_CANDIDATES, centres.shape[1])
        starts = centres[(len(centres) * random.random(_CANDIDATES) ** 2).astype(int)]
        step_sizes = np.maximum(random.choice([0.04, 0.1, 0.3], (_CANDIDATES, 1)), 0.7 * self._steps)
        moved = np.where(self._ordered, starts + step_sizes * random.standard_normal(size), random.random(size))
        changes = random.random(size) < min(4 / size[1], 0.7)
        return np.where(changes, np.clip(moved, 0, 1), starts)


def _ranked(scores: Floats) -> np.typing.NDArray[np.intp]:
    """Points (columns) that meet the limits, by cost; then the others, by how far they miss."""
    return np.lexsort((scores[0], np.maximum(scores[1:], 0).sum(axis=0)))


def _compressed(found: Floats) -> list[Floats]:
    """Figures far from the best, or from their limit, are drawn in, or the surrogate would spend itself on them."""
    gaps = np.array([found[:, 0] - found[:, 0].min(), *found[:, 1:].T])
    return [np.arcsinh(gap / _unit(gap)) for gap in gaps]


def _unit(gaps: Floats) -> float:
    return float(np.median(np.abs(gaps)) or np.abs(gaps).max() or 1)
