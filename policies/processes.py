"""What a process of your own is given: a small handle on the world. Times are in the scenario's time unit."""

from collections.abc import Generator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np


class AssetView(Protocol):
    """One asset, as a process sees it."""

    @property
    def name(self) -> str:
        """As in the events table."""

    @property
    def type(self) -> str | None:
        """The name of its asset type, or None in a fleet of like assets."""

    @property
    def site(self) -> str | None:
        """The name of its site, or None if the scenario has no sites."""

    @property
    def attributes(self) -> Mapping[str, str]:
        """Its values in the other columns of the roster and the log, by header."""

    @property
    def up(self) -> bool:
        """Whether it is running now."""


class FleetHandle(Protocol):
    """What a process may read and do. All that it does goes into the log, and so into the figures."""

    @property
    def now(self) -> float:
        """The present time."""

    @property
    def env(self) -> Any:
        """The SimPy environment, for resources, conditions and further processes. Do not run or step it."""

    @property
    def assets(self) -> Sequence[AssetView]:
        """All assets, in the fleet's order."""

    @property
    def random(self) -> np.random.Generator:
        """This process's own random numbers, which depend only on the seed, the replication and its name."""

    def wait(self, duration: float) -> Any:
        """A SimPy event to yield, which comes after so many time units."""

    def take_down(self, asset: AssetView | str, duration: float) -> None:
        """Keep an asset, given as itself or by name, down for so long from now. Its parts do not age meanwhile."""

    def add_demand(self, part: str, quantity: int = 1, site: str | None = None) -> None:
        """Ask for so many spares of this part type now, as outside demand. With several sites, name one."""


class FleetProcess(Protocol):
    """A SimPy process that a scenario starts under `[processes]`."""

    def run(self, fleet: FleetHandle) -> Generator[Any, Any, None]:
        """Started at time 0 of each replication. Yields the events that it waits for."""
