"""A position's cycle: run, fail or fall due, wait, swap, and run again."""

import math

import pytest

from tests.entities.shop_floor import LONG, ShopFloor
from twin.entities.part_type import Status
from twin.entities.turns import Turn

COSTS = {"planned": 1, "defect": 10, "failure": 100, "inspection": 0.5}


def move_age(floor, time, position, age):
    """The review at this time sets another replacement age."""
    floor.run(time)
    position.regime.replacement_age = age
    position.follow_new_age()


# Failure


def test_a_part_fails_at_its_life_and_the_next_life_starts_when_the_swap_ends():
    floor = ShopFloor()
    floor.position([10, 4, LONG], floor.stockpoint(costs=COSTS), failure_swap=3, planned_swap=1)
    floor.run(50)
    assert floor.story() == {10: "due failed issued", 13: "restored", 17: "due failed issued", 20: "restored"}
    assert floor.rows("failed", "age", "quantity", "cost") == [(10, 10, 1, 100), (17, 4, 1, 100)]
    assert (floor.times("down"), floor.times("up")) == ([10, 17], [13, 20])


def test_a_failed_position_waits_for_its_spare_with_the_asset_down():
    floor = ShopFloor()
    stock = floor.stockpoint(0, lead_time=16)
    stock.order(1)
    floor.position([10, LONG], stock, failure_swap=3)
    floor.run(50)
    assert floor.story() == {10: "due failed stockout", 16: "issued", 19: "restored"}
    assert (floor.times("down"), floor.times("up")) == ([10], [19])


@pytest.mark.parametrize(
    ("usage", "age", "failures"), [(2, 0, [5, 10, 15]), (1, 7, [3, 13]), (0.5, 7, [6]), (0, 7, [])]
)
def test_a_part_ages_at_its_assets_usage_from_the_age_that_it_came_with(usage, age, failures):
    floor = ShopFloor(usage=[usage])
    floor.position(10, age=age)
    floor.run(20)
    assert floor.rows("failed", "age") == [(time, 10) for time in failures]


@pytest.mark.parametrize("stop", [2, 20], ids=["over before the life would end", "not over by then"])
def test_a_part_does_not_age_while_its_asset_is_down(stop):
    floor = ShopFloor()
    floor.position([10, LONG])
    floor.position([4, LONG], failure_swap=stop)
    floor.run(50)
    assert floor.rows("failed", "age", part=0) == [(10 + stop, 10)]


def test_a_redundant_part_ages_while_its_twin_is_swapped():
    floor = ShopFloor(redundancy=[1])
    floor.positions([[4, LONG], [6, LONG]], assets=[0, 0], failure_swap=5)
    floor.run(50)
    assert floor.rows("failed", "position") == [(4, 0), (6, 1)]
    assert (floor.times("down"), floor.times("up")) == ([6], [9])


def test_a_failed_unit_goes_to_the_shop_at_once_and_a_working_one_when_it_is_removed():
    floor = ShopFloor(usage=[1, 1], windows=[(20, 21)])
    stock = floor.stockpoint(0, repairer=floor.repairer(floor.shop(), LONG), lead_time=15)
    stock.order(2)
    floor.positions([[3, LONG], LONG], stock, replacement_age=10)
    floor.run(22)
    assert floor.times("issued") == [15, 20]
    assert floor.times("repair_queued") == [3, 20]


# Planned replacement


def test_a_part_is_replaced_at_the_replacement_age_unless_it_fails_first():
    floor = ShopFloor()
    stock = floor.stockpoint(costs=COSTS)
    floor.position([9, 5, LONG], stock, replacement_age=8, planned_swap=1, failure_swap=3)
    floor.run(30)
    assert floor.rows("replaced", "age", "quantity", "cost") == [(8, 8, 1, 1), (25, 8, 1, 1)]
    assert floor.rows("failed", "age") == [(14, 5)]
    assert (floor.times("down"), floor.times("up")) == ([8, 14, 25], [9, 17, 26])


def test_a_part_whose_life_is_the_replacement_age_fails_and_does_so_before_others_fall_due():
    floor = ShopFloor(usage=[1, 1], crew=1)
    floor.positions([LONG, 8], replacement_age=8, failure_swap=1)
    floor.run(10)
    assert (floor.rows("failed", "asset"), floor.rows("replaced", "asset")) == ([(8, 1)], [(9, 0)])


def test_a_part_that_starts_overdue_is_replaced_at_once():
    floor = ShopFloor()
    floor.position(age=12, replacement_age=8)
    floor.run(10)
    assert floor.rows("replaced", "age") == [(0, 12), (8, 8)]


def test_a_part_that_is_due_runs_on_until_work_can_start():
    floor = ShopFloor(windows=[(12, 13)])
    floor.position(replacement_age=8, planned_swap=1)
    floor.run(20)
    assert floor.story() == {8: "due", 12: "issued replaced", 13: "restored"}
    assert (floor.rows("replaced", "age"), floor.times("down")) == ([(12, 12)], [12])


def test_a_part_that_fails_while_it_is_due_needs_one_spare_and_no_window():
    floor = ShopFloor(windows=[(12, 13)])
    stock = floor.stockpoint(5)
    floor.position([10, LONG], stock, replacement_age=8, failure_swap=1)
    floor.run(15)
    assert floor.story() == {8: "due", 10: "failed issued", 11: "restored"}
    assert (stock.on_hand, stock.inventory_position) == (4, 4)


def test_a_block_replacement_passes_over_an_unused_part_and_one_in_work():
    floor = ShopFloor()
    position = floor.position(planned_swap=2)
    for time in (0, 5, 6, 7, 8):
        floor.at(time, position.fall_due, turn=Turn.DUE)
    floor.run(20)
    assert floor.rows("replaced", "age") == [(5, 5), (8, 1)]


def test_the_job_board_follows_the_cycle():
    floor = ShopFloor(windows=[(9, 10)])
    position = floor.position(replacement_age=2, defect_age=3, planned_swap=2)
    floor.at(4, position.inspect)
    floor.at(12.5, position.leave)
    shown = []
    for time in (1, 3, 5, 10, 12, 13):
        floor.run(time)
        shown.append(position.type.status[0])
    assert shown == [Status.RUNNING, Status.DUE, Status.FOUND, Status.STOPPED, Status.RUNNING, Status.RETIRED]


# A moved alarm


@pytest.mark.parametrize(
    ("old", "new", "replaced"),
    [(10, 7, [7, 14]), (10, 4, [5, 9, 13, 17]), (10, 12, [12]), (math.inf, 9, [9, 18]), (10, math.inf, [])],
)
def test_a_running_part_follows_the_age_that_is_set_at_time_5(old, new, replaced):
    floor = ShopFloor()
    move_age(floor, 5, floor.position(replacement_age=old), new)
    floor.run(20)
    assert floor.times("replaced") == replaced


def test_an_alarm_that_is_moved_twice_in_an_instant_rings_once():
    floor = ShopFloor()
    position = floor.position(replacement_age=10)
    floor.run(5)
    for age in (9, 7):
        position.regime.replacement_age = age
        position.follow_new_age()
    move_age(floor, 6, position, 6.5)
    floor.run(12)
    assert floor.story() == {6.5: "due issued replaced restored"}


def test_a_swap_that_starts_in_the_instant_in_which_the_alarm_moves_is_finished():
    floor = ShopFloor()
    position = floor.position(replacement_age=10, planned_swap=1)
    move_age(floor, 5, position, 7)
    position.fall_due()
    floor.run(12)
    assert floor.story() == {5: "due issued replaced", 6: "restored"}


def test_a_part_follows_a_change_of_usage():
    floor = ShopFloor()
    position = floor.position([10, LONG])
    floor.run(4)
    position.asset.set_meter(4, 4, 3)
    position.reset_alarm()
    floor.run(20)
    assert floor.rows("failed", "age") == [(6, 10)]


def test_a_job_is_withdrawn_when_the_age_moves_past_the_part():
    floor = ShopFloor(windows=[(12, 30)])
    stock = floor.stockpoint(1)
    move_age(floor, 10, floor.position(LONG, stock, replacement_age=8), 15)
    assert stock.inventory_position == 1
    floor.run(20)
    assert floor.story() == {8: "due", 10: "cancelled", 15: "due issued replaced restored"}


@pytest.mark.parametrize(("age", "also_in_a_block"), [(10, False), (15, True)])
def test_a_job_stands_if_the_part_is_still_due(age, also_in_a_block):
    floor = ShopFloor(windows=[(12, 30)])
    position = floor.position(replacement_age=8)
    if also_in_a_block:
        floor.at(9, position.fall_due)
    move_age(floor, 10, position, age)
    floor.run(20)
    assert floor.story() == {8: "due", 12: "issued replaced restored"}


# Defects and obsolescence


def test_an_inspection_finds_a_defect_only_once_it_is_there_and_may_miss_it():
    floor = ShopFloor()
    position = floor.position(LONG, floor.stockpoint(costs=COSTS), defect_age=5, detects=[False, True], planned_swap=1)
    for time in (4, 5, 6):
        floor.at(time, position.inspect)
    floor.run(20)
    assert floor.story() == {4: "inspected", 5: "inspected", 6: "defect due found inspected issued", 7: "restored"}
    assert (floor.total("inspected"), floor.rows("defect", "age", "cost")) == ((3, 1.5), [(6, 6, 10)])


def test_the_first_failure_from_the_obsolete_time_on_retires_the_position_with_no_spare():
    floor = ShopFloor()
    stock = floor.stockpoint(5, costs=COSTS)
    floor.position(10, stock, obsolete_at=21, failure_swap=1)
    floor.run(50)
    assert floor.story() == {10: "due failed issued", 11: "restored", 21: "failed retired"}
    assert floor.rows("failed", "quantity", "cost") == [(10, 1, 100), (21, 0, 100)]
    assert (floor.times("down"), stock.inventory_position) == ([10], 4)


def test_a_found_defect_retires_an_obsolete_position_and_cancels_its_planned_job():
    floor = ShopFloor(windows=[(9, 50)])
    stock = floor.stockpoint(5, costs=COSTS)
    position = floor.position(10, stock, defect_age=3, replacement_age=4, obsolete_at=6)
    floor.at(6, position.inspect)
    floor.run(50)
    assert floor.story() == {4: "due", 6: "cancelled defect found inspected retired"}
    assert floor.rows("defect", "quantity", "cost") == [(6, 0, 10)]
    assert (floor.times("down"), stock.inventory_position) == ([], 5)


# Leaving service


def test_a_part_that_leaves_service_never_fails():
    floor = ShopFloor()
    position = floor.position(10)
    floor.at(6, position.leave)
    floor.at(7, position.leave)
    floor.run(50)
    assert floor.story() == {6: "retired"}
    assert (floor.rows("retired", "age"), floor.times("down")) == ([(6, 6)], [])


def test_leaving_while_due_gives_up_the_job():
    floor = ShopFloor(windows=[(12, 50)])
    stock = floor.stockpoint(1)
    floor.at(10, floor.position(LONG, stock, replacement_age=8).leave)
    floor.run(50)
    assert floor.story() == {8: "due", 10: "cancelled retired"}
    assert stock.inventory_position == 1


def test_leaving_while_failed_ends_the_backorder_and_the_outage():
    floor = ShopFloor()
    stock = floor.stockpoint(0, lead_time=20)
    stock.order(1)
    floor.at(14, floor.position(10, stock).leave)
    floor.close_books(50)
    assert floor.story() == {10: "due failed stockout", 14: "cancelled retired"}
    assert floor.rows("shortage", "quantity") == floor.rows("downtime", "quantity") == [(50, 4)]
    assert (stock.on_hand, stock.inventory_position) == (1, 1)


def test_leaving_in_the_middle_of_a_swap_frees_the_asset_and_the_crew():
    floor = ShopFloor(usage=[1, 1], crew=1)
    leaving, _ = floor.positions([10, [11, LONG]], failure_swap=5)
    floor.at(12, leaving.leave)
    floor.run(50)
    assert floor.rows("issued", "asset") == [(10, 0), (12, 1)]
    assert floor.rows("restored", "asset") == [(17, 1)]
    assert floor.rows("up", "asset") == [(12, 0), (17, 1)]


@pytest.mark.parametrize("back", [6, 8])
def test_a_position_that_comes_back_lives_only_the_new_parts_life(back):
    floor = ShopFloor()
    position = floor.position([10, LONG])
    floor.at(6, position.leave)
    floor.at(back, position.install, 2, math.inf, 9)
    floor.at(back, position.start)
    floor.run(50)
    assert floor.rows("failed", "age") == [(back + 7, 9)]
    assert floor.times("restored") == [back + 7]
