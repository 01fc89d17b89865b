"""Watching a real log: forecasts of what the fleet will do if it goes on as it has, with nothing decided."""

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.entities.log import Sealed, among
from twin.planning.forecaster import Forecaster
from twin.planning.outlooks import Expectation
from twin.planning.part_planner import PartPlanner
from twin.planning.snapshot import Snapshot
from twin.planning.stock_planner import Review
from twin.policies.decisions import Plan
from twin.policies.lives.hidden_defects import has_defects
from twin.policies.practice import Removals
from twin.scenarios.model.model import Model

_ENDS = among(*LIFE_ENDS)
_STARTS = among(Event.INSTALLED, Event.RESTORED)


class Observer:
    """For the part type `index`. It expects planned work at the ages that the log has shown so far."""

    def __init__(self, model: Model, index: int, part_planner: PartPlanner, forecaster: Forecaster) -> None:
        self._index = index
        self._part_planner = part_planner
        self._forecaster = forecaster
        self._inspection = model.parts[index].spec.inspection
        self._positions = model.parts[index].positions
        self._cohort_of = part_planner.by_position(range(len(part_planner.cohorts)))
        self._removals = [Removals() for _ in part_planner.cohorts]
        self._inspected = False

    def read(self, sealed: Sealed) -> None:
        """Take in the log's next rows."""
        rows = sealed.of_lives(self._index)
        self._inspected |= Event.INSPECTED in rows["event"]
        rows = rows[_STARTS[rows["event"]] | _ENDS[rows["event"]]]
        cohorts = self._cohort_of[self._positions.index(rows["asset"], rows["position"])]
        for cohort, removals in enumerate(self._removals):
            events = rows["event"][cohorts == cohort]
            ages = rows["age"][cohorts == cohort]
            planned = ages[events == Event.REPLACED]
            removals.add(ages[_STARTS[events]], ages[_ENDS[events]], planned, ages[events == Event.DEFECT])

    def review(self, now: Snapshot, until: float) -> Review:
        """Bring the belief up to date, and forecast the demand up to the time `until`."""
        planner = self._part_planner
        planner.catch_up(now)
        # A log that shows no inspections so far is not expected to start them.
        inspection = self._inspection if self._inspected else None
        practices = [
            removals.practice(view.ages[~np.isnan(view.ages)], with_defects=not (inspection and has_defects(view.life)))
            for removals, view in zip(self._removals, planner.views(now), strict=True)
        ]
        plans = [Plan(practice=practice) for practice in practices]
        as_practised = Expectation(plans=plans, in_windows=False, inspection=inspection, unplanned=(Event.FAILED,))
        expected, _ = self._forecaster.forecast(now, as_practised, until)
        return Review(planner.belief, planner.best_lives(), [Plan()] * len(plans), {}, expected)
