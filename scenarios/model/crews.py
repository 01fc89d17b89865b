"""The scenario's crews, the team that each job needs at each site, and what that team costs."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from twin.entities.windows import Stretches
from twin.scenarios import schema
from twin.scenarios.errors import counted
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.history import PartHistory
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.sites import Sites
from twin.scenarios.model.times import Times
from twin.scenarios.schema.parts import THE_POOL


@dataclass(frozen=True)
class CrewModel:
    """The crew of one `trade` that stands under `key`, and the sites at which it works. Results call it `name`."""

    key: str
    name: str
    trade: str
    spec: schema.Crew
    shifts: list[tuple[float, float]]  # its size from each time on
    sites: list[int]

    @property
    def has_shifts(self) -> bool:
        """Whether its size changes with the time of the week."""
        return bool(self.spec.shifts)

    @property
    def largest(self) -> float:
        """The most hands that it ever has on duty."""
        return max(size for _, size in self.shifts)


def crew_tables(spec: schema.Spec) -> dict[tuple[str, int], tuple[str, schema.Crew]]:
    """By trade and site, the key and the table of the crew that works there. A site's own stands in for the fleet's."""
    found = {}
    for site, (name, table) in enumerate(Sites.of(spec).tables.items()):
        found[THE_POOL, site] = ("crew", spec.crew) if table.crew is None else (f"sites.{name}.crew", table.crew)
        found |= {(trade, site): (f"crews.{trade}", crew) for trade, crew in spec.crews.items()}
        found |= {(trade, site): (f"sites.{name}.crews.{trade}", crew) for trade, crew in table.crews.items()}
    return found


def crews_of(times: Times, notes: list[str]) -> list[CrewModel]:
    """Each crew that works at some site."""
    spec = times.scenario.spec
    names = Sites.of(spec).names
    crews: dict[str, CrewModel] = {}
    for (trade, site), (key, table) in crew_tables(spec).items():
        name = f"{trade or 'crew'}-{names[site]}" if key.startswith("sites.") else trade or "crew"
        if key not in crews:
            crews[key] = CrewModel(key, name, trade, table, _shifts(times, key, table), [])
        crews[key].sites.append(site)
    for name, count in Counter(crew.name for crew in crews.values()).items():
        if count > 1:
            raise times.scenario.error(
                f"crews.{name}", "that is the name that results give another crew; choose another"
            )
    given = {f"crews.{trade}": crew for trade, crew in spec.crews.items()} | {"crew": spec.crew}
    notes += (
        f"[{key}] is not used: each site has its own."
        for key, crew in given.items()
        if crew.limits and key not in crews
    )
    return list(crews.values())


def _shifts(times: Times, key: str, crew: schema.Crew) -> list[tuple[float, float]]:
    """List the times, from 0 on, at which shifts change, each with the crew's size from then."""
    if not crew.shifts:
        return [(0.0, math.inf if crew.size is None else crew.size)]
    steps: dict[float, Counter[float]] = defaultdict(Counter, {0.0: Counter()})
    for shift in crew.shifts:
        size = next((size for size in (shift.size, crew.size) if size is not None), math.inf)
        for start, end in Stretches(times.weekly(f"{key}.shifts", shift)):
            steps[max(start, 0.0)][size] += 1
            steps[max(end, 0.0)][size] -= 1
    on_duty = Counter[float]()  # the shifts at work, by their size
    changes = []
    for time in sorted(steps):
        on_duty.update(steps[time])
        changes.append((time, sum(on_duty.elements())))
    return [change for change in changes if change[0] <= times.horizon]


def check_teams(
    scenario: Scenario, crews: Sequence[CrewModel], name: str, part: schema.Part, sites: Iterable[int]
) -> None:
    """Refuse a job at any of these sites that needs a crew which is not there, or more hands than it ever has."""
    for site in sites if part.crew != schema.Hands() else ():
        at_site = {crew.trade: crew for crew in crews if site in crew.sites}
        for trade, count in (*part.crew.planned.items(), *part.crew.failure.items()):
            if trade not in at_site:
                where = Sites.of(scenario.spec).names[site]
                fix = f"add sites.{where}.crews.{trade}, or a [crews.{trade}] for all sites"
                raise scenario.error(f"parts.{name}.crew", f"needs {trade!r} at {where}, which has none; {fix}")
            crew = at_site[trade]
            if trade != THE_POOL and count > crew.largest and (crew.largest or crew.spec.size == 0):
                problem = f"needs {counted(count, 'hand')} of {crew.key}, which never has more than {crew.largest:g}"
                raise scenario.error(f"parts.{name}.crew", f"{problem}; lower that, or raise the crew's size")


class TeamCost(NamedTuple):
    """What a job's team adds to its cost, and to the time for which a failure waits."""

    rate: float = 0.0  # for each time unit of the work
    fixed: float = 0.0  # the journeys, and a call-out
    delay: float = 0.0  # until it is at the asset


class TeamCosts(NamedTuple):
    """Those of one part type's two kinds of job."""

    planned: TeamCost = TeamCost()
    failure: TeamCost = TeamCost()


def teams_of_part(spec: schema.Spec, part: schema.Part, name: str, assets: Assets) -> TeamCosts:
    """For a job on a visit of its own, averaged over the sites by their positions."""
    if not spec.prices_teams:
        return TeamCosts()
    tables = crew_tables(spec)
    weights = Counter(assets.site_of[assets.positions(name).asset].tolist() or [0])
    found = []
    for hands in (part.crew.planned, part.crew.failure):
        sums = [0.0, 0.0, 0.0]
        for site, weight in weights.items():
            team = [(tables[trade, site][1], count) for trade, count in hands.items() if (trade, site) in tables]
            callouts = [crew.callout for crew, _ in team if crew.callout]
            travel = max((crew.travel for crew, _ in team), default=0.0)
            rate = sum(crew.cost * count for crew, count in team)
            fixed = 2 * travel * rate + sum(callout.cost for callout in callouts)
            delay = travel + max((callout.time.expected() for callout in callouts), default=0.0)
            sums = [
                total + weight / weights.total() * own for total, own in zip(sums, (rate, fixed, delay), strict=True)
            ]
        found.append(TeamCost(*sums))
    return TeamCosts(*found)


def crew_labour(part: schema.Part, history: PartHistory, teams: TeamCosts) -> dict[str, float]:
    """By the key of a part's `costs`: what its crews charge on average for such a job, if they have a price."""
    outages = history.stand_in_outages(part)
    labour = {}
    for kind, why in (("planned", "planned"), ("defect", "planned"), ("failure", "failure")):
        team = getattr(teams, why)
        time = statistics.fmean(outages[why]) if why in outages else getattr(part.swap_time, why).expected()
        if team.rate:
            labour[kind] = team.fixed + team.rate * time
    return labour
