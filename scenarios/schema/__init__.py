"""The keys of a scenario file. `make docs` writes their docstrings into docs/scenarios.md."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from twin.policies.options import AtLeastOne, Count, NonNegative, Options, Positive, suggest
from twin.scenarios.schema.assets import AssetType, Fitted, Fleet
from twin.scenarios.schema.catalogue import Catalogue, Defaults
from twin.scenarios.schema.data import DataFile, Demand, History, LogFile
from twin.scenarios.schema.parts import DEFAULT_METHOD, THE_POOL, Forecast, Hands, Learning, Part, SwapTime
from twin.scenarios.schema.sites import Site, faults_of_tree, unknown_site
from twin.scenarios.schema.work import Access, Crew, Operates, Season, Shop, Staff, Week, Windows
from twin.scenarios.tables.cells import plain
from twin.scenarios.values import Choice, Moment, chooses

__all__ = [
    "DEFAULT_METHOD",
    "FORMAT",
    "Access",
    "AssetType",
    "Catalogue",
    "Crew",
    "DataFile",
    "Demand",
    "Fitted",
    "Forecast",
    "Hands",
    "History",
    "Learning",
    "LogFile",
    "Operates",
    "Part",
    "Provision",
    "Requirements",
    "Season",
    "Shop",
    "Site",
    "Spec",
    "SwapTime",
    "Week",
    "Windows",
]

FORMAT = 1


class Process(Options):
    """A table under `[processes]`."""

    process: InstanceOf[Choice]
    """The name of [a process of your own](policies.md#a-process-of-your-own). Default: the table's name. Its options
    stand beside it."""


def _named_by_their_keys(tables: object) -> object:
    if not isinstance(tables, dict):
        return tables
    return {name: {"process": name} | table if isinstance(table, dict) else table for name, table in tables.items()}


_Processes = Annotated[
    dict[str, Annotated[Process, chooses("process", Process, "process")]], BeforeValidator(_named_by_their_keys)
]


class Requirements(Options):
    """The limits that `[optimize]` and `[stress]` share."""

    at_least: dict[str, Any] = Field(default={})
    """Limits on [figures of a run](results.md#summaryjson-of-a-run), by dotted key. `metrics.` may be left out."""
    at_most: dict[str, Any] = Field(default={})
    """Likewise."""


class Optimize(Requirements):
    """The table `[optimize]`."""

    budget: Annotated[int, Field(ge=20)] | None = None
    """Replications for the search. The default takes about a minute on two cores, but is at least 30 plus 20 for
    each setting."""
    tolerance: Annotated[float, Field(ge=0, le=0.1)] | None = None
    """A search with no limits stops early once more trials are expected to save less than this share of the cost.
    Above 0, each trial also gets half the replications. The default is 0.01, or 0 if you give a `budget`."""


class Provision(Options):
    """The table `[provision]`."""

    at_most: dict[str, Any] = Field(default={})
    """`{ investment = X }`: the money for [`twin provision`](provision.md) to spend. Default: today's."""
    at_least: dict[str, Any] = Field(default={})
    """`{ availability = Y }`: the target that it is to meet."""
    max_replications: Annotated[int, Field(ge=2)] | None = None
    """Up to which those of a list are doubled, while it is too close to the target to call. The default takes about a
    minute on two cores, and is at most 320."""
    formula_only: bool = False
    """Whether to leave the list unchecked in the twin, as for a first look at a large catalogue."""


class Spec(Options):
    """A whole scenario file."""

    format: int = FORMAT
    """The version of the file format."""
    name: str
    """Shown in the summary, and used for the result folder. Default: the file's name."""
    time_unit: str | None = None
    """Of every time and rate. With dates it is second, minute, hour, day (the default), week, month or year (365.25
    days)."""
    start: Moment | None = None
    """The date of time 0, for windows and shifts on the calendar. A run that follows a log starts at its end."""
    horizon: Positive | None = None
    """How long to simulate. Default: the span of the log."""
    warmup: NonNegative = 0.0
    """The first part of the horizon, left out of the figures."""
    period: Positive | None = None
    """Time between reviews. Default: a hundredth of the horizon. Set it if you use learning or periodic reordering."""
    currency: Annotated[str, Field(max_length=20)] | None = None
    """Shown beside every cost, such as `"EUR"`. Nothing is converted."""
    discount_rate: Annotated[float, Field(ge=0, le=1)] = 0.0
    """A year, for `metrics.present_cost`. Write 6% as 0.06."""
    replications: AtLeastOne = 10
    """Independent runs. With one there are no intervals, and `outcomes` needs 40, which is the default of `twin run`
    with a `[history]`."""
    seed: Count = 1
    """The same seed gives the same numbers."""
    keep_events: Literal["all", "first", "none"] = "all"
    """The replications whose events are stored. No figure depends on it."""
    fleet: Fleet = Fleet()
    asset_types: dict[str, AssetType] = Field(default={})
    sites: dict[str, Site] = Field(default={})
    crew: Crew = Crew()
    crews: Annotated[dict[str, Crew], Field(max_length=100)] = Field(default={})
    """Up to 100 [trades](work.md), each with the keys of `[crew]`."""
    inspectors: Staff = Staff()
    windows: Windows = Windows()
    shops: dict[str, Shop] = Field(default={})
    catalogue: Catalogue | None = None
    defaults: Defaults = Field(default={})
    """Any keys of a part, [for every part](catalogue.md#defaults-and-exceptions) that does not give its own."""
    parts: dict[str, Part] = Field(default={})
    processes: _Processes = Field(default={})
    history: History | None = None
    demand: Annotated[Demand, chooses("forecast", Demand, "method", "auto")] | None = None
    variants: dict[str, dict[str, Any]] = Field(default={})
    """[Alternatives](#variants-and-grid), each a table of dotted keys."""
    grid: dict[str, Any] = Field(default={})
    """Dotted keys with lists, of which [every combination](#variants-and-grid) is a variant."""
    search: dict[str, Any] = Field(default={})
    """Dotted keys for [`twin optimize`](comparing.md#optimize), each with a list or a range such as `{ from = 1, to
    = 9 }`."""
    optimize: Optimize = Optimize()
    provision: Provision = Provision()
    stress: dict[str, Any] = Field(default={})

    @property
    def trait_columns(self) -> list[str]:
        """The columns by which some part's lives differ."""
        learnings = [part.learning for part in self.parts.values() if part.learning]
        stated = [column for part in self.parts.values() for column in (*part.groups, *part.covariates)]
        return [*stated, *(column for each in learnings for column in (*each.by, *each.covariates))]

    @cached_property
    def limits_crews(self) -> bool:
        """Whether a job may have to wait for a crew."""
        return any(crew.limits for crew in self._all_crews)

    @property
    def holds_work_up(self) -> bool:
        """Whether any job may have to wait for a crew or for access."""
        windows = (self.windows, *(site.windows for site in self.sites.values()))
        return self.limits_crews or any(each and each.access for each in windows)

    @cached_property
    def prices_teams(self) -> bool:
        """Whether some crew adds to the cost of a job, or to the time until it starts."""
        return any(crew.cost or crew.travel or crew.callout for crew in self._all_crews)

    @property
    def _all_crews(self) -> list[Crew]:
        of_sites = [crew for site in self.sites.values() for crew in (site.crew, *site.crews.values()) if crew]
        return [self.crew, *self.crews.values(), *of_sites]

    @cached_property
    def parts_by_shop(self) -> Counter[str | None]:
        """How many part types each shop repairs."""
        return Counter(part.repair.shop for part in self.parts.values() if part.repair)

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        if isinstance(self.start, float):
            raise ValueError(f"start: must be a date such as 2027-01-31, not {self.start:g}")
        if not self.parts and self.history is None and self.demand is None:
            raise ValueError("there are no parts; add a table such as [parts.pump] with its life")
        for name, part in self.parts.items():
            shop = part.repair.shop if part.repair else None
            if part.repair and shop is None and self.shops and part.repair.shop_share:
                raise ValueError(f"parts.{name}.repair.shop: is missing; {suggest('', self.shops)}")
            if shop is not None and shop not in self.shops:
                fix = suggest(shop, self.shops) if self.shops else "add it under [shops]"
                raise ValueError(f"parts.{name}.repair.shop: unknown shop {shop!r}; {fix}")
        return self

    @model_validator(mode="after")
    def _crews_are_known(self) -> Self:
        trades = dict.fromkeys([*self.crews, *(trade for site in self.sites.values() for trade in site.crews)])
        for trade in trades:
            if trade.strip() in ("", "planned", "failure"):
                raise ValueError(f"crews: {trade!r} cannot be a crew's name; choose another")
        for name, part in self.parts.items():
            for trade in (*part.crew.planned, *part.crew.failure):
                if trade != THE_POOL and trade not in trades:
                    fix = suggest(trade, trades) if trades else f"add [crews.{trade}]"
                    raise ValueError(f"parts.{name}.crew: unknown crew {trade!r}; {fix}")
        return self

    @model_validator(mode="after")
    def _sites_are_known(self) -> Self:
        for fault in faults_of_tree(self.sites):
            raise ValueError(fault)
        for name, shop in self.shops.items():
            if shop.site is not None and shop.site not in self.sites:
                raise ValueError(f"shops.{name}.site: {unknown_site(shop.site, self.sites)}")
        for key, value in self._numbers_by_site():
            for site in value if isinstance(value, dict) else ():
                if site not in self.sites:
                    raise ValueError(f"{key}: {unknown_site(site, self.sites)}")
            if len(self.sites) > 1 and not isinstance(value, dict) and (value or key.endswith(".stock")):
                example = f"{{ {list(self.sites)[-1]} = {value} }}"
                raise ValueError(f"{key}: there are several sites, so say where, as in {example}")
        return self

    def _numbers_by_site(self) -> Iterator[tuple[str, Any]]:
        """The keys that may be given by site, with their values. A roster or a log can say where assets are."""
        counts = {f"asset_types.{name}.assets": table.assets for name, table in self.asset_types.items()}
        for key, value in (counts | {"fleet.assets": self.fleet.assets}).items():
            if isinstance(value, dict) or not (self.fleet.roster or self.history):
                yield key, value
        for name, part in self.parts.items():
            for key in ("stock", "outside_demand", "on_order", "in_repair"):
                if (value := getattr(part, key)) is not None:
                    yield f"parts.{name}.{key}", value

    @model_validator(mode="after")
    def _asset_types_are_distinct(self) -> Self:
        if self.asset_types and self.fleet.assets is not None:
            raise ValueError("fleet.assets and [asset_types] both give the fleet's size; remove fleet.assets")
        spellings: dict[str, str] = {}
        for name in self.asset_types:
            if not name.strip():
                raise ValueError("asset_types: a type has a blank name; name it, as in [asset_types.tug]")
            if (other := spellings.setdefault(plain(name), name)) != name:
                raise ValueError(f"asset_types: {name!r} is very like {other!r}; spell them further apart")
        return self
