"""The keys of the fleet and of its asset types."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from twin.policies.options import AtLeastOne, Count, NonNegative, Options
from twin.scenarios.schema.parts import Capacity
from twin.scenarios.schema.work import Operates
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import CountBySite, OneOrEach


def _distinct(members: list[str]) -> list[str]:
    if len(set(members)) < len(members):
        raise ValueError("names a member twice; for several of one part type, give it per_asset and needed")
    return members


class Subsystem(Options):
    """A table under `subsystems`."""

    members: Annotated[list[str], Field(min_length=1), AfterValidator(_distinct)]
    """Its part types and other subsystems. The asset needs them only through it."""
    needed: AtLeastOne | None = None
    """How many of them must work. Default: all."""


class Fleet(Options):
    """The table `[fleet]`."""

    assets: CountBySite | None = None
    """How many, if they are all alike; with several sites, a table by site. If not alike, give `[asset_types]`."""
    roster: str | None = None
    """A [file with a row for each asset](#rosters), in place of `assets`."""
    read: Read = Read()
    usage: OneOrEach = Field(default=[1.0])
    """Age that a part gains per time unit while its asset is up: one number (1), or a list by asset."""
    downtime_cost: NonNegative = 0.0
    """Per asset and time unit down, or in proportion for lost output."""
    subsystems: dict[str, Subsystem] = Field(default={})
    operates: Operates | None = None


class Fitted(Options):
    """How an asset type has one part type."""

    per_asset: Count | None = None
    """Positions on each asset of this type. Default: the part's own `per_asset`, or what the log shows."""
    needed: AtLeastOne | None = None
    """How many of them must work. Default: the part's own `needed`, or all."""
    capacity: Capacity | None = None
    """Default: the part's own."""
    standby: bool | None = None
    """Likewise."""


def _count_or_table(value: object) -> object:
    if isinstance(value, dict):
        return value
    if type(value) is not int or value < 0:
        example = "{ per_asset = 3, needed = 2 }"
        raise ValueError(f"must be a whole number of positions, or a table such as {example}, not {value!r}")
    return {"per_asset": value}


class AssetType(Options):
    """A table under `[asset_types]`."""

    assets: CountBySite | None = None
    """How many; with several sites, a table by site. Default: those that the roster or the log gives this type."""
    usage: OneOrEach | None = None
    """One number, or a list by asset. Default: `fleet.usage`."""
    downtime_cost: NonNegative | None = None
    """Per asset and time unit down. Default: `fleet.downtime_cost`."""
    parts: dict[str, Annotated[Fitted, BeforeValidator(_count_or_table)]] | None = None
    """Its part types, each with a number of positions or a table, as in `{ pump = 2 }`. Default: all under
    `[parts]`, but of those in a log, only the ones that the log shows on this type."""
    subsystems: dict[str, Subsystem] | None = None
    """As under `[fleet]`. Default: those."""
    operates: Operates | None = None
    """Likewise."""
