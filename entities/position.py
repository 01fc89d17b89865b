"""A position on an asset, in which parts follow one another. `run` tells its story.

The part's ageing is in `Life`, and the work of replacing it in `Swap`.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto

import simpy

from twin.entities.asset import Asset
from twin.entities.clock import Process
from twin.entities.events import NO_AGE, Event, Place, in_mode, place
from twin.entities.job import Reason
from twin.entities.life import Life
from twin.entities.part_type import PartType, Regime, Status
from twin.entities.stockpoint import Stockpoint
from twin.entities.swap import Swap
from twin.entities.tally import Measure
from twin.entities.turns import Turn


class State(Enum):
    """What a position is doing."""

    RUNNING = auto()
    FAILED = auto()  # and waiting for its swap
    IN_WORK = auto()
    RETIRED = auto()  # out of service, so that its asset does without it
    HELD = auto()  # down for a reason from before time 0


# Looking a member up on its enum takes as long as three calls, and these are needed in every life.
RUNNING, FAILED, IN_WORK, RETIRED, HELD = State
_DUE, _FAILED, _RESTORED = Event.DUE, Event.FAILED, Event.RESTORED
_TURN_FAIL, _TURN_DUE, _TURN_FINISH = Turn.FAIL, Turn.DUE, Turn.FINISH
_FAILURE, _PLANNED = Reason.FAILURE, Reason.PLANNED
_SHOWN_RUNNING, _SHOWN_STOPPED = Status.RUNNING, Status.STOPPED
_SHOWN = {Reason.PLANNED: Status.DUE, Reason.DEFECT: Status.FOUND, Reason.FAILURE: Status.STOPPED}

_NO_PLAN = Regime()
_LEFT_SERVICE = "the position has left service"  # the cause of an interrupt


class Position:
    """Number `index` among its part type's positions, and number `slot` among those on its asset.

    From the time `obsolete_at`, a failure or a found defect retires it.
    """

    __slots__ = (
        "_alarm",
        "_alarm_age",
        "_interrupted",
        "_process",
        "_still_due",
        "_work_ends",
        "_work_starts",
        "age_factor",
        "asset",
        "job",
        "life",
        "meter",
        "obsolete_at",
        "part",
        "place",
        "regime",
        "state",
        "stock",
        "type",
    )

    def __init__(
        self, type: PartType, index: int, asset: Asset, slot: int, stock: Stockpoint, obsolete_at: float = math.inf
    ) -> None:
        self.type = type
        self.asset = asset
        self.stock = stock
        self.place = place(asset.type_index, asset.index, type.index, slot, asset.site)
        self.obsolete_at = obsolete_at
        self.state = RETIRED  # until a part is installed
        self.part = type.name
        self.meter = asset.meter_for(type.name)
        self.life = Life(type.logbook, index, self.meter)
        self.regime = _NO_PLAN  # until it joins a cohort
        self.job: Swap | None = None  # from when it is raised until the position runs again
        self.age_factor = 1.0  # this part's draw from the plan's tolerance
        self._still_due = False  # whether planned work is to follow the repair in hand
        self._process: simpy.Process | None = None
        self._interrupted = False  # whether an interrupt is on its way to the process
        self._alarm: simpy.Event | None = None  # while the part runs and the process sleeps
        self._alarm_age = math.inf
        self._work_starts: simpy.Event | None = None  # while a failed part waits
        self._work_ends: simpy.Event | None = None

    # Its process

    def run(self) -> Process:
        """Run a part until it fails or is taken out, wait for the swap, and go on with the new part."""
        clock = self.type.clock
        while self.state is not RETIRED:
            try:
                while self.state is RUNNING:
                    yield self._alarm or self._set_alarm()  # until the part could fail or fall due
                    self._wake(clock.now)
                if self.state is FAILED:
                    self._work_starts = clock.event()
                    yield self._work_starts  # when there is a spare and a hand
                if self._work_ends is not None:
                    yield self._work_ends
                if self.state is IN_WORK:
                    while self.asset.just_down:  # other parts may first take the opportunity
                        yield clock.at(clock.now, _TURN_FINISH)
                    self.restore()
            except simpy.Interrupt as interrupt:
                if interrupt.cause is _LEFT_SERVICE:
                    return
                self._interrupted = False  # the alarm has been moved, or the running part taken out

    def _wake(self, now: float) -> None:
        """The asset may have stood still since the alarm was set, so read the meter."""
        self._alarm = None
        age = self.life.age_rounded_up(now)
        if age >= self.life.failure_age:
            self.fail()
        elif self.job is None and age >= self.due_age():
            self.raise_job(_PLANNED, by_age=True)

    def _set_alarm(self) -> simpy.Event:
        clock = self.type.clock
        age = self.life.failure_age
        turn = _TURN_FAIL
        due_age = self.due_age()
        if self.job is None and due_age < age:
            age = due_age
            turn = _TURN_DUE
        self._alarm_age = age
        time = self.life.time_of(age, clock.now)
        if time is not None:
            self._alarm = clock.at(time, turn)
        else:  # it gets no older until its asset is up again, or it is called from standby
            self._alarm = clock.event()
            self.meter.when_up(self.reset_alarm)
        return self._alarm

    def reset_alarm(self) -> None:
        """Have a running part's process wake at another time, as its plan or its asset's usage has changed."""
        if self._alarm is not None:
            self._set_alarm()
            self._interrupt()

    def fail_sooner(self) -> None:
        """Its part's age at failure has been moved. An alarm that is now too early does no harm."""
        if self.life.failure_age < self._alarm_age:
            self.reset_alarm()

    def _interrupt(self) -> None:
        assert self._process is not None
        if not self._interrupted:
            self._interrupted = True
            self._process.interrupt()

    # Coming into service and leaving it

    def install(
        self,
        age: float,
        defect_age: float,
        failure_age: float,
        passed: Sequence[float] = (),
        last_work: Sequence[float] = (0.0, 0.0),
    ) -> None:
        """Put a part of this age into the empty position. It has passed inspections at the ages `passed`.

        `last_work` is the age and the virtual age with which that left it, if it did not make it new.
        """
        kind = self.type
        self.state = RUNNING
        self._still_due = False
        self.life.worked_at, self.life.virtual_at_work = last_work
        self.life.start_used(kind.clock.now, age, defect_age, failure_age, passed)
        kind.status[self.life.index] = _SHOWN_RUNNING
        kind.record(Event.INSTALLED, self.place, age, 1)
        for watch in self.regime.watches:
            watch.follow(self.life)

    def start(self) -> None:
        """Start its process. Without one it does only what it is told, as when it follows a log."""
        self._process = self.type.clock.process(self.run())

    def hold(self) -> None:
        """Keep the empty position down until it leaves or a part is installed."""
        self.state = HELD
        self.type.status[self.life.index] = _SHOWN_STOPPED
        self.asset.lose(self, self.type.clock.now)

    def leave(self) -> None:
        """Take the position out of service, whatever it is doing. Its asset runs on."""
        kind = self.type
        state = self.state
        if state is RETIRED:
            return
        self.asset.settle(kind.clock.now)
        job = self.job
        if job is not None and not job.started:
            self._cancel_job()
        self.job = self._alarm = self._work_starts = self._work_ends = None
        if self._process is not None and self._process.is_alive:
            self._process.interrupt(_LEFT_SERVICE)
        self._process = None
        if state is RUNNING:
            kind.record(Event.RETIRED, self.place, self.life.age(kind.clock.now), 1)
            self._end_life(RETIRED)
            return
        if state is not HELD:
            kind.record(Event.RETIRED, self.place)
        self.state = RETIRED
        kind.status[self.life.index] = Status.RETIRED
        self.asset.regain(self, kind.clock.now)
        if state is FAILED:
            self.stock.for_failures.drop_failure()
        elif state is IN_WORK and job is not None:
            kind.dispatcher.release(job)

    def charge(self, now: float, elapsed: float, share: float) -> None:
        """For the time that has elapsed, it has had this share in holding its asset down."""
        if self.job is not None:
            self.job.charge(now, elapsed, share)
        else:
            self.type.sums[Measure.OTHER] += share * elapsed

    # What the plan and the inspectors ask of it

    def present_age(self) -> float:
        """The age of its part, or 0 while it has none that runs."""
        age = self.life.age(self.type.clock.now)
        return age if age > 0 else 0.0

    def due_age(self) -> float:
        """The age at which this part falls due for planned replacement."""
        return self.regime.replacement_age * self.age_factor

    def fall_due(self) -> None:
        """Replace this part whatever the replacement age, unless it is unused or already in hand."""
        if self.state is not RUNNING:
            self._still_due = self.state is not RETIRED and self.life.worked_at > 0
            return
        if self.life.age(self.type.clock.now) <= 0:
            return
        if self.job is None:
            self.raise_job(_PLANNED)
        else:
            self.job.by_age = self.job.optional = False

    def follow_new_age(self) -> None:
        """The replacement age has moved: withdraw a job that is no longer due, or wake earlier."""
        if self.state is not RUNNING:
            return
        due_age = self.due_age()
        if self.job is not None and self.job.by_age and not self.life.reached(due_age, self.type.clock.now):
            self.withdraw_job()
        if self.job is None and due_age < self._alarm_age:
            self.reset_alarm()

    def inspect(self) -> None:
        """An inspection of the running part ends. If it finds a defect, the part is to be replaced."""
        kind = self.type
        life = self.life
        now = kind.clock.now
        age = life.age(now)
        life.note_inspection(now)
        kind.record(Event.INSPECTED, self.place, age, 1, kind.costs.inspection)
        if not (life.reached(life.defect_age, now) and kind.lives.detects(life.index, age)):
            return
        kind.record(Event.FOUND, self.place_of_defect(), age, 1)
        if now >= self.obsolete_at:
            self._retire(Event.DEFECT, self.place_of_defect(), age, kind.costs.defect)
        else:
            self.raise_job(Reason.DEFECT)

    def place_of_defect(self) -> Place:
        """Its place in the log, with the mode of the part's defect if it has modes."""
        kind = self.type
        return in_mode(self.place, kind.lives.mode(self.life.index, False)) if kind.modes else self.place

    # The end of a life

    def fail(self) -> None:
        """The part fails: its asset may stop, the broken unit goes back to the stockpoint, and a swap is raised."""
        kind = self.type
        now = kind.clock.now
        where = self.place
        cost = kind.costs.failure
        if kind.modes:
            mode = kind.lives.mode(self.life.index, True)
            where = in_mode(where, mode)
            cost = kind.modes[mode].cost
        if now >= self.obsolete_at:
            self._retire(_FAILED, where, self.life.failure_age, cost)
            return
        stock = self.stock.for_failures
        kind.record(_FAILED, where, self.life.failure_age, stock is self.stock, cost)
        self._end_life(FAILED)
        if self.job is not None:
            self._set_job_aside(stock)
        self.asset.lose(self, now)
        stock.add_failure(self.place)
        stock.take_back()
        self.raise_job(_FAILURE)

    def _set_job_aside(self, stock: Stockpoint) -> None:
        """A repair that does not renew the part leaves its planned work to be done, and one in place needs no spare."""
        assert self.job is not None
        self._still_due = self.life.worked_at > 0 and not (self.job.by_age or self.job.optional)
        if self.job.stock is not stock:
            self._cancel_job()

    def _retire(self, cause: Event, where: Place, age: float, cost: float) -> None:
        """Equipment of a newer kind takes the position over: no spare is needed and the asset runs on."""
        self.type.record(cause, where, age, 0, cost)
        if self.job is not None:
            self._cancel_job()
        self._end_life(RETIRED)
        self.type.record(Event.RETIRED, self.place, age)

    def _end_life(self, state: State) -> None:
        kind = self.type
        life = self.life
        self.state = state
        if self._alarm is not None:
            self._alarm = None
            self._interrupt()
        for watch in self.regime.watches:
            watch.drop(life)
        if kind.on_stop is not None:
            kind.on_stop(life.index, life.age(kind.clock.now) - life.worked_at)
        if kind.restoration is not None:
            life.work_on(kind.clock.now, kind.restoration, failed=state is FAILED)
        life.end()
        kind.status[life.index] = Status.RETIRED if state is RETIRED else _SHOWN_STOPPED
        if kind.on_life_end is not None:
            kind.clock.call_at(kind.clock.now, Turn.LEARN, kind.on_life_end)

    # Work

    def raise_job(self, reason: Reason, by_age: bool = False, optional: bool = False) -> None:
        """Ask for a swap. It is claimed at the stockpoint, which leads to the next order, and goes to the crew."""
        kind = self.type
        stock = self.stock.for_failures if reason is _FAILURE else self.stock
        if self.job is None:
            kind.record(_DUE, self.place, NO_AGE, 1)
            for watch in self.regime.watches:
                watch.drop(self.life)
            stock.claim()
        else:
            kind.dispatcher.withdraw(self.job)  # the same spare is now needed for a more urgent reason
        kind.status[self.life.index] = _SHOWN[reason]
        self.job = Swap(self, stock, reason, by_age, optional)
        kind.dispatcher.request(self.job)

    def withdraw_job(self) -> None:
        """The swap is no longer wanted, and the part runs on."""
        self._cancel_job()
        for watch in self.regime.watches:
            watch.follow(self.life)

    def _cancel_job(self) -> None:
        assert self.job is not None
        stock = self.job.stock
        self.type.dispatcher.withdraw(self.job)
        self.job = None
        self.type.status[self.life.index] = _SHOWN_RUNNING
        stock.withdraw()
        self.type.record(Event.CANCELLED, self.place, NO_AGE, 1)

    def begin_work(self, now: float, duration: float, finished: simpy.Event | None) -> None:
        """Its job starts: stop the part if it is running, and stand still for so long, or else until `finished`."""
        had_to_wait = self._alarm is not None or self._work_starts is not None
        if self.state is RUNNING:
            self._end_life(IN_WORK)
            self.asset.lose(self, now)
        self.state = IN_WORK
        # A swap that starts as it is raised, and takes no time, is done before anything else happens.
        if had_to_wait or now + duration > now or finished:
            self._work_ends = finished or self.type.clock.at(now + duration, _TURN_FINISH)
        if self._work_starts is not None:
            self._work_starts.succeed()
            self._work_starts = None

    def restore(self) -> None:
        """The swap is done: the part runs again, and the crew is free."""
        kind = self.type
        life = self.life
        now = kind.clock.now
        job = self.job
        assert job is not None
        job.end(now, self.asset.settle_work(now))
        self.state = RUNNING
        self.job = self._work_ends = None
        life.start_again(now, kind.lives)
        if self.regime.tolerance is not None and not life.worked_at:
            self.age_factor = self.regime.tolerance(life.index)
        kind.status[life.index] = _SHOWN_RUNNING
        kind.record(_RESTORED, self.place, life.worked_at, 1)
        self.asset.regain(self, now)
        kind.dispatcher.release(job)
        for watch in self.regime.watches:
            watch.follow(life)
        if self._still_due:
            self._still_due = False
            kind.clock.call_at(now, _TURN_DUE, self.fall_due)
