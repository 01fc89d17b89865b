"""Entities built by hand, with scripted times in place of chance. Only this module calls their constructors."""

import itertools
import math
from functools import partial

from twin.entities.asset import AssetDesign, Fleet
from twin.entities.clock import Clock
from twin.entities.crew import Crew, Team
from twin.entities.dispatcher import Dispatcher
from twin.entities.events import Event, place
from twin.entities.inspector import Inspection, Inspectors
from twin.entities.life import Logbook
from twin.entities.log import Log
from twin.entities.part_type import PartType, Regime, Status
from twin.entities.position import Position
from twin.entities.repair_shop import RepairService, RepairShop
from twin.entities.stockpoint import Delivery, Stockpoint
from twin.entities.structure import Stage, Structure
from twin.entities.turns import Turn
from twin.entities.vendor import Vendor
from twin.entities.windows import Calendar, Stretches, WindowNeeds
from twin.entities.working_windows import WorkingWindows
from twin.policies.decisions import Lots
from twin.policies.views import Costs

LONG = 1000  # a life that outlasts every test


def script(values):
    """A draw that gives one value always, or those of a list in turn and then the last one for ever."""
    values = values if isinstance(values, list) else [values]
    remaining = itertools.chain(values, itertools.repeat(values[-1]))
    return lambda *_: next(remaining)


class ScriptedLives:
    """A `LifeSource` with a script of failure ages for each position."""

    def __init__(self, lives, defect_age, planned_swap, failure_swap, detects):
        self._lives = [script(each) for each in lives]
        self._defect_age = defect_age
        self._swap_times = {False: planned_swap, True: failure_swap}
        self.detects = script(detects)

    def next_life(self, position, virtual_age=0):
        return self._defect_age, self._lives[position]()

    def swap_time(self, position, failed):
        return self._swap_times[failed]


class ShopFloor:
    """A clock, a log, a fleet and a crew, to which a test adds the rest.

    There is an asset for each `usage`, and an asset type for each of `downtime_costs`. `redundancy` is by part type.
    `windows` lists (from, to), and `rules` are those of `WorkingWindows`.
    """

    def __init__(
        self, usage=(1,), redundancy=(0, 0), downtime_costs=(0,), type_of=None, crew=math.inf, windows=None, **rules
    ):
        self.clock = Clock()
        self.log = Log(self.clock)
        stages = [Stage(str(part), 1, 1 + spare) for part, spare in enumerate(redundancy) if spare]
        designs = [AssetDesign(Structure(stages), cost) for cost in downtime_costs]
        self.fleet = Fleet(self.clock, self.log.record, designs, type_of or [0] * len(usage), [0] * len(usage), usage)
        self.assets = self.fleet.assets
        calendar = Calendar(dates=None if windows is None else Stretches(windows))
        self.crew = Crew(0, crew)
        self._team = Team({self.crew: 1}, is_plain=True)
        self.dispatcher = Dispatcher(self.fleet, [WorkingWindows(calendar, overrun=False, **rules)])
        self._stockpoints = []

    # Building

    def stockpoint(
        self,
        on_hand=math.inf,
        *,
        name="pump",
        lead_time=0,
        supplier=None,
        repairer=None,
        continuous=False,
        costs=None,
        lots=None,
    ):
        """The shelf of the next part type. `costs` and `lots` are dicts."""
        stock = Stockpoint(
            self.clock,
            self.log.record,
            name=name,
            place=place(part=len(self._stockpoints)),
            costs=Costs(**costs or {}),
            on_hand=on_hand,
            supplier=supplier or Vendor(self.clock, script(lead_time)),
            lots=Lots(**lots or {}),
            continuous=continuous,
            on_arrival=self.dispatcher.spares_arrived,
        )
        stock.repairer = repairer(stock) if repairer else None
        self._stockpoints.append(stock)
        return stock

    def positions(
        self,
        lives,
        stock=None,
        *,
        assets=None,
        age=0,
        defect_age=math.inf,
        detects=True,
        replacement_age=math.inf,
        planned_swap=0,
        failure_swap=0,
        overrun=True,
        obsolete_at=math.inf,
    ):
        """Running positions of one part type: one for each script in `lives`, on `assets` or else on one asset each."""
        stock = stock or self.stockpoint()
        assets = assets or list(range(len(lives)))
        kind = PartType(
            clock=self.clock,
            record=self.log.record,
            write=self.log.write,
            sums=self.fleet.tally[0],
            name=str(self._stockpoints.index(stock)),
            index=self._stockpoints.index(stock),
            teams=[(self._team, self._team)],
            costs=stock.costs,
            dispatcher=self.dispatcher,
            window_needs=WindowNeeds(0, 0) if overrun else WindowNeeds(planned_swap, failure_swap),
            lives=ScriptedLives(lives, defect_age, planned_swap, failure_swap, detects),
            logbook=Logbook(len(lives), 1),
            status=bytearray([Status.RETIRED] * len(lives)),
        )
        regime = Regime(replacement_age)
        positions = []
        for index, asset in enumerate(assets):
            position = Position(kind, index, self.assets[asset], assets[:index].count(asset), stock, obsolete_at)
            position.regime = regime
            position.install(age, *kind.lives.next_life(index))
            position.start()
            positions.append(position)
        return positions

    def position(self, lives=LONG, stock=None, asset=0, **options):
        """The only position of its part type."""
        return self.positions([lives], stock, assets=[asset], **options)[0]

    def shifts(self, *changes):
        """Each change is a time, and the crew's size from then on."""
        self.clock.process(self.dispatcher.shifts(self.crew, changes))

    def inspectors(self, size=math.inf):
        return Inspectors(self.clock, size)

    def rounds(self, inspectors, positions, every, duration=0):
        """Each round takes the `positions`, as that list stands at the time."""
        self.clock.process(inspectors.rounds(Inspection(every, lambda: positions, script(duration))))

    def shop(self, servers=1, rank=None, lot=0.0):
        return RepairShop(self.clock, self.log.record, servers, rank, script(lot))

    def repairer(self, shop, repair_time, scrap=False):
        times, is_scrap = script(repair_time), script(scrap)
        return lambda stock: RepairService(shop, stock, times, is_scrap)

    # Acting

    def at(self, time, action, *arguments, turn=Turn.FAIL):
        self.clock.call_at(time, turn, partial(action, *arguments))

    def deliver(self, time, stock, quantity):
        self.at(time, stock.receive, Delivery(quantity), turn=Turn.ARRIVE)

    def outside_demands(self, stock, *times):
        for time in times:
            self.at(time, stock.add_outside_demand)

    def run(self, until):
        """Run up to the review at this time, and so through nothing else of that instant."""
        assert self.clock.advance(until, 10_000), "the clock is stuck"

    def close_books(self, time):
        self.run(time)
        self.fleet.accrue()
        for stock in self._stockpoints:
            stock.accrue()

    # Reading the log

    def rows(self, event, *columns, **where):
        """The time and these columns, of each row of this event whose other columns are as in `where`."""
        rows = self._where(event=Event[event.upper()], **where)
        return rows[["time", *columns]].tolist()

    def times(self, event, **where):
        return [time for (time,) in self.rows(event, **where)]

    def total(self, event, **where):
        """The quantity and the cost of all such rows."""
        rows = self._where(event=Event[event.upper()], **where)
        return rows["quantity"].sum(), rows["cost"].sum()

    def story(self):
        """For each time after 0, the words of the events at positions, in alphabetical order."""
        rows = self._where()
        rows = rows[(rows["position"] >= 0) & (rows["time"] > 0)]
        return {
            time: " ".join(sorted(Event(event).word for event in rows["event"][rows["time"] == time]))
            for time in rows["time"].tolist()
        }

    def _where(self, **where):
        rows = self.log.unsealed(0)
        for column, value in where.items():
            rows = rows[rows[column] == value]
        return rows
