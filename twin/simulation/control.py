"""Where the world meets its planners: counts and the log's rows go one way, and decisions the other."""

import math
from dataclasses import replace

import numpy as np

from twin.entities.levels_in_force import LevelsInForce
from twin.entities.log import Batch, Sealed
from twin.planning.planners import Planners
from twin.planning.stock_planner import Review
from twin.policies.decisions import Plan
from twin.simulation.world import SiteCohort, World

IDLE_GROWTH = 1.5  # of the time so far, before a belief that decides nothing is brought up to date; and at the end


class Control:
    """Holds the reviews of a world, and puts their decisions in force."""

    def __init__(self, world: World, planners: Planners) -> None:
        self._world = world
        self._foremen = list(planners.foremen.values())
        self._parts = [_PartControl(world, planners, index) for index in range(len(world.model.parts))]
        self._unsettled = [part for part in self._parts if not part.is_settled]

    def review(self, until: float) -> list[Review]:
        """Decide for each part type, until the time of the next review."""
        reviews = [part.review(until) for part in self._parts]
        if self._foremen:
            period = until - self._world.clock.now
            by_part = zip(self._world.model.parts, reviews, strict=True)
            rates = {part.name: review.expected.mean / period for part, review in by_part if review.expected}
            for foreman in self._foremen:
                foreman.expect(rates)
        return reviews

    def read(self, rows: Batch) -> None:
        """Hand the planners the rows that have just been sealed."""
        sealed = Sealed(rows)
        for part in self._unsettled:
            part.read(sealed)


class _PartControl:
    def __init__(self, world: World, planners: Planners, index: int) -> None:
        self._world = world
        self._index = index
        self._part_planner = planners.parts[index]
        self._stock_planner = planners.stocks[index]
        self._cohorts = world.cohorts[index]
        self._levels = {}  # by site, where a policy sets them
        for site, stock in world.stores.by_part[index].items():
            given = world.model.networks[index].stocks[site]
            if given.reorder is not None:
                chains = world.model.sites.chains
                served = [
                    (each.number, each.cohort) for each in self._cohorts if site in chains[each.cohort.stock.site]
                ]
                self._levels[site] = LevelsInForce(world.clock, stock, served)
            else:
                stock.levels = self._stock_planner.fixed.get(site)
        self._reviewed = [world.stores.by_part[index][site] for site in reversed(self._levels)]
        self.is_settled = self._part_planner.is_settled and self._stock_planner.is_settled
        self._is_idle = self._part_planner.learns_idly and self._stock_planner.is_settled
        self._last: Review | None = None
        self._stands_until = 0.0  # that review
        self._unread: list[Batch] = []  # meanwhile
        self._read_early = 0  # rows that the planners have had ahead of their sealing
        self._next_review = 0.0
        if self._part_planner.refits_by_event:
            world.bases[index].type.on_life_end = self._replan

    def review(self, until: float) -> Review:
        """If no news could change a decision, the last review stands. Only its orders and blocks are renewed."""
        now = self._world.clock.now
        if self._last is None or now >= self._stands_until:
            self._last = self._decide(until)
            if self.is_settled:
                self._stands_until = math.inf
            elif self._is_idle:
                model = self._world.model
                self._stands_until = min(IDLE_GROWTH * now, model.horizon - 1.5 * model.period)
            return self._last
        if self._last.plans[0].every < math.inf:
            for each in self._cohorts:
                each.plan.renew(until)
        for stock in self._reviewed:
            stock.reorder()
        return self._last

    def _decide(self, until: float) -> Review:
        self._next_review = until
        if self._unread:
            self._learn(Sealed(np.concatenate(self._unread)))
            self._unread = []
        now = self._world.snapshot(self._index)
        plans = self._part_planner.review(now)
        logged = len(self._world.log)
        for each in self._cohorts:
            each.plan.follow(_at_its_site(plans[each.number], each), until)
        if self._stock_planner.forecaster is not None and len(self._world.log) > logged:
            now = self._world.snapshot(self._index)  # the new plan has withdrawn jobs, which must not be forecast
        review = self._stock_planner.review(now, plans, until)
        for site, in_force in reversed(self._levels.items()):  # so that a supplier has its sites' orders before its own
            in_force.follow(review.sites[site].levels)
        return review

    def read(self, sealed: Sealed) -> None:
        if self._is_idle:
            self._unread.append(sealed.of(self._index))
            return
        self._learn(Sealed(sealed.rows[self._read_early :]) if self._read_early else sealed)
        self._read_early = 0

    def _learn(self, rows: Sealed) -> None:
        self._part_planner.read(rows)
        self._stock_planner.read(rows)

    def _replan(self) -> None:
        """Between reviews, when a life has ended."""
        rows = self._world.log.unsealed(self._read_early)
        if not len(rows):
            return
        self._read_early += len(rows)
        self._learn(Sealed(rows))
        now = self._world.snapshot(self._index)
        self._part_planner.refit(now)
        plans = self._part_planner.plans(now)
        for each in self._cohorts:
            each.plan.follow_age(plans[each.number], self._next_review)


def _at_its_site(plan: Plan, cohort: SiteCohort) -> Plan:
    """The plan, with only those of the positions that it picks that are at this site, by their numbers there."""
    if not len(plan.now):
        return plan
    number_of = {member: number for number, member in enumerate(cohort.members)}
    return replace(plan, now=[number_of[picked] for picked in plan.now if picked in number_of])
