"""How much work a crew has time for while windows are open."""

import itertools
import math
from dataclasses import replace

import numpy as np

from twin.entities.windows import Calendar, Stretches
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.scenarios.model.working_times import WindowsModel

_MOST_WINDOWS = 50_000  # beyond this, only some of the assets are looked at


def crew_time(model: Model, crew: CrewModel, condition: Condition) -> float:
    """Return the work that a crew can do while any window of its sites is open, from the warm-up's end on.

    It is in person time units, at the unstressed speed.
    """
    served = [windows for windows in model.windows if set(windows.sites) & set(crew.sites)]
    calendars = [(Stretches(itertools.chain(*_sampled_windows(model, each))), each.calendar.off) for each in served]
    starts, sizes = np.array(model.shifts(crew, condition)).T

    # Nothing changes between two edges, so each stretch is judged at its middle.
    ends = [end for stretches in itertools.chain(*calendars) for stretch in stretches for end in stretch]
    changes = [*ends, *starts, condition.since, condition.until, model.horizon]
    edges = np.unique(np.clip(changes, model.spec.warmup, model.horizon))
    middles = (edges[1:] + edges[:-1]) / 2
    jobs = np.zeros(len(middles))  # the hands that there is room for
    for each, (windows, off) in zip(served, calendars, strict=True):
        is_open = (middles < windows.before(middles)[1]) & (middles >= off.before(middles)[1])
        jobs[is_open] += _most_jobs_at_once(model, each) * model.largest_teams.get(crew.trade, 1)
    people = np.minimum(sizes[np.searchsorted(starts, middles) - 1], jobs)
    stressed = (condition.since <= middles) & (middles < condition.until)
    slowdown = np.where(stressed, max(condition.swap_time, 1e-9), 1)
    return float((np.diff(edges) * people / slowdown).sum())


def window_rounds(model: Model) -> float:
    """The number of windows that an average asset has, of those that have windows, from the warm-up's end on."""
    tables = [windows for windows in model.windows if windows.calendar.has_windows and windows.assets]
    counts = [np.mean([len(own) for own in _sampled_windows(model, windows)]) for windows in tables]
    return float(np.average(counts, weights=[len(windows.assets) for windows in tables])) if tables else 0.0


def _most_jobs_at_once(model: Model, windows: WindowsModel) -> float:
    jobs_on_an_asset = max(sum(len(each.labels) for each in kind.parts.values()) for kind in model.assets.types)
    return (windows.spec.max_out or math.inf) * (jobs_on_an_asset or 1)


def _sampled_windows(model: Model, windows: WindowsModel) -> list[list[tuple[float, float]]]:
    """The windows of each asset that follows them, or of enough assets to stand for all."""
    if not windows.assets:
        return []
    first = _windows(model, windows.calendar, windows.assets[0])
    if not windows.calendar.differs_by_asset:
        return [first]
    step = math.ceil(len(windows.assets) * len(first) / _MOST_WINDOWS) or 1
    return [_windows(model, windows.calendar, asset) for asset in windows.assets[::step]]


def _windows(model: Model, calendar: Calendar, asset: int) -> list[tuple[float, float]]:
    """An asset's windows after the warm-up, not broken up by nights and weekends."""
    calendar = replace(calendar, off=Stretches())
    found = []
    slot = calendar.slot(asset, model.spec.warmup)
    while slot.opens < model.horizon:
        found.append((slot.opens, slot.closes))
        slot = calendar.slot(asset, slot.closes)
    return found
