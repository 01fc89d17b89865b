"""Metrics. Rates and costs are sums over the event log, so the summary and the log cannot disagree."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from twin.entities.events import DEMANDS, WAITS, Event
from twin.entities.tally import Measure
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.simulation import work_metrics
from twin.simulation.intervals import Figure, Interval, as_they_are, figure, known, ratio
from twin.simulation.totals import Totals

COST_KINDS = {
    "planned": Event.REPLACED,
    "failure": Event.FAILED,
    "defect": Event.DEFECT,
    "inspection": Event.INSPECTED,
    "holding": Event.HOLDING,
    "shortage": Event.SHORTAGE,
    "order": Event.ORDERED,
    "unit": Event.RECEIVED,
    "repair": Event.REPAIRED,
    "downtime": Event.DOWNTIME,
    "window": Event.DOCKED,
    "labour": Event.LABOUR,
    "callout": Event.CALLED_OUT,
}


def availabilities(totals: Sequence[Totals], model: Model, duration: float) -> Floats:
    """The fleet's availability by each of the totals, which cover so many time units."""
    assets = np.array([total.by_part[1, -1] for total in totals]) / duration
    return availability(assets[:, Event.DOWNTIME], model.mean_assets.sum() - assets[:, Event.ABSENT])


def share_in_fleet(totals: Sequence[Totals], model: Model) -> float:
    """Of the assets' time after the warm-up, the share in which they had not left the fleet."""
    whole = len(model.assets) * (model.horizon - model.spec.warmup)
    return 1 - float(np.mean([total.by_part[1, -1, Event.ABSENT] for total in totals])) / whole if whole else 1.0


def availability(down: Floats, in_fleet: Floats) -> Floats:
    """From the mean numbers of assets that were down, and that were in the fleet."""
    return 1 - down / np.where(in_fleet > 1e-9, in_fleet, 1)


def _fill_rate(stockouts: Floats, demand: Floats, figure: Interval) -> Figure:
    return ratio(demand - stockouts, demand, figure, most=1, if_none=1.0)


def samples(totals: Sequence[Totals], model: Model, duration: float) -> dict[str, Floats]:
    """What each figure of the summary is the mean of, by its dotted key."""
    nested = summarise(totals, model, duration, as_they_are)
    return {key: values for key, values in _leaves(nested) if isinstance(values, np.ndarray)}


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def summarise(totals: Sequence[Totals], model: Model, duration: float, figure: Interval = figure) -> dict[str, Any]:
    """The figures of a run, from totals that each cover so many time units."""
    # Each is indexed by replication, part type and event, and is a rate per time unit.
    rows, quantity, cost = np.stack([total.by_part for total in totals], axis=1) / duration
    by_mode = np.stack([total.by_mode for total in totals]) / duration
    tallies, calls, aged, present = (
        np.stack([getattr(total, name) for total in totals]) / duration
        for name in ("tallies", "calls", "aged", "present_cost")
    )
    aged += tallies[:, : len(model.parts), Measure.AGE]
    in_fleet = model.mean_assets.sum() - quantity[:, -1, Event.ABSENT]
    cost[:, :, Event.DOWNTIME] += cost[:, :, Event.DERATED]  # lost output is one kind of cost
    cost[:, :, Event.DERATED] = 0
    return {
        "metrics": {
            "cost_rate": figure(cost.sum(axis=(1, 2))),
            "availability": figure(availabilities(totals, model, duration), most=1),
            "output": figure(work_metrics.output(quantity[:, -1], in_fleet), most=1),
            "planned_share": work_metrics.planned_share(tallies, figure),
            "present_cost": figure(present[:, 0] * (model.horizon - model.spec.warmup)),
            "investment": known(sum(part.spec.investment for part in model.parts), len(totals), figure),
        },
        "costs": {kind: figure(cost[:, :, event].sum(axis=1)) for kind, event in COST_KINDS.items()},
        "waiting": {cause: figure(quantity[:, :, event].sum(axis=1)) for cause, event in WAITS.items()},
        "windows": {
            "deferred_rate": figure(rows[:, :, Event.DEFERRED].sum(axis=1)),
            "overrun_rate": figure(rows[:, :, Event.OVERRAN].sum(axis=1)),
        },
        "downtime": work_metrics.downtime(tallies, in_fleet, model, figure),
        **work_metrics.crews(tallies, calls, model, figure),
        **_by_asset_type(totals, model, duration, figure),
        **_by_site(totals, model, duration, figure),
        "parts": {
            part.name: {
                "failure_rate": figure(rows[:, index, Event.FAILED]),
                "planned_rate": figure(rows[:, index, Event.REPLACED]),
                "defect_rate": figure(rows[:, index, Event.DEFECT]),
                "order_rate": figure(rows[:, index, Event.ORDERED]),
                "on_hand": figure(quantity[:, index, Event.HOLDING]),
                "backorders": figure(quantity[:, index, Event.SHORTAGE]),
                "fill_rate": _fill_rate(
                    rows[:, index, Event.STOCKOUT], quantity[:, index, list(DEMANDS)].sum(axis=1), figure
                ),
                "cost_rate": figure(cost[:, index].sum(axis=1)),
                **work_metrics.of_part(tallies[:, index], rows[:, index, Event.FAILED], aged[:, index], figure),
                **_by_mode(part, by_mode[:, index], figure),
            }
            for index, part in enumerate(model.parts)
        },
    }


def _by_mode(part: PartModel, rates: Floats, figure: Interval) -> dict[str, Any]:
    modes = {mode.name: {"failure_rate": figure(rates[:, number])} for number, mode in enumerate(part.modes)}
    return {"modes": modes} if modes else {}


def _by_asset_type(totals: Sequence[Totals], model: Model, duration: float, figure: Interval) -> dict[str, Any]:
    """A type's cost is that of the work on its assets and of their downtime. The stock belongs to no type."""
    if not model.assets.type_names:
        return {}
    rows, quantity, cost = np.stack([total.by_asset_type for total in totals], axis=1) / duration
    figures = {
        name: {
            "assets": int(model.assets.counts[index]),
            "availability": figure(
                availability(
                    quantity[:, index, Event.DOWNTIME], model.mean_assets[index] - quantity[:, index, Event.ABSENT]
                ),
                most=1,
            ),
            "output": figure(
                work_metrics.output(quantity[:, index], model.mean_assets[index] - quantity[:, index, Event.ABSENT]),
                most=1,
            ),
            "failure_rate": figure(rows[:, index, Event.FAILED]),
            "cost_rate": figure(cost[:, index].sum(axis=1)),
        }
        for index, name in enumerate(model.assets.type_names)
    }
    return {"asset_types": figures}


def _by_site(totals: Sequence[Totals], model: Model, duration: float, figure: Interval) -> dict[str, Any]:
    """A supplier's fill rate takes in the orders of the sites below it, but its backorders do not."""
    if not model.sites.names:
        return {}
    rows, quantity, cost = np.stack([total.by_site for total in totals], axis=1) / duration
    counts = np.bincount(model.assets.site_of, minlength=len(model.sites)).tolist()
    in_fleet = model.mean_assets_by_site - quantity[:, :-1, Event.ABSENT]
    figures: dict[str, Any] = {
        name: {
            "assets": counts[site],
            "availability": figure(availability(quantity[:, site, Event.DOWNTIME], in_fleet[:, site]), most=1),
            "failure_rate": figure(rows[:, site, Event.FAILED]),
            "cost_rate": figure(cost[:, site].sum(axis=1)),
            "parts": {},
        }
        for site, name in enumerate(model.sites.names)
    }
    on_hand, backorders, missed, demand, *_ = np.stack([total.by_stock for total in totals], axis=-1) / duration
    nothing = figure(np.zeros(len(totals)))  # which is what most of a large catalogue's figures are
    all_met = figure(np.ones(len(totals)), most=1)
    is_held, is_short, is_missed = (each.any(axis=-1).tolist() for each in (on_hand, backorders, missed))
    for index, network in enumerate(model.networks):
        for site in network.stocks:
            cell = index, site
            figures[model.sites.names[site]]["parts"][network.part.name] = {
                "on_hand": figure(on_hand[cell]) if is_held[index][site] else nothing,
                "backorders": figure(backorders[cell]) if is_short[index][site] else nothing,
                "fill_rate": _fill_rate(missed[cell], demand[cell], figure) if is_missed[index][site] else all_met,
            }
    return {"sites": figures}


def forecast_errors(pairs: Floats) -> dict[str, float] | None:
    """Per period, from each period's forecast and demand in one replication."""
    if not len(pairs):
        return None
    forecast, demand = pairs.T
    return {"mean": forecast.mean(), "demand": demand.mean(), "rmse": math.sqrt(np.mean((forecast - demand) ** 2))}
