"""Where a log is cut, and the twin that could have been built at each cut."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from twin.entities.events import Event
from twin.scenarios.loading import Scenario
from twin.scenarios.model.build import complete
from twin.scenarios.model.log_layout import FINEST, resolution_of
from twin.scenarios.model.logged_practice import AS_LOGGED
from twin.scenarios.model.model import Model
from twin.scenarios.model.sources import Sources, before

_CUTS = 5
_PERIODS = 10  # after each cut
_AHEAD = 0.2  # of the log's span
_APART = 0.1
_LEAST_AHEAD = 30  # failures, for the scenario's own horizon to be worth testing
# What says how a fleet fails. The rest of a scenario is a plan, which the log need not have followed.
_OF_SCENARIO = ("format", "name", "time_unit", "seed", "fleet", "asset_types", "history")
_OF_LIFE = ("life", "defect", "delay", "modes", "groups", "covariates", "restoration", "effects", "learning")
_OF_PART = ("per_asset", "needed", *_OF_LIFE)


@dataclass(frozen=True)
class Cuts:
    """The `times` of the cuts, counted from the log's start. Each is followed for so many `periods`."""

    times: list[float]
    period: float
    periods: int

    @property
    def horizon(self) -> float:
        """For how long each cut is followed."""
        return self.period * self.periods


def cuts_of(scenario: Scenario, sources: Sources, failures: int) -> Cuts:
    """Five cuts in the log's later part, at round times. They look a fifth of it ahead, or the scenario's horizon."""
    assert sources.log is not None
    span = sources.log.axis.until - sources.log.axis.since
    step = resolution_of(sources.log)
    if step <= FINEST * span:
        step = 10.0 ** math.floor(math.log10(span / 200))
    ahead = min(_AHEAD * span, max(scenario.spec.horizon or span, span * _LEAST_AHEAD / max(failures, 1)))
    period = step * max(round(ahead / _PERIODS / step), 1)
    periods = max(round(ahead / period), 1)
    last = math.floor((span - period * periods) / step + 1e-9)
    apart = max(round(_APART * span / step), 1)
    times = [step * (last - apart * earlier) for earlier in reversed(range(_CUTS))]
    return Cuts([time for time in times if time >= period * periods], period, periods)


def twin_at(scenario: Scenario, sources: Sources, cuts: Cuts, time: float, plain: bool = False) -> Model:
    """The model of a run on from this time, which has seen no later row. The `plain` one has no effects."""
    past = before(scenario, sources, time, _known_assets(scenario, sources, time))
    document = {key: value for key, value in scenario.merged.items() if key in _OF_SCENARIO}
    document |= {"horizon": cuts.horizon, "period": cuts.period, "keep_events": "none"}
    document["fleet"] = _without(document.get("fleet", {}), "assets")
    document["asset_types"] = {
        name: _without(table, "assets") for name, table in document.get("asset_types", {}).items()
    }
    tables = dict.fromkeys(past.history, scenario.layers.defaults) | scenario.merged.get("parts", {})
    document["parts"] = {name: _as_logged(table, name, past, plain) for name, table in tables.items()}
    if plain:
        skips = document["history"].get("unknown_ages") == "skip"
        document["history"] = document["history"] | {"effects": [], "unknown_ages": "skip" if skips else "new"}
    model = complete(replace(scenario, document=document).changed({}), past, guess=True)
    # No policy here asks the planner for a belief, so it need not refit.
    parts = [replace(part, spec=part.spec.model_copy(update={"learning": None})) for part in model.parts]
    return replace(model, parts=parts, traced=tuple(past.history))


def _known_assets(scenario: Scenario, sources: Sources, time: float) -> Collection[str]:
    """Those with a row before the cut. Where the whole fleet is given, all but those that are installed later."""
    log = sources.log
    assert log is not None
    assert sources.watched is not None
    assert scenario.spec.history is not None
    first = {row.asset: row for row in reversed(log.rows)}
    later = {asset for asset, row in first.items() if row.time >= log.axis.since + time}
    if scenario.spec.history.assets is not None or sources.roster is not None:
        later = {asset for asset in later if first[asset].event is Event.INSTALLED}
    return sources.watched.type_of.keys() - later


def _as_logged(table: dict[str, Any], name: str, past: Sources, plain: bool) -> dict[str, Any]:
    """The part's table with the log's planned work and outages, and a spare always at hand."""
    kept = {key: value for key, value in table.items() if key in _OF_PART}
    if "modes" in kept:
        kept["modes"] = {mode: _without(own, "swap_time") for mode, own in kept["modes"].items()}
    if plain:
        kept.pop("effects", None)
    history = past.history.get(name)
    if history is None:
        return kept
    ends = {life.ended_by for life in history.logged()}
    if "inspection" in table and (history.inspected or Event.DEFECT in ends):
        kept["inspection"] = table["inspection"]
    if ends & {Event.REPLACED, Event.DEFECT}:
        kept["replacement"] = {"policy": AS_LOGGED}
    return kept


def _without(table: dict[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name != key}
