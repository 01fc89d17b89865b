"""A scenario made complete: all that a replication needs, with nothing left to look up or default."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.entities.turns import first_multiple, multiple
from twin.policies.lives.distributions import Floats
from twin.scenarios import schema
from twin.scenarios.limits import Limits
from twin.scenarios.model.condition import Condition, strained_shifts
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.sites import Sites
from twin.scenarios.model.stocks import Network, network_of
from twin.scenarios.model.working_times import WindowsModel


@dataclass(frozen=True, kw_only=True)
class Model:
    """What is simulated. Times count from 0 in `time_unit`, and `label` is how messages name the scenario."""

    label: str
    limits: Limits
    spec: schema.Spec
    horizon: float
    period: float
    time_unit: str | None
    start: float | dt.date | None  # the date of time 0
    assets: Assets
    windows: list[WindowsModel]  # of which each site follows one
    crews: list[CrewModel]
    parts: list[PartModel]
    warnings: list[str]
    cuts: tuple[float, ...] = ()  # the edges of stretches whose totals are also wanted one by one
    condition: Condition | None = None  # for `twin stress`
    doubts: int | None = None  # if the replications go through so many draws of what was fitted, in turn
    traced: tuple[str, ...] = ()  # the part types whose failures `twin validate` follows
    traces_pipelines: bool = False  # for `twin provision`
    # For a replay
    in_service: Floats | None = None  # by asset, its share of the time, where some join or leave
    overrun: float = 0.0  # beyond the horizon, to take in the log's last instant
    first_replication: int = 0  # whose random numbers the first replication uses

    @cached_property
    def periods(self) -> int:
        """How many there are, of which the last may be short."""
        return first_multiple(multiple(1, self.horizon), self.period)

    @cached_property
    def sites(self) -> Sites:
        """Where assets work and spares are kept. There is at least one."""
        return Sites.of(self.spec)

    @cached_property
    def networks(self) -> list[Network]:
        """By part type, its stockpoints."""
        return [network_of(self.spec, self.sites, self.assets, part) for part in self.parts]

    def windows_at(self, site: int) -> WindowsModel:
        """The windows that the assets at this site follow."""
        return next(each for each in self.windows if site in each.sites)

    def crew_at(self, trade: str, site: int) -> CrewModel:
        """The crew of this trade that works at this site."""
        return next(each for each in self.crews if each.trade == trade and site in each.sites)

    @cached_property
    def largest_teams(self) -> dict[str, int]:
        """By trade, the most hands of it that one job needs."""
        teams = (hands for part in self.parts for hands in (part.spec.crew.planned, part.spec.crew.failure))
        return dict(sorted(need for hands in teams for need in hands.items()))

    def shifts(self, crew: CrewModel, condition: Condition) -> Sequence[tuple[float, float]]:
        """The crew's size from each time on, under a condition."""
        return strained_shifts(crew.shifts, condition, self.horizon, crew.trade, self.largest_teams.get(crew.trade, 1))

    @cached_property
    def stopping_shares(self) -> Floats:
        """By part type and asset type, the share of the part type's failures that stop an asset of that type."""
        return np.array([self.assets.demand_shares(part.name) * self.assets.stops(part.name) for part in self.parts])

    @property
    def is_fitted(self) -> bool:
        """Whether any part's life was fitted to data, and so is itself uncertain."""
        return any(part.fitting is not None for part in self.parts)

    @property
    def mean_assets(self) -> Floats:
        """How many assets of each type are in service, on average over the horizon."""
        return np.bincount(self.assets.type_of, self.in_service, len(self.assets.types)).astype(float)

    @property
    def mean_assets_by_site(self) -> Floats:
        """Likewise at each site."""
        return np.bincount(self.assets.site_of, self.in_service, len(self.sites)).astype(float)

    def period_end(self, period: int) -> float:
        """The time at which this period ends. The first is number 0."""
        return self.horizon + self.overrun if period + 1 == self.periods else multiple(period + 1, self.period)
