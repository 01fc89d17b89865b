"""Assets on their own: meters, redundancy and downtime."""

import pytest

from tests.entities.shop_floor import ShopFloor

PUMP, MOTOR = "0", "1"


class Hole:
    def __init__(self, part, asset):
        self.part, self.meter = part, asset

    def charge(self, now, elapsed, share):
        pass


def outage(floor, start, end, part=PUMP, asset=0):
    """One position does not work from `start` to `end`."""
    hole = Hole(part, floor.assets[asset])
    floor.at(start, floor.assets[asset].lose, hole, start)
    floor.at(end, floor.assets[asset].regain, hole, end)


def test_each_meter_runs_at_its_assets_usage():
    floor = ShopFloor(usage=[0, 0.5, 2])
    floor.run(10)
    assert floor.fleet.meters.at(floor.clock.now).tolist() == [asset.meter(10) for asset in floor.assets] == [0, 5, 20]
    assert floor.rows("usage", "asset", "quantity") == [(0, 0, 0), (0, 1, 0.5), (0, 2, 2)]


@pytest.mark.parametrize(("time", "reading", "down"), [(2, 4, 0), (5, 6, 1), (10, 12, 0)])
def test_a_meter_stops_while_its_own_asset_is_down(time, reading, down):
    floor = ShopFloor(usage=[2, 1])
    outage(floor, 3, 7)
    floor.run(time)
    assert (
        floor.fleet.meters.at(floor.clock.now).tolist()
        == [asset.meter(time) for asset in floor.assets]
        == [reading, time]
    )
    assert sum(not asset.up for asset in floor.assets) == down


def test_stops_and_starts_are_logged_with_the_meter():
    floor = ShopFloor(usage=[2])
    outage(floor, 3, 7)
    outage(floor, 8, 9)
    floor.run(10)
    assert floor.rows("down", "age") == [(3, 6), (8, 8)]
    assert floor.rows("up", "age") == [(7, 6), (9, 8)]


def test_it_is_down_only_while_more_positions_are_out_than_it_can_do_without():
    floor = ShopFloor(redundancy=[1])
    outage(floor, 1, 8)
    outage(floor, 3, 6)
    outage(floor, 4, 5)
    floor.run(10)
    assert (floor.times("down"), floor.times("up")) == ([3], [6])


def test_redundancy_belongs_to_one_part_type_on_one_asset():
    floor = ShopFloor(usage=[1, 1], redundancy=[1, 0])
    outage(floor, 1, 9, PUMP, asset=0)
    outage(floor, 2, 9, PUMP, asset=1)
    outage(floor, 4, 5, MOTOR, asset=1)
    floor.run(10)
    assert (floor.rows("down", "asset"), floor.rows("up", "asset")) == ([(4, 1)], [(5, 1)])


def test_outages_that_overlap_are_one_stop():
    floor = ShopFloor()
    outage(floor, 1, 4, PUMP)
    outage(floor, 3, 7, MOTOR)
    floor.close_books(10)
    assert (floor.times("down"), floor.times("up")) == ([1], [7])
    assert floor.rows("downtime", "quantity") == [(10, 6)]


def test_work_stops_it_only_if_it_is_up_and_has_no_position_to_spare():
    (asset,) = ShopFloor(redundancy=[1, 0]).assets
    assert (asset.stops_for(PUMP), asset.stops_for(MOTOR)) == (False, True)
    asset.lose(Hole(PUMP, asset), 0)
    assert (asset.up, asset.stops_for(PUMP)) == (True, True)
    asset.lose(Hole(MOTOR, asset), 0)
    assert (asset.up, asset.stops_for(PUMP)) == (False, False)


def test_downtime_is_charged_at_the_price_of_the_asset_type():
    floor = ShopFloor(usage=[1, 2, 1, 1], downtime_costs=[10, 100, 1000], type_of=[1, 0, 0, 2])
    outage(floor, 1, 3, asset=0)
    outage(floor, 2, 5, asset=1)
    outage(floor, 4, 8, asset=2)
    floor.close_books(10)
    assert floor.rows("downtime", "asset_type", "quantity", "cost") == [(10, 0, 3 + 4, 70), (10, 1, 2, 200)]


def test_an_outage_is_split_among_the_periods_that_it_spans():
    floor = ShopFloor(downtime_costs=[2])
    outage(floor, 7, 21)
    for end in (10, 20, 30, 40):
        floor.close_books(end)
    assert floor.rows("downtime", "quantity", "cost") == [(10, 3, 6), (20, 10, 20), (30, 1, 2)]


@pytest.mark.parametrize(("time", "reading"), [(1, 100 + 3 * (1 + 4)), (4, 100 + 3 * 4)], ids=["up", "down"])
def test_a_meter_that_is_set_goes_on_at_the_new_usage_while_the_asset_is_up(time, reading):
    floor = ShopFloor()
    outage(floor, 2, 6)
    floor.at(time, floor.assets[0].set_meter, time, 100, 3)
    floor.run(10)
    assert floor.fleet.meters.at(floor.clock.now).tolist() == [floor.assets[0].meter(10)] == [reading]


def test_one_who_waits_for_a_start_hears_of_the_next_only_and_the_fleet_of_every_stop():
    floor = ShopFloor(usage=[1, 1])
    starts, stops = [], []
    floor.assets[1].when_up(lambda: starts.append(floor.clock.now))
    floor.fleet.on_down.append(lambda asset: stops.append((floor.clock.now, asset)))
    outage(floor, 1, 2, asset=0)
    outage(floor, 3, 4, asset=1)
    outage(floor, 5, 6, asset=1)
    floor.run(10)
    assert starts == [4]
    assert stops == [(1, 0), (3, 1), (5, 1)]
