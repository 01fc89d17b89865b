"""`twin forecast`: next period's demand and a reorder point, for each item of a demand table."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.commands.forecast.scores import held_out, resampled
from twin.commands.load import PathLike, Source, load_for_data
from twin.commands.shown import Result
from twin.commands.workspace import Request, Workspace, produce
from twin.policies.forecasting.cancellations import netted
from twin.policies.forecasting.from_history import FromHistory
from twin.policies.forecasting.scoring import demand_classes
from twin.policies.lives.distributions import Floats
from twin.scenarios.demand.table import DemandTable, read_demand
from twin.scenarios.errors import counted, listing
from twin.storage.parquet import write_table
from twin.storage.stored_inputs import Inputs

_MOST_ITEMS = 10  # that the summary lists


def forecast(
    source: Source | pd.DataFrame,
    *,
    method: str | None = None,
    lead_time: float | None = None,
    lead_time_sd: float | None = None,
    service: float | None = None,
    holdout: int | None = None,
    resample: bool | None = None,
    period: str | float | None = None,
    blank: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    events: Mapping[str, Sequence[str]] | None = None,
    only: Mapping[str, Sequence[str]] | None = None,
    without: Mapping[str, Sequence[str]] | None = None,
    lookups: Sequence[Mapping[str, object]] = (),
    layout: str | None = None,
    since: object = None,
    until: object = None,
    read: Mapping[str, object] | None = None,
    overrides: Mapping[str, object] | None = None,
    plugins: Iterable[PathLike] = (),
    out: PathLike | None = None,
    report: bool = True,
    resume: bool = False,
    raise_limits: float = 1,
) -> Result:
    """Forecast each item of a demand table: a data file, a DataFrame, or the `[demand]` of a scenario.

    `method` to `read` are the keys of `[demand]`. The result's `forecast` has a row for each item.
    """
    keys: dict[str, object] = {
        "method": method,
        "lead_time": lead_time,
        "lead_time_sd": lead_time_sd,
        "service": service,
        "holdout": holdout,
        "resample": resample,
        "period": period,
        "blank": blank,
        "layout": layout,
        "since": since,
        "until": until,
    }
    tables = {"columns": columns, "events": events, "only": only, "without": without, "read": read}
    scenario = load_for_data(source, "demand", keys, tables, lookups, overrides or {}, plugins, raise_limits)
    given = scenario.spec.demand
    if given is None:
        raise scenario.error(
            "demand", 'is missing, so there is nothing to forecast; add [demand] with file = "demand.csv"'
        )
    model = given.method.make()
    if not isinstance(model, FromHistory):
        raise scenario.error("demand.method", f"{given.method.name!r} needs a fleet, so it is for `twin run`; try auto")
    notes: list[str] = []
    table = read_demand(scenario, notes)
    if given.holdout is not None and given.holdout >= len(table.demand):
        raise scenario.error("demand.holdout", f"must be less than the table's {len(table.demand)} periods")
    history = _net_of_cancellations(table, notes)
    seen = (~np.isnan(history)).sum(axis=0)  # by item, the periods whose demand is known
    too_short = [table.items[item] for item in np.flatnonzero(seen < 6)]
    if too_short:
        notes.append(f"{counted(len(too_short), 'item')} with under 6 periods, too few to trust: {listing(too_short)}.")

    periods_per_year = 365.25 / table.periods.days if table.periods.days else None
    model.periods_per_year = periods_per_year
    model.observe(history)
    demand = model.predict()
    points = demand.reorder_points(given.service, table.lead_time, table.lead_time_sd)[0]
    if not points.max() < 2**53:
        raise scenario.error("demand", f"the demand of {table.items[points.argmax()]!r} is beyond counting; check it")
    average = np.nansum(history, axis=0) / np.maximum(seen, 1)
    classes = demand_classes(average * 365.25 / table.periods.days) if table.periods.days else None
    chosen = model.choices()
    rows = pa.table(
        {
            "item": table.items,
            "method": chosen.get("method", [given.method.name] * len(seen)),
            "mean": pa.array(demand.mean, mask=seen == 0),
            "reorder_point": pa.array(points.astype(np.int64), mask=seen == 0),
            "lead_time": table.lead_time,
            "class": classes or pa.nulls(len(seen), pa.string()),
            "periods": seen,
            "settings": chosen.get("settings") or pa.nulls(len(seen), pa.string()),
        }
    )
    busiest = np.argsort(-demand.mean, kind="stable")[:_MOST_ITEMS]
    summary: dict[str, Any] = {
        "name": scenario.spec.name,
        "items": len(table.items),
        "period": table.periods.name,
        "periods": len(history),
        "first": table.periods.label(table.first),
        "last": table.periods.label(table.first + len(history) - 1),
        "method": given.method.name,
        "service": given.service,
        "total": float(demand.mean.sum()),
        "followed": model.followed(),
        "classes": classes and {name: Counter(classes)[name] for name in ("low", "medium", "high")},
        "largest": rows.take(busiest).to_pylist(),
        "holdout": held_out(table.demand, given, periods_per_year) if given.holdout else None,
        "resampling": resampled(history, classes) if given.resample else None,
        "warnings": notes,
    }
    inputs = Inputs(scenario)

    def work(workspace: Workspace) -> dict[str, Any]:
        folder = workspace.folder
        write_table(folder / "forecast.parquet", rows)
        write_table(folder / "busiest.parquet", _past_demand(table, history, busiest.tolist()))
        return summary

    return produce("forecast", Request(out, resume, report), inputs, work)


def _net_of_cancellations(table: DemandTable, notes: list[str]) -> Floats:
    """The demand by period and item, with each negative figure taken off an earlier one."""
    history, unmatched = netted(table.demand)
    cancelled = int((table.demand < 0).sum())
    if cancelled:
        notes.append(
            f"{counted(cancelled, 'negative figure')} read as cancellations: {cancelled - unmatched:,} taken off "
            f"earlier demand, and {unmatched:,} left out for want of an earlier demand as large."
        )
    return history


def _past_demand(table: DemandTable, history: Floats, items: list[int]) -> pa.Table:
    """A row for each of these items in each period, for the report's charts."""
    labels = [str(table.periods.label(table.first + period)) for period in range(len(history))]
    names = [table.items[item] for item in items for _ in labels]
    return pa.table({"item": names, "period": labels * len(items), "demand": history[:, items].T.ravel()})
