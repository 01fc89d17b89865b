"""The world of one replication: it builds the entities from a model, and gives each its random streams."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from twin.entities.asset import AssetDesign, Fleet
from twin.entities.clock import Clock
from twin.entities.cohort import Cohort
from twin.entities.inspector import Inspection, Inspectors
from twin.entities.installed_base import InstalledBase
from twin.entities.life import Logbook
from twin.entities.log import Batch, Log
from twin.entities.part_type import Draw, FailureMode, PartType, Status
from twin.entities.plan_in_force import PlanInForce, pull_forward
from twin.entities.position import Position
from twin.entities.routine import RoutinePosition, may_be_routine
from twin.entities.stockpoint import Stockpoint
from twin.entities.tally import Measure, Tally
from twin.entities.turns import Turn
from twin.planning.chosen_policy import ChosenPolicy
from twin.planning.part_planner import PartPlanner
from twin.planning.planners import Planners
from twin.planning.snapshot import Snapshot
from twin.policies.decisions import Tolerance
from twin.policies.lives.distributions import Floats
from twin.policies.lives.hidden_defects import inspections_to_recall
from twin.policies.practice import Practice
from twin.policies.views import pooled
from twin.scenarios.errors import InputError
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel, window_needs
from twin.simulation.affected_lives import PartLives
from twin.simulation.hidden_factors import HiddenFactors
from twin.simulation.own_processes import Handle, supervised
from twin.simulation.stores import Stores
from twin.simulation.strain import Strain
from twin.simulation.streams import Streams, asset_keys, position_keys
from twin.simulation.workforce import Workforce

SourceOfLives: TypeAlias = Callable[[PartModel, Streams, Strain, HiddenFactors], PartLives]


class SiteCohort(NamedTuple):
    """The positions at one site of the planner's cohort `number`, in which they have the indices `members`."""

    number: int
    members: list[int]
    cohort: Cohort
    plan: PlanInForce


class World:
    """The fleet, crew, inspectors, shops and stockpoints, ready at time 0, and the log that they write.

    It is handed its source of `lives` and its `condition`. It asks the `planners` only what cannot wait for a review:
    what to inspect and what to repair next. The lists are by part type.
    """

    def __init__(
        self, model: Model, replication: int, planners: Planners, lives: SourceOfLives, condition: Condition
    ) -> None:
        self.model = model
        self.clock = Clock()
        self.log = Log(self.clock)
        self.lives: list[PartLives] = []
        self.bases: list[InstalledBase] = []
        self.cohorts: list[list[SiteCohort]] = []
        self._replication = model.first_replication + replication
        self._asset_keys = asset_keys(model.assets)
        self._planners = planners
        self._total_ages = [0.0] * len(model.parts)
        self._strain = Strain(condition, model, self.clock)
        self._hidden = HiddenFactors(model, self.streams("the whole fleet"), self._asset_keys)
        self.fleet = self._fleet()
        by_asset = self.streams("windows").of(self._asset_keys)
        self._workforce = Workforce(model, self.fleet, self._strain, self.streams, by_asset)
        self._inspectors = Inspectors(self.clock, _limit(model.spec.inspectors.size))
        self.stores = Stores(
            model,
            self.clock,
            self.log.record,
            self._strain,
            self.streams,
            planners.foremen,
            self._workforce.dispatcher.spares_arrived,
        )
        for index, part in enumerate(model.parts):
            self._add_part_type(index, part, lives)
        self._schedule_exits()
        self._start_pulling_forward()
        self._strain.change_usage(self.fleet, self.bases)
        self._own_processes = [self._start_process(name) for name in model.spec.processes]

    def advance(self, until: float, steps: int) -> bool:
        """Run up to the review at `until`, and return True. After every so many steps it pauses, and returns False."""
        try:
            return self.clock.advance(until, steps)
        except InputError:
            raise
        except Exception as error:  # perhaps from a further process that one of the user's has started
            cause = error.__cause__ or error  # SimPy raises a copy
            for process in self._own_processes:
                if process.raised(cause):
                    raise process.blamed(cause, self.clock.now) from cause
            raise

    def snapshot(self, part: int) -> Snapshot:
        """All that a planner can count of this part type now."""
        base = self.bases[part]
        by_site = {site: stock.view() for site, stock in self.stores.by_part[part].items()}
        return Snapshot(
            time=float(self.clock.now),
            ages=base.ages(),
            usage=base.usage(),
            since_check=base.since_check(),
            passed=base.passed(),
            status=base.status(),
            stock=pooled(list(by_site.values())),
            by_site=by_site,
        )

    def seal(self) -> Batch:
        """Close the books up to now, and return the log's rows since they were last closed."""
        self.fleet.accrue()
        self.stores.accrue()
        self._workforce.accrue()
        return self.log.seal()

    def take_tally(self, with_ages: bool) -> Tally:
        """After a `seal`, the sums since this was last called. `with_ages` adds the change in the parts' total age."""
        tally = self.fleet.tally.take()
        for index, base in enumerate(self.bases if with_ages else ()):
            total = float(np.nansum(base.ages()))
            tally[index][Measure.AGE] = total - self._total_ages[index]
            self._total_ages[index] = total
        return tally

    def streams(self, owner: str) -> Streams:
        """This replication's random numbers for whatever has this name."""
        return Streams(self.model.spec.seed, self._replication, owner, doubts=self.model.doubts)

    def _fleet(self) -> Fleet:
        assets = self.model.assets
        designs = [AssetDesign(each.structure, each.downtime_cost, each.pattern, each.peak) for each in assets.types]
        return Fleet(
            self.clock, self.log.record, designs, assets.type_of.tolist(), assets.site_of.tolist(), assets.usage
        )

    def _add_part_type(self, index: int, part: PartModel, source: SourceOfLives) -> None:
        streams = self.streams(part.name).of(position_keys(self._asset_keys, part.positions))
        stocks = self.stores.add(index)
        lives = source(part, streams, self._strain, self._hidden)
        if part.spec.in_place:
            self.stores.mend_in_place(index)
        base = self._installed_base(index, part, stocks, lives)
        self.lives.append(lives)
        self.bases.append(base)

        def tolerances(tolerance: Tolerance | Practice) -> Draw:
            if isinstance(tolerance, Tolerance):
                return streams.values("tolerance", tolerance.factors)
            chance = streams.values("practice")
            return lambda index: float(tolerance.removal_ages(base.positions[index].present_age(), chance(index)))

        self.cohorts.append([])
        site_of = self.model.networks[index].site_of
        for number, planned in enumerate(self._planners.model.parts[index].cohorts):
            rows = np.arange(len(site_of))[planned.rows]
            for site in np.unique(site_of[rows]).tolist():
                members = np.flatnonzero(site_of[rows] == site)
                cohort = Cohort(base, planned.rows if len(members) == len(rows) else rows[members], stocks[site])
                self.cohorts[index].append(
                    SiteCohort(number, members.tolist(), cohort, PlanInForce(cohort, tolerances))
                )
        lives.install(base, lambda: self._steady_age(index))
        if (given := part.spec.inspection) is not None:
            duration = streams.durations("inspection", given.time)
            inspection = Inspection(given.every, lambda: self._to_inspect(index), duration)
            self.clock.process(self._inspectors.rounds(inspection))

    def _installed_base(
        self, index: int, part: PartModel, stocks: Mapping[int, Stockpoint], lives: PartLives
    ) -> InstalledBase:
        count = len(part.positions)
        detection = self._planners.model.parts[index].spec.detection
        kind = PartType(
            clock=self.clock,
            record=self.log.record,
            write=self.log.write,
            sums=self.fleet.tally[index],
            name=part.name,
            index=index,
            costs=part.spec.costs,
            dispatcher=self._workforce.dispatcher,
            teams=self._workforce.teams(part.spec),
            window_needs=window_needs(part.spec),
            lives=lives,
            logbook=Logbook(count, inspections_to_recall(detection)),
            status=bytearray([Status.RETIRED] * count),
            modes=[FailureMode(mode.cost, mode.swap_time.expected()) for mode in part.modes],
            restoration=None if part.restoration.renews else lives.restoration,
        )
        table = zip(part.positions.asset.tolist(), part.positions.slot.tolist(), lives.obsolete().tolist(), strict=True)
        positions = []
        for number, (on, slot, obsolete_at) in enumerate(table):
            asset = self.fleet.assets[on]
            stock = stocks[asset.site]
            make = RoutinePosition if may_be_routine(kind, asset, stock, obsolete_at) else Position
            positions.append(make(kind, number, asset, slot, stock, obsolete_at))
        return InstalledBase(kind, positions, self.fleet)

    def _schedule_exits(self) -> None:
        times = self._hidden.exit_times()
        for asset in np.flatnonzero(times < self.model.horizon).tolist():
            if times[asset] > 0:
                self.clock.call_at(times.item(asset), Turn.FINISH, partial(self._exit, asset))
            else:
                self._exit(asset)

    def _exit(self, asset: int) -> None:
        for part, base in zip(self.model.parts, self.bases, strict=True):
            for index in part.positions.on(asset):
                base.positions[index].leave()
        self.fleet.write_off(asset)

    def _start_process(self, name: str) -> ChosenPolicy:
        chosen = ChosenPolicy(self.model.label, f"processes.{name}", self.model.spec.processes[name].process, "process")
        stockpoints = {part.name: own for part, own in zip(self.model.parts, self.stores.by_part, strict=True)}
        handle = Handle(self.model, self.fleet, stockpoints, self.streams(name).generator("process"))
        self.clock.process(supervised(chosen, handle))
        return chosen

    def _steady_age(self, part: int) -> Floats:
        """It asks a planner of its own, so that the real one is first asked at the first review."""
        new = np.zeros(len(self.bases[part].positions))
        all_new = replace(self.snapshot(part), ages=new, since_check=new)
        planner = PartPlanner(self._planners.model, part)
        return planner.by_position([plan.usual_age for plan in planner.review(all_new)])

    def _to_inspect(self, part: int) -> list[Position]:
        chosen = self._planners.parts[part].inspect(self.snapshot(part))
        return [self.bases[part].positions[index] for index in chosen]

    def _start_pulling_forward(self) -> None:
        for windows in self.model.windows:
            calendar = windows.calendar
            plans = [each.plan for own in self.cohorts for each in own if each.cohort.stock.site in windows.sites]
            if not (calendar.pull_forward and plans):
                continue
            singly = [range(each, each + 1) for each in windows.assets]
            for notice in sorted({plan.notice for plan in plans}):
                alike = [plan for plan in plans if plan.notice == notice]
                for assets in singly if calendar.differs_by_asset else [range(len(self.model.assets))]:
                    self.clock.process(pull_forward(alike, calendar, windows.spec.overrun, assets, self.model.horizon))


def _limit(size: int | None) -> float:
    return math.inf if size is None else size
