"""A cohort: those positions of a part type at one site that follow one plan, such as all on one model of asset."""

import numpy as np

from twin.entities.age_watch import AgeWatch
from twin.entities.installed_base import InstalledBase
from twin.entities.part_type import Regime, Status
from twin.entities.position import Position
from twin.entities.stockpoint import Stockpoint
from twin.policies.lives.distributions import Floats, Values


class Cohort:
    """The positions in these `rows` of the installed base, which it puts under a `regime` of their own.

    They all draw on one `stock`. Its own arrays and indices are by those positions alone.
    """

    def __init__(self, base: InstalledBase, rows: Values, stock: Stockpoint) -> None:
        self.type = base.type
        self.fleet = base.fleet
        self.stock = stock
        self.regime = Regime()
        self.positions = [base.positions[index] for index in np.arange(len(base.positions))[rows].tolist()]
        self.asset_of = base.asset_of[rows]
        self._base = base
        self._rows = rows
        for position in self.positions:
            position.regime = self.regime

    def on(self, assets: range) -> list[Position]:
        """Its positions on these assets."""
        first, last = self.asset_of.searchsorted([assets.start, assets.stop]).tolist()
        return self.positions[first:last]

    def ages(self) -> Floats:
        """Each part's age, in units of usage."""
        ages: Floats = self._base.ages()[self._rows]
        return ages

    def watch(self, watch: AgeWatch, age: float) -> None:
        """Have `watch` list the running parts with no job, as they reach this age."""
        if age == watch.age:
            return
        if watch not in self.regime.watches:
            self.regime.watches.append(watch)
        watch.age = age
        for position in self.positions:
            if self.type.status[position.life.index] == Status.RUNNING:
                watch.follow(position.life)
