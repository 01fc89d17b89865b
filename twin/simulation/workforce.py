"""The work side of a world: its crews, their teams, its windows and weather, and the dispatcher."""

import itertools
import math
from collections.abc import Callable, Mapping

from twin.entities.asset import Fleet
from twin.entities.crew import Callout, Crew, Team
from twin.entities.dispatcher import Dispatcher
from twin.entities.working_windows import WorkingWindows
from twin.scenarios import schema
from twin.scenarios.model.crews import CrewModel
from twin.scenarios.model.model import Model
from twin.scenarios.model.working_times import WindowsModel
from twin.scenarios.schema.parts import THE_POOL
from twin.simulation.strain import Strain
from twin.simulation.streams import Streams


class Workforce:
    """`by_asset` are the streams of the assets' windows, and `streams` gives those of a crew."""

    def __init__(
        self, model: Model, fleet: Fleet, strain: Strain, streams: Callable[[str], Streams], by_asset: Streams
    ) -> None:
        self._model = model
        self._fleet = fleet
        self._strain = strain
        self._teams: dict[tuple[tuple[int, int], ...], Team] = {}
        self._by_site: dict[str, list[tuple[Team, Team]]] = {}
        windows = {each.key: self._windows(each, by_asset) for each in model.windows}
        shifts = [strain.shifts(each) for each in model.crews]
        self._crews = [
            _crew(index, given, own[0][1], streams(given.key))
            for index, (given, own) in enumerate(zip(model.crews, shifts, strict=True))
        ]
        self.dispatcher = Dispatcher(
            fleet,
            [windows[model.windows_at(site).key] for site in range(len(model.sites))],
            has_visits=not all(map(self._is_plain, model.crews)),
            slowness=strain.applied("travel", lambda _=0: 1.0),
        )
        for crew, (_, *changes) in zip(self._crews, shifts, strict=True):
            if changes:
                fleet.clock.process(self.dispatcher.shifts(crew, changes))
        for each in windows.values():
            if each.no_access is not None and any(crew.pause for crew in self._crews):
                fleet.clock.process(self.dispatcher.weather(itertools.chain(*each.no_access)))

    def teams(self, part: schema.Part) -> list[tuple[Team, Team]]:
        """By site, the teams of this part type's planned work and of its failures."""
        key = repr(part.crew)
        if key not in self._by_site:
            sites = range(len(self._model.sites))
            self._by_site[key] = [
                (self._team(part.crew.planned, site), self._team(part.crew.failure, site)) for site in sites
            ]
        return self._by_site[key]

    def accrue(self) -> None:
        """Add up each crew's time."""
        for crew in self._crews:
            crew.accrue(self._fleet.clock.now, self._fleet.tally, self._fleet.record)

    def _team(self, hands: Mapping[str, int], site: int) -> Team:
        """A trade that is not at the site is left out, as the part is then not fitted there."""
        crews = self._model.crews
        key = tuple(
            (index, hands[crew.trade]) for index, crew in enumerate(crews) if crew.trade in hands and site in crew.sites
        )
        if key not in self._teams:
            is_plain = len(key) == 1 and self._is_plain(crews[key[0][0]])
            self._teams[key] = Team({self._crews[index]: count for index, count in key}, is_plain)
        return self._teams[key]

    def _is_plain(self, crew: CrewModel) -> bool:
        """Whether a job takes one hand of it, who is on the spot and never has to pause."""
        can_stop = crew.has_shifts or any(windows.access for windows in self._model.windows) or self._strain.cuts_crews
        return crew.trade == THE_POOL and not (crew.spec.travel or crew.spec.callout or (crew.spec.pause and can_stop))

    def _windows(self, given: WindowsModel, by_asset: Streams) -> WorkingWindows:
        spec = given.spec
        return WorkingWindows(
            self._strain.calendar(given.calendar, by_asset),
            self._strain.no_access(given.access, by_asset.replication),
            max_out=spec.max_out or math.inf,
            overrun=spec.overrun,
            failures_wait=spec.failures_wait,
            cost=spec.cost,
        )


def _crew(index: int, given: CrewModel, size: float, streams: Streams) -> Crew:
    spec = given.spec
    callout = None
    if terms := spec.callout:
        callout = Callout(streams.durations("call-out", terms.time), terms.time.expected(), terms.cost, terms.stay)
    return Crew(index, size, spec.pause, spec.travel, spec.cost, callout)
