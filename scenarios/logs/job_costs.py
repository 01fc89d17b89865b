"""What a log's jobs cost, how many spares they took, and for how long they waited."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.lives.distributions import Floats
from twin.scenarios.errors import FLATTERS, counted
from twin.scenarios.logs.described_parts import FROM_TEXT
from twin.scenarios.logs.fields import Fields
from twin.scenarios.logs.rows import Axis, JobTotals, Ledger, MeanCost, Row
from twin.scenarios.tables.cells import BLANKS

_SMALL = 0.02  # of what a part's dearer jobs cost
_MANY = 0.1  # of the jobs
_KINDS = {Event.FAILED: "failure", Event.REPLACED: "planned", Event.DEFECT: "defect", Event.INSPECTED: "inspection"}


def job_totals(fields: Fields, rows: Iterable[Row], axis: Axis, ledger: Ledger, owner: Mapping[int, int]) -> JobTotals:
    """Add up the jobs among these rows. `owner` has, for a row that is part of another's job, that other row."""
    if not {"cost", "labour_cost", "material_cost", "quantity"} & set(fields.found):
        return JobTotals()
    jobs = [row for row in rows if row.event in _KINDS and row.time >= axis.since]
    cost, labour, material, quantity = (
        _amounts(fields, role, owner) for role in ("cost", "labour_cost", "material_cost", "quantity")
    )
    itemised = _sum(labour, material)
    lacks_total = (cost == 0) & (itemised > 0)
    total = np.where(np.isnan(cost) | lacks_total, itemised, cost)
    ledger.add(
        "used", "whose total cost is 0, so their labour and material count", np.flatnonzero(lacks_total).tolist()
    )
    totals = {}
    by_kind = defaultdict(list)
    for row in jobs:
        by_kind[row.part, _KINDS[row.event]].append(row.number)
    means: dict[str, dict[str, MeanCost]] = defaultdict(dict)
    for (part, kind), numbers in by_kind.items():
        known = np.array(numbers)[~np.isnan(total[numbers])]
        if len(known):
            of_material = float(np.nansum(material[known])) / len(known) if "material_cost" in fields.found else None
            of_labour = float(np.nansum(labour[known])) / len(known) if "labour_cost" in fields.found else None
            means[part][kind] = MeanCost(max(float(total[known].mean()), 0), of_material, of_labour, len(known))
    if means:
        totals["cost"] = math.fsum(np.nan_to_num(total[[row.number for row in jobs]]).tolist())
        _check_costs(fields, total, jobs, ledger)
        _check_small_jobs(fields, total, jobs, ledger)
    if "quantity" in fields.found:
        numbers = [row.number for row in jobs if row.event in LIFE_ENDS]
        units = np.nan_to_num(quantity[numbers], nan=1)
        totals["quantity"] = float(units.sum())
        reason = (
            f"with a quantity other than 1. The log's {counted(len(numbers), 'job')} took {units.sum():,.10g} spares, "
            "but the twin counts one for each job, in its stock and its forecasts too. For the units, "
            "use twin forecast on this file"
        )
        ledger.add("used", reason, np.array(numbers, dtype=int)[units != 1].tolist(), check=True)
    return JobTotals(totals, dict(means))


def _sum(one: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(one), other, one + np.nan_to_num(other))


def _amounts(fields: Fields, role: str, owner: Mapping[int, int]) -> Floats:
    """By row, with those of a job's other rows added to its first. NaN where blank."""
    if role not in fields.found:
        return np.full(len(fields.table.rows), np.nan)
    amounts = np.array(fields.table.numbers(fields.found[role], missing=BLANKS))
    if np.nanmax(np.abs(amounts), initial=0) > 1e15:
        raise fields.table.error(int(np.nanargmax(np.abs(amounts))), fields.found[role], "is beyond counting; mend it")
    for number, first in owner.items():
        while first in owner:
            first = owner[first]
        if not math.isnan(amounts[number]):
            amounts[first] = np.nan_to_num(amounts[first]) + amounts[number]
    return amounts


def _check_costs(fields: Fields, total: Floats, jobs: Sequence[Row], ledger: Ledger) -> None:
    """A number typed into the wrong field, such as a date, can outweigh all the other costs together."""
    numbers = np.array([row.number for row in jobs])
    costs = np.nan_to_num(np.abs(total[numbers]))
    if np.count_nonzero(costs) >= 10 and costs.max() > max(costs.sum() / 2, 100 * np.median(costs[costs > 0])):
        reason = f"with a cost of {costs.max():,.2f}, which is more than all the others together; check it"
        ledger.add("used", reason, [int(numbers[costs.argmax()])], check=True)


def _check_small_jobs(fields: Fields, total: Floats, jobs: Sequence[Row], ledger: Ledger) -> None:
    """A cost of zero may be one that was not booked. And a description may name a part for a job on a hose of it."""
    numbers = np.array([row.number for row in jobs if row.event in LIFE_ENDS], dtype=int)
    free = numbers[total[numbers] == 0]
    if len(free) > _MANY * len(numbers):
        reason = (
            f"that cost 0, which lowers the mean costs and so {FLATTERS} the fleet; if need be, give a part's costs"
        )
        ledger.add("used", reason, free.tolist())
    if fields.found.get("part") != FROM_TEXT:
        return
    priced = numbers[total[numbers] > 0]
    parts = np.asarray(fields.cells("part"))[priced]
    for part in dict.fromkeys(parts.tolist()):
        own = priced[parts == part]
        usual = float(np.sort(total[own])[-min(len(own) // 5 + 1, 3)])  # not the very dearest, which may be a slip
        small = own[total[own] < _SMALL * usual]
        if len(small) > _MANY * len(own):
            reason = (
                f"that cost under {_SMALL * usual:,.0f} but count as renewing {part}, for which others cost "
                f"{usual:,.0f}. If they are small repairs, leave them out with `without`, by their cost or their words"
            )
            ledger.add("used", reason, small.tolist(), check=True)
