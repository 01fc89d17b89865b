"""What each asset was doing, read from its events: waiting, travel, work and pauses."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

# By event, the state in which it leaves the job on its position. None: there is no job.
_JOBS = {
    "due": "due",
    "failed": "waiting",
    "issued": "work",
    "paused": "paused",
    "resumed": "work",
    "restored": None,
    "retired": None,
}
EVENTS = (*_JOBS, "cancelled", "travelled", "down", "up")


@dataclass
class _Asset:
    is_down: bool = False
    travel_ends: float = 0.0
    jobs: dict[tuple[str, str], str | None] = field(default_factory=dict)  # by part and position

    def note(self, time: float, event: str, position: tuple[str, str], quantity: float) -> None:
        if event in _JOBS and not (event == "due" and self.jobs.get(position)):
            self.jobs[position] = _JOBS[event]
        elif event == "cancelled" and self.jobs.get(position) == "due":
            self.jobs[position] = None
        elif event == "travelled":
            self.travel_ends = max(self.travel_ends, time + quantity)
        elif event in ("down", "up"):
            self.is_down = event == "down"

    def phase(self, time: float) -> str | None:
        """Of several things at once, the one that is furthest on."""
        states = set(filter(None, self.jobs.values()))
        if not self.is_down:
            return "running" if states else None
        if time < self.travel_ends:
            states.add("travel")
        return next((each for each in ("work", "travel", "paused", "waiting") if each in states), "other")


def phases(events: pd.DataFrame, until: float) -> pd.DataFrame:
    """A row for each stretch in which an asset was down, or was `running` with a job open.

    The `phase` of one that is down is `waiting`, `travel`, `work`, `paused` or `other`.
    """
    rows = [(asset, *each) for asset, own in events.groupby("asset") for each in _of_asset(own, until)]
    return pd.DataFrame(rows, columns=["asset", "phase", "from", "until"])


def _of_asset(events: pd.DataFrame, until: float) -> Iterator[tuple[str, float, float]]:
    asset = _Asset()
    phase: str | None = None
    since = 0.0
    columns = (events[name] for name in ("time", "event", "part", "position", "quantity"))
    for time, event, part, position, quantity, following in zip(*columns, [*events["time"][1:], until], strict=True):
        asset.note(time, event, (part, position), quantity)
        # A journey's end has no event of its own.
        for moment in (time, asset.travel_ends):
            if time <= moment < following - 1e-12 * following and asset.phase(moment) != phase:
                if phase is not None:
                    yield phase, since, moment
                phase = asset.phase(moment)
                since = moment
    if phase is not None:
        yield phase, since, until
