"""The figures of downtime and of work: why assets were down, how long jobs took, and how busy the crews were."""

import math
from typing import Any

import numpy as np

from twin.entities.events import Event
from twin.entities.tally import CAUSES, Measure
from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model
from twin.simulation.intervals import Figure, Interval, as_they_are, ratio

OTHER = "other"  # the downtime that has no part
_NEVER = 1e100  # the time between failures by which a limit is judged, if there was none


def downtime(tallies: Floats, in_fleet: Floats, model: Model, figure: Interval) -> dict[str, Any]:
    """Each split adds up to 1 less the availability. `tallies` are by replication, owner and measure, per time unit."""
    shares = tallies[:, :, list(CAUSES.values())] / np.where(in_fleet > 1e-9, in_fleet, 1)[:, None, None]
    by_part = {part.name: shares[:, index].sum(axis=1) for index, part in enumerate(model.parts)}
    by_part[OTHER] = by_part.get(OTHER, 0) + shares[:, -1].sum(axis=1)
    return {
        "by_part": {name: figure(values, most=1) for name, values in by_part.items()},
        "by_cause": {cause: figure(shares[:, :, column].sum(axis=1), most=1) for column, cause in enumerate(CAUSES)},
    }


def of_part(tallies: Floats, failures: Floats, aged: Floats, figure: Interval) -> dict[str, Figure | None]:
    """From one part type's tallies, its failures and the age that its parts gained. None where there is no failure."""
    repairs = tallies[:, Measure.REPAIRS]
    ratios = {
        "mtbf": (aged, failures, _NEVER),
        "mttr": (tallies[:, Measure.REPAIR_TIME], repairs, 0.0),
        "mean_down_time": (tallies[:, Measure.OUT_OF_SERVICE], repairs, 0.0),
    }
    return {
        key: ratio(above, below, figure, if_none=if_none) if below.any() or figure is as_they_are else None
        for key, (above, below, if_none) in ratios.items()
    }


def planned_share(tallies: Floats, figure: Interval) -> Figure:
    """The share of the time at work that goes to planned and defect work; or of the jobs, if they take no time."""
    sums = tallies.sum(axis=1)
    planned, repairs = sums[:, Measure.PLANNED_TIME], sums[:, Measure.REPAIR_TIME]
    if not (planned + repairs).any():
        planned, repairs = sums[:, Measure.PLANNED_JOBS], sums[:, Measure.REPAIRS]
    return ratio(planned, planned + repairs, figure, most=1)


def crews(tallies: Floats, calls: Floats, model: Model, figure: Interval) -> dict[str, Any]:
    """Those of limited size or with a price. Work beyond a shift counts as time on duty too."""
    found = {}
    for index, crew in enumerate(model.crews):
        at_work, on_duty, overtime = tallies[:, index, [Measure.AT_WORK, Measure.ON_DUTY, Measure.OVERTIME]].T
        own: dict[str, Figure] = {"at_work": figure(at_work)}
        if crew.largest < math.inf:
            own["utilisation"] = ratio(at_work, on_duty + overtime, figure, most=1)
        if crew.has_shifts:
            own["overtime"] = figure(overtime)
        if crew.spec.callout is not None:
            own["callout_rate"] = figure(calls[:, index])
        if crew.trade or crew.spec.limits or crew.spec.cost:
            found[crew.name] = own
    return {"crews": found} if found else {}


def output(quantity: Floats, in_fleet: Floats) -> Floats:
    """The share of full output, from the rates of some assets' rows by replication and event."""
    lost = quantity[:, Event.DOWNTIME] + quantity[:, Event.DERATED]
    return 1 - lost / np.where(in_fleet > 1e-9, in_fleet, 1)
