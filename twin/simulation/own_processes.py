"""Users' own SimPy processes: the handle that each is given, and what becomes of its errors."""

import math
import numbers
import operator
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import simpy

from twin.entities.asset import Asset, Fleet
from twin.entities.clock import Clock, Process
from twin.entities.stockpoint import Stockpoint
from twin.entities.turns import Turn
from twin.planning.chosen_policy import ChosenPolicy
from twin.policies.options import suggest
from twin.policies.processes import AssetView
from twin.scenarios.model.model import Model
from twin.scenarios.schema.sites import unknown_site

MOST_DEMAND = 1_000_000  # units in one call


@dataclass(frozen=True)
class _AssetView:
    name: str
    type: str | None
    site: str | None
    attributes: Mapping[str, str]
    _asset: Asset = field(repr=False)

    @property
    def up(self) -> bool:
        return self._asset.up

    def __hash__(self) -> int:
        return hash(self.name)


class Handle:
    """The `FleetHandle` of one process, whose docstrings say what each member does."""

    def __init__(
        self,
        model: Model,
        fleet: Fleet,
        stockpoints: Mapping[str, Mapping[int, Stockpoint]],
        random: np.random.Generator,
    ) -> None:
        self.env: Clock = fleet.clock
        self.random = random
        self._table = model.assets
        self._sites = model.sites
        self._fleet = fleet
        self._stockpoints = stockpoints

    @property
    def now(self) -> float:
        """The present time."""
        return float(self.env.now)

    @cached_property
    def assets(self) -> tuple[AssetView, ...]:
        """A view of each asset."""
        table = self._table
        return tuple(
            _AssetView(
                name,
                table.types[asset.type_index].name or None,
                self._sites.names[asset.site] if self._sites.names else None,
                {header: values[asset.index] for header, values in table.attributes.items()},
                asset,
            )
            for name, asset in zip(table.names, self._fleet.assets, strict=True)
        )

    def wait(self, duration: float) -> simpy.Event:
        """It ends in the turn of failures and outside demand."""
        return self.env.at(self.env.now + _checked_duration("wait", duration), Turn.FAIL)

    def take_down(self, asset: AssetView | str, duration: float) -> None:
        """Ground the asset."""
        name = getattr(asset, "name", asset)
        if not isinstance(name, str) or name not in self._by_name:
            raise ValueError(f"take_down() needs one of fleet.assets, or its name, not {asset!r:.60}")
        if duration := _checked_duration("take_down", duration):
            self._by_name[name].ground(duration)

    def add_demand(self, part: str, quantity: int = 1, site: str | None = None) -> None:
        """Bring the demands to the part's stockpoint, one after another."""
        if part not in self._stockpoints:
            raise ValueError(f"add_demand() was given the unknown part {part!r}; {suggest(part, self._stockpoints)}")
        if not isinstance(quantity, numbers.Integral) or not 0 <= quantity <= MOST_DEMAND:
            raise ValueError(f"add_demand() needs a whole number from 0 to {MOST_DEMAND:,}, not {quantity!r}")
        names = self._sites.names
        if site is None and len(names) > 1:
            raise ValueError(f"add_demand() must say where, as there are several sites; add site={names[-1]!r}")
        if site is not None and site not in names:
            raise ValueError(f"add_demand() was given the {unknown_site(site, self._sites.tables if names else {})}")
        for _ in range(operator.index(quantity)):
            self._stockpoints[part][0 if site is None else self._sites.number_of[site]].add_outside_demand()

    @cached_property
    def _by_name(self) -> dict[str, Asset]:
        return dict(zip(self._table.names, self._fleet.assets, strict=True))


def _checked_duration(method: str, duration: object) -> float:
    if not isinstance(duration, numbers.Real) or not 0 <= float(duration) < math.inf:
        raise ValueError(f"{method}() needs a finite duration of 0 or more, not {duration!r}")
    return float(duration)


def supervised(chosen: ChosenPolicy, handle: Handle) -> Process:
    """Run a user's process step by step, so that whatever goes wrong in it is reported under its name."""
    with chosen.asked(handle.now) as process:
        steps = process.run(handle)
        if not isinstance(steps, Generator):
            raise ValueError("run() must be a generator; have it yield fleet.wait(...)")
    resume = steps.send
    outcome: object = None
    while True:
        with chosen.asked(handle.now):
            try:
                event = resume(outcome)
            except StopIteration:
                return
            if not isinstance(event, simpy.Event):
                raise ValueError(f"run() must yield events such as fleet.wait(...), not {event!r:.60}")
        try:
            outcome = yield event
            resume = steps.send
        except Exception as error:  # an interrupt, or an event that failed
            outcome = error
            resume = steps.throw
