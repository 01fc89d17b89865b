"""The demand of each position on a grid of time: its present part's end, and then its successors'.

A state is the time step in which a demand comes; with obsolescence also whether the position is obsolete by then.
The present parts are worked out one by one. Their successors are worked out for groups of similar assets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from twin.policies.demand.counts import joined
from twin.policies.forecasting.age_bands import condensed_parts
from twin.policies.forecasting.outlook import Outlook, Parts
from twin.policies.forecasting.survival import survival_chances
from twin.policies.lives.distributions import Floats, Values
from twin.policies.lives.hidden_defects import has_defects

_GOLDEN = (math.sqrt(5) - 1) / 2
_AT_ONCE = 50_000  # parts times time steps, which bounds the memory
_GROUPINGS = ((1.02, 24), (1.1, 12), (1.25, 6), (1.6, 3), (4.0, 1))  # a ratio of usage, and phases of the windows
_BRIEF = ((1.3, 1), (4.0, 1))


@dataclass(frozen=True)
class _Group:
    expected: Floats  # demands, by position and state
    transition: Floats  # the chance of the next demand's state (columns) after one in each state


class Renewals:
    """The demands of all positions on a grid of time steps, with each part followed by a new one when it ends."""

    def __init__(self, outlook: Outlook, edges: Floats, brief: bool, condensed: bool, successors: bool = True) -> None:
        """`edges` rise from 0, which is now. `brief`: too soon for a successor to have come far.

        If it is `condensed`, parts of similar age are merged, and it can give only `moments`. With no `successors`,
        only the present parts are counted.
        """
        self._outlook = outlook
        self._edges = edges
        self._times = outlook.view.time + edges
        states_per_step = 1 if outlook.obsolete is None else 2
        self._lows = np.concatenate([edges[:-1]] * states_per_step)[:, None]
        self._widths = np.concatenate([edges[1:] - edges[:-1]] * states_per_step)[:, None]
        if condensed:
            parts, weights = condensed_parts(outlook, self._times)
        else:
            parts, weights = outlook.parts, np.ones(len(outlook.parts))
        first = self._ends(parts)
        self._groups: list[_Group] = []
        # Over all positions: the demands in each state, the pairs of demands in two states, and the squares of means.
        states = first.shape[1]
        self._total = np.zeros(states)
        self._pairs, self._squares = np.zeros((2, states, states))
        if not successors:
            self._add(_Group(first, np.zeros((states, states))), weights, 0.0)
            return
        effort = (8_000 if has_defects(outlook.view.life) else 60_000) // (len(edges) - 1) ** 2
        members = _groups(outlook, max(effort // 2, 1), _BRIEF if brief else _GROUPINGS)
        transitions = self._transitions(members, points=2 * min(max(effort // len(members) // 2, 1), 4))
        identity = np.eye(states)
        groups: Sequence[slice | NDArray[np.int64]] = members if len(members) > 1 else [slice(None)]
        for rows, transition, visits in zip(groups, transitions, np.linalg.inv(identity - transitions), strict=True):
            self._add(_Group(first[rows] @ visits, transition), weights[rows], visits - identity)

    def _add(self, group: _Group, weights: Floats, later: Values) -> None:
        """Each row stands for `weights` positions. `later` is the demands in each state (columns) after one in each."""
        self._groups.append(group)
        total = weights @ group.expected
        self._total += total
        self._pairs += total[:, None] * later
        self._squares += (group.expected.T * weights) @ group.expected

    def moments(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the whole fleet's demand in each stretch, in units."""
        inside, before = self._shares(starts, ends)
        mean = self._total @ inside
        variance = mean + (inside * (2 * self._pairs @ before - self._squares @ inside)).sum(axis=0)
        return np.maximum(mean, 0), np.maximum(variance, 0)

    def counts(self, starts: Floats, ends: Floats) -> Floats:
        """By position and stretch, the chances of 0, 1, 2, ... demands.

        There are at least k if one of them is followed by exactly k - 1 more before the stretch ends.
        """
        inside, before = self._shares(starts, ends)
        counts = []
        for group in self._groups:
            expected = group.expected
            total = expected.sum(axis=0)
            at_least = [np.ones((len(expected), len(ends)))]
            more = np.ones(before.shape)
            while len(at_least) == 1 or (total @ (inside * more)).max() > 1e-10:
                fewer = more
                more = group.transition @ (fewer * before)
                at_least.append(np.minimum(np.maximum(expected @ (inside * (fewer - more)), 0), at_least[-1]))
            exactly = np.array(at_least)
            exactly[:-1] -= at_least[1:]
            counts.append(exactly.transpose(1, 2, 0))
        return joined(counts)

    def _shares(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """By state and stretch, the share of its time step that lies inside the stretch, and before its end."""
        shares = np.minimum(np.maximum((np.concatenate([starts, ends]) - self._lows) / self._widths, 0), 1)
        before = shares[:, len(ends) :]
        return before - shares[:, : len(ends)], before

    def _ends(self, parts: Parts, obsolete_already: bool = False) -> Floats:
        """For each part, the chance that its life ends with a demand in each state."""
        size = max(_AT_ONCE // len(self._times), 1)
        if len(parts) > size:
            chunks = (parts.take(slice(row, row + size)) for row in range(0, len(parts), size))
            return np.concatenate([self._ends(chunk, obsolete_already) for chunk in chunks])
        not_failed, not_replaced = survival_chances(self._outlook, parts, self._times)
        lasting = not_failed * not_replaced
        ends: Floats = lasting[:, :-1] - lasting[:, 1:]
        obsolete = self._outlook.obsolete
        if obsolete is None:
            return ends
        # Once a position is obsolete, only planned work still needs a spare.
        planned = -np.diff(not_replaced) * (not_failed[:, 1:] + not_failed[:, :-1]) / 2
        known = np.maximum(obsolete.survival(parts.current_at), 1e-300)[:, None]
        current = np.minimum(obsolete.survival((self._times[1:] + self._times[:-1]) / 2) / known, 1)
        if obsolete_already:
            current[:] = 0
        return np.hstack([ends * current, planned * (1 - current)])

    def _transitions(self, members: list[NDArray[np.int64]], points: int) -> Floats:
        """For each group, the ends of new parts that follow a demand at `points` moments of each time step."""
        outlook = self._outlook
        time_steps = len(self._edges) - 1
        share, draws = _moments_of_steps(time_steps, points)
        demands = (self._times[:-1, None] + share * (self._edges[1:] - self._edges[:-1])[:, None]).ravel()
        failed = outlook.failure_share
        if outlook.failure_swap.expected() or outlook.planned_swap.expected():
            demands += np.where(
                draws < failed,
                outlook.failure_swap.inverse_survival(np.clip(draws / failed, 1e-9, 1)),
                outlook.planned_swap.inverse_survival(np.clip((1 - draws) / (1 - failed), 1e-9, 1)),
            )
        starts = np.concatenate([demands] * len(members))
        present = outlook.parts
        never = np.zeros(len(starts), dtype=bool)
        zeros = np.zeros(len(starts))
        new = Parts(
            asset=present.asset[[rows[len(rows) // 2] for rows in members]].repeat(len(demands)),
            usage=np.array([present.usage[rows].sum() / len(rows) for rows in members]).repeat(len(demands)),
            starts=starts,
            age=zeros,
            worked_at=zeros,
            virtual_at_work=zeros,
            checked=starts,
            passed=np.zeros((len(starts), present.passed.shape[1])),
            claimed=never,
            due=never,
            found=never,
            current_at=np.concatenate([((self._times[1:] + self._times[:-1]) / 2).repeat(points)] * len(members)),
            factor=np.ones(len(starts)),
        )
        obsolete_states = (False,) if outlook.obsolete is None else (False, True)
        transitions = [
            self._ends(new, obsolete_already).reshape(len(members), time_steps, points, -1).sum(axis=2) / points
            for obsolete_already in obsolete_states
        ]
        return np.concatenate(transitions, axis=1)


@lru_cache(maxsize=64)
def _moments_of_steps(time_steps: int, points: int) -> tuple[Floats, Floats]:
    """So many moments of each time step, as shares of it, and for each a uniform number that picks its swap time.

    The moments shift from step to step, so that a fixed life is not always rounded the same way.
    """
    shift = (0.5 + np.arange(time_steps)[:, None] * _GOLDEN) % 1
    share = (np.arange(points) + np.where(np.arange(points) % 2, 1 - shift, shift)) / points
    return share, (0.5 + np.arange(share.size) * (math.sqrt(2) - 1)) % 1


def _groups(outlook: Outlook, most: int, groupings: Sequence[tuple[float, int]]) -> list[NDArray[np.int64]]:
    """The rows of parts whose assets have similar usage and windows, in at most `most` groups if that can be done."""
    usage = outlook.parts.usage
    if not (outlook.windows.differs_by_asset or (usage != usage[0]).any()):
        return [np.arange(len(usage))]
    phases = outlook.windows.phases(outlook.parts.asset)
    for ratio, count in groupings:
        keys = (np.log(np.maximum(usage, 1e-100)) // math.log(ratio)) * count + np.floor(phases * count)
        kinds = np.unique(keys)
        if len(kinds) <= most:
            break
    return [np.flatnonzero(keys == kind) for kind in kinds]
