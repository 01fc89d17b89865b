"""What a forecasting method is shown of a part type: what the log has shown, and what the fleet is expected to do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Sealed, among
from twin.entities.part_type import Status
from twin.entities.windows import Calendar
from twin.planning.known_effects import KnownFactors, told_effects
from twin.planning.part_planner import PartPlanner
from twin.planning.running_share import RunningShare
from twin.planning.snapshot import Snapshot
from twin.policies.decisions import Plan
from twin.policies.forecasting.outlook import Outlook, Parts, Rounds
from twin.policies.lives.distributions import Floats, Values
from twin.policies.lives.effects import Effects
from twin.scenarios.model.log_layout import year_at
from twin.scenarios.model.model import Model
from twin.scenarios.schema.parts import Inspection

_ENDS = among(*LIFE_ENDS)
_STARTS = among(Event.INSTALLED, Event.RESTORED)
_NOT_OBSOLETE = among(Event.FAILED, Event.FOUND)  # either would have retired an obsolete position
_ALWAYS = Calendar()
_RUNNING, _FOUND, _RETIRED = map(int, (Status.RUNNING, Status.FOUND, Status.RETIRED))  # numpy is slow with enums


@dataclass(frozen=True, kw_only=True)
class Expectation:
    """What the fleet is expected to do: follow a plan in each cohort."""

    plans: Sequence[Plan]
    in_windows: bool = True  # whether planned work waits for them
    inspection: Inspection | None = None
    outside_rates: Mapping[int, float] = field(default_factory=dict)  # by site, per time unit
    unplanned: tuple[Event, ...] = (Event.FAILED, Event.DEFECT)  # the ends of life that no plan covers


class Outlooks:
    """Gathers what the forecasting method needs. It is told the swap times, and when positions may become obsolete."""

    def __init__(self, model: Model, index: int, part_planner: PartPlanner) -> None:
        part = model.parts[index]
        self._index = index
        self._part_planner = part_planner
        self._positions = part.positions
        self._obsolete = part.spec.obsolete
        self._period = model.period
        self._year = year_at(model.time_unit, None)
        self._fallible = part.spec.learning is not None or model.spec.history is not None or bool(part.effects.names)
        self._part = part
        self.know(told_effects(part), part.undated)
        self._running_share = RunningShare(model, index)
        # From before time 0
        self._past_failures = part.seen.failures
        # From the log
        self._exposure = part.seen.exposure  # the age that parts have gained, but for those now running
        self._current_at = np.zeros(len(part.positions))  # when each position was last seen not to be obsolete
        self._rows = np.zeros(len(Event))  # of each event
        # Of the last forecast
        self._last_ages = [math.inf] * len(part.cohorts)

    def know(self, effects: Effects, undated: Sequence[int]) -> None:
        """From the next forecast on, allow for these effects, and for parts of unknown age in these positions."""
        self._effects = effects
        self._factors = KnownFactors(self._part, effects, undated)

    def read(self, sealed: Sealed) -> None:
        """Take in the log's next rows."""
        self._running_share.read_shortages(sealed.shortages)
        rows = sealed.of_lives(self._index)
        if not len(rows):
            return
        events = rows["event"]
        positions = self._positions.index(rows["asset"], rows["position"])
        self._rows += np.bincount(events, minlength=len(Event))
        self._current_at[positions[_NOT_OBSOLETE[events]]] = rows["time"][_NOT_OBSOLETE[events]]
        self._exposure += rows["age"][_ENDS[events]].sum() - rows["age"][_STARTS[events]].sum()
        self._factors.renewed(positions[_ENDS[events]])
        self._running_share.read(rows, positions)

    def count(self, now: Snapshot) -> None:
        """Take in the fleet as the log leaves it, before a forecast from other ages or fewer assets."""
        self._running_share.at(now)

    def planned(self, plans: Sequence[Plan]) -> None:
        """A review's forecasts are done, and were made under these plans."""
        self._last_ages = [plan.age for plan in plans]

    def of(
        self,
        now: Snapshot,
        expected: Expectation,
        shown: Values | None,
        calendar: Calendar | None,
        demand: Floats,
        outside_rate: float,
    ) -> Outlook:
        """The outlook of the positions in the mask `shown`, or of all. The last three arguments are theirs."""
        swaps = self._part_planner.swap_times.part.swap_time
        failure_share = (self._rows.item(Event.FAILED) + 0.5) / (self._count(LIFE_ENDS) + 1)
        mean_swap = failure_share * swaps.failure.expected() + (1 - failure_share) * swaps.planned.expected()
        inspection = expected.inspection
        planner = self._part_planner
        parts = self._parts(now, expected.plans, mean_swap)
        in_service = now.status != _RETIRED
        if shown is not None:
            in_service &= shown
        whole = Outlook(
            view=planner.view(now, shown),
            demand=demand,
            parts=parts if in_service.all() else parts.take(in_service),
            plan=expected.plans[0],
            last_age=self._last_ages[0],
            windows=calendar or _ALWAYS,
            rounds=Rounds(inspection.every, inspection.policy.make()) if inspection else None,
            obsolete=self._obsolete,
            planned_swap=swaps.planned,
            failure_swap=swaps.failure,
            failure_share=failure_share,
            failure_rate=self._failure_rate(now, expected.unplanned),
            outside_rate=outside_rate,
            fallible=self._fallible,
            year=self._year.length if self._year else None,
            effects=self._effects,
        )
        if len(planner.cohorts) == 1:
            return whole
        cohorts = (
            replace(whole, view=view, parts=parts.take(rows[in_service[rows]]), plan=plan, last_age=age)
            for rows, view, plan, age in zip(
                (cohort.rows for cohort in planner.cohorts),
                planner.views(now, shown),
                expected.plans,
                self._last_ages,
                strict=True,
            )
        )
        return replace(whole, cohorts=tuple(cohorts))

    def _count(self, events: Sequence[Event]) -> float:
        return float(sum(map(self._rows.item, events)))

    def _failure_rate(self, now: Snapshot, unplanned: tuple[Event, ...]) -> float:
        """Per unit of age so far."""
        exposure = self._exposure + now.total_age
        if not (now.time or self._exposure) or exposure <= 0:
            return 0.0
        failures = self._past_failures + self._count(unplanned)
        return float((failures + 0.5) / exposure)

    def _parts(self, now: Snapshot, plans: Sequence[Plan], mean_swap: float) -> Parts:
        """A position that is being swapped, or waits for that, is taken to be half-way through."""
        status = now.status
        running = status <= _FOUND
        claimed = running & (status != _RUNNING)
        starts: Floats = np.where(running, now.time, now.time + mean_swap / 2)
        due = claimed.copy()
        if picked := self._part_planner.picked(plans):
            due[picked] |= now.ages[picked] > 0
        worked_at, virtual_at_work = self._part_planner.last_work(now)
        return Parts(
            asset=self._positions.asset,
            usage=now.usage * self._running_share.at(now),
            starts=starts,
            age=np.fmax(now.ages, worked_at),
            worked_at=worked_at,
            virtual_at_work=virtual_at_work,
            checked=np.where(running, now.time - now.since_check, starts),
            passed=now.passed,
            claimed=claimed,
            due=due,
            found=status == _FOUND,
            current_at=self._current_at.copy(),
            factor=self._factors.at(now.ages, now.usage * self._period),
        )
