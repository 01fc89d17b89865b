"""A position that does what a log says, and not what its lives and the planner would have it do."""

import math

from twin.entities.crew import Reason
from twin.entities.events import Event
from twin.entities.part import HELD, IN_WORK, RUNNING, Part


class LoggedPart(Part):
    __slots__ = ()

    def as_logged(self, event: Event, age: float, leaves: bool) -> None:
        """Do now what a log's row says, in place of `run`. `leaves`: the position is retired at this instant."""
        if event is Event.INSTALLED or (event is Event.RESTORED and self.state is HELD):
            if self.state is IN_WORK:
                self._restore()
            elif self.type.clock.now > 0 or self.serial or self.state is not RUNNING:  # or else it is in already
                self.leave()
                self.install(age, math.inf, math.inf, ())
        elif event is Event.RESTORED and self.state is IN_WORK:
            self._restore()
        elif event is Event.RETIRED:
            self.leave()
        elif self.state is not RUNNING:
            return
        elif event is Event.INSPECTED:
            self._defect_age = math.inf
            self.inspect(lambda position, age: False)
        elif event is Event.FOUND:
            self.type.record(Event.FOUND, self._place, self.age(), 1)
        elif event is Event.FAILED:
            self._life = max(self.age(), 0.0)
            self._obsolete_at = -math.inf if leaves else math.inf
            self._fail()
        else:
            self._raise_job(Reason.DEFECT if event is Event.DEFECT else Reason.PLANNED)
