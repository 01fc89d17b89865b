"""What the planner gathers from the log for one part type's forecast."""

import math
from dataclasses import replace

import numpy as np

from twin.count import Count
from twin.entities.events import DEMANDS, LIFE_ENDS, Event
from twin.entities.part import Status
from twin.log import Batch, among
from twin.policies.decisions import Plan
from twin.policies.distributions import Floats
from twin.policies.forecasting.outlook import Outlook, Parts, Rounds
from twin.policies.views import PartView, Supply
from twin.scenarios.model import Model
from twin.scenarios.parts import PartModel, downtime_cost

_DEMANDS, _ENDS = among(*DEMANDS), among(*LIFE_ENDS)
_PROOFS = among(Event.FAILED, Event.FOUND)  # either would have retired an obsolete position
_FADE = 0.5 ** (1 / 12)  # of the record of ageing, each period


class Forecaster:
    """The planner is told the lead time, the swap and repair times, and when positions may become obsolete."""

    def __init__(self, model: Model, part: PartModel) -> None:
        self._spec, self._calendar, self._per_asset = part.spec, model.calendar, len(part.positions)
        self._usage = np.repeat(np.array(model.usage, dtype=float), self._per_asset)
        self._current_at = np.zeros(len(self._usage))
        self._unread = part.past_demand(model.period)
        self._demand = 0.0
        self._totals, self._times = np.zeros((2, len(Event)))  # rows of each event, and the sum of their times
        self._last_age = math.inf
        # Age gained by running parts, and what they would have gained had their assets never been down.
        self._gained = self._possible = 0.0
        self._before: Count | None = None
        self._started = 0.0  # usage of the parts that have started since, less those that have ended
        lost = downtime_cost(part.spec, self._per_asset, model.spec.fleet.downtime_cost) if len(self._usage) else 0
        self._supply = Supply(
            lead_time=part.spec.lead_time,
            continuous=part.spec.continuous,
            lots=part.spec.lots,
            shortage=part.spec.costs.shortage + lost,
            scrap=part.spec.repair.scrap if part.spec.repair else 1.0,
            turnaround=part.spec.repair.time.expected() if part.spec.repair else 0.0,
            most_waiting=math.inf if part.spec.outside_demand else max(len(model.assets) // 2, 1),
        )

    def read(self, rows: Batch) -> None:
        """Take in this part type's next rows of the log."""
        events, positions = rows["event"], rows["asset"] * self._per_asset + rows["position"]
        self._demand += rows["quantity"][_DEMANDS[events]].sum()
        self._totals += np.bincount(events, minlength=len(Event))
        self._times += np.bincount(events, rows["time"], minlength=len(Event))
        self._current_at[positions[_PROOFS[events]]] = rows["time"][_PROOFS[events]]
        self._gained += rows["age"][_ENDS[events]].sum()
        for turning, sign in ((events == Event.RESTORED, 1), (_ENDS[events], -1)):
            usage = sign * self._usage[positions[turning]]
            self._started += usage.sum()
            self._possible -= usage @ rows["time"][turning]

    def outlook(self, view: PartView, count: Count, plan: Plan) -> Outlook:
        """Once at each review."""
        spec, totals = self._spec, self._totals
        demand = self._unread if self._before is None else np.array([self._demand])
        failure_share = (totals[Event.FAILED] + 0.5) / (totals[list(LIFE_ENDS)].sum() + 1)
        swap = failure_share * spec.swap_time.failure.expected()
        swap += (1 - failure_share) * spec.swap_time.planned.expected()
        seen_outside = totals[Event.OUTSIDE_DEMAND] / count.time if count.time else 0.0
        outlook = Outlook(
            view=view,
            demand=demand,
            parts=self._parts(count, plan, swap),
            plan=plan,
            last_age=self._last_age,
            windows=self._calendar,
            rounds=Rounds(spec.inspection.every, spec.inspection.policy.make()) if spec.inspection else None,
            obsolete=spec.obsolete,
            planned_swap=spec.swap_time.planned,
            failure_swap=spec.swap_time.failure,
            failure_share=failure_share,
            outside_rate=seen_outside if spec.learning else spec.outside_demand,
        )
        self._before, self._demand, self._last_age = count, 0.0, plan.age
        return outlook

    def supply(self, count: Count) -> Supply:
        """The shop's turnaround is the one seen so far, with its queue, and at least a repair's mean time."""
        in_shop = self._times[Event.REPAIRED] + count.stock.in_repair * count.time - self._times[Event.REPAIR_QUEUED]
        seen = in_shop / max(self._totals[Event.REPAIR_QUEUED], 1)
        return replace(self._supply, turnaround=max(seen, self._supply.turnaround))

    def _pace(self, count: Count) -> float:
        """The share of their time for which running parts have lately been ageing."""
        if (before := self._before) is not None:
            running = self._usage[~np.isnan(before.ages)].sum()
            self._gained = _FADE * (self._gained + np.nansum(count.ages) - np.nansum(before.ages))
            self._possible += running * (count.time - before.time) + self._started * count.time
            self._possible *= _FADE
            self._started = 0.0
        pace = self._gained / self._possible if self._possible > 1e-9 * count.time else 1.0
        return 1.0 if pace > 1 - 1e-6 else max(pace, 0.0)

    def _parts(self, count: Count, plan: Plan, swap: float) -> Parts:
        """A position that is being swapped, or waits for that, is taken to be half-way through."""
        status, now = count.status, count.time
        running, claimed = status <= Status.FOUND, (status == Status.DUE) | (status == Status.FOUND)
        starts: Floats = np.where(running, now, now + swap / 2)
        due = claimed.copy()
        due[list(plan.now)] |= count.ages[list(plan.now)] > 0
        parts = Parts(
            asset=np.arange(len(status)) // max(self._per_asset, 1),
            usage=self._usage * self._pace(count),
            starts=starts,
            age=np.maximum(np.nan_to_num(count.ages), 0),
            checked=np.where(running, now - count.since_check, starts),
            passed=count.passed,
            claimed=claimed,
            due=due,
            found=status == Status.FOUND,
            current_at=self._current_at,
        )
        return parts.take(status != Status.RETIRED)
