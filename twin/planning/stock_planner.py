"""The planner of a part type's stock: the forecast of its demand, and the reorder levels, at each site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin.entities.log import Sealed
from twin.planning.chosen_policy import ChosenPolicy
from twin.planning.forecaster import Forecaster
from twin.planning.learner import Belief
from twin.planning.outlooks import Expectation, Outlooks
from twin.planning.part_planner import PartPlanner
from twin.planning.snapshot import Snapshot
from twin.planning.supply_records import SupplyRecords
from twin.policies.decisions import Levels, Plan
from twin.policies.demand.forecast import Forecast, Outline
from twin.policies.lives.distributions import Distribution
from twin.policies.views import PartView
from twin.scenarios.model.model import Model


class SiteReview(NamedTuple):
    """What was decided and forecast for one stockpoint."""

    levels: Levels | None = None
    expected: Outline | None = None  # the period's demand, with the orders of the sites below


@dataclass(frozen=True)
class Review:
    """What was believed, decided and forecast for one part type at the start of a period."""

    belief: Belief
    lives: Sequence[Distribution | None]  # the best guess on the whole, and then in each cohort if there are several
    plans: Sequence[Plan]  # by cohort
    sites: Mapping[int, SiteReview]  # top sites first. Empty where the planner only watches
    expected: Outline | None  # the period's demand in the whole fleet

    @property
    def levels(self) -> Levels | None:
        """Those of the first top site."""
        return next(iter(self.sites.values()), SiteReview()).levels


class StockPlanner:
    """Plans the stock of the part type `index`, under the belief and the plan of that type's own planner."""

    def __init__(self, model: Model, index: int, part_planner: PartPlanner) -> None:
        part = model.parts[index]
        self._network = network = model.networks[index]
        self.forecaster = None
        if part.spec.forecast_method:
            self.forecaster = Forecaster(model, index, Outlooks(model, index, part_planner))
        self.fixed: dict[int, Levels] = {}  # by site, where no policy has to be asked
        self._index = index
        self._spec = part.spec
        self._part_planner = part_planner
        self._records = SupplyRecords(network)
        self._reorder: dict[int, ChosenPolicy] = {}
        for site, stock in network.stocks.items():
            if stock.reorder is not None:
                key = ".".join(network.reorder_key(site))
                reorder = ChosenPolicy(model.label, key, stock.reorder.policy)
                if levels := reorder.declares("fixed"):
                    self.fixed[site] = levels
                else:
                    self._reorder[site] = reorder
            elif stock.one_for_one:
                level = int(stock.on_hand) + stock.on_order + stock.in_repair * network.repairs_for_itself(site)
                self.fixed[site] = Levels(min=level - 1, max=level)
        self._unplanned = {site: SiteReview(self.fixed.get(site)) for site in network.stocks}

    @property
    def is_settled(self) -> bool:
        """Whether it forecasts nothing, and its first levels stand for good."""
        return self.forecaster is None and not self._reorder

    def read(self, sealed: Sealed) -> None:
        """Learn from the log's next rows."""
        if self.forecaster is not None:
            self.forecaster.outlooks.read(sealed)
            self.forecaster.read(sealed.of(self._index))
        if self.forecaster is not None or self._spec.learning is not None:
            self._records.read(sealed.of(self._index))

    def review(self, now: Snapshot, plans: Sequence[Plan], until: float, told: bool = False) -> Review:
        """Forecast the demand up to the next review under the `plans`, and ask the reorder policies for their levels.

        With `told`, even a planner who learns goes by the scenario's outside demand, for a log that shows none.
        """
        if self.is_settled:
            return Review(self._part_planner.belief, self._part_planner.best_lives(), plans, self._unplanned, None)
        outside_rates = self._records.outside_rates(now.time, told or self._spec.learning is None)
        sites = dict(self._unplanned)
        forecasts = {}
        expected = None
        if self.forecaster is not None:
            as_planned = Expectation(plans=plans, inspection=self._spec.inspection, outside_rates=outside_rates)
            expected, by_site = self.forecaster.forecast(now, as_planned, until)
            for site, (forecasts[site], outline) in by_site.items():
                sites[site] = sites[site]._replace(expected=outline)
        for site, reorder in self._reorder.items():
            view = self._view(now, site, plans, forecasts.get(site), outside_rates)
            with reorder.asked(now.time) as policy:
                levels = policy.levels(view)
                if not isinstance(levels, Levels):
                    raise ValueError(f"levels() must return Levels, not {levels!r}")
            sites[site] = sites[site]._replace(levels=levels)
        return Review(self._part_planner.belief, self._part_planner.best_lives(), plans, sites, expected)

    def view(self, now: Snapshot, site: int, plans: Sequence[Plan]) -> PartView:
        """What this site's reorder policy would be shown, but for the forecast."""
        return self._view(now, site, plans, None, self._records.outside_rates(now.time, self._spec.learning is None))

    def _view(
        self,
        now: Snapshot,
        site: int,
        plans: Sequence[Plan],
        forecast: Forecast | None,
        outside_rates: Mapping[int, float],
    ) -> PartView:
        """It has the positions at the site and below it, and the site's own stock."""
        supply = self._records.supply(site, now.time, outside_rates, as_seen=self.forecaster is not None)
        planner = self._part_planner
        served = self._network.served(site)
        if len(now.by_site) > 1:
            now = replace(now, stock=now.by_site[site])
        view = planner.view(now, served, plan=plans[0], forecast=forecast, supply=supply)
        if len(plans) == 1 and served is None:
            return view
        picked = planner.picked(plans)
        if served is not None:
            picked = (np.cumsum(served) - 1)[[index for index in picked if served[index]]].tolist()
        views = planner.views(now, served)
        cohorts = [replace(own, plan=plan, supply=supply) for own, plan in zip(views, plans, strict=True)]
        largest = max(cohorts, key=lambda cohort: len(cohort.ages))
        return replace(view, plan=replace(largest.plan, now=picked), cohorts=tuple(cohorts) if len(plans) > 1 else ())
