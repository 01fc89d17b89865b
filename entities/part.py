"""A position on an asset, and the parts that follow one another in it."""

import math
from array import array
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial

import simpy

from twin.entities.asset import Asset
from twin.entities.clock import Process
from twin.entities.crew import Job, Reason
from twin.entities.events import NO_AGE, Event, place
from twin.entities.part_type import PartType, Status
from twin.entities.turns import Turn, multiple

_SHOWN = {Reason.PLANNED: Status.DUE, Reason.DEFECT: Status.FOUND, Reason.FAILURE: Status.STOPPED}


class State(Enum):
    RUNNING = auto()
    FAILED = auto()
    IN_WORK = auto()
    RETIRED = auto()
    HELD = auto()  # down for a reason from before time 0


RUNNING, FAILED, IN_WORK, RETIRED, HELD = State
# Looking a member up on its enum takes as long as three calls, and these are needed in every life.
_DUE, _FAILED, _REPLACED, _RESTORED = Event.DUE, Event.FAILED, Event.REPLACED, Event.RESTORED
_TURN_FAIL, _TURN_DUE, _TURN_FINISH = Turn.FAIL, Turn.DUE, Turn.FINISH
_REASON_FAILURE, _REASON_DEFECT, _REASON_PLANNED = Reason.FAILURE, Reason.DEFECT, Reason.PLANNED
_STATUS_RUNNING, _STATUS_STOPPED = Status.RUNNING, Status.STOPPED


class Part:
    """Runs until it fails or falls due, waits for spare and crew, is swapped, and runs again.

    Downtime only delays ageing, so a part sleeps until the earliest time at which something could happen to
    it, reads its asset's meter, and sleeps the remainder. It is never interrupted.
    """

    __slots__ = (
        "_alarm",
        "_alarm_age",
        "_by_age",
        "_defect_age",
        "_done_at",
        "_job",
        "_life",
        "_obsolete_at",
        "_place",
        "age_factor",
        "asset",
        "index",
        "serial",
        "state",
        "type",
    )

    def __init__(self, type: PartType, asset: Asset, position: int, obsolete_at: float) -> None:
        self.type = type
        self.asset = asset
        self.index = asset.index * type.per_asset + position
        self.state = RETIRED  # until a part is installed
        self.serial = 0  # counts the parts that have left the position
        self.age_factor = 1.0  # this part's draw from the tolerance
        self._place = place(asset.index, type.index, position)
        self._obsolete_at = obsolete_at
        self._job: Job | None = None
        self._by_age = False  # whether the job was raised for the part's age alone
        self._alarm: simpy.Event | None = None
        self._alarm_age = self._done_at = self._defect_age = self._life = math.inf

    # Coming into service and leaving it

    def install(self, age: float, defect_age: float, life: float, passed: Sequence[float]) -> None:
        """Put a part into the empty position. It has passed inspections at the ages `passed`."""
        kind, now = self.type, self.type.clock.now
        self.state, self._defect_age, self._life = RUNNING, defect_age, life
        kind.status[self.index] = _STATUS_RUNNING
        kind.fitted_at[self.index] = self.asset.meter(now) - age
        unchecked = age - max(passed, default=0.0)
        kind.checked_at[self.index] = now - (unchecked / self.asset.usage if self.asset.usage else 0.0)
        for check in passed:
            self._label(check)
        kind.record(Event.INSTALLED, self._place, age, 1)
        for watch in kind.watches:
            watch.follow(self)

    def hold(self) -> None:
        """Keep the empty position down until it leaves or a part is installed."""
        self.state, self.type.status[self.index] = HELD, _STATUS_STOPPED
        self.asset.lose(self.type.index, self.type.clock.now)

    def leave(self) -> None:
        """Take the position out of service, whatever it is doing. Its asset runs on."""
        kind, state = self.type, self.state
        if state is RETIRED:
            return
        if self._job is not None:
            self._cancel_job()
        if self._alarm is not None and self._alarm.callbacks:
            self._alarm.callbacks = []  # which ends the process
        if state is RUNNING:
            kind.record(Event.RETIRED, self._place, self.age(), 1)
            self._stop(RETIRED)
            return
        if state is not HELD:
            kind.record(Event.RETIRED, self._place)
        self.state, kind.status[self.index] = RETIRED, Status.RETIRED
        self.asset.regain(kind.index, kind.clock.now)
        if state is FAILED:
            kind.stock.drop_failure()
        elif state is IN_WORK:
            kind.crew.release(self.asset)

    # Its process

    def run(self) -> Process:
        clock = self.type.clock
        while self.state is not RETIRED:
            if self.state is RUNNING:
                yield self._set_alarm()
                if self.state is RUNNING:
                    self._wake()
            elif self.state is FAILED:
                self._alarm = clock.event()
                yield self._alarm  # moved to the end of the swap when work starts
            elif clock.now < self._done_at or self.asset.just_down:
                self._alarm = clock.at(self._done_at, _TURN_FINISH)
                yield self._alarm
            else:
                self._restore()

    # What the planner and the inspectors ask of a part

    def fall_due(self) -> None:
        """Replace this part whatever the replacement age, unless it is unused or already in hand."""
        if self.state is RUNNING and self.age() > 0:
            self._by_age = False
            if self._job is None:
                self._raise_job(_REASON_PLANNED)
            else:
                self._job.optional = False

    def follow_new_age(self) -> None:
        """The replacement age has moved: withdraw a job that is no longer due, or wake earlier."""
        if self.state is not RUNNING:
            return
        due_age = self._due_age()
        if self._job is not None and self._by_age and not self.reached(due_age):
            self._withdraw_job()
        if self._job is None and due_age < self._alarm_age:
            self._reset_alarm()

    def take_opportunity(self, age: float) -> None:
        """Its asset is down anyway. If this part is due or that old, replace it now, with no need of a window."""
        if self.state is not RUNNING or self.asset.up or self.reached(self._life):
            return
        if (job := self._job) is not None:
            job.anytime = True
            self.type.crew.place(job)
        elif self.reached(age) and self.type.stock.free >= 1:
            self._by_age = False
            self._raise_job(_REASON_PLANNED, optional=True)
        if self._job is not None:
            self.asset.when_up.append(partial(self._miss_opportunity, self._job))

    def _miss_opportunity(self, job: Job | None) -> None:
        if job is not None and job is self._job:
            job.anytime = False
            if job.optional:
                self._withdraw_job()
                self._reset_alarm()
            else:
                self.type.crew.place(job)

    def follow_usage(self) -> None:
        """Its asset's meter runs at another speed."""
        self._reset_alarm()
        for watch in self.type.watches if self.state is RUNNING and self._job is None else ():
            if self not in watch.past:
                watch.follow(self)

    def due_at(self, usage: float, age: float | None = None) -> float:
        """When it would reach this age, by default its replacement age, at this usage."""
        if self.state is not RUNNING or not usage:
            return math.inf
        return multiple(1, self.type.clock.now + ((age or self._due_age()) - self.age()) / usage)

    @property
    def worth_inspecting(self) -> bool:
        return self.state is RUNNING and (self._job is None or self._job.reason is not _REASON_DEFECT)

    def inspect(self, detects: Callable[[int, float], bool]) -> None:
        kind, age = self.type, self.age()
        kind.checked_at[self.index] = kind.clock.now
        self._label(age)
        kind.record(Event.INSPECTED, self._place, age, 1, kind.stock.costs.inspection)
        if not (self.reached(self._defect_age) and detects(self.index, age)):
            return
        kind.record(Event.FOUND, self._place, age, 1)
        if kind.clock.now >= self._obsolete_at:
            self._retire(Event.DEFECT, age, kind.stock.costs.defect)
        else:
            self._by_age = False
            self._raise_job(_REASON_DEFECT)

    def _label(self, age: float) -> None:
        passed, first = self.type.passed, self.index * self.type.recalled
        last = first + self.type.recalled - 1
        passed[first:last], passed[last] = passed[first + 1 : last + 1], age

    # Running

    def age(self) -> float:
        return self.asset.meter(self.type.clock.now) - self.type.fitted_at[self.index]

    def _due_age(self) -> float:
        return self.type.replacement_age * self.age_factor

    def reached(self, age: float) -> bool:
        """Whether the part is this old, allowing for the rounding error of its asset's meter."""
        now, fitted_at, asset = self.type.clock.now, self.type.fitted_at[self.index], self.asset
        return asset.meter(now) - fitted_at >= age - 1e-14 * (now * asset.usage + abs(fitted_at))

    def _set_alarm(self) -> simpy.Event:
        kind, asset = self.type, self.asset
        clock, age, turn = kind.clock, self._life, _TURN_FAIL
        if self._job is None and (due_age := kind.replacement_age * self.age_factor) < age:
            age, turn = due_age, _TURN_DUE
        self._alarm_age = age
        if asset.rate:
            left = age - (asset.meter(clock.now) - kind.fitted_at[self.index])
            self._alarm = clock.at(clock.now + left / asset.rate if left > 0 else clock.now, turn)
        elif self.reached(age):
            self._alarm = clock.at(clock.now, turn)
        else:
            self._alarm = clock.event()
            asset.when_up.append(self._reset_alarm)
        return self._alarm

    def _reset_alarm(self) -> None:
        if self.state is RUNNING:
            self._move_alarm(self._set_alarm)

    def _move_alarm(self, new: Callable[[], simpy.Event]) -> None:
        """Make the sleeping process wait for another event. The old one then ends with nobody listening."""
        old = self._alarm
        if old is not None and old.callbacks:
            self._alarm = new()
            self._alarm.callbacks, old.callbacks = old.callbacks, []

    def _wake(self) -> None:
        if self.reached(self._life):
            self._fail()
        elif self._job is None and self.reached(self._due_age()):
            self._by_age = True
            self._raise_job(_REASON_PLANNED)

    # The end of a life

    def _fail(self) -> None:
        kind, now = self.type, self.type.clock.now
        if now >= self._obsolete_at:
            self._retire(_FAILED, self._life, kind.stock.costs.failure)
            return
        kind.record(_FAILED, self._place, self._life, 1, kind.stock.costs.failure)
        self._stop(FAILED)
        self.asset.lose(kind.index, now)
        kind.stock.add_failure(self._place)
        kind.stock.take_back()
        self._raise_job(_REASON_FAILURE)

    def _retire(self, cause: Event, age: float, cost: float) -> None:
        """Equipment of a newer kind takes the position over: no spare is needed and the asset runs on."""
        self.type.record(cause, self._place, age, 0, cost)
        if self._job is not None:
            self._cancel_job()
        self._stop(RETIRED)
        self.type.record(Event.RETIRED, self._place, age)

    def _stop(self, state: State) -> None:
        kind, index = self.type, self.index
        self.state = state
        self.serial += 1
        for watch in kind.watches:
            watch.drop(self)
        if kind.on_stop is not None:
            kind.on_stop(index, self.age())
        kind.fitted_at[index] = kind.checked_at[index] = math.nan
        kind.status[index] = Status.RETIRED if state is RETIRED else _STATUS_STOPPED
        if kind.passed[(end := (index + 1) * kind.recalled) - 1]:
            kind.passed[end - kind.recalled : end] = array("d", [0.0] * kind.recalled)
        if kind.on_life_end is not None:
            kind.clock.call_at(kind.clock.now, Turn.LEARN, kind.on_life_end)

    # Work

    def _raise_job(self, reason: Reason, optional: bool = False) -> None:
        kind = self.type
        if self._job is None:
            kind.record(_DUE, self._place, NO_AGE, 1)
            for watch in kind.watches:
                watch.drop(self)
            kind.stock.claim()
        else:
            kind.crew.withdraw(self._job)  # the same spare is now needed for a more urgent reason
        kind.status[self.index] = _SHOWN[reason]
        failed = reason is _REASON_FAILURE
        self._job = Job(
            reason,
            self.asset,
            kind.index,
            self._place,
            kind.stock,
            kind.needs[failed],
            self._start_work,
            failed or optional,
            optional,
        )
        kind.crew.request(self._job)

    def _cancel_job(self) -> None:
        assert self._job is not None
        self.type.crew.withdraw(self._job)
        self._job = None
        self.type.status[self.index] = _STATUS_RUNNING
        self.type.stock.withdraw()
        self.type.record(Event.CANCELLED, self._place, NO_AGE, 1)

    def _withdraw_job(self) -> None:
        """The part runs on."""
        self._cancel_job()
        for watch in self.type.watches:
            watch.follow(self)

    def _start_work(self, job: Job) -> float:
        kind, stock, now = self.type, self.type.stock, self.type.clock.now
        self._job = None
        if job.reason is _REASON_FAILURE:
            self.state = IN_WORK
            stock.issue(self._place, failed=True)
            self._done_at = now + kind.failure_swap(self.index)
        else:
            age, due_age = self.age(), self._due_age()
            if math.isclose(age, due_age, rel_tol=1e-10):
                age = due_age  # not a meter's rounding of it
            if job.reason is _REASON_DEFECT:
                kind.record(Event.DEFECT, self._place, age, 1, stock.costs.defect)
            else:
                kind.record(_REPLACED, self._place, age, 1, stock.costs.planned)
            if stock.refilled_at > job.ready_at:
                kind.record(Event.STOCKOUT, self._place, NO_AGE, 1)
            self._stop(IN_WORK)
            self.asset.lose(kind.index, now)
            stock.issue(self._place, failed=False)
            stock.take_back()
            self._done_at = now + kind.planned_swap(self.index)
        if self._alarm is not None and self._alarm.callbacks:  # or else it is awake, and raised the job itself
            self._move_alarm(partial(kind.clock.at, self._done_at, _TURN_FINISH))
        return self._done_at

    def _restore(self) -> None:
        kind, index, now = self.type, self.index, self.type.clock.now
        self._life = kind.first_stage(index)
        if kind.delay is not None:
            self._defect_age = self._life
            self._life += kind.delay(index)
        if kind.tolerance is not None:
            self.age_factor = kind.tolerance(index)
        self.state = RUNNING
        kind.fitted_at[index] = self.asset.meter(now)
        kind.checked_at[index] = now
        kind.status[index] = _STATUS_RUNNING
        kind.record(_RESTORED, self._place, 0.0, 1)
        self.asset.regain(kind.index, now)
        kind.crew.release(self.asset)
        for watch in kind.watches:
            watch.follow(self)
