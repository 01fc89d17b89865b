"""The report of `twin validate`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from twin.commands.validate import text
from twin.commands.validate.verdict import is_inside
from twin.reporting import charts
from twin.reporting.formats import Summary
from twin.reporting.logs import moment
from twin.reporting.page import NO_CHART_DATA, Item, Page, Tile
from twin.reporting.time_axes import over_time
from twin.results import Result, pieces

_ASSUMPTIONS = (
    "At each cut the twin has seen only the rows before it, and has only the assets that were known by then.",
    "It goes on with the log's planned work and outage lengths. The scenario's stock, crew and windows are not tested.",
)


def page(result: Result) -> Page:
    """The verdict and its reasons, the band after each cut beside what came, and the patterns."""
    summary = result.summary
    sections: dict[str, list[Item]] = {
        "What not to trust": ["\n".join(text.findings(summary))],
        "How many failures came": [*text.counts(summary), *_bands(result)],
        "How they came": list(text.patterns(summary)),
        "By part type": list(text.parts(summary)),
    }
    return Page(text.answer(summary), text.heading(summary), _tiles(summary), dict(sections), _ASSUMPTIONS)


def _tiles(summary: Summary) -> list[Tile]:
    cuts = summary["cuts"]
    errors = summary["errors"]
    if errors["twin"] is None:
        return []
    return [
        Tile("Real count in the 90% range", f"{sum(map(is_inside, cuts))} of {len(cuts)} cuts"),
        Tile("Error of the twin", f"{errors['twin']:.0%}", "its medians, against what came"),
        Tile("Error of the plain model", f"{errors['plain']:.0%}", "with no effects"),
        Tile("Error of the stretch before", f"{errors['last_stretch']:.0%}", "its count, taken as the forecast"),
    ]


def _bands(result: Result) -> Iterator[Item]:
    cuts = result.summary["cuts"]
    file = result.path / "bands.parquet"
    if not file.exists():
        yield from [NO_CHART_DATA] * bool(cuts)
        return
    bands = pd.concat(pieces(file))
    for number, cut in enumerate(cuts):
        own = bands[bands["cut"] == number]
        time, real, low, median, high = (np.append(0, own[key]) for key in ("time", "real", "low", "median", "high"))
        traces = [
            *charts.band("90% range", time, low, high),
            charts.line("twin", time, median),
            charts.line("real", time, real, 1),
        ]
        y = charts.axis("Failures so far", rangemode="tozero")
        from_cut = {**result.summary, "start": cut["cut"]}
        yield over_time(
            f"After the cut at {moment(cut['cut'])}", traces, from_cut, y, since="after the cut", height=230
        )
