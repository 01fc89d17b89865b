"""A scenario made complete: all that a replication needs, with nothing left to look up or default."""

import datetime as dt
import math
from dataclasses import dataclass

from twin.entities.turns import first_multiple, multiple
from twin.entities.windows import Calendar, Stretches
from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.errors import counted, listing
from twin.scenarios.history import numbered
from twin.scenarios.loading import Scenario
from twin.scenarios.parts import PartModel, complete_part
from twin.scenarios.sources import Sources, read_sources

DEFAULT_PERIODS = 100


@dataclass(frozen=True, kw_only=True)
class Model:
    label: str
    spec: schema.Spec
    horizon: float
    period: float
    time_unit: str | None
    assets: list[str]
    usage: list[float]
    calendar: Calendar
    parts: list[PartModel]
    warnings: list[str]

    @property
    def periods(self) -> int:
        return first_multiple(multiple(1, self.horizon), self.period)

    def period_end(self, period: int) -> float:
        return self.horizon if period + 1 == self.periods else multiple(period + 1, self.period)


def complete(scenario: Scenario) -> Model:
    spec, sources = scenario.spec, read_sources(scenario)
    if not spec.parts and spec.history is None:
        raise scenario.error("parts", "there are none to run; [demand] alone is for `twin forecast`")
    log, notes = sources.log, sources.notes
    horizon = spec.horizon or (log and log.until - log.since)
    if not horizon:
        raise scenario.error("horizon", "is missing; add how long to simulate, such as horizon = 3650")
    if spec.warmup >= horizon:
        raise scenario.error("warmup", f"must be less than the horizon ({horizon:g}), of which it is the first part")
    tables = dict.fromkeys(sources.lives, schema.Part()) | spec.parts
    for name, part in tables.items():
        if part.per_asset and part.whole_life() is None and name not in sources.lives:
            fix = (
                f"the log has no such part either: {suggest(name, sources.lives)}"
                if sources.lives
                else "add it, or defect and delay"
            )
            raise scenario.error(f"parts.{name}.life", f"is missing; {fix}")
    assets = _assets(scenario, sources, tables)
    parts = [complete_part(scenario, sources, name, part, assets, len(tables) == 1) for name, part in tables.items()]
    if sources.roster is not None and (unused := sources.roster.unused()):
        notes.append(f"{sources.roster.table.path.name}: columns not used: {listing(unused, 8)}.")
    if aside := [key for key in ("variants", "grid", "search", "stress") if getattr(spec, key)]:
        notes.append(f"Only the scenario as written is run; {' and '.join(f'[{key}]' for key in aside)} left aside.")
    calendar = _calendar(scenario, len(assets))
    if calendar.next_open(0, 0.0) >= horizon:
        notes.append("No window opens within the horizon, so no planned or defect work is done.")
    return Model(
        label=scenario.label,
        spec=spec,
        horizon=horizon,
        period=spec.period or horizon / DEFAULT_PERIODS,
        time_unit=spec.time_unit or ("day" if spec.start or (log and log.dated) else None),
        assets=assets,
        usage=_usage(scenario, sources, len(assets)),
        calendar=calendar,
        parts=parts,
        warnings=notes,
    )


def _assets(scenario: Scenario, sources: Sources, parts: dict[str, schema.Part]) -> list[str]:
    count = scenario.spec.fleet.assets
    if sources.roster is not None:
        if count not in (None, len(sources.roster.assets)):
            raise scenario.error(
                "fleet.assets", f"is {count}, but the roster lists {len(sources.roster.assets)}; leave it out"
            )
        assets = _in_service(scenario, sources, sources.roster.assets, parts)
        sources.roster = sources.roster.only(assets)
        return assets
    if sources.log is not None and count in (None, len(sources.watched)):
        return _in_service(scenario, sources, sources.watched, parts)
    if count is None:
        count = int(any(part.per_asset for part in parts.values()))
        if count:
            sources.notes.append("The fleet's size is not given, so it is one asset. Set fleet.assets.")
    return numbered(count, [])


def _in_service(scenario: Scenario, sources: Sources, assets: list[str], parts: dict[str, schema.Part]) -> list[str]:
    """A run that takes ages from the log carries on from its end, without the assets that it retired."""
    if all(parts[name].ages is not None for name in sources.history):
        return assets
    working = {
        asset for part in sources.history.values() for (asset, _), age in part.ages.items() if not math.isnan(age)
    }
    kept = [asset for asset in assets if asset in working]
    if not kept:
        raise scenario.error("history", 'every asset is retired by the end of the log; give the parts ages = "new"')
    if gone := len(assets) - len(kept):
        sources.notes.append(f"{counted(gone, 'asset')} retired by the end of the log, and not simulated.")
    return kept


def _usage(scenario: Scenario, sources: Sources, assets: int) -> list[float]:
    usage = scenario.spec.fleet.usage
    if sources.roster is not None and sources.roster.usage is not None:
        if "usage" in scenario.spec.fleet.model_fields_set:
            sources.notes.append("fleet.usage is not used: the roster gives each asset's usage.")
        return sources.roster.usage
    if len(usage) not in (1, assets):
        raise scenario.error(
            "fleet.usage", f"has {len(usage)} values for {counted(assets, 'asset')}; give one, or one each"
        )
    return usage * assets if len(usage) == 1 else usage


def _calendar(scenario: Scenario, assets: int) -> Calendar:
    windows = scenario.spec.windows
    return Calendar(
        every=windows.every,
        length=windows.length or math.inf,
        stagger_over=max(assets, 1) if windows.stagger else 1,
        dates=None if windows.dates is None else _stretches(scenario, "windows.dates", windows.dates),
        blackout=_stretches(scenario, "windows.blackout", windows.blackout),
    )


def _stretches(scenario: Scenario, key: str, listed: list[list[float | dt.date]]) -> Stretches:
    start = scenario.spec.start

    def time(moment: float | dt.date, end_of_day: bool) -> float:
        if not isinstance(moment, dt.date):
            return moment
        if not isinstance(start, dt.date):
            raise scenario.error(key, "dates need the date of time 0; add it, such as start = 2027-01-01")
        try:
            return (instant(moment, end_of_day) - instant(start)) / unit_length(scenario.spec.time_unit)
        except (ValueError, OverflowError) as error:
            raise scenario.error(key, str(error)) from None

    stretches = [(time(first, False), time(last, True)) for first, last in listed]
    for index, (first, last) in enumerate(stretches):
        if last <= first:
            raise scenario.error(f"{key}[{index}]", "must end after it starts; write [from, to]")
    return Stretches(stretches)
