"""Usage that follows the week or the season."""

import datetime as dt
import itertools
import math
from dataclasses import replace

import numpy as np

from twin.entities.meter import Pattern
from twin.entities.windows import Stretches
from twin.scenarios import schema
from twin.scenarios.model.asset_types import table_of
from twin.scenarios.model.fleet import Assets, AssetType
from twin.scenarios.model.times import Times


def operating(spec: schema.Spec, asset_type: str) -> tuple[str, schema.Operates] | None:
    """The key and the table that say when this type's assets operate, if any does."""
    own = table_of(spec, asset_type).operates
    key, table = ("fleet.operates", spec.fleet.operates) if own is None else (f"asset_types.{asset_type}.operates", own)
    return None if table is None or not table.model_fields_set else (key, table)


def mean_share(table: schema.Operates) -> float:
    """The mean factor on the usage over a year."""
    first, last = table.hours or (0, 24)
    of_week = len(set(table.weekdays or range(7))) / 7 * ((last - first) % 24 or 24) / 24
    days = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
    return of_week * float(np.average(table.months or [1] * 12, weights=days))


def with_patterns(times: Times, assets: Assets) -> Assets:
    """The assets, with the pattern of each type's usage over this horizon."""
    return replace(assets, types=[_with_pattern(times, kind) for kind in assets.types])


def _with_pattern(times: Times, kind: AssetType) -> AssetType:
    given = operating(times.scenario.spec, kind.name)
    if given is None:
        return kind
    key, table = given
    hours = Stretches(times.weekly(key, table))
    months = table.months or [1.0] * 12
    firsts = [day for day in times.days(key) if day.day == 1]
    month_starts = [times.rounded(key, day) for day in firsts]
    assert isinstance(times.start, dt.date)
    factors = [months[firsts[0].month - 2], *(months[day.month - 1] for day in firsts)]
    changes = sorted({0.0, *(time for time in (*itertools.chain(*hours), *month_starts) if 0 < time <= times.horizon)})
    month_of = np.searchsorted(month_starts, changes, side="right").tolist()
    shares = [
        factors[month] / max(months) * (hours.next_outside(time) > time)
        for time, month in zip(changes, month_of, strict=True)
    ]
    steps = [
        (time, share)
        for time, share, before in zip(changes, shares, [math.nan, *shares], strict=False)
        if share != before
    ]
    return replace(kind, pattern=Pattern(*zip(*steps, strict=True)), peak=max(months) / mean_share(table))
