"""Which parts to replace in the period after a log, when, and why."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from twin.commands.advise.actions import Action, action_at, rounded
from twin.entities.part_type import Status
from twin.entities.windows import Calendar
from twin.planning.snapshot import Snapshot
from twin.policies.decisions import Plan
from twin.policies.forecasting.survival import multiples
from twin.policies.lives.distributions import Floats
from twin.scenarios.errors import counted
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel, window_needs


class Replacements:
    """It dates the replacements from `now` to `until`, and adds its warnings to `notes`."""

    def __init__(self, model: Model, now: float, until: float, notes: list[str]) -> None:
        self._model = model
        self._now = now
        self._until = until
        self._notes = notes

    def of_part(self, part: PartModel, snapshot: Snapshot, plans: Sequence[Plan]) -> list[Action]:
        """The replacements that can start in the period. Those that cannot are counted in a note."""
        timed: list[Action] = []
        held = 0
        for cohort, plan in zip(part.cohorts, plans, strict=True):
            own = snapshot.take(cohort.rows)
            limits = self._age_limits(own, plan)
            positions = np.arange(len(snapshot.ages))[cohort.rows].tolist()
            timed += self._timed_replacements(part, own, positions, plan, limits)
            held += int(((own.ages >= plan.age) & (own.ages < limits) & (own.status == Status.RUNNING)).sum())
        possible = [action for action in timed if action.due < self._until]
        if held:
            self._notes.append(
                f"{part.name}: {counted(held, 'more part')} past the age, and held back to keep a spare."
            )
        waiting = len(timed) - len(possible)
        if waiting:
            self._notes.append(
                f"{part.name}: {counted(waiting, 'more replacement')} due, with no window in this period."
            )
        return possible

    def _timed_replacements(
        self, part: PartModel, snapshot: Snapshot, positions: list[int], plan: Plan, limits: Floats
    ) -> Iterator[Action]:
        """Each replacement in these positions that falls due in the period, at the time when a window lets it start."""
        picked = set(plan.now)
        next_block = multiples(plan.every, self._now, self._now + 2 * plan.every)[:1].tolist()  # one date, or none
        for index, (position, status) in enumerate(zip(positions, snapshot.status.tolist(), strict=True)):
            asset = int(part.positions.asset[position])
            windows = self._model.windows_at(self._model.assets.site_of[asset])
            calendar = windows.calendar
            needs = window_needs(part.spec, windows.spec.overrun)
            if status == Status.RETIRED:
                continue
            if status == Status.STOPPED:
                start = self._now
                if windows.spec.failures_wait:
                    start = calendar.slot(asset, start, needs.failure).opens
                reason = "It is still down at the end of the log."
                if part.spec.in_place:
                    reason += " It is mended in place, with no spare."
                yield action_at(self._model, part, position, action="replace", due=start, reason=reason)
                continue
            due, reason = self._first_cause(snapshot, index, limits[index], index in picked, next_block)
            pulled_at = self._pulled_forward(calendar, asset, due, needs.planned)
            if pulled_at is not None:
                due = pulled_at
                reason += " before its next window, so it is pulled forward"
            if due >= self._until:
                continue
            start = calendar.slot(asset, due, needs.planned).opens
            reason += "; this is its next window." if start > due else "."
            yield action_at(self._model, part, position, action="replace", due=start, reason=reason)

    def _first_cause(
        self, snapshot: Snapshot, index: int, limit: float, picked: bool, next_block: list[float]
    ) -> tuple[float, str]:
        """When the running part at a position falls due, and why. `limit` is its replacement age."""
        now = self._now
        age = float(snapshot.ages[index])
        usage = float(snapshot.usage[index])
        causes = [(time, "All are replaced together on this date") for time in next_block if age or time > now]
        if snapshot.status[index] == Status.FOUND:
            causes.append((now, "An inspection found a defect"))
        elif picked:
            causes.append((now, f"The replacement policy picks it, at age {rounded(age)}"))
        elif age >= limit:
            causes.append((now, f"At age {rounded(age)} it is past the replacement age of {rounded(limit)}"))
        elif usage:
            reason = f"Now at age {rounded(age)}, it reaches the replacement age of {rounded(limit)}"
            causes.append((now + (limit - age) / usage, reason))
        return min(causes, default=(math.inf, ""))

    def _pulled_forward(self, calendar: Calendar, asset: int, due: float, needs: float) -> float | None:
        """The time in this period to which a job is pulled forward, if it would fall due between two windows."""
        if not calendar.pull_forward or due == math.inf:
            return None
        for gap in calendar.gaps(asset, self._now):
            if gap.pulled_at >= self._until:
                break
            if gap.too_late(needs) <= due < gap.following:
                return gap.pulled_at
        return None

    def _age_limits(self, snapshot: Snapshot, plan: Plan) -> Floats:
        """By position. Under a plan that minds the stock, all spares but the last go to the oldest parts.

        Under a practice, it is the age by which half of the parts that were as old as this one had been replaced.
        """
        if plan.practice is not None:
            return plan.practice.removal_ages(np.nan_to_num(snapshot.ages), 0.5)
        limits = np.full(len(snapshot.ages), plan.last_spare_age or plan.age)
        spare = snapshot.stock.position - snapshot.stock.on_order - snapshot.stock.in_repair - 1
        oldest = [index for index in np.argsort(-snapshot.ages) if snapshot.status[index] == Status.RUNNING]
        limits[oldest[: int(np.clip(spare, 0, len(oldest)))]] = plan.age
        return limits
