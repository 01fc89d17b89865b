"""The jobs that come to a window, beside the number that its crew has time for."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.entities.events import Event
from twin.metrics import Interval
from twin.replication import Outcome
from twin.scenarios.conditions import Condition
from twin.scenarios.model import Model
from twin.strained_world import strained_shifts

_MOMENTS = (np.arange(1, 601) * (math.sqrt(5) - 1) / 2) % 1  # evenly spread, and in step with no calendar
_MOST_ASSETS = 200


def window_load(
    model: Model, condition: Condition, outcomes: Sequence[Outcome], interval: Interval
) -> dict[str, Any] | None:
    """Per round of windows, in which each asset has one. A job that is deferred comes again."""
    calendar, start, span = model.calendar, model.spec.warmup, model.horizon - model.spec.warmup
    assets = range(0, len(model.assets), math.ceil(len(model.assets) / _MOST_ASSETS) or 1)
    if not calendar.has_windows or not assets:
        return None
    assets = assets if calendar.differs_by_asset else assets[:1]
    opened = (
        itertools.takewhile(lambda gap: gap[0] < model.horizon, calendar.gaps(asset, start)) for asset in assets[:20]
    )
    if not (rounds := np.mean([sum(1 for _ in gaps) for gaps in opened])):
        return None
    rows = np.array([outcome.totals.sums[0, :-1] for outcome in outcomes])
    planned, failed = rows[..., [Event.REPLACED, Event.DEFECT]].sum(axis=2), rows[..., Event.FAILED]
    failed = failed * model.spec.windows.failures_wait
    deferred, done = rows[..., Event.DEFERRED].sum(axis=1), (planned + failed).sum(axis=1)
    swaps = [part.spec.swap_time for part in model.parts]
    work = sum(
        planned @ [swap.planned.expected() for swap in swaps] + failed @ [swap.failure.expected() for swap in swaps]
    )
    hours = _crew_time(model, condition, assets, start + span * _MOMENTS) * span
    return {
        "jobs": interval((done + deferred) / rounds),
        "deferred": interval(deferred / rounds),
        "capacity": hours / (work / done.sum()) / rounds if work and hours < math.inf else None,
    }


def _crew_time(model: Model, condition: Condition, assets: range, moments: Any) -> float:
    """The average number of jobs that can go on at once in an open window, at the usual speed."""
    starts, sizes = zip(*strained_shifts(model, condition), strict=True)
    positions, hands = sum(len(part.positions) for part in model.parts), 0.0
    for time in moments.tolist():
        if not any(model.calendar.next_open(asset, time) == time for asset in assets):
            continue
        size = sizes[np.searchsorted(starts, time, side="right") - 1]
        size = min(size, (model.spec.windows.max_out or math.inf) * positions)
        hands += size / (max(condition.swap_time, 1e-9) if condition.holds_at(time) else 1)
    return hands / len(moments)
