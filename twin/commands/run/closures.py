"""When the assets of the timeline could not be worked on. The events do not say, so a run stores it beside them."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator

import pyarrow as pa

from twin.entities.windows import Calendar
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model

FILE = "closures.parquet"
MOST = 1000  # for each asset and cause
_ASSETS = 15
_COLUMNS = pa.schema({"asset": pa.string(), "cause": pa.string(), "from": pa.float64(), "until": pa.float64()})


def shown_assets(types: Iterable[Hashable]) -> list[int]:
    """The numbers of the assets in the timeline, given each asset's type: the first, with one of each type in turn."""
    seen = Counter[Hashable]()
    turns = []
    for kind in types:
        turns.append(seen[kind])
        seen[kind] += 1
    return sorted(range(len(turns)), key=turns.__getitem__)[:_ASSETS]


def closures(model: Model) -> pa.Table:
    """A row for each stretch of the first replication in which a shown asset has no `window`, or bad `weather`."""
    rows = []
    for asset in shown_assets(model.assets.type_of.tolist()):
        windows = model.windows_at(int(model.assets.site_of[asset]))
        causes: dict[str, Iterable[tuple[float, float]]] = {"window": _closed(windows.calendar, asset, model.horizon)}
        if windows.access is not None:
            causes["weather"] = windows.access.closed(model.first_replication, model.horizon, Condition())
        rows += [
            {"asset": model.assets.names[asset], "cause": cause, "from": start, "until": end}
            for cause, stretches in causes.items()
            for start, end in itertools.islice(stretches, MOST)
        ]
    return pa.Table.from_pylist(rows, _COLUMNS)


def _closed(calendar: Calendar, asset: int, horizon: float) -> Iterator[tuple[float, float]]:
    time = 0.0
    while time < horizon:
        slot = calendar.slot(asset, time)
        if slot.opens > time:
            yield time, min(slot.opens, horizon)
        time = slot.until
