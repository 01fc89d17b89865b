"""Following a log as it happened: its totals, and the forecasts that a planner would have made along the way."""

import math
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from twin.entities.events import Event
from twin.entities.log import Batch, Sealed
from twin.entities.tally import Measure
from twin.entities.windows import Calendar
from twin.planning.observer import Observer
from twin.planning.planners import Planners
from twin.planning.stock_planner import Review
from twin.policies.forecasting.smoothing import SyntetosBoylan
from twin.policies.lives.distributions import Floats
from twin.scenarios import schema
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.sources import Sources
from twin.scenarios.model.working_times import WindowsModel
from twin.scenarios.schema.parts import THE_POOL
from twin.scenarios.values import choice
from twin.simulation.accounts import Outcome
from twin.simulation.log_follower import LogFollower, LoggedLives
from twin.simulation.period import Period
from twin.simulation.replication import play
from twin.simulation.world import World

_START_UP = 8  # periods that are forecast but not scored
_COUNTED = {"failures": Event.FAILED, "planned": Event.REPLACED, "defects": Event.DEFECT}


@dataclass(frozen=True)
class Followed:
    """A log that has been followed to its end."""

    model: Model
    world: World  # as it stands at the log's end
    planners: Planners  # who have read the whole log
    outcome: Outcome
    forecasts: Floats  # by period and part type: the demand, the forecast with its low and high, and the time

    def split_downtime(self) -> dict[str, float]:
        """The asset time down before the work on a failure began, and the rest."""
        waiting = float(self.outcome.whole.tallies[:, Measure.CREW].sum())
        return {"waiting": waiting, "work": float(self.outcome.whole.by_part[1, :, Event.DOWNTIME].sum()) - waiting}

    def totals(self) -> dict[str, Any]:
        """The counts are of the whole log, and the cost rate leaves the warm-up out, as a what-if's does."""
        model = self.model
        whole = self.outcome.whole
        cost = float(self.outcome.totals.by_part[2].sum()) + self._cost_of_teams()
        totals = {
            **self._of_assets(whole.by_part.sum(axis=1), float(model.mean_assets.sum())),
            "cost_rate": cost / (model.horizon - model.spec.warmup),
            "parts": {
                part.name: _counts(whole.by_part[:, index]) for index, part in enumerate(model.parts) if part.recorded
            },
        }
        if model.assets.type_names:
            totals["asset_types"] = {
                name: self._of_assets(whole.by_asset_type[:, index], float(model.mean_assets[index]))
                for index, name in enumerate(model.assets.type_names)
            }
        if model.sites.names:
            totals["sites"] = {
                name: self._of_assets(whole.by_site[:, site], float(model.mean_assets_by_site[site]))
                for site, name in enumerate(model.sites.names)
            }
        return totals

    def _cost_of_teams(self) -> float:
        """What the scenario's crews would charge for the logged jobs after the warm-up, each on a visit of its own."""
        totals = self.outcome.totals
        cost = 0.0
        for part, tally, rows in zip(self.model.parts, totals.tallies, totals.by_part[0], strict=False):
            planned, failure = part.teams
            cost += planned.fixed * (rows[Event.REPLACED] + rows[Event.DEFECT]) + failure.fixed * rows[Event.FAILED]
            cost += planned.rate * tally[Measure.PLANNED_TIME] + failure.rate * tally[Measure.REPAIR_TIME]
        return float(cost)

    def _of_assets(self, sums: Floats, mean_assets: float) -> dict[str, Any]:
        """From the rows, quantity and cost by event of some assets, of which so many were in service on average."""
        downtime = float(sums[1, Event.DOWNTIME])
        service = mean_assets * self.model.horizon
        return {**_counts(sums), "downtime": downtime, "availability": 1 - downtime / service if service else 1.0}

    def backtest(self) -> tuple[dict[str, Any], Any]:
        """The summary and the table of the forecasts. A last period that the log covers in part is left out."""
        model = self.model
        count = int(model.horizon / model.period + 1e-9)
        logged = [part.recorded is not None for part in model.parts]
        names = [part.name for part in model.parts if part.recorded]
        demand, forecast, low, high, time = np.moveaxis(self.forecasts[:count, logged], -1, 0)
        before = np.cumsum(demand, axis=0) - demand
        rivals = {"sba": _sba(demand), "running_mean": before / np.maximum(np.arange(count), 1)[:, None]}
        first = min(_START_UP, count // 4)

        def scores(parts: slice) -> dict[str, float | None]:
            at = np.s_[first:, parts]
            measures = {
                "coverage": (low[at] <= demand[at]) & (demand[at] <= high[at]),
                "demand": demand[at],
                "forecast": forecast[at],
            }
            squares = {"rmse": forecast} | {f"{name}_rmse": made for name, made in rivals.items()}
            if not count:
                return dict.fromkeys([*measures, *squares])
            means = {key: float(values.mean()) for key, values in measures.items()}
            errors = {key: float(np.sqrt(np.mean((made[at] - demand[at]) ** 2))) for key, made in squares.items()}
            return {**means, **errors}

        period = np.repeat(np.arange(count), len(names))
        columns = {"demand": demand.astype(int), "forecast": forecast, "low": low, "high": high, **rivals, "time": time}
        table = pa.table(
            {"period": period, "part": pa.array(names * count, pa.string())}
            | {key: values.ravel() for key, values in columns.items()}
            | {"scored": period >= first}
        )
        parts = {name: scores(slice(index, index + 1)) for index, name in enumerate(names)}
        return {**scores(slice(None)), "first_period": first, "periods": count - first, "parts": parts}, table


def _counts(sums: Floats) -> dict[str, int]:
    return {key: int(sums[0, event]) for key, event in _COUNTED.items()}


def follow(model: Model, sources: Sources, folder: Path | None = None) -> Followed:
    """Have a world do what the log says, while planners watch and forecast. Its tables go to `folder`, if given."""
    assert sources.log is not None
    assert sources.fleet is not None
    model = replace(model, parts=[_watched(part) for part in model.parts])
    unhindered = _unhindered(model)
    forecasts = []

    def keep(period: Period) -> None:
        outlines = [review.expected[:3] if review.expected else (math.nan,) * 3 for review in period.reviews]
        forecasts.append(np.column_stack([period.demand(), outlines, np.full(len(outlines), period.start)]))

    with redirect_stdout(sys.stderr):
        planners = Planners(replace(model, spec=unhindered.spec))  # no priority policy is asked about the past
        world = World(unhindered, 0, planners, LoggedLives, Condition())
        watch = _Watch(world, planners, LogFollower(world, sources.log, sources.fleet))
        outcome = play(world, watch, folder, 0, model.spec.keep_events != "none", keep)
    return Followed(model, world, planners, outcome, np.array(forecasts))


class _Watch:
    """Reviews that decide nothing."""

    def __init__(self, world: World, planners: Planners, follower: LogFollower) -> None:
        self._world = world
        self._planners = planners
        self._follower = follower
        self._observers = []
        for index, (part, stock) in enumerate(zip(planners.parts, planners.stocks, strict=True)):
            assert stock.forecaster is not None
            self._observers.append(Observer(planners.model, index, part, stock.forecaster))

    def review(self, until: float) -> list[Review]:
        self._follower.guess_usage()
        return [each.review(self._world.snapshot(index), until) for index, each in enumerate(self._observers)]

    def read(self, rows: Batch) -> None:
        sealed = Sealed(rows)
        for part, stock, observer in zip(self._planners.parts, self._planners.stocks, self._observers, strict=True):
            part.read(sealed)
            stock.read(sealed)
            observer.read(sealed)


def _watched(part: PartModel) -> PartModel:
    """The part type for a planner who forecasts it, and learns any life that was fitted to the whole log."""
    method = part.spec.forecast_method or choice("forecast", schema.DEFAULT_METHOD, {})
    learning = part.spec.learning if part.fitting is None else part.fitting.part.learning or schema.Learning()
    if learning is not None:
        learning = learning.model_copy(update={"refit": "period"})
    update = {"forecast": schema.Forecast(method=method), "learning": learning}
    return replace(part, spec=part.spec.model_copy(update=update))


def _unhindered(model: Model) -> Model:
    """The model with nothing to wait for and no process of the user's, since the log has all that they did."""
    free: dict[str, Any] = {
        "stock": None,
        "on_order": 0,
        "in_repair": 0,
        "outside_demand": 0.0,
        "inspection": None,
        "obsolete": None,
    }
    free["crew"] = schema.Hands()
    parts = [replace(part, spec=part.spec.model_copy(update=free)) for part in model.parts]
    shops = {name: schema.Shop(site=shop.site) for name, shop in model.spec.shops.items()}
    spec = model.spec.model_copy(update={"shops": shops, "processes": {}})
    sites = list(range(len(model.sites)))
    windows = WindowsModel("windows", schema.Windows(), Calendar(), sites, list(range(len(model.assets))))
    return replace(
        model,
        spec=spec,
        parts=parts,
        windows=[windows],
        crews=[CrewModel("crew", "crew", THE_POOL, schema.Crew(), [(0.0, math.inf)], sites)],
    )


def _sba(demand: Floats) -> Floats:
    method = SyntetosBoylan()
    made = np.zeros_like(demand)
    for period in range(1, len(demand)):
        method.observe(demand[period - 1 : period])
        made[period] = method.predict().mean
    return made
