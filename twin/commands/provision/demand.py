"""Each part type's demand in the long run, while every asset is up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.entities.events import Event
from twin.planning.part_planner import PartPlanner
from twin.planning.snapshot import Snapshot
from twin.policies.lives.distributions import Floats
from twin.policies.views import StockView
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.simulation.accounts import Outcome
from twin.simulation.metrics import availabilities

_ALWAYS_AT_HAND = StockView(on_hand=math.inf, on_order=0, in_repair=0, backorders=0, position=math.inf)


@dataclass(frozen=True)
class Demand:
    """Per time unit. `failures` and `planned`, which takes in found defects, are by site and asset type."""

    failures: Floats
    planned: Floats
    outside: Floats  # by site


def needs_a_run(model: Model, part: PartModel) -> bool:
    """Whether its demand depends on more than its life and a replacement age, so that it has to be measured."""
    spec = part.spec
    by_age = spec.replacement.policy.name in ("on-failure", "age")
    plain = by_age and spec.inspection is None and spec.obsolete is None and part.restoration.renews
    plain = plain and not any(kind.parts[part.name].standby for kind in model.assets.types)
    in_windows = spec.replacement.policy.name == "age" and any(each.calendar.has_windows for each in model.windows)
    return bool(model.spec.processes) or (
        bool(part.positions) and (not plain or in_windows or bool(part.effects.names))
    )


def by_formula(model: Model, index: int) -> Demand:
    """From the renewal rates of each cohort's life, at the age that a planner who knew that life would choose."""
    part = model.parts[index]
    assets = model.assets
    rates = np.zeros((2, len(part.positions)))  # planned and failures, per unit of age
    if part.truth is not None and part.positions:
        told = replace(part, spec=part.spec.model_copy(update={"learning": None})) if part.spec.learning else part
        for cohort, age in zip(told.cohorts, _ages(model, told), strict=True):
            life = part.truth.typical(part.traits.take(cohort.rows))
            own = life.renewal_rates(age) if age < math.inf else (0.0, 1 / life.expected())
            rates[:, cohort.rows] = np.reshape(own, (2, 1))
    shape = (len(model.sites), len(assets.types))
    cells = np.ravel_multi_index((assets.site_of, assets.type_of), shape)[part.positions.asset]
    usage = np.asarray(assets.usage)[part.positions.asset]
    planned, failures = (
        np.bincount(cells, each * usage, math.prod(shape)).reshape(shape).astype(float) for each in rates
    )
    outside = np.zeros(len(model.sites))
    for site, rate in model.sites.spread(part.spec.outside_demand).items():
        outside[site] = rate
    return Demand(failures, planned, outside)


def _ages(model: Model, told: PartModel) -> list[float]:
    if told.spec.replacement.policy.name != "age":
        return [math.inf] * len(told.cohorts)
    new = np.zeros(len(told.positions))
    all_new = Snapshot(
        time=0.0,
        ages=new,
        usage=np.asarray(model.assets.usage)[told.positions.asset],
        since_check=new,
        passed=new[:, None],
        status=new.astype(np.uint8),
        stock=_ALWAYS_AT_HAND,
        by_site={},
    )
    return [plan.usual_age for plan in PartPlanner(replace(model, parts=[told]), 0).review(all_new)]


def as_measured(model: Model, index: int, demand: Demand, outcomes: Sequence[Outcome]) -> Demand:
    """Scaled to what runs with a spare always at hand have shown. The formula counts as one failure more."""
    totals = [outcome.totals for outcome in outcomes]
    duration = model.horizon - model.spec.warmup
    watched = duration * len(totals)
    running = watched * max(float(availabilities(totals, model, duration).mean()), 1e-9)
    counts = sum(total.by_part[0, index] for total in totals)
    assert isinstance(counts, np.ndarray)
    failures = demand.failures * (counts[Event.FAILED] + 1) / (demand.failures.sum() * running + 1)
    shares = demand.failures + demand.planned
    planned = shares / (shares.sum() or 1) * (counts[Event.REPLACED] + counts[Event.DEFECT]) / running
    if model.sites.names:  # one site may have the bad actors
        seen = np.sum([total.of_stock("own")[index] for total in totals], axis=0)
        by_site = (seen + 1) / ((failures * (not model.parts[index].spec.in_place) + planned).sum(1) * running + 1)
        failures, planned = failures * by_site[:, None], planned * by_site[:, None]
    outside = demand.outside
    if model.spec.processes:
        outside = np.array([counts[Event.OUTSIDE_DEMAND] / watched])
        if model.sites.names:
            outside = np.sum([total.of_stock("outside")[index] for total in totals], axis=0) / watched
    return Demand(failures, planned, outside)
