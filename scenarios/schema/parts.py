"""The keys of a part type."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, PlainValidator, ValidationError, model_validator

from twin.policies.decisions import Lots
from twin.policies.lives.competing import Competing, modes_of
from twin.policies.lives.distributions import INSTANT, Distribution
from twin.policies.lives.hidden_defects import has_defects
from twin.policies.options import AtLeastOne, Count, Options, Positive, Share
from twin.policies.views import Costs
from twin.scenarios.schema.effects import AgeingEffect, EffectsTable
from twin.scenarios.schema.lives import (
    MOST_COVARIATES,
    MOST_MODES,
    Covariate,
    Group,
    Mode,
    OneLife,
    RestorationTable,
    for_failures,
    guess,
)
from twin.scenarios.tables.cells import plain
from twin.scenarios.values import Ages, Choice, CountBySite, Duration, RateBySite, choice, chooses, in_all, listed

DEFAULT_METHOD = "installed-base"
THE_POOL = ""  # the trade of `[crew]`
Capacity = Annotated[float, Field(gt=0, le=1)]


class Policy(Options):
    """A table that chooses a policy."""

    policy: InstanceOf[Choice]
    """[Its name](policies.md). Its options stand beside it."""


class Reorder(Policy):
    """A part's `reorder`."""

    review: Literal["periodic", "continuous"] | None = None
    """When the [inventory position](model.md#stock) is checked: at reviews (the default, except for `age-aware`), or
    also whenever it falls."""

    @property
    def is_continuous(self) -> bool:
        """Whether the stock is checked at every demand, and not only at reviews."""
        return (self.review or getattr(self.policy.factory, "review", None)) == "continuous"

    @property
    def needs_forecast(self) -> bool:
        """Whether the policy sets its levels from one."""
        return bool(getattr(self.policy.factory, "needs_forecast", False))


class Inspection(Policy):
    """A part's `inspection`."""

    every: Positive
    """Time between rounds."""
    detection: Share = 1.0
    """The chance that a defect is seen."""
    time: Duration = INSTANT
    """For one part."""


class Learning(Options):
    """A part's `learning`: how the planner estimates its life."""

    estimator: InstanceOf[Choice] = choice("estimator", "auto", {})
    """[Its name](learning.md#estimators). Its options stand beside it."""
    prior: Annotated[Distribution | Mapping[str, Distribution], PlainValidator(guess)] | None = None
    """The first guess, in one stage or [two](learning.md#inspected-parts), or [by mode or
    group](lives.md#a-planner-who-learns). Without one, the age `"optimal"` runs parts to failure until there is a
    fit."""
    by: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])
    """Columns of the roster or the log. Assets that agree in them form a group, with its own belief and plan."""
    covariates: Annotated[list[str], BeforeValidator(listed), Field(max_length=MOST_COVARIATES)] = Field(default=[])
    """Columns of numbers that scale the hazard."""
    dist: Literal["weibull", "gamma", "lognormal", "exponential", "mixture", "auto"] | None = None
    """The family, a mixture of two Weibulls, or `"auto"` for the lowest AIC. Default: Weibull, but [`bayes` keeps the
    prior's](learning.md#estimators)."""
    delay_dist: Literal["weibull", "gamma", "lognormal", "exponential"] | None = None
    """The family of an inspected part's delay. Default: the prior's, or exponential."""
    half_life: Positive | None = None
    """A life counts half as much for each such time since it began. Use a few lives' length if suppliers or
    conditions change."""
    refit: Literal["period", "event"] = "period"
    """`"event"` refits, and moves the age, as each life ends and not at reviews."""


_USUAL_LEARNING = Learning()


class Forecast(Options):
    """A part's `forecast`."""

    method: InstanceOf[Choice]
    """[Its name](forecasting.md#in-a-scenario), by default `"installed-base"`. Its options stand beside it."""


class SwapTime(Options):
    """A part's `swap_time`: how long the work takes, once it has started."""

    planned: Duration = INSTANT
    """Of planned work, and after a defect is found."""
    failure: Duration = INSTANT
    """After a failure."""


def _one_for_both(value: object) -> object:
    by_reason = isinstance(value, dict) and "dist" not in value
    return value if by_reason else {"planned": value, "failure": value}


class Hands(Options):
    """A part's `crew`: the hands that a job needs all at once, by their names under `[crews]`."""

    planned: dict[str, AtLeastOne] = Field(default={THE_POOL: 1})
    """For planned work and found defects, such as `{ fitters = 2, crane = 1 }`. Default: one of `[crew]`. One such
    table may stand for both."""
    failure: dict[str, AtLeastOne] = Field(default={THE_POOL: 1})
    """After a failure."""


def _one_team_for_both(value: object) -> object:
    if not isinstance(value, dict) or (value and value.keys() <= {"planned", "failure"}):
        return value
    if value.keys() & {"planned", "failure"}:
        raise ValueError("give one table of crews, or one each under planned and failure, and not both")
    return {"planned": value, "failure": value}


class LocalRepair(Options):
    """A repair's `local`."""

    share: Share
    """The share of used units that are repaired at their own site, with no queue, and never reach the shop."""
    time: Duration = INSTANT
    """Until such a unit is back on that site's shelf."""


class Repair(Options):
    """A part's `repair`, which makes it repairable."""

    shop: str | None = None
    """A name under `[shops]`. With no such table it may be left out, and then nothing queues."""
    time: Duration = INSTANT
    """On the bench."""
    scrap: Share = 0.0
    """The share of the units for the shop that are thrown away."""
    replace_scrap: bool = False
    """Whether a new unit is bought for each that is scrapped. With no `reorder`, the pool then keeps its size."""
    return_time: Duration = INSTANT
    """For a used unit to reach the shop, unless that is at its own site."""
    local: LocalRepair | None = None

    @property
    def local_share(self) -> float:
        """The share of used units that are repaired where they are."""
        return self.local.share if self.local else 0.0

    @property
    def shop_share(self) -> float:
        """The share that the shop repairs."""
        return (1 - self.local_share) * (1 - self.scrap)


class Part(OneLife):
    """A table under `[parts]`."""

    per_asset: Count = 1
    """Positions on each asset; 0 for a part with only outside demand."""
    needed: AtLeastOne | None = None
    """How many of them must work for the asset to be up. Default: all."""
    capacity: Capacity = 1.0
    """[One position's share](work.md#redundancy-and-output) of its asset's full output."""
    standby: bool = False
    """Whether the positions beyond those needed wait in reserve, and do not age."""
    modes: Annotated[dict[str, Mode], Field(max_length=MOST_MODES)] = Field(default={})
    groups: dict[str, dict[str, Group]] = Field(default={})
    """[Lives that differ by a column](lives.md#groups-and-covariates), as in `groups.model.A.life`. Each group has
    `life`, or `defect` and `delay`, or `modes`."""
    covariates: Annotated[dict[str, Covariate], Field(max_length=MOST_COVARIATES)] = Field(default={})
    restoration: Annotated[RestorationTable, BeforeValidator(for_failures)] = RestorationTable()
    effects: EffectsTable = EffectsTable()
    in_place: bool = False
    """Whether a failure is mended with no spare."""
    obsolete: Duration | None = None
    """Time, counted from 0 and drawn once for each position, after which a failure or found defect retires it."""
    ages: Ages | None = None
    """At time 0: `"new"`, `"steady"`, a number, or a list, asset by asset. Default: the roster's, else the log's,
    else new."""
    outside_demand: RateBySite = 0.0
    """Poisson rate of demand from beyond the fleet."""
    stock: CountBySite | None = None
    """Spares on hand at time 0. Left out, a spare is always at hand. With several [sites](sites.md) it is a table by
    site, as are `outside_demand`, `on_order` and `in_repair`."""
    on_order: CountBySite = 0
    """Units on order at time 0. The order takes a whole lead time."""
    in_repair: CountBySite = 0
    """Broken units that wait in the shop at time 0."""
    lead_time: Duration = INSTANT
    """From order to delivery."""
    min_order: AtLeastOne = 1
    """Every order is rounded up to at least this."""
    pack_size: AtLeastOne = 1
    """Every order is rounded up to whole packs."""
    swap_time: Annotated[SwapTime, BeforeValidator(_one_for_both)] = SwapTime()
    crew: Annotated[Hands, BeforeValidator(_one_team_for_both)] = Hands()
    repair: Repair | None = None
    costs: Costs = Costs()
    learning: Annotated[Learning, chooses("estimator", Learning, "estimator", "auto")] | None = None
    forecast: Annotated[Forecast, chooses("forecast", Forecast, "method", DEFAULT_METHOD)] | None = None
    replacement: Annotated[Policy, chooses("replacement", Policy)] = Policy(
        policy=choice("replacement", "on-failure", {})
    )
    reorder: Annotated[Reorder, chooses("reorder", Reorder)] | None = None
    inspection: Annotated[Inspection, chooses("inspection", Inspection)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _ageing_is_a_restoration(cls, table: object) -> object:
        effects = table.get("effects") if isinstance(table, dict) else None
        if not (isinstance(table, dict) and isinstance(effects, dict) and "ageing" in effects):
            return table
        if "restoration" in table:
            raise ValueError("effects.ageing and restoration say the same thing; give one of them")
        with suppress(ValidationError):  # which is reported under its own key
            return table | {"restoration": AgeingEffect.model_validate(effects["ageing"]).model_dump()}
        return table

    @model_validator(mode="after")
    def _has_a_shop(self) -> Self:
        if in_all(self.in_repair) and self.repair is None:
            raise ValueError("in_repair needs a repair table, to say where")
        return self

    @model_validator(mode="after")
    def _modes_are_whole(self) -> Self:
        lifeless = [name for name, mode in self.modes.items() if mode.own_life() is None]
        if self.modes and self.own_life() is not None:
            raise ValueError("give either modes, or one life for the part, not both")
        if lifeless and (len(lifeless) < len(self.modes) or self.groups):
            raise ValueError(f"modes.{lifeless[0]} has no life; give every mode one, or none to fit them from the log")
        if len({plain(name) for name in self.modes} - {""}) < len(self.modes):
            raise ValueError("two modes have names that are very alike, or one has none; spell them further apart")
        return self

    @model_validator(mode="after")
    def _groups_are_whole(self) -> Self:
        if len(self.groups) > 1:
            raise ValueError("groups can go by only one column; for more, add a column that joins them")
        for column, groups in self.groups.items():
            for value, group in groups.items():
                where = f"groups.{column}.{value}"
                if self.modes and (group.own_life() or not group.modes):
                    raise ValueError(f"{where}: the part has modes, so give the life of those that differ, under modes")
                if not (self.modes or group.own_life()):
                    raise ValueError(f"{where} has no life; add it, or defect and delay")
                for name, mode in group.modes.items():
                    if name not in self.modes or mode.own_life() is None:
                        raise ValueError(f"{where}.modes.{name} must be one of the part's modes, and have a life")
        if self.covariates and not self.states_life:
            raise ValueError("covariates scale a life that is given; to fit them, use learning.covariates")
        return self

    @model_validator(mode="after")
    def _can_be_restored(self) -> Self:
        learning = self.learning or _USUAL_LEARNING
        guesses = learning.prior.values() if isinstance(learning.prior, Mapping) else [learning.prior]
        lives = [
            self.life_in(None),
            *(self.life_in(each) for groups in self.groups.values() for each in groups.values()),
        ]
        two_stages = any(map(has_defects, [*lives, *guesses]))
        if two_stages and learning.covariates:
            raise ValueError("learning.covariates cannot be fitted to a defect and a delay; use learning.by")
        if self.restoration.renews:
            return self
        if self.restoration.failure == "fitted" and self.states_life:
            raise ValueError('a "fitted" restoration is fitted together with the life; leave the life out')
        if two_stages:
            raise ValueError("a restoration below 1 cannot go with a defect and a delay; give one life")
        if any(mode.ends for life in lives if life is not None for mode in modes_of(life)):
            raise ValueError("a restoration below 1 needs a life with no upper end, such as a weibull")
        if self.ages == "steady":
            raise ValueError('a restoration below 1 has no "steady" ages; start from new, with a warmup')
        return self

    @property
    def states_life(self) -> bool:
        """Whether the true life is given, and is not to be fitted."""
        return bool(self.groups) or any(each.own_life() is not None for each in (self, *self.modes.values()))

    @property
    def detection(self) -> float:
        """The chance that an inspection sees a defect."""
        return self.inspection.detection if self.inspection else 1.0

    @property
    def lost_share(self) -> float:
        """The share of used units that are not repaired."""
        return (1 - self.repair.local_share) * self.repair.scrap if self.repair else 1.0

    @property
    def replaces_scrap(self) -> bool:
        """Whether it has a stock, for which a unit is bought whenever one is scrapped."""
        return self.stock is not None and self.repair is not None and self.repair.replace_scrap

    @property
    def comes_in_packs(self) -> bool:
        """Whether units are bought, and never one at a time."""
        return self.lost_share > 0 and self.lots.rounded(1) > 1

    @property
    def spare_cost(self) -> float:
        """What it costs on average to make up for a spare that is used, by buying or by repair."""
        return self.lost_share * self.costs.unit + (1 - self.lost_share) * self.costs.repair

    @property
    def opening_stock(self) -> int:
        """The spares on hand at time 0, at all sites. It is 0 where a spare is always at hand."""
        return int(in_all(self.stock or 0))

    @property
    def investment(self) -> float:
        """The price of those."""
        return self.opening_stock * self.costs.unit

    @property
    def lots(self) -> Lots:
        """The sizes in which it can be ordered."""
        return Lots(self.min_order, self.pack_size)

    @property
    def forecast_method(self) -> Choice | None:
        """The one given, or the default if the reorder policy needs one."""
        if self.forecast is not None:
            return self.forecast.method
        needed = self.reorder is not None and self.reorder.needs_forecast
        return choice("forecast", DEFAULT_METHOD, {}) if needed else None

    def life_in(self, group: Group | None) -> Distribution | None:
        """The true age at failure of a new part that is left alone, in this group or in none."""
        if not self.modes:
            return (group or self).own_life()
        lives = {name: (group and group.modes.get(name)) or mode for name, mode in self.modes.items()}
        given = {name: life for name, mode in lives.items() if (life := mode.own_life()) is not None}
        return Competing(given) if given else None
