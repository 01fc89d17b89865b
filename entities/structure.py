"""How an asset's parts work together: which of them it needs, and how much it puts out without the others."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Lost: TypeAlias = Mapping[str, int]  # the positions that do not work, by part type


@dataclass(frozen=True)
class Stage:
    """The `positions` of one part type, or a subsystem of other stages. It works while `needed` of those do."""

    name: str
    needed: int
    positions: int = 0
    capacity: float = 1.0  # of one position, as a share of full output
    standby: bool = False  # whether it runs only as far as it is needed
    members: tuple["Stage", ...] = ()

    def parts(self) -> Iterator["Stage"]:
        """The part types in it."""
        if not self.members:
            yield self
        for member in self.members:
            yield from member.parts()

    def output(self, lost: Lost) -> float:
        """From 0 to 1. Members that are all needed pass on the least of their outputs, and others add theirs up."""
        if not self.members:
            working = self.positions - lost.get(self.name, 0)
            return _at_most_full(working * self.capacity) if working >= self.needed else 0.0
        outputs = [member.output(lost) for member in self.members]
        if sum(output > 0 for output in outputs) < self.needed:
            return 0.0
        return min(outputs) if self.needed == len(outputs) else _at_most_full(sum(outputs))

    def stopped_by(self, lost: Lost) -> Iterator[str]:
        """The part types whose lost positions keep it from working."""
        if self.output(lost):
            return
        if not self.members:
            yield self.name
        for member in self.members:
            yield from member.stopped_by(lost)

    def running(self, lost: Lost) -> Iterator[tuple[str, int]]:
        """The part types on standby that are called on while it is, each with the positions that then run."""
        if not self.members:
            if self.standby:
                yield self.name, max(self.needed, math.ceil(1 / self.capacity - 1e-3))
            return
        outputs: list[float] = []
        for member in sorted(self.members, key=lambda member: member.standby):
            is_enough = len(outputs) >= self.needed and _at_most_full(sum(outputs)) == 1
            output = member.output(lost)
            if not member.standby or (output and not is_enough):
                yield from member.running(lost)
                outputs += [output] if output else []


def _at_most_full(output: float) -> float:
    """Three thirds are a whole, even if each is written 0.333."""
    return 1.0 if output > 0.998 else output


class State(NamedTuple):
    """What an asset can do without some of its positions."""

    output: float  # 0 if it is down
    stopped_by: frozenset[str]
    running: Mapping[str, int]  # by part type on standby. None of one that is left out


class Structure:
    """The stages of an asset type, in series. A part type that is in none of them stops the asset with any position."""

    def __init__(self, stages: Sequence[Stage] = ()) -> None:
        self.stages = stages
        self.parts = {part.name: part for stage in stages for part in stage.parts()}
        self._states: dict[frozenset[tuple[str, int]], State] = {}

    def state(self, lost: Lost) -> State:
        """Without these positions of the part types in its stages."""
        key = frozenset(lost.items())
        if key not in self._states:
            if len(self._states) > 100_000:  # a large catalogue has more states than are worth keeping
                self._states.clear()
            self._states[key] = State(
                output=min((stage.output(lost) for stage in self.stages), default=1.0),
                stopped_by=frozenset(name for stage in self.stages for name in stage.stopped_by(lost)),
                running=dict(sorted(each for stage in self.stages for each in stage.running(lost))),
            )
        return self._states[key]

    def output(self, lost: Lost) -> float:
        """Without these positions of any part types."""
        if any(count and name not in self.parts for name, count in lost.items()):
            return 0.0
        return self.state({name: count for name, count in lost.items() if count}).output

    def loss(self, part: str) -> float:
        """The share of full output that is lost with one position of this part type."""
        if part not in self.parts:
            return self.state({}).output
        own = [stage for stage in self.stages if any(each.name == part for each in stage.parts())]
        return max(self.state({}).output - min(stage.output({part: 1}) for stage in own), 0.0)
