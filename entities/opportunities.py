"""Opportunistic replacement: swapping parts while their asset is down anyway."""

import math
from functools import partial

from twin.entities.cohort import Cohort
from twin.entities.job import Reason
from twin.entities.position import RUNNING, Position
from twin.entities.swap import Swap


class Opportunities:
    """When an asset stops, its parts of this cohort that are due or old enough are swapped with no need of a window."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort
        self._age = math.inf

    def take_from(self, age: float) -> None:
        """Set the age from which a part is old enough. With an infinite one no opportunity is taken."""
        self._age = age
        if age < math.inf and self._on_down not in self._cohort.fleet.on_down:
            self._cohort.fleet.on_down.append(self._on_down)

    def _on_down(self, asset: int) -> None:
        if self._age < math.inf:
            for position in self._cohort.on(range(asset, asset + 1)):
                self._take(position)

    def _take(self, position: Position) -> None:
        life = position.life
        now = position.type.clock.now
        if position.state is not RUNNING or position.asset.up or life.reached(life.failure_age, now):
            return
        if position.job is not None:
            position.job.anytime = True
            position.type.dispatcher.queue(position.job)
        elif life.reached(self._age, now) and position.stock.free >= 1:
            position.raise_job(Reason.PLANNED, optional=True)
        if position.job is not None:
            position.asset.when_up(partial(_missed, position, position.job))


def _missed(position: Position, job: Swap) -> None:
    """The asset is up again. A job that has not started is withdrawn, or goes back to waiting for its window."""
    if job is not position.job or job.started:
        return
    job.anytime = False
    if job.optional:
        position.withdraw_job()
        position.reset_alarm()
    else:
        position.type.dispatcher.queue(job)
