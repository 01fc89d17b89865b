"""A repair shop: its benches, its choice of the next unit, and scrap. Outside demands bring the broken units."""

import math

import pytest

from tests.entities.shop_floor import ShopFloor


def shelves(floor, shop, on_hand, repair_time=10):
    """A stockpoint for each name in `on_hand`, all of which use this shop."""
    return [
        floor.stockpoint(count, name=name, repairer=floor.repairer(shop, repair_time))
        for name, count in on_hand.items()
    ]


def emptiest_first(time, parts, queue_of, on_benches):
    return [queue_of(part).net for part in parts]


@pytest.mark.parametrize(
    ("servers", "started"), [(0, []), (1, [1, 11, 21, 31]), (2, [1, 2, 11, 12]), (math.inf, [1, 2, 3, 4])]
)
def test_each_bench_takes_one_unit_at_a_time(servers, started):
    floor = ShopFloor()
    (pumps,) = shelves(floor, floor.shop(servers), {"pump": 4})
    floor.outside_demands(pumps, 1, 2, 3, 4)
    floor.run(50)
    assert floor.times("repair_queued") == [1, 2, 3, 4]
    assert floor.times("repair_started") == started
    assert floor.times("repaired") == [time + 10 for time in started]
    assert (pumps.on_hand, pumps.in_repair) == (len(started), 4 - len(started))


def test_a_bench_that_has_stood_idle_is_still_one_bench():
    floor = ShopFloor()
    (pumps,) = shelves(floor, floor.shop(1), {"pump": 4})
    floor.outside_demands(pumps, 1, 20, 20)
    floor.run(50)
    assert floor.times("repair_started") == [1, 20, 30]


def test_of_two_benches_that_finish_together_one_takes_the_last_unit_and_the_other_stays_free():
    floor = ShopFloor()
    (pumps,) = shelves(floor, floor.shop(2), {"pump": 4})
    floor.outside_demands(pumps, 1, 1, 2, 15, 16)
    floor.run(50)
    assert floor.times("repair_started") == [1, 1, 11, 15, 21]


def test_a_types_oldest_unit_goes_first_however_long_it_takes():
    floor = ShopFloor()
    (pumps,) = shelves(floor, floor.shop(), {"pump": 4}, repair_time=[5, 20, 0, 1])
    floor.outside_demands(pumps, 1, 2, 3, 4)
    floor.run(50)
    assert floor.times("repaired") == [6, 26, 26, 27]


def test_a_repaired_unit_is_charged_when_it_is_done_and_serves_the_demand_that_waits():
    floor = ShopFloor()
    pumps = floor.stockpoint(0, repairer=floor.repairer(floor.shop(), 10), costs={"repair": 3, "unit": 100})
    floor.outside_demands(pumps, 1)
    floor.run(50)
    assert floor.rows("repaired", "quantity", "cost") == [(11, 1, 3)]
    assert (floor.times("issued"), floor.times("received")) == ([11], [])


# The next unit


def test_the_lowest_score_goes_next_and_no_repair_is_interrupted():
    floor = ShopFloor()
    pumps, radios = shelves(floor, floor.shop(rank=emptiest_first), {"pump": 9, "radio": 1})
    floor.outside_demands(pumps, 1, 2)
    floor.outside_demands(radios, 3)
    floor.run(50)
    assert floor.rows("repair_started", "part") == [(1, 0), (11, 1), (21, 0)]


def test_an_idle_bench_chooses_among_all_the_units_of_an_instant():
    floor = ShopFloor()
    pumps, radios = shelves(floor, floor.shop(rank=emptiest_first), {"pump": 9, "radio": 1})
    floor.outside_demands(pumps, 1)
    floor.outside_demands(radios, 1)
    floor.run(50)
    assert floor.rows("repair_started", "part") == [(1, 1), (11, 0)]


def test_the_policy_sees_the_queues_and_the_other_benches_once_the_finished_unit_is_in_stock():
    floor = ShopFloor()
    seen = []

    def rank(time, parts, queue_of, on_benches):
        queues = list(map(queue_of, parts))
        waiting = {queue.part: (queue.units, queue.since, queue.stock.on_hand, queue.net) for queue in queues}
        seen.append((time, waiting, {part: count for part, count in on_benches.items() if count}))
        return [queue.since for queue in queues]

    pumps, radios = shelves(floor, floor.shop(2, rank), {"pump": 5, "radio": 0})
    floor.outside_demands(pumps, 1, 4, 5)
    floor.outside_demands(radios, 2, 3)
    floor.run(11.5)
    assert seen == [(11, {"pump": (2, 4, 3, 3), "radio": (1, 3, 0, -2)}, {"radio": 1})]


@pytest.mark.parametrize(("lot", "part"), [(0, 2), (0.49, 2), (0.5, 0), (0.99, 0)])
def test_the_lot_decides_among_the_tied_types_only_in_the_order_of_their_waiting(lot, part):
    floor = ShopFloor()
    shop = floor.shop(rank=emptiest_first, lot=lot)
    pumps, radios, seals = shelves(floor, shop, {"pump": 1, "radio": 9, "seal": 1})
    floor.outside_demands(radios, 1, 2)
    floor.outside_demands(seals, 3)
    floor.outside_demands(pumps, 4)
    floor.run(12)
    assert floor.rows("repair_started", "part") == [(1, 1), (11, part)]


def test_a_type_has_waited_only_as_long_as_its_oldest_unit():
    floor = ShopFloor()
    shop = floor.shop(rank=lambda time, parts, *_: [0] * len(parts), lot=0)
    pumps, radios = shelves(floor, shop, {"pump": 9, "radio": 9})
    floor.outside_demands(pumps, 1, 2, 4)
    floor.outside_demands(radios, 3)
    floor.run(50)
    assert floor.rows("repair_started", "part") == [(1, 0), (11, 0), (21, 1), (31, 0)]


# Scrap


def test_a_scrapped_unit_takes_no_bench_never_comes_back_and_moves_no_other_units_time():
    floor = ShopFloor()
    pumps = floor.stockpoint(3, repairer=floor.repairer(floor.shop(), [5, 20, 7], scrap=[False, True, False]))
    floor.outside_demands(pumps, 1, 2, 3)
    floor.run(50)
    assert (floor.times("scrapped"), floor.times("repair_queued")) == ([2], [1, 3])
    assert floor.times("repaired") == [6, 13]
    assert (pumps.on_hand, pumps.in_repair) == (2, 0)


def test_of_several_units_the_shop_promises_only_those_that_it_can_repair():
    floor = ShopFloor()
    repairer = floor.repairer(floor.shop(), 5, scrap=[True, False, True, False])
    stock = floor.stockpoint(0, repairer=repairer)
    assert stock.repairer.supply(stock, 5) == 3
    assert (floor.total("scrapped")[0], floor.total("repair_queued")[0]) == (2, 3)
