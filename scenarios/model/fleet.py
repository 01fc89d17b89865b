"""The fleet as tables: a row for each asset, and a row for each position of a part type."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from twin.entities.meter import Pattern
from twin.entities.structure import Structure
from twin.policies.lives.distributions import Floats
from twin.scenarios.fitment import Fitment

Indices: TypeAlias = NDArray[np.int64]

LIKE_ASSETS = ""  # the name of the one asset type of a fleet that is given none


@dataclass(frozen=True)
class AssetType:
    """What the assets of one type share. `downtime_cost` is per asset and time unit down."""

    name: str
    downtime_cost: float
    parts: dict[str, Fitment]  # of every part type in the model, with no labels where this type has none
    structure: Structure
    pattern: Pattern | None = None  # of its usage
    peak: float = 1.0  # the factor on its mean usage when that is highest


@dataclass(frozen=True)
class Positions:
    """One part type's positions, asset by asset. Every array that is "by position" has this order."""

    asset: Indices  # its row in the table of assets
    slot: Indices  # its number among the positions of this part type on that asset
    assets: int  # in the fleet, with or without this part type

    def __len__(self) -> int:
        return len(self.asset)

    def index(self, asset: NDArray[np.integer], slot: NDArray[np.integer]) -> Indices:
        """The positions of these assets and slots, such as those of some rows of the log."""
        found: Indices = self._first[asset] + slot
        return found

    def on(self, asset: int) -> range:
        """The positions on one asset."""
        return range(self._first[asset], self._first[asset + 1])

    @cached_property
    def _first(self) -> Indices:
        return np.searchsorted(self.asset, np.arange(self.assets + 1))


@dataclass(frozen=True, kw_only=True)
class Assets:
    """The table of assets. `usage` is the mean age that a part gains per time unit while its asset is up."""

    names: list[str]
    types: list[AssetType]
    type_of: Indices  # into `types`
    site_of: Indices  # the number of its site
    usage: list[float]
    attributes: dict[str, list[str]] = field(default_factory=dict)  # by header; blank where an asset has none

    def __len__(self) -> int:
        return len(self.names)

    @property
    def type_names(self) -> list[str]:
        """The names of the asset types. Empty for a fleet of like assets."""
        return [each.name for each in self.types if each.name != LIKE_ASSETS]

    @cached_property
    def counts(self) -> Indices:
        """How many assets each type has."""
        return np.bincount(self.type_of, minlength=len(self.types))

    def per_asset(self, part: str) -> Indices:
        """How many positions of this part type an asset of each type has."""
        return np.array([len(each.parts[part].labels) for each in self.types], dtype=np.int64)

    def positions(self, part: str) -> Positions:
        """The table of this part type's positions."""
        counts = self.per_asset(part)[self.type_of]
        asset = np.repeat(np.arange(len(self)), counts)
        first = np.cumsum(counts) - counts
        return Positions(asset, np.arange(len(asset)) - first[asset], len(self))

    def labels(self, part: str, asset: int) -> Sequence[str]:
        """The labels of this part type's positions on one asset."""
        return self.types[self.type_of.item(asset)].parts[part].labels

    def places(self, part: str) -> list[tuple[str, str]]:
        """By position, the name of its asset and its own label."""
        return [(name, label) for asset, name in enumerate(self.names) for label in self.labels(part, asset)]

    def wear(self, part: str) -> Floats:
        """For each asset type, the age that all its parts of this type together gain per time unit."""
        wear: Floats = self._usage_by_type * self.per_asset(part)
        return wear

    def demand_shares(self, part: str) -> Floats:
        """For each asset type, its share of this part type's replacements, which come in step with the wear."""
        for weights in (self.wear(part), self.counts * self.per_asset(part)):  # the second, if no asset is used
            if weights.any():
                return np.asarray(weights / weights.sum(), dtype=float)
        return np.zeros(len(self.types))

    def stops(self, part: str) -> NDArray[np.bool_]:
        """For each asset type, whether losing one position of this part type stops an asset."""
        return np.array([bool(each.parts[part].labels) and not each.structure.output({part: 1}) for each in self.types])

    def at(self, sites: Sequence[int]) -> "Assets":
        """The assets at these sites, without their attributes."""
        rows = np.flatnonzero(np.isin(self.site_of, sites))
        return Assets(
            names=[self.names[row] for row in rows],
            types=self.types,
            type_of=self.type_of[rows],
            site_of=self.site_of[rows],
            usage=[self.usage[row] for row in rows],
        )

    def stoppage_cost(self, part: str) -> float:
        """The cost per time unit of the output that is lost with one position, averaged over the replacements."""
        costs = np.array([each.downtime_cost * each.structure.loss(part) for each in self.types])
        return float(self.demand_shares(part) @ costs)

    @cached_property
    def _usage_by_type(self) -> Floats:
        return np.bincount(self.type_of, self.usage, minlength=len(self.types)).astype(float)
