"""The structure of an asset type, from its positions and its subsystems."""

from collections.abc import Mapping

from twin.entities.structure import Stage, Structure
from twin.policies.options import suggest
from twin.scenarios.errors import counted
from twin.scenarios.fitment import Fitment
from twin.scenarios.loading import Scenario
from twin.scenarios.model.asset_types import table_of

_MOST_STAGES = 10_000  # in one subsystem, with a member that stands in several counted each time


def structure_of(scenario: Scenario, asset_type: str, fitments: Mapping[str, Fitment]) -> Structure:
    """A type with no subsystems of its own has the fleet's, as far as it has their members."""
    builder = _Builder(scenario, asset_type, fitments)
    subsystems = {name: builder.stage(name, ()) for name in builder.tables}
    members = {member for table in builder.tables.values() for member in table.members}
    stages = [stage for name, stage in subsystems.items() if stage is not None and name not in members]
    for name, fitment in fitments.items():
        is_plain = not fitment.redundancy and len(fitment.labels) * fitment.capacity >= 1
        if fitment.labels and name not in members and not is_plain:
            stages.append(_of_part(name, fitment))
    return Structure(stages)


def _of_part(name: str, fitment: Fitment) -> Stage:
    return Stage(name, fitment.needed, len(fitment.labels), fitment.capacity, fitment.standby)


class _Builder:
    def __init__(self, scenario: Scenario, asset_type: str, fitments: Mapping[str, Fitment]) -> None:
        own = table_of(scenario.spec, asset_type).subsystems
        self.tables = scenario.spec.fleet.subsystems if own is None else own
        self._key = "fleet.subsystems" if own is None else f"asset_types.{asset_type}.subsystems"
        self._is_own = own is not None
        self._scenario = scenario
        self._fitments = fitments
        self._count = 0

    def stage(self, name: str, within: tuple[str, ...]) -> Stage | None:
        """The subsystem of this name, as a member of those that it is `within`. None if none of it is fitted."""
        key = f"{self._key}.{name}"
        table = self.tables[name]
        error = self._scenario.error
        self._count = self._count + 1 if within else 0
        if name in within:
            loop = " -> ".join([*within[within.index(name) :], name])
            raise error(f"{key}.members", f"the subsystem contains itself ({loop}); take one of them out")
        if name in self._fitments:
            raise error(key, "a part has that name too; give the subsystem another")
        self._scenario.limits.check(
            self._scenario.where(key), "levels of nesting", len(within), "nest them less deeply"
        )
        if self._count > _MOST_STAGES:
            raise error(key, f"it is reached in over {_MOST_STAGES:,} ways; name each subsystem in fewer others")
        members: list[Stage] = []
        for member in table.members:
            if member in self.tables:
                members += filter(None, [self.stage(member, (*within, name))])
            elif member not in self._fitments:
                fix = suggest(member, [*self._fitments, *self.tables])
                raise error(f"{key}.members", f"unknown part or subsystem {member!r}; {fix}")
            elif self._fitments[member].labels:
                members.append(_of_part(member, self._fitments[member]))
            elif self._is_own:
                raise error(f"{key}.members", f"this type has no {member!r}; add it to the type's parts")
        if (table.needed or 0) > len(table.members):
            raise error(f"{key}.needed", f"is {table.needed}, but it has {counted(len(table.members), 'member')}")
        if not members:
            return None
        needed = min(table.needed or len(members), len(members))
        return Stage(name, needed, standby=all(member.standby for member in members), members=tuple(members))
