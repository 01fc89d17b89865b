"""A timeline of the first assets in a run's first replication: their windows, waits and work."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from twin.commands.run import closures, phases
from twin.reporting import charts
from twin.reporting.formats import Summary
from twin.reporting.page import Chart, Item
from twin.reporting.time_axes import over_time
from twin.results import Result, pieces
from twin.scenarios.errors import counted

_MOST_MARKS = 300
_MOST_CLOSURES = 60  # of one cause in a row, beyond which they blur
_STOPS_ACROSS = 30  # a close-up is as long as so many middling stops
_ENDS = {"replaced": "planned replacement", "failed": "failure", "defect": "defect work"}
# Each bar's name, colour and thickness. They differ in thickness for readers who cannot tell the colours apart.
_BARS = {
    "window": ("window closed", "#e6e8eb", 24),
    "weather": ("bad weather", "#c5e0f2", 20),
    "running": ("job open, still running", "#6b7580", 2),
    "waiting": ("waiting", "#e69f00", 9),
    "paused": ("work paused", "#cc79a7", 6),
    "travel": ("travel", "#009e73", 13),
    "work": ("work", "#1c2530", 17),
    "other": ("down for another reason", "#9aa3ad", 11),
}


@dataclass(frozen=True)
class _Timeline:
    summary: Summary
    rows: dict[str, int]  # by asset
    ends: pd.DataFrame  # the events that end a life
    phases: pd.DataFrame
    closed: pd.DataFrame

    def chart(self, title: str, start: float, end: float, caption: str, lift: float = 0) -> Chart:
        """A row for each asset, over this stretch of time. Marks stand above their row by `lift` of its height."""
        traces = []
        for cause, own in _within(self.closed, start, end).groupby("cause", sort=False):
            if own["asset"].value_counts().max() <= _MOST_CLOSURES:
                traces.append(self._bars(str(cause), own))
            else:
                closure = "spells of bad weather" if cause == "weather" else "windows"
                caption += f" The {closure} are too many to draw."
        shown = _within(self.phases, start, end)
        traces += [self._bars(phase, own) for phase in _BARS if len(own := shown[shown["phase"] == phase])]
        ends = self.ends[self.ends["time"].between(start, end)]
        for style, (event, name) in enumerate(_ENDS.items()):
            if len(own := ends[ends["event"] == event]):
                above = own["asset"].map(self.rows) - lift
                marks = charts.points(name, own["time"], above, style, list(own["part"]), 6)
                traces.append(marks | {"hoverinfo": "x+text+name"})
        labels = [charts.text(asset[:20]) for asset in self.rows]
        places = list(self.rows.values())
        y = charts.axis("Asset", tickvals=places, ticktext=labels, range=[len(places) - 0.5, -0.6])
        height = 150 + 28 * len(places)
        return over_time(title, traces, self.summary, y, caption, span=(start, end), height=height, showlegend=True)

    def _bars(self, kind: str, stretches: pd.DataFrame) -> charts.Trace:
        name, colour, width = _BARS[kind]
        times = [time for ends in zip(stretches["from"], stretches["until"], strict=True) for time in (*ends, None)]
        places = [place for asset in stretches["asset"] for place in (self.rows[asset], self.rows[asset], None)]
        return charts.line(name, times, places) | {"line": {"color": colour, "width": width}, "hoverinfo": "skip"}


def timeline(result: Result) -> Iterator[Item]:
    """A row for each asset with its failures, replacements and stops, and a close-up if the stops are short."""
    summary = result.summary
    file = result.path / "events" / "replication-000000.parquet"
    if not summary["assets"]:
        return
    assets, events = _first_events(file, "asset_types" in summary) if file.exists() else ([], pd.DataFrame())
    if not assets:
        yield "No events were kept, so there is no timeline."
        return
    ends = events[events["event"].isin(list(_ENDS))]
    until = float(ends["time"].iloc[_MOST_MARKS]) if len(ends) > _MOST_MARKS else summary["horizon"]
    events = events[events["time"] <= until]
    closed = _closed(result.path / closures.FILE, assets)
    rows = {asset: row for row, asset in enumerate(assets)}
    drawn = _Timeline(summary, rows, ends, phases.phases(events, until), closed)
    caption = f"{counted(len(rows), 'asset')} of {summary['assets']:,}, in one replication. Marks hide short stops."
    yield drawn.chart("Failures, replacements and time down", 0, until or 1, caption)
    if stretch := _close_up(events, closed, until):
        caption = "The stretch in which most of these assets' stops begin, so it is busier than usual."
        yield drawn.chart("Close up: windows, waits and work", *stretch, caption, lift=0.36)


def _within(stretches: pd.DataFrame, start: float, end: float) -> pd.DataFrame:
    return stretches[(stretches["until"] > start) & (stretches["from"] < end)]


def _closed(file: Path, assets: list[str]) -> pd.DataFrame:
    """The results of earlier releases have no such file."""
    closed = pd.concat(pieces(file)) if file.exists() else pd.DataFrame(columns=["asset", "cause", "from", "until"])
    return closed[closed["asset"].isin(assets)]


def _close_up(events: pd.DataFrame, closed: pd.DataFrame, until: float) -> tuple[float, float] | None:
    """The busiest stretch that is short enough to show stops and closures. None if the whole is short enough."""
    switches = events[events["event"].isin(["down", "up"])]
    lengths = switches.groupby("asset")["time"].shift(-1).fillna(until) - switches["time"]
    is_stop = (switches["event"] == "down") & (lengths > 0)
    if not is_stop.any():
        return None
    length = _STOPS_ACROSS * float(lengths[is_stop].median())
    known_until = until
    for _, own in closed.groupby(["asset", "cause"]):
        starts = own["from"].to_numpy()
        if len(starts) >= _MOST_CLOSURES:
            length = min(length, (starts[_MOST_CLOSURES - 1 :] - starts[: 1 - _MOST_CLOSURES]).min())
        if len(starts) == closures.MOST:
            known_until = min(known_until, starts[-1])
    begins = np.sort(switches.loc[is_stop & (switches["time"] < known_until), "time"].to_numpy())
    if length > until / 2 or not len(begins):
        return None
    counts = np.searchsorted(begins, begins + 0.8 * length) - np.arange(len(begins))
    start = max(min(float(begins[counts.argmax()]) - 0.05 * length, known_until - length), 0)
    return start, start + length


def _first_events(file: Path, by_type: bool) -> tuple[list[str], pd.DataFrame]:
    """The assets that are shown, and their events. The file is read piece by piece, and only as far as is needed."""
    assets: list[str] = []
    kept: list[pd.DataFrame] = []
    columns = ["time", "event", "asset", "part", "position", "quantity"]
    for rows in pieces(file, [*columns, "asset_type"] if by_type else columns):
        if not assets:
            listed = rows[rows["event"] == "usage"]
            types = listed["asset_type"] if by_type else [""] * len(listed)
            assets = list(listed["asset"].iloc[closures.shown_assets(types)])
        kept.append(rows[rows["asset"].isin(assets) & rows["event"].isin([*phases.EVENTS, *_ENDS])])
        if sum(piece["event"].isin(list(_ENDS)).sum() for piece in kept) > _MOST_MARKS:
            break
    return assets, pd.concat(kept, ignore_index=True)
