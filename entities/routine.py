"""The routine swap, written out in one piece. It takes a third off the time of a run of a plain fleet.

Most swaps are routine: a part fails or falls due on a running asset, a spare and a hand are there, and nobody else
has to hear of it. `Position` passes such a swap through some forty small methods of seven entities, and most of their
work is to find that nothing special is afoot. Here that is asked once. If anything is, `Position` does the job.

So this file adds no rule, and must leave the log and every entity just as `Position` would. `test_routine.py` runs
scenarios of all kinds both ways to see that it does. A new feature need only be named in one of the three checks.
"""

import math

from twin.entities.asset import Asset
from twin.entities.events import NO_AGE, Event
from twin.entities.job import Reason
from twin.entities.log import pack_row
from twin.entities.part_type import PartType, Status
from twin.entities.position import IN_WORK, RUNNING, Position
from twin.entities.stockpoint import Stockpoint
from twin.entities.swap import Swap
from twin.entities.turns import Turn

# Looking a member up on its enum takes as long as three calls.
_FAILED, _DUE, _REPLACED, _ISSUED = Event.FAILED, Event.DUE, Event.REPLACED, Event.ISSUED
_DOWN, _UP, _RESTORED = Event.DOWN, Event.UP, Event.RESTORED
_FAILURE, _PLANNED = Reason.FAILURE, Reason.PLANNED
_TURN_FAIL, _TURN_DUE, _TURN_FINISH = Turn.FAIL, Turn.DUE, Turn.FINISH
_SHOWN_RUNNING, _SHOWN_STOPPED = Status.RUNNING, Status.STOPPED


def may_be_routine(kind: PartType, asset: Asset, stock: Stockpoint, obsolete_at: float) -> bool:
    """Whether a position is free of all that lasts for the whole run and makes every swap a special one."""
    planned, failure = kind.teams[asset.site]
    plain_part = not (kind.modes or kind.restoration) and obsolete_at == math.inf
    plain_asset = not (asset.stages or asset.pattern or asset.fleet.on_switch)
    plain_stock = stock.for_failures is stock and stock.repairer is None and stock.lender is None
    return plain_part and plain_asset and plain_stock and bool(planned.single and failure.single)


class RoutinePosition(Position):
    """A position that `may_be_routine`."""

    __slots__ = ()

    def _wake(self, now: float) -> None:
        """All from the alarm to the start of the work."""
        kind = self.type
        asset = self.asset
        life = self.life
        stock = self.stock
        regime = self.regime
        fitted_at = kind.logbook.fitted_at[life.index]
        reading = asset.reading + (now - asset.read_at) * asset.rate
        age = reading - fitted_at
        rounded_up = age + 1e-14 * (now * asset.usage + abs(fitted_at))
        due_age = regime.replacement_age * self.age_factor
        failed = rounded_up >= life.failure_age
        if (
            not (failed or rounded_up >= due_age)
            or (self.job or asset.holds or regime.watches or kind.on_stop or kind.on_life_end or asset.fleet.on_down)
            or not stock.can_issue_quietly()
            or not kind.dispatcher.take_hand(kind.teams[asset.site][failed], asset.site, failed)
        ):
            super()._wake(now)
            return

        write = kind.write
        place = self.place
        if failed:
            write(pack_row(now, _FAILED, place, life.failure_age, 1.0, kind.costs.failure))
            write(pack_row(now, _DOWN, asset.place, reading, 0.0, 0.0))
            if stock.is_unlimited:
                stock.take_back()
            write(pack_row(now, _DUE, place, NO_AGE, 1.0, 0.0))
            write(pack_row(now, _ISSUED, place, NO_AGE, 1.0, 0.0))
        else:
            age = due_age if abs(age - due_age) <= 1e-10 * age else age
            write(pack_row(now, _DUE, place, NO_AGE, 1.0, 0.0))
            write(pack_row(now, _REPLACED, place, age, 1.0, kind.costs.planned))
            write(pack_row(now, _DOWN, asset.place, reading, 0.0, 0.0))
            write(pack_row(now, _ISSUED, place, NO_AGE, 1.0, 0.0))
            if stock.is_unlimited:
                stock.take_back()
        if not stock.is_unlimited:
            stock.on_hand -= 1
            stock.held.set(now, stock.on_hand)

        life.end()
        kind.status[life.index] = _SHOWN_STOPPED
        asset.holes.append(self)
        asset.holds = 1
        asset.settled_at = asset.down_since = now
        asset.is_running = False
        asset.meters.readings[asset.index] = asset.reading = reading
        asset.meters.rates[asset.index] = asset.rate = 0.0

        self.state = IN_WORK
        self._alarm = None
        self.job = job = Swap(self, stock, _FAILURE if failed else _PLANNED, not failed, False)
        job.started = True
        job.ready_at = now
        job.duration = kind.lives.swap_time(life.index, failed)
        if now + job.duration > now:
            self._work_ends = kind.clock.at(now + job.duration, _TURN_FINISH)

    def restore(self) -> None:
        """All from the end of the work to the new part's alarm."""
        asset = self.asset
        regime = self.regime
        if asset.holds > 1 or asset.to_wake or regime.watches or regime.tolerance or not (asset.pace and self._process):
            super().restore()
            return

        kind = self.type
        life = self.life
        index = life.index
        now = kind.clock.now
        job = self.job
        assert job is not None
        job.end(now, now - asset.settled_at)
        self.state = RUNNING
        self.job = self._work_ends = None

        life.defect_age, life.failure_age = kind.lives.next_life(index, 0.0)
        kind.logbook.fitted_at[index] = asset.reading
        kind.logbook.checked_at[index] = now
        kind.status[index] = _SHOWN_RUNNING
        asset.holes.clear()
        asset.holds = 0
        asset.downtime.area += now - asset.down_since
        asset.is_running = True
        asset.meters.read_at[asset.index] = asset.read_at = asset.settled_at = now
        asset.meters.rates[asset.index] = asset.rate = asset.pace
        kind.write(pack_row(now, _RESTORED, self.place, 0.0, 1.0, 0.0))
        kind.write(pack_row(now, _UP, asset.place, asset.reading, 0.0, 0.0))
        kind.dispatcher.release(job)

        due_age = regime.replacement_age * self.age_factor
        falls_due = due_age < life.failure_age
        self._alarm_age = age = due_age if falls_due else life.failure_age
        self._alarm = kind.clock.at(now + age / asset.rate, _TURN_DUE if falls_due else _TURN_FAIL)
