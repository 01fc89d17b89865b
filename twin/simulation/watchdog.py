"""Stopping a replication in which time stands still, or creeps so slowly that it would never end."""

import numpy as np

from twin.scenarios.errors import InputError, listing
from twin.simulation.world import World


class Watchdog:
    """It looks after more `steps` than the whole fleet could need at one instant."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._last_time = 0.0
        parts = world.model.parts
        positions = sum(len(part.positions) for part in parts)
        logged = sum(len(part.recorded.age) for part in parts if part.recorded)
        units = sum(1 + stock.in_repair for network in world.model.networks for stock in network.stocks.values())
        self.steps = 20_000 + 20 * (positions + logged + units)

    def look(self) -> None:
        """Raise an `InputError` if, at the rate since the last look, the run would pass the limit on events."""
        model = self._world.model
        now = self._world.clock.now
        passed = now - self._last_time
        self._last_time = now
        if self.steps * model.horizon <= passed * model.limits.most("events in a replication"):
            return
        stall = f"{self.steps:,} steps took only {passed:.3g} time units" if passed else "time has stopped advancing"
        kinds = self._world.log.unsealed(0)["part"]
        if model.spec.processes:
            raise InputError(
                f"{model.label}: at time {now:g}: {stall}, so the run would never end; look for a wait that is next "
                f"to zero in processes.{listing(list(model.spec.processes))}, or for such a life or interval"
            )
        if not (kinds >= 0).any():
            raise InputError(f"{model.label}: at time {now:g}: {stall}; look for an interval that is next to zero")
        part = model.parts[np.bincount(kinds[kinds >= 0]).argmax()]
        raise InputError(
            f"{model.label}: parts.{part.name}, under the policy {part.spec.replacement.policy.name!r}, at time "
            f"{now:g}: {stall}, so the run would never end; look for a life, an age or an interval that is next to "
            "zero, or if it is meant, add --raise-limits 10"
        )
