"""The trials of `twin optimize`: turning the search's points into scenarios, and running them."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from twin.commands.optimize.opening_stock import INVESTMENT, StockCharge, investment
from twin.commands.optimize.search import AS_WRITTEN, Point
from twin.execution.runner import Runner
from twin.policies.lives.distributions import Floats
from twin.policies.ranges import Choices, Setting
from twin.scenarios.errors import InputError
from twin.scenarios.loading import Scenario, value_at
from twin.scenarios.model.alternatives import Models
from twin.scenarios.model.model import Model
from twin.scenarios.variants import shown, varied
from twin.simulation import run_summary
from twin.simulation.requirements import Requirement

_FIRST_TRIAL = 1_000_000  # the number of the search's first replication, far from those of any run


class Trials:
    """It turns the search's points into scenarios, runs them, and keeps a row for each trial."""

    def __init__(
        self,
        scenario: Scenario,
        source: Models,
        settings: Mapping[str, Setting],
        limits: Sequence[Requirement],
        runner: Runner,
    ) -> None:
        self._scenario = scenario
        self._source = source
        self._settings = settings
        self._limits = [limit for limit in limits if limit.key != INVESTMENT]  # those that only a run can judge
        self._investment_limits = [limit for limit in limits if limit.key == INVESTMENT]
        self._runner = runner
        self._next_replication = _FIRST_TRIAL
        self._excesses: dict[Point, float] = {}
        self.refusal = scenario.error("search", "no setting can be run")
        self.tried: set[Point] = set()
        self.rows: list[dict[str, Any]] = []

    def rivals(self) -> list[Point]:
        """Return the scenario as written as a point for the final race, unless it is ruled out."""
        inside = not self._scenario.spec.search or all(each.start is not None for each in self._settings.values())
        return [AS_WRITTEN] if inside and self.allowed(AS_WRITTEN) else []

    def values(self, point: Point) -> dict[str, Any]:
        """Return the value of each setting at this point, by dotted key."""
        if point == AS_WRITTEN:
            written = {key: value_at(self._scenario.merged, key) for key in self._settings}
            return {key: value for key, value in written.items() if value is not None}
        return {key: each.value(place) for (key, each), place in zip(self._settings.items(), point, strict=True)}

    def model(self, point: Point) -> Model:
        """Build the model with this point's settings. Raises `InputError` if they make no scenario."""
        return self._source.of(varied(self._scenario, "search", self.values(point)))

    def allowed(self, point: Point) -> bool:
        """Tell whether the point is worth running: it makes a scenario, within any limit on investment."""
        return self._excess(point) == 0

    def _excess(self, point: Point) -> float:
        """How far the investment is past its limits; infinite for no scenario, as with a min above its max."""
        if point not in self._excesses:
            try:
                price = investment(self.model(point))
                self._excesses[point] = sum(max(limit.excess(price), 0) for limit in self._investment_limits)
            except InputError as error:
                self._excesses[point] = math.inf
                self.refusal = error
        return self._excesses[point]

    def _point_with(self, index: int, place: float) -> Point | None:
        """Some point that makes a scenario and has one setting at this place, if one can be found."""
        points = np.random.default_rng(index).random((200, len(self._settings)))
        points[:, index] = place
        return next((point for point in map(tuple, points.tolist()) if self._excess(point) < math.inf), None)

    def _extremes(self) -> Iterator[tuple[int, float]]:
        """Each listed value and each end of a range, as the setting's index and the place."""
        for index, setting in enumerate(self._settings.values()):
            for value in setting.listed if isinstance(setting, Choices) else (setting.low, setting.high):
                yield index, setting.place(value)

    def check_choices(self) -> None:
        """Refuse a listed value that never makes a scenario, as it is a mistake and not to be passed over."""
        settings = list(self._settings.values())
        for index, place in self._extremes():
            if isinstance(settings[index], Choices) and self._point_with(index, place) is None:
                raise self.refusal

    def probes(self) -> Iterator[Model]:
        """Yield models that between them show what the search can change. None of them is run."""
        for index, place in self._extremes():
            if (point := self._point_with(index, place)) is not None:
                yield self.model(point)

    def nearest_to_investment_limit(self) -> Point | None:
        """Return a point within the limit on investment, or else the nearest. With no such limit there is none."""
        if not self._investment_limits:
            return None
        point = next(filter(None, itertools.starmap(self._point_with, self._extremes())), None)
        before = None
        while point is not None and point != before:  # one setting at a time, for as long as that helps
            before = point
            for index, place in self._extremes():
                if not self.allowed(point):
                    point = min(point, (*point[:index], place, *point[index + 1 :]), key=self._excess)
        return point

    def run(self, points: Sequence[Point], count: int, charge: StockCharge) -> Floats:
        """Run the points on `count` new replications, and return what the search's `Trial` describes."""
        models = [self.model(point) for point in points]
        found = []
        runs = self._runner.simulate(models, range(self._next_replication, self._next_replication + count))
        self._next_replication += count
        self.tried.update(points)
        for point, model, outcomes in zip(points, models, runs, strict=True):
            values = run_summary.values(model, outcomes)
            total = values["metrics.cost_rate"] + charge.rate(model)
            found.append([total, *(limit.excess(values[limit.key]) for limit in self._limits)])
            self.rows.append(
                {"replications": count}
                | {key: values[f"metrics.{key}"].mean() for key in ("cost_rate", "availability")}
                | ({"charge_rate": charge.rate(model), "total_rate": total.mean()} if charge.parts else {})
                | {key: self._table_cell(key, self.values(point).get(key)) for key in self._settings}
            )
        return np.array(found).transpose(0, 2, 1)

    def _table_cell(self, key: str, value: Any) -> float | str | None:
        if self._settings[key].ordered:
            return float(value) if isinstance(value, int | float) else None
        return None if value is None else shown(value)
