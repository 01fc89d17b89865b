"""One review at the end of a log, written out as a list of things to do."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin.commands.advise.actions import Action, action_at, rounded
from twin.commands.advise.orders import Orders, down_for_a_spare, with_present_stock
from twin.commands.advise.repairs import Repairs
from twin.commands.advise.replacements import Replacements
from twin.entities.part_type import Status
from twin.planning.learner import Belief
from twin.planning.part_planner import PartPlanner
from twin.planning.snapshot import Snapshot
from twin.planning.stock_planner import Review, SiteReview
from twin.policies.decisions import Plan
from twin.policies.forecasting.survival import multiples
from twin.policies.lives.distributions import Floats
from twin.policies.views import StockView
from twin.scenarios.errors import listing
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.stocks import Network
from twin.simulation.as_logged import Followed

_ACTION_ORDER = ("order", "ship", "repair", "replace", "inspect")  # of those due at one time


def _with_ages(snapshot: Snapshot, ages: Floats, installs: bool) -> Snapshot:
    """The snapshot with the ages that are not NaN. With `installs` they also put parts into empty positions."""
    given = ~np.isnan(ages) & (installs | ~np.isnan(snapshot.ages))
    unchecked = np.fmin(snapshot.since_check, ages / np.maximum(snapshot.usage, 1e-100))
    return replace(
        snapshot,
        ages=np.where(given, ages, snapshot.ages),
        since_check=np.where(given, unchecked, snapshot.since_check),
        passed=np.where(given[:, None] & (snapshot.passed > ages[:, None]), 0, snapshot.passed),
        status=np.where(given & installs, Status.RUNNING, snapshot.status).astype(np.uint8),
    )


class Adviser:
    """It holds one review at the end of a log that has been followed, and adds its warnings to `notes`."""

    def __init__(
        self, followed: Followed, ages: Mapping[str, Floats], undated: Mapping[str, Sequence[int]], notes: list[str]
    ) -> None:
        """`ages` stand in for the log's, where they are not NaN. `undated` positions have a part of unknown age."""
        self._undated = undated
        self._model = followed.model
        self._world = followed.world
        self._planners = followed.planners
        self._ages = ages
        self._notes = notes
        self._now = self._model.horizon
        self._until = self._now + self._model.period
        self._replacements = Replacements(self._model, self._now, self._until, notes)
        self._stocks: dict[str, StockView] = {}
        self._down: dict[str, int] = {}
        self.parts: dict[str, dict[str, Any]] = {}  # filled in by `actions`
        self.gone: dict[str, None] = {}  # likewise: the assets that are taken to have left the fleet

    def actions(self) -> list[Action]:
        """Review every part type and shop, and return what to do in the period, by due time."""
        actions = [action for index in range(len(self._model.parts)) for action in self._review(index)]
        demand = {name: part["forecast"]["mean"] for name, part in self.parts.items()}
        repairs = Repairs(self._model, self._now, self._until, self._stocks, self._down, demand)
        actions += [action for shop in self._model.spec.shops for action in repairs.of_shop(shop)]
        self._note_crew_limits(actions)
        self._note_levels()
        return sorted(actions, key=lambda action: (action.due, _ACTION_ORDER.index(action.action)))

    def _note_levels(self) -> None:
        names = self._model.sites.names
        stocks = (stock for network in self._model.networks for stock in network.stocks.values())
        if sites := list(dict.fromkeys(names[stock.site] for stock in stocks if stock.one_for_one)):
            self._notes.append(
                f"At {listing(sites, 3)}, the present stock is taken as the level to keep. To fill a site up to "
                'another, give it sites.NAME.parts.PART.reorder = { policy = "base-stock", level = 2 }.'
            )

    def _note_crew_limits(self, actions: list[Action]) -> None:
        model = self._model
        replacements = [
            (model.sites.number_of[each.site or ""], each.due) for each in actions if each.action == "replace"
        ]
        limits = [(crew.sites, _jobs_at_once(model, crew)) for crew in model.crews if crew.trade in model.largest_teams]
        limits += [
            (windows.sites, 0 if windows.access else windows.spec.max_out or math.inf) for windows in model.windows
        ]
        weather = ", or the weather," * any(each.access for each in model.windows)
        at_once = ((Counter(due for site, due in replacements if site in sites), most) for sites, most in limits)
        if any(max(jobs.values(), default=0) > most for jobs, most in at_once):
            self._notes.append(
                "Replacements are dated by when they fall due in an open window. The crew, its shifts or "
                f"windows.max_out{weather} may not let them all start then."
            )

    def _review(self, index: int) -> list[Action]:
        """Review one part type: return its replacements, inspections and orders, and fill in its entry in `parts`."""
        part = self._model.parts[index]
        planner = self._planners.parts[index]
        snapshot = replace(self._world.snapshot(index), time=self._now)
        forecaster = self._planners.stocks[index].forecaster
        assert forecaster is not None
        forecaster.outlooks.count(snapshot)
        planner.refit(snapshot)
        if part.name in self._ages:
            snapshot = _with_ages(snapshot, self._ages[part.name], installs=part.recorded is None)
        if part.fitting is not None and part.effects.names:
            # The whole log is now past, so the planner may have its fit.
            fit = part.fitting.fit()
            planner.tell(Belief(fit.best, fit.predictive, "fit"))
            forecaster.outlooks.know(part.effects, () if part.name in self._ages else self._undated[part.name])
            snapshot = self._without_the_gone(part, snapshot)
        network = self._model.networks[index]
        snapshot = with_present_stock(network, snapshot)
        self._stocks[part.name] = snapshot.stock
        self._down[part.name] = down_for_a_spare(network, snapshot).total()

        plans = planner.plans(snapshot)
        review = self._planners.stocks[index].review(snapshot, plans, self._until, told=True)
        replacements = self._replacements.of_part(part, snapshot, plans)
        inspections = list(self._inspections(part, planner, snapshot, replacements))
        ordering = Orders(network, snapshot, review)
        orders = ordering.actions()
        self.parts[part.name] = _part_summary(network, snapshot.stock, review, ordering.positions)
        self._note_shortage(network, review, orders)
        return [*replacements, *inspections, *orders]

    def _without_the_gone(self, part: PartModel, snapshot: Snapshot) -> Snapshot:
        """An asset that has more likely left than not is taken as retired."""
        if part.effects.exits is None:
            return snapshot
        gone = part.effects.exits.gone[part.positions.asset] > 0.5
        self.gone.update(dict.fromkeys(self._model.assets.names[asset] for asset in part.positions.asset[gone]))
        return replace(
            snapshot,
            ages=np.where(gone, math.nan, snapshot.ages),
            since_check=np.where(gone, math.nan, snapshot.since_check),
            status=np.where(gone, Status.RETIRED, snapshot.status).astype(np.uint8),
        )

    def _note_shortage(self, network: Network, review: Review, orders: list[Action]) -> None:
        part = network.part
        assert review.expected is not None
        spec = part.spec
        stock = self._stocks[part.name]
        on_hand = stock.on_hand
        needed = review.expected.mean + self._down[part.name] - 0.5  # so that rounding up gives the nearest unit
        if on_hand < needed:
            below_top = {name for name, site in self._model.spec.sites.items() if site.supplier is not None}
            bought = [order.quantity for order in orders if order.action == "order" and order.site not in below_top]
            coming = stock.on_order + stock.in_repair + sum(bought)
            self._notes.append(
                f"{part.name}: the period needs about {math.ceil(needed):,}, with "
                f"{on_hand:,} on hand and {coming:,} to come{'' if review.levels else '; it has no reorder policy'}."
            )
        if spec.stock is None and spec.reorder is not None:
            self._notes.append(f"{part.name}: no order is advised, as its present stock is not given.")

    def _inspections(
        self, part: PartModel, planner: PartPlanner, snapshot: Snapshot, replacements: list[Action]
    ) -> Iterator[Action]:
        """Each round is planned as if the earlier ones find nothing."""
        if part.spec.inspection is None:
            return
        replaced_at = {(action.asset, action.position): action.due for action in replacements}
        for time in multiples(part.spec.inspection.every, self._now, self._until).tolist():
            snapshot = _aged_to(snapshot, time)
            chosen = [index for index in planner.inspect(snapshot) if snapshot.status[index] == Status.RUNNING]
            by_cohort = [view.defect_chance for view in planner.views(snapshot)]
            risks = planner.by_position([math.nan if chances is None else chances for chances in by_cohort])
            for index in chosen:
                reason = f"Last inspected or fitted {rounded(snapshot.since_check[index])} before"
                reason += "." if math.isnan(risks[index]) else f", with a {risks[index]:.0%} chance of a hidden defect."
                action = action_at(self._model, part, index, action="inspect", due=time, reason=reason)
                if replaced_at.get((action.asset, action.position), math.inf) > time:
                    yield action
            snapshot = _with_inspections_passed(snapshot, chosen)


def _jobs_at_once(model: Model, crew: CrewModel) -> float:
    """That it is sure to be able to start."""
    return (
        0
        if crew.has_shifts or crew.spec.callout or crew.spec.travel
        else crew.largest / model.largest_teams[crew.trade]
    )


def _part_summary(network: Network, stock: StockView, review: Review, positions: Mapping[int, float]) -> dict[str, Any]:
    """With sites, the reorder levels of the whole are those of its first top site."""
    cohorts = network.part.cohorts
    plans = {cohort.name: _plan_summary(plan) for cohort, plan in zip(cohorts, review.plans, strict=True)}
    by_group = {**_plan_summary(Plan()), "groups": plans}
    summary = _stock_summary(SiteReview(review.levels, review.expected), stock.position)
    summary |= by_group if any(plan != review.plans[0] for plan in review.plans) else _plan_summary(review.plans[0])
    if names := network.sites.names:
        summary["sites"] = {names[site]: _stock_summary(own, positions[site]) for site, own in review.sites.items()}
    return summary


def _stock_summary(review: SiteReview, position: float) -> dict[str, Any]:
    assert review.expected is not None
    return {
        "forecast": {"mean": review.expected.mean, "low": review.expected.low, "high": review.expected.high},
        "position": None if position == math.inf else int(position),
        "reorder_min": review.levels.min if review.levels else None,
        "reorder_max": review.levels.max if review.levels else None,
    }


def _plan_summary(plan: Plan) -> dict[str, float | None]:
    return {
        "replacement_age": plan.usual_age if plan.usual_age < math.inf else None,
        "replacement_every": plan.every if plan.every < math.inf else None,
    }


def _aged_to(snapshot: Snapshot, time: float) -> Snapshot:
    step = time - snapshot.time
    ages = snapshot.ages + step * snapshot.usage
    return replace(snapshot, time=time, ages=ages, since_check=snapshot.since_check + step)


def _with_inspections_passed(snapshot: Snapshot, inspected: list[int]) -> Snapshot:
    since_check = snapshot.since_check.copy()
    since_check[inspected] = 0
    passed = snapshot.passed.copy()
    passed[inspected] = np.column_stack([passed[inspected, 1:], snapshot.ages[inspected]])
    return replace(snapshot, since_check=since_check, passed=passed)
