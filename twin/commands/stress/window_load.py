"""The jobs that come to a window, beside the number that its crew has time for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin.entities.events import Event
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.crew_time import crew_time, window_rounds
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import Interval


def window_load(
    model: Model, condition: Condition, outcomes: Sequence[Outcome], interval: Interval
) -> dict[str, Any] | None:
    """Return the jobs that come, the jobs deferred and the crew's capacity, each per round of windows.

    In a round, each asset has one window. A job that is deferred comes again. With no windows the answer is None.
    """
    rounds = window_rounds(model)
    if not rounds:
        return None
    tables = [windows for windows in model.windows if windows.calendar.has_windows and windows.assets]
    sites = [site for windows in tables for site in windows.sites]
    in_windows = replace(model, windows=tables)
    rows = np.array([outcome.totals.by_part[0, :-1] for outcome in outcomes])
    # By replication and part type.
    planned = rows[..., [Event.REPLACED, Event.DEFECT]].sum(axis=2)
    failed = rows[..., Event.FAILED]
    planned = planned * _share_at(sites, outcomes, [Event.REPLACED, Event.DEFECT])
    waiting = [site for windows in tables if windows.spec.failures_wait for site in windows.sites]
    failed = failed * _share_at(waiting, outcomes, [Event.FAILED])
    # By replication.
    deferred = rows[..., Event.DEFERRED].sum(axis=1)
    done = (planned + failed).sum(axis=1)

    capacities = []  # by each trade's time, in jobs of the usual mix
    for trade in model.largest_teams:
        specs = [part.spec for part in model.parts]
        planned_times = np.array(
            [each.swap_time.planned.expected() * each.crew.planned.get(trade, 0) for each in specs]
        )
        failure_times = np.array(
            [each.swap_time.failure.expected() * each.crew.failure.get(trade, 0) for each in specs]
        )
        if time_worked := float((planned @ planned_times + failed @ failure_times).sum()):
            crews = [crew for crew in model.crews if crew.trade == trade and set(crew.sites) & set(sites)]
            time_available = sum(crew_time(in_windows, crew, condition) for crew in crews)
            capacities.append(time_available / (time_worked / done.sum()) / rounds)
    capacity = min((each for each in capacities if each < math.inf), default=None)
    return {"jobs": interval((done + deferred) / rounds), "deferred": interval(deferred / rounds), "capacity": capacity}


def _share_at(sites: Sequence[int], outcomes: Sequence[Outcome], events: list[Event]) -> Floats:
    """By replication, as a column: the share of these events that happen at these sites."""
    counts = np.array([outcome.totals.by_site[0, :-1][:, events].sum(axis=1) for outcome in outcomes])
    if not counts.size:  # there are no [sites]
        return np.full((len(outcomes), 1), float(bool(sites)))
    return np.asarray(counts[:, sites].sum(axis=1) / np.maximum(counts.sum(axis=1), 1))[:, None]
