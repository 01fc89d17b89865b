"""Metrics. Each is a sum over the event log, so the summary and the log cannot disagree."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from twin.entities.events import DEMANDS, WAITS, Event
from twin.entities.log import Batch, among
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel

LEAST_FOR_A_RANGE = 40  # replications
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
}
_STOCK_MEASURES = {
    "on_hand": among(Event.HOLDING),
    "backorders": among(Event.SHORTAGE),
    "missed": among(Event.STOCKOUT, Event.UNFILLED),
    "demand": among(*DEMANDS, Event.SITE_DEMAND),
    "outside": among(Event.OUTSIDE_DEMAND),
}


class Figure(TypedDict):
    """A mean with its 95% interval, which is None where there is only one value."""

    mean: float
    low: float | None
    high: float | None


class Range(TypedDict):
    """The 5th, 50th and 95th percentile of what may happen. They are None where there are too few replications."""

    low: float | None
    median: float | None
    high: float | None


@dataclass(frozen=True)
class Totals:
    """Sums over a stretch of one replication's log.

    Each array holds the rows, the quantity and the cost, by owner and event. The last owner is "none".
    """

    by_part: Floats
    by_asset_type: Floats  # of the named types, so a fleet of like assets has only "none"
    by_mode: Floats  # but this holds only the number of failures, by part type and mode
    by_site: Floats  # of the named sites
    by_stock: Floats  # and this only the quantities of `_STOCK_MEASURES`, by part type and named site

    @classmethod
    def zeros(cls, model: Model) -> "Totals":
        """The totals of no rows."""
        owners = (model.parts, model.assets.type_names, model.sites.names)
        by_part, by_type, by_site = (np.zeros((3, len(each) + 1, len(Event))) for each in owners)
        by_mode = np.zeros((len(model.parts), max(len(part.modes) for part in model.parts)))
        by_stock = np.zeros((len(_STOCK_MEASURES), len(model.parts), len(model.sites.names)))
        return cls(by_part, by_type, by_mode, by_site, by_stock)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def of_stock(self, measure: str) -> Floats:
        """One of the measures of the stockpoints, by part type and named site."""
        found: Floats = self.by_stock[list(_STOCK_MEASURES).index(measure)]
        return found

    def add(self, batch: Batch, since: float) -> None:
        """Add the batch's rows from that time on."""
        rows = batch[np.searchsorted(batch["time"], since) :]
        _add_up(self.by_part, rows, "part")
        if self.by_asset_type.shape[1] > 1:
            _add_up(self.by_asset_type, rows, "asset_type")
        if self.by_stock.size:
            _add_up(self.by_site, rows, "site")
            for sums, events in zip(self.by_stock, _STOCK_MEASURES.values(), strict=True):
                own = rows[events[rows["event"]]]
                np.add.at(sums, (own["part"], own["site"]), own["quantity"])
        if self.by_mode.size:
            failures = rows[(rows["event"] == Event.FAILED) & (rows["mode"] >= 0)]
            np.add.at(self.by_mode, (failures["part"], failures["mode"]), 1)


def _add_up(sums: Floats, rows: Batch, owner: str) -> None:
    _, owners, events = sums.shape
    bins = rows[owner].astype(np.int32) % owners * events + rows["event"]
    for total, weights in zip(sums, (None, rows["quantity"], rows["cost"]), strict=True):
        total += np.bincount(bins, weights, minlength=owners * events).reshape(owners, events)


class Interval(Protocol):
    """A way to turn values into a figure, whose ends stay from `least` to `most`."""

    def __call__(self, values: Floats, most: float = math.inf, least: float = 0.0) -> Figure: ...


def figure(values: Floats, most: float = math.inf, least: float = 0.0) -> Figure:
    """The mean over replications, with Student's 95% interval cut to the possible. One run gives no interval."""
    return _student(values, 1 / len(values), most, least)


def spread(values: Floats, most: float = math.inf, least: float = 0.0) -> Figure:
    """Likewise, but the interval is that of one more replication, and not of their mean."""
    return _student(values, 1 + 1 / len(values), most, least)


def _student(values: Floats, variances: float, most: float, least: float) -> Figure:
    mean = min(max(float(values.mean()), least), most)
    count = len(values)
    if count < 2:
        return Figure(mean=mean, low=None, high=None)
    half = float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1)) * math.sqrt(variances)
    return Figure(mean=mean, low=max(mean - half, least), high=min(mean + half, most))


def range_of(values: ArrayLike) -> Range:
    """From the value in each replication. By Weibull's plotting positions, one more lies inside nine times in ten."""
    values = np.asarray(values, dtype=float)
    if len(values) < LEAST_FOR_A_RANGE:
        return Range(low=None, median=None, high=None)
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], method="weibull").tolist()
    return Range(low=low, median=median, high=high)


def availabilities(totals: Sequence[Totals], model: Model, duration: float) -> Floats:
    """The fleet's availability by each of the totals, which cover so many time units."""
    assets = np.array([total.by_part[1, -1] for total in totals]) / duration
    return availability(assets[:, Event.DOWNTIME], model.mean_assets.sum() - assets[:, Event.ABSENT])


def availability(down: Floats, in_fleet: Floats) -> Floats:
    """From the mean numbers of assets that were down, and that were in the fleet."""
    return 1 - down / np.where(in_fleet > 1e-9, in_fleet, 1)


def _fill_rate(stockouts: Floats, demand: Floats, figure: Interval) -> Figure:
    """Pooled over replications, so that each demand weighs the same; the interval is by the delta method."""
    if not demand.any():
        return figure(np.ones(len(demand)), most=1)
    missed = stockouts.sum() / demand.sum()
    return figure(1 - missed - (stockouts - missed * demand) / demand.mean(), most=1)


def samples(totals: Sequence[Totals], model: Model, duration: float) -> dict[str, Floats]:
    """What each figure of the summary is the mean of, by its dotted key."""
    nested = summarise(totals, model, duration, _as_they_are)
    return {key: values for key, values in _leaves(nested) if isinstance(values, np.ndarray)}


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _as_they_are(values: Floats, most: float = math.inf, least: float = 0.0) -> Any:
    return values


def summarise(totals: Sequence[Totals], model: Model, duration: float, figure: Interval = figure) -> dict[str, Any]:
    """The figures of a run, from totals that each cover so many time units."""
    # Each is indexed by replication, part type and event, and is a rate per time unit.
    rows, quantity, cost = np.stack([total.by_part for total in totals], axis=1) / duration
    by_mode = np.stack([total.by_mode for total in totals]) / duration
    return {
        "metrics": {
            "cost_rate": figure(cost.sum(axis=(1, 2))),
            "availability": figure(availabilities(totals, model, duration), most=1),
            "investment": _known(sum(part.spec.investment for part in model.parts), len(totals), figure),
        },
        "costs": {kind: figure(cost[:, :, event].sum(axis=1)) for kind, event in COST_KINDS.items()},
        "waiting": {cause: figure(quantity[:, :, event].sum(axis=1)) for cause, event in WAITS.items()},
        "windows": {
            "deferred_rate": figure(rows[:, :, Event.DEFERRED].sum(axis=1)),
            "overrun_rate": figure(rows[:, :, Event.OVERRAN].sum(axis=1)),
        },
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
                **_by_mode(part, by_mode[:, index], figure),
            }
            for index, part in enumerate(model.parts)
        },
    }


def _known(value: float, count: int, figure: Interval) -> Figure:
    """A figure that is the same in all of so many replications. Even a single one leaves no doubt of it."""
    if figure is _as_they_are:
        return figure(np.full(count, float(value)))
    return Figure(mean=float(value), low=float(value), high=float(value))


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
    on_hand, backorders, missed, demand, _ = np.stack([total.by_stock for total in totals], axis=-1) / duration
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
