"""Forecasting a part type's demand: in the whole fleet, and as it reaches each stockpoint."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.entities.events import DEMANDS
from twin.entities.log import Batch, among
from twin.entities.turns import multiple
from twin.planning.chosen_policy import ChosenPolicy
from twin.planning.outlooks import Expectation, Outlooks
from twin.planning.snapshot import Snapshot
from twin.policies.demand.forecast import Forecast, Outline, thinned, total
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model

_DEMANDS = among(*DEMANDS)


class Forecasted(NamedTuple):
    """A forecast, and its outline of the demand up to the next review."""

    forecast: Forecast
    outline: Outline


class _Source:
    """The demand of some `sites`, which share their windows. It has its own copy of the forecasting method."""

    def __init__(self, model: Model, index: int, sites: Sequence[int]) -> None:
        part = model.parts[index]
        assert part.spec.forecast_method is not None
        self.method = ChosenPolicy(model.label, f"parts.{part.name}.forecast", part.spec.forecast_method, "method")
        self.sites = sites
        self.is_at = np.isin(np.arange(len(model.sites)), sites)
        here = self.is_at[model.networks[index].site_of]
        self.positions = None if here.all() else here
        self.calendar = model.windows_at(sites[0]).calendar
        self.past_demand = part.past_demand(model.period, sites)  # from before time 0
        self.demand = 0.0  # since the last forecast


class Forecaster:
    """For one part type. A stockpoint's demand is that of its own site, and the share of each below that reaches it."""

    def __init__(self, model: Model, index: int, outlooks: Outlooks) -> None:
        self.outlooks = outlooks
        self._model = model
        self._index = index
        self._sources: dict[tuple[int, ...], _Source] = {}
        self._last_time = -math.inf
        flows = model.networks[index].flows
        self._by_site = {
            site: self._sources_of({flow.origin: flow.reaches for flow in own}) for site, own in flows.items()
        }
        self._whole = self._sources_of({flow.origin: 1.0 for own in flows.values() for flow in own})
        self._outline = lru_cache(maxsize=len(flows) + 1)(Forecast.outline)
        (self._method, *_) = (source.method for source in self._sources.values())

    def read(self, rows: Batch) -> None:
        """Take in the part type's next rows."""
        demands = rows[_DEMANDS[rows["event"]]]
        for source in self._sources.values() if len(demands) else ():
            source.demand += demands["quantity"][source.is_at[demands["site"]]].sum()

    def forecast(self, now: Snapshot, expected: Expectation, until: float) -> tuple[Outline, dict[int, Forecasted]]:
        """The whole fleet's demand up to the time `until`, and each stockpoint's by site. Ask once at each review."""
        made = {}
        for source in self._sources.values():
            outside_rate = sum(expected.outside_rates.get(site, 0.0) for site in source.sites)
            with source.method.asked(now.time) as method:
                demand = self._new_demand(source, now.time)
                calendar = source.calendar if expected.in_windows else None
                made[source] = method.forecast(
                    self.outlooks.of(now, expected, source.positions, calendar, demand, outside_rate)
                )
            source.demand = 0.0
        self._last_time = now.time
        self.outlooks.planned(expected.plans)

        def combined(sources: Sequence[tuple[_Source, float]]) -> Forecasted:
            forecast = total([thinned(made[source], share) for source, share in sources])
            return Forecasted(forecast, self._outline(forecast, multiple(1, until - now.time)))

        with self._method.asked(now.time):
            return combined(self._whole).outline, {site: combined(sources) for site, sources in self._by_site.items()}

    def _sources_of(self, shares: dict[int, float]) -> list[tuple[_Source, float]]:
        """Sites with the same share and the same windows are forecast together, as their errors may go together."""
        alike = defaultdict[tuple[float, str], list[int]](list)
        for site, share in sorted(shares.items()):
            if share:
                alike[share, self._model.windows_at(site).key].append(site)
        for sites in alike.values():
            if tuple(sites) not in self._sources:
                self._sources[tuple(sites)] = _Source(self._model, self._index, sites)
        return [(self._sources[tuple(sites)], share) for (share, _), sites in alike.items()]

    def _new_demand(self, source: _Source, time: float) -> Floats:
        """In each whole period that the method has not been told of. A log may end part-way through one."""
        if self._last_time < 0:
            return source.past_demand
        whole = time - self._last_time > self._model.period * (1 - 1e-6)
        return np.array([source.demand] if whole else [])
