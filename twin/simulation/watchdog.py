"""Stopping a replication in which time stands still, or creeps so slowly that it would never end."""

import numpy as np

from twin.scenarios.errors import InputError
from twin.simulation.world import World


class Watchdog:
    """It looks after more `steps` than the whole fleet could need at one instant."""

    def __init__(self, world: World) -> None:
        self._world, self._last = world, 0.0
        parts, positions = world.model.parts, sum(len(line.base.parts) for line in world.lines)
        logged = sum(len(part.recorded.age) for part in parts if part.recorded)
        self.steps = 20_000 + 20 * (positions + logged + sum(1 + part.spec.in_repair for part in parts))

    def look(self) -> None:
        model, now = self._world.model, self._world.clock.now
        passed, self._last = now - self._last, now
        if self.steps * model.horizon <= passed * model.limits.most("events in a replication"):
            return
        pace = "time has stopped advancing" if not passed else f"{self.steps:,} steps took only {passed:.3g} time units"
        kinds = self._world.log.unsealed(0)["part"]
        if not (kinds >= 0).any():
            raise InputError(f"{model.label}: at time {now:g}: {pace}; look for an interval that is next to zero")
        part = model.parts[np.bincount(kinds[kinds >= 0]).argmax()]
        raise InputError(
            f"{model.label}: parts.{part.name}, under the policy {part.spec.replacement.policy.name!r}, at time "
            f"{now:g}: {pace}, so the run would never end; look for a life, an age or an interval that is next to "
            "zero, or if it is meant, add --raise-limits 10"
        )
