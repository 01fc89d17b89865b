"""All positions of one part type, and what can be read off them."""

import numpy as np
from numpy.typing import NDArray

from twin.entities.asset import Fleet
from twin.entities.part_type import PartType
from twin.entities.position import RUNNING, Position
from twin.policies.lives.distributions import Floats


class InstalledBase:
    """The `positions`, which are in the order of their assets, at all sites.

    The arrays that it gives are by position, with NaN for an age or a time where no part is running.
    """

    def __init__(self, type: PartType, positions: list[Position], fleet: Fleet) -> None:
        self.type = type
        self.positions = positions
        self.fleet = fleet
        self.asset_of = np.array([position.asset.index for position in positions], dtype=np.int64)
        self._meter_of = np.array([position.meter.index for position in positions], dtype=np.int64)

    def ages(self) -> Floats:
        """Each part's age, in units of usage."""
        return self.fleet.meters.at(self.type.clock.now, self._meter_of) - np.frombuffer(self.type.logbook.fitted_at)

    def usage(self) -> Floats:
        """The age that each part gains per time unit, as the planner has been told it."""
        return self.fleet.stated_usage[self.asset_of]

    def since_check(self) -> Floats:
        """The time since each part was last inspected or fitted."""
        since: Floats = self.type.clock.now - np.frombuffer(self.type.logbook.checked_at)
        return since

    def passed(self) -> Floats:
        """Each part's ages at its latest inspections, padded with zeros."""
        return np.array(self.type.logbook.passed).reshape(-1, self.type.logbook.recalled)

    def status(self) -> NDArray[np.uint8]:
        """Each position's `Status`."""
        return np.array(self.type.status, dtype=np.uint8)

    def follow_usage(self) -> None:
        """The assets' meters now run at other speeds, so whatever waits for an age must look again."""
        for position in self.positions:
            position.reset_alarm()
            if position.state is not RUNNING or position.job is not None:
                continue
            for watch in position.regime.watches:
                if position.life not in watch.past:
                    watch.follow(position.life)
