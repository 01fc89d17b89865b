"""Notes on crews, windows and structures that are allowed, but that may not do what was meant."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from twin.entities.windows import Stretches
from twin.scenarios import schema
from twin.scenarios.errors import listing
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel, window_needs
from twin.scenarios.model.working_times import WindowsModel
from twin.scenarios.schema.parts import THE_POOL

_MOST_ASSETS = 50  # whose windows are tried, where they differ


def work_notes(model: Model) -> Iterator[str]:
    """First those on work that can never start."""
    for windows in model.windows:
        yield from _window_notes(model, windows)
    yield from _crew_notes(model)
    for kind, count in zip(model.assets.types, model.assets.counts, strict=True):
        of = f"asset_types.{kind.name}: " if kind.name else ""
        if count and (full := kind.structure.output({})) < 1:
            yield f"{of}With every part working the output is only {full:.0%}, and the rest is lost; check capacity."
        stages = kind.structure.parts
        called_on = kind.structure.state({}).running
        idle = {name for name, stage in stages.items() if stage.standby and called_on.get(name, 0) < stage.positions}
        if count and (busy := [name for name, each in kind.parts.items() if each.standby and name not in idle]):
            yield f"{of}standby does nothing for {listing(busy, 3)}, as every position runs; check needed and capacity."


def _window_notes(model: Model, windows: WindowsModel) -> Iterator[str]:
    calendar = windows.calendar
    spec = windows.spec
    where = "" if len(model.windows) == 1 else f"{windows.key}: "
    if where and not windows.assets:
        return
    assets = windows.assets if calendar.differs_by_asset else [0]
    if windows.access is not None and (windows.access.values > windows.access.at_most).all():
        yield f"{windows.key}.access: the series is always above its limit, so no work is ever done; check their units."
        return
    if all(calendar.next_open(asset, 0.0) >= model.horizon for asset in assets):
        yield f"{where}No window opens within the horizon, so no planned or defect work is done."
        return
    known: dict[object, str | None] = {}
    for part, network in zip(model.parts, model.networks, strict=True):
        both = window_needs(part.spec, spec.overrun)
        needs = max(both) if spec.failures_wait else both.planned
        if part.positions and needs and all(calendar.slot(each, 0.0, needs).opens >= model.horizon for each in assets):
            never = "its swap is longer than any window, and may not overrun, so it is never started"
            yield f"{where}parts.{part.name}: {never}."
        elif model.spec.limits_crews:
            sites = [site for site in windows.sites if site in network.stocks and network.stocks[site].is_fitted]
            yield from dict.fromkeys(
                note for site in sites for note in _never_started(model, windows, part, site, known)
            )
    if where and windows.key != "windows" and model.spec.windows.access and windows.access is None:
        yield f"{windows.key} takes the place of [windows], so the weather does not hold work up there; give it access."
    if spec.cost and not calendar.has_windows:
        yield f"{windows.key}.cost is not charged, as there are no windows; give every and length, dates or a file."


def _never_started(
    model: Model, windows: WindowsModel, part: PartModel, site: int, known: dict[object, str | None]
) -> Iterator[str]:
    """`known` keeps the answers, which many part types share."""
    spec = part.spec
    needs = window_needs(spec, windows.spec.overrun)
    plans = spec.inspection is not None or spec.replacement != schema.Part().replacement
    jobs: list[tuple[str, dict[str, int], float | None]] = []
    jobs += [("its planned work", spec.crew.planned, needs.planned)] * plans
    jobs.append(("the work after a failure", spec.crew.failure, needs.failure if windows.spec.failures_wait else None))
    for work, hands, length in jobs:
        team = [(model.crew_at(trade, site), count) for trade, count in hands.items()]
        key = (*((crew.key, count) for crew, count in team), length)
        if key not in known:
            known[key] = _obstacle(model, windows, team, length)
        if known[key]:
            at = f" at {model.sites.names[site]}" if len(model.sites) > 1 else ""
            yield f"parts.{part.name}: {work} can never start{at}, as {known[key]}."


def _obstacle(
    model: Model, windows: WindowsModel, team: Sequence[tuple[CrewModel, int]], needs: float | None
) -> str | None:
    """Why a job of this team never starts, if so. It `needs` so much of a window, or with None no window at all."""
    times = np.unique([time for crew, _ in team for time, _ in crew.shifts] + [0.0, model.horizon])
    is_manned = np.ones(len(times) - 1, dtype=bool)
    for crew, count in team:
        starts, sizes = np.transpose(crew.shifts)
        is_manned &= sizes[np.searchsorted(starts, times[:-1], side="right") - 1] >= count
    on_duty = list(Stretches(zip(times[:-1][is_manned].tolist(), times[1:][is_manned].tolist(), strict=True)))
    crews = listing([crew.key for crew, _ in team])
    if not on_duty:
        return f"there is no time at which enough hands of {crews} are on duty"
    travel = max((crew.spec.travel for crew, _ in team), default=0.0)
    if travel and any(crew.spec.pause for crew, _ in team) and all(end - start <= travel for start, end in on_duty):
        return f"the journey of {crews} takes their whole shift"
    if needs is None:
        return None
    calendar = windows.calendar
    needs += travel
    assets = windows.assets[:: math.ceil(len(windows.assets) / _MOST_ASSETS)] if calendar.differs_by_asset else [0]
    if any(calendar.slot(asset, start, needs).opens < end for asset in assets for start, end in on_duty):
        return None
    if needs and any(calendar.slot(asset, start).opens < end for asset in assets for start, end in on_duty):
        fix = "lengthen the window" if windows.spec.overrun else "allow overrun, or move the shift or the window"
        return f"no window has {needs:.3g} left while {crews} is on duty; {fix}"
    if len(team) == 1 and team[0][0].has_shifts and len(model.windows) == 1:
        return None  # which is said of the crew, for all its work
    return f"no window is open while {crews} is on duty; move the shift or the window"


def _crew_notes(model: Model) -> Iterator[str]:
    trades_of = {
        part.name: {*part.spec.crew.planned, *part.spec.crew.failure} for part in model.parts if part.positions
    }
    needed = set().union(*trades_of.values())
    unused = [crew.key for crew in model.crews if crew.trade not in needed and (crew.trade or crew.spec.limits)]
    if unused and trades_of:
        yield f"No job needs {listing(unused, 3)}. Name the crews of each part, as in crew = {{ fitters = 2 }}."
    pools = [crew for crew in model.crews if crew.trade == THE_POOL]
    unnamed = [name for name, trades in trades_of.items() if trades == {THE_POOL}]
    if unnamed and len(pools) < len(model.crews) and not any(crew.spec.limits or crew.spec.cost for crew in pools):
        yield f"No crew is named for {listing(unnamed, 3)}, so that work waits for nobody and costs no labour."
    pausing = {crew.trade for crew in model.crews if crew.spec.pause}
    slow = [part.name for part in model.parts if part.positions and max(window_needs(part.spec))]
    going_on = [name for name in slow if pausing.isdisjoint(trades_of[name])]
    if going_on and any(windows.access for windows in model.windows):
        yield f"Work on {listing(going_on, 3)} goes on when access closes. If it stops, give its crew pause = true."
