"""Crews, and the teams that jobs need from them. A crew belongs to one site, or is shared by several."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.entities.events import NO_AGE, Event, Record, of_crew, place
from twin.entities.integral import Integral
from twin.entities.tally import Measure, Tally


class Callout(NamedTuple):
    """The terms on which a crew is hired: the time until it comes, drawn and on average, the price, and its stay."""

    time: Callable[[], float]
    mean_time: float
    cost: float
    stay: float


@dataclass(eq=False, slots=True)
class Crew:
    """Number `index` among the crews, with `size` hands on shift. `cost` is for each hand and time unit at work."""

    index: int
    size: float
    pause: bool = False
    travel: float = 0.0
    cost: float = 0.0
    callout: Callout | None = None
    is_here: bool = field(init=False)  # a hired one takes jobs only during its stay
    busy: int = 0  # hands that belong to a job, even one that has paused
    claimed: int = 0  # hands that are kept free for a job that needs more of them
    at_work: int = 0
    _worked: float = 0.0  # hand-time, less `at_work` times the present time
    _varies: bool = False  # until its size has changed, nobody can be at work beyond those on duty
    _on_duty: Integral = field(init=False)
    _overtime: Integral = field(default_factory=Integral)

    def __post_init__(self) -> None:
        self.is_here = self.callout is None
        self._on_duty = Integral(self._counted)

    @property
    def on_duty(self) -> float:
        """The hands that may start a job, whether they are free or not."""
        return self.size if self.is_here else 0

    @property
    def _counted(self) -> float:
        return self.on_duty if self.on_duty < math.inf else 0

    def put_to_work(self, now: float, hands: int) -> None:
        """So many more hands work or travel from now on; or with a negative number, fewer."""
        self.at_work += hands
        self._worked -= hands * now
        if self._varies:
            self._overtime.set(now, max(self.at_work - self.on_duty, 0))

    def change(self, now: float, size: float, is_here: bool) -> None:
        """A shift changes, or a hired crew comes or goes."""
        self._varies = True
        self.size = size
        self.is_here = is_here
        self._on_duty.set(now, self._counted)
        self._overtime.set(now, max(self.at_work - self.on_duty, 0))

    def accrue(self, now: float, tally: Tally, record: Record) -> None:
        """Add up its time since this was last called, and log what that cost."""
        worked = max(self._worked + self.at_work * now, 0.0)
        self._worked = -self.at_work * now
        sums = tally[self.index]
        sums[Measure.AT_WORK] += worked
        sums[Measure.ON_DUTY] += self._on_duty.take(now)
        sums[Measure.OVERTIME] += self._overtime.take(now)
        if worked and self.cost:
            record(Event.LABOUR, of_crew(place(), self.index), NO_AGE, worked, worked * self.cost)


class Team:
    """So many hands of each of some crews, which a job needs all at once.

    If it is one hand who is always on the spot and never pauses, `single` is that crew, and a job needs no `Visit`.
    """

    def __init__(self, hands: dict[Crew, int], is_plain: bool = False) -> None:
        self.hands = hands
        self.single = next(iter(hands)) if is_plain else None
        self.travel = max((crew.travel for crew in hands), default=0.0)  # each way, as they go together
        self.pauses = any(crew.pause for crew in hands)
        self.hired = [crew for crew in hands if crew.callout is not None]
        self.notice = max((crew.callout.mean_time for crew in hands if crew.callout), default=0.0)  # to call them out

    @property
    def is_on_duty(self) -> bool:
        """Whether it could be made up now, if no other job had the hands."""
        return all(count <= crew.on_duty for crew, count in self.hands.items())

    def lacks(self) -> list[Crew]:
        """The crews that have too few hands that are free and unclaimed."""
        return [crew for crew, count in self.hands.items() if crew.busy + crew.claimed + count > crew.on_duty]

    def covers(self, other: "Team") -> bool:
        """Whether these hands can do the other team's job."""
        return all(count <= self.hands.get(crew, 0) for crew, count in other.hands.items())
