"""Random numbers. A draw depends on the seed, the replication, the part type, its purpose, the position and
how many came before it there, and on nothing else.

Each position has its own SplitMix64 sequence (Steele, Lea and Flood 2014). Its k-th number is a formula of k,
so one numpy call draws a block for all positions at once, however far each has come. numpy's own generators
would need an object for each position.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from twin.policies.lives.distributions import Distribution, Empirical, Floats
from twin.scenarios.model.fleet import Assets, Positions
from twin.scenarios.model.sites import Sites

Keys: TypeAlias = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = [(np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB))]
_LAST_SHIFT = np.uint64(31)
_BLOCK = 32  # numbered draws that are made at once


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, factor in _ROUNDS:
        state = (state ^ (state >> shift)) * factor
    return state ^ (state >> _LAST_SHIFT)


def _uniforms(starts: NDArray[np.uint64], counts: NDArray[np.uint64]) -> Floats:
    """Strictly between 0 and 1, so that no quantile is infinite."""
    bits = _mix(starts + (counts + np.uint64(1)) * _STEP) >> np.uint64(12)
    return (bits.astype(np.float64) + 0.5) / 2.0**52


class _Draws:
    """Hands out each position's next value, from a buffer that is refilled in blocks."""

    def __init__(self, starts: NDArray[np.uint64], transform: Callable[[Floats], Floats]) -> None:
        self._starts = starts
        self._transform = transform
        self._depth = max(16, 512 // max(len(starts), 1))
        self._values = np.empty((len(starts), self._depth))
        self._used = [self._depth] * len(starts)
        self._next_block = np.zeros(len(starts), dtype=np.int64)  # the count just past each buffer

    def next(self, position: int = 0) -> float:
        used = self._used[position]
        if used == self._depth:
            self._refill()
            used = 0
        self._used[position] = used + 1
        value: float = self._values.item(position, used)
        return value

    def _refill(self) -> None:
        """Renews each buffer that is half used or more, so at most half the draws are made twice."""
        used = np.array(self._used)
        rows = np.flatnonzero(2 * used >= self._depth)
        self._next_block[rows] += used[rows]
        counts = self._next_block[rows, None] + np.arange(-self._depth, 0)
        self._values[rows] = self._transform(_uniforms(self._starts[rows, None], counts.astype(np.uint64)))
        used[rows] = 0
        self._used = used.tolist()


def _hashed(*name: object) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(repr(name).encode(), digest_size=8).digest()))


def numbered_keys(count: int) -> Keys:
    """Keys for so many things, far enough apart for each to have positions of its own."""
    return np.arange(count, dtype=np.uint64) << np.uint64(32)


def asset_keys(assets: Assets) -> Keys:
    """An asset is known by its type and its number in that type, so that more of one type leave the others alone.

    The first type adds nothing to the number, so naming the one type of a fleet changes no draw.
    """
    keys = np.zeros(len(assets), dtype=np.uint64)
    for number, asset_type in enumerate(assets.types):
        own = numbered_keys(int(assets.counts[number]))
        keys[assets.type_of == number] = own + _hashed(asset_type.name) if number else own
    return keys


def site_keys(sites: Sites) -> Keys:
    """A site is known by its name, so that another leaves it alone. A single site draws as if there were none."""
    return np.array([_hashed(name) if len(sites) > 1 else 0 for name in sites.tables], dtype=np.uint64)


def position_keys(of_assets: Keys, positions: Positions) -> Keys:
    """A position is known by its asset and its slot, so that more of either leave the other positions alone."""
    return of_assets[positions.asset] + positions.slot.astype(np.uint64)


@dataclass(frozen=True)
class Streams:
    """The streams of one owner, such as a part type or a shop, in one replication.

    For each purpose there is a stream for each of `keys`, which are called positions below. By default there is one.
    """

    seed: int
    replication: int
    owner: str
    keys: Keys = field(default_factory=lambda: numbered_keys(1))
    doubts: int | None = None  # how many draws of what a log leaves in doubt the replications go through in turn

    def of(self, keys: Keys) -> "Streams":
        """The same owner's streams for these keys."""
        return replace(self, keys=keys)

    def for_doubts(self) -> "Streams":
        """The streams from which to draw what is fixed, but not known: a fitted life, or an asset's factor."""
        return replace(self, replication=self.replication % self.doubts) if self.doubts else self

    def _starts(self, purpose: str) -> NDArray[np.uint64]:
        return _mix(_hashed(self.seed, self.replication, self.owner, purpose) + self.keys * _STEP)

    def once(self, purpose: str) -> Floats:
        """One uniform number for each position."""
        return _uniforms(self._starts(purpose), np.zeros(1, dtype=np.uint64))

    def generator(self, purpose: str) -> np.random.Generator:
        """A numpy generator, for an owner who draws in ways of its own."""
        return np.random.default_rng(int(self._starts(purpose)[0]))

    def numbered(self, purpose: str) -> Callable[[int, int], float]:
        """A function from a position and a count to that uniform number."""
        starts = self._starts(purpose)

        @lru_cache(maxsize=2 * len(starts))
        def block(position: int, number: int) -> list[float]:
            counts = np.arange(number * _BLOCK, (number + 1) * _BLOCK, dtype=np.uint64)
            values: list[float] = _uniforms(starts[[position]], counts).tolist()
            return values

        return lambda position, count: block(position, count // _BLOCK)[count % _BLOCK]

    def values(self, purpose: str, transform: Callable[[Floats], Floats] = np.asarray) -> Callable[..., float]:
        """A function from a position to its next uniform number, passed through `transform`."""
        return _Draws(self._starts(purpose), transform).next

    def chances(self, purpose: str, chance: float) -> Callable[..., bool]:
        """A function from a position to whether its next trial comes true, which each does with this chance."""
        if chance in (0, 1):
            return lambda position=0: chance == 1
        uniform = self.values(purpose)
        return lambda position=0: uniform(position) < chance

    def durations(self, purpose: str, distribution: Distribution) -> Callable[..., float]:
        """A function from a position to its next draw from the distribution."""
        if isinstance(distribution, Empirical) and len(distribution.values) == 1:
            fixed = distribution.values[0]
            return lambda position=0: fixed
        return self.values(purpose, distribution.inverse_survival)
