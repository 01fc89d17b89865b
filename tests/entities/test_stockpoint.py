"""A stockpoint and its suppliers: issues, backorders, orders and accounts."""

import pytest

from tests.entities.shop_floor import LONG, ShopFloor
from twin.policies.decisions import Levels


def counts(stock):
    view = stock.view()
    return view.on_hand, view.on_order, view.in_repair, view.backorders, view.position


# Demand


def test_demand_is_served_from_the_shelf_and_then_waits_for_a_delivery():
    floor = ShopFloor()
    stock = floor.stockpoint(2, lead_time=10)
    stock.order(2)
    floor.outside_demands(stock, 1, 2, 3, 4, 5)
    floor.run(9)
    assert counts(stock) == (0, 2, 0, 3, -1)
    floor.run(20)
    assert counts(stock) == (0, 0, 0, 1, -1)
    assert (floor.times("issued"), floor.times("stockout")) == ([1, 2, 10, 10], [3, 4, 5])


def test_a_delivery_is_on_the_shelf_for_a_demand_of_the_same_instant():
    floor = ShopFloor()
    stock = floor.stockpoint(0, lead_time=5)
    floor.outside_demands(stock, 5)
    stock.order(1)
    floor.run(10)
    assert (floor.times("issued"), floor.times("stockout")) == ([5], [])


def test_outside_customers_come_at_the_drawn_intervals():
    floor = ShopFloor()
    stock = floor.stockpoint()
    floor.clock.process(stock.outside_demand(iter([2, 0, 5, LONG]).__next__))
    floor.run(20)
    assert floor.times("outside_demand") == floor.times("issued") == [2, 2, 7]


def test_a_due_job_comes_off_the_position_at_once_and_off_the_shelf_when_it_starts():
    stock = ShopFloor().stockpoint(3)
    stock.claim()
    stock.claim()
    assert (stock.on_hand, stock.inventory_position, stock.free) == (3, 1, 1)
    stock.issue(stock.place, failed=False)
    assert (stock.on_hand, stock.inventory_position, stock.free) == (2, 1, 1)
    stock.withdraw()
    assert (stock.on_hand, stock.inventory_position, stock.free) == (2, 2, 2)


def test_only_failures_and_outside_demand_are_backorders_and_cost_shortage():
    floor = ShopFloor(usage=[1, 1])
    stock = floor.stockpoint(0, lead_time=10, costs={"shortage": 100})
    stock.order(3)
    floor.positions([LONG, [3, LONG]], stock, replacement_age=4)
    floor.outside_demands(stock, 8)
    floor.run(9)
    assert counts(stock) == (0, 3, 0, 2, 0)
    floor.close_books(12)
    assert floor.total("shortage") == (7 + 2, 900)


def test_a_failure_that_waits_only_for_the_crew_is_no_backorder_but_the_next_is():
    floor = ShopFloor(usage=[1, 1], crew=0)
    floor.positions([2, 7], floor.stockpoint(1))
    floor.close_books(10)
    assert floor.times("stockout") == [7]
    assert floor.rows("shortage", "quantity") == [(10, 3)]


# Reordering


@pytest.mark.parametrize(
    ("on_hand", "levels", "lots", "ordered"),
    [
        (3, Levels(min=2, max=6), {}, []),
        (2, Levels(min=2, max=6), {}, [4]),
        (0, Levels(min=2, max=6), {}, [6]),
        (2, Levels(min=2, max=2), {"min_order": 5}, []),
        (0, Levels(min=-1, max=6), {}, []),
        (2, Levels(min=2, quantity=5), {}, [5]),
        (0, Levels(min=4, quantity=2), {}, [6]),
        (2, Levels(min=2, max=6), {"pack_size": 3}, [6]),
        (2, Levels(min=2, max=6), {"min_order": 7, "pack_size": 3}, [9]),
        (0, None, {}, []),
    ],
)
def test_a_review_orders_at_or_below_the_level_and_only_once(on_hand, levels, lots, ordered):
    floor = ShopFloor()
    stock = floor.stockpoint(on_hand, lead_time=5, lots=lots)
    stock.levels = levels
    stock.reorder()
    stock.reorder()
    assert floor.rows("ordered", "quantity") == [(0, quantity) for quantity in ordered]


@pytest.mark.parametrize(("continuous", "orders"), [(True, [(2, 2), (4, 2)]), (False, [(10, 5)])])
def test_continuous_review_orders_at_the_demand_and_periodic_review_at_the_review(continuous, orders):
    floor = ShopFloor()
    stock = floor.stockpoint(3, lead_time=20, continuous=continuous)
    stock.levels = Levels(min=1, max=3)
    floor.outside_demands(stock, 1, 3, 4)
    floor.at(2, stock.claim)
    floor.at(5, stock.claim)
    floor.run(10)
    stock.reorder()
    assert floor.rows("ordered", "quantity") == orders


def test_running_parts_that_the_levels_count_as_demand_bring_the_order_forward():
    floor = ShopFloor()
    stock = floor.stockpoint(4)
    stock.levels = Levels(min=2, max=6, age=50, batch_age=40)
    stock.aged = ["older"]
    stock.reorder()
    assert floor.times("ordered") == []
    stock.aged = ["older", "old"]
    stock.batched = ["older", "old", "nearly old"]
    stock.reorder()
    assert floor.rows("ordered", "quantity") == [(0, 6 - (4 - 3))]


def test_only_the_units_that_are_scrapped_are_ordered_again():
    floor = ShopFloor()
    repairer = floor.repairer(floor.shop(), 20, scrap=[False, True, False])
    stock = floor.stockpoint(3, lead_time=20, repairer=repairer, continuous=True)
    stock.levels = Levels(min=2, max=3)
    floor.outside_demands(stock, 1, 2, 3)
    floor.run(10)
    assert floor.rows("ordered", "quantity") == [(2, 1)]
    assert counts(stock) == (0, 1, 2, 0, 3)


# Suppliers


def test_each_order_has_its_own_lead_time_so_orders_cross():
    floor = ShopFloor()
    stock = floor.stockpoint(0, lead_time=[10, 3])
    floor.at(1, stock.order, 5)
    floor.at(2, stock.order, 2)
    floor.run(6)
    assert counts(stock) == (2, 5, 0, 0, 7)
    floor.run(20)
    assert floor.rows("received", "quantity") == [(5, 2), (11, 5)]


def test_with_no_lead_time_a_demand_is_served_by_its_own_order_in_the_same_instant():
    floor = ShopFloor()
    stock = floor.stockpoint(0, lead_time=0, continuous=True)
    stock.levels = Levels(min=-1, max=0)
    floor.outside_demands(stock, 4)
    floor.close_books(10)
    assert floor.times("ordered") == floor.times("received") == floor.times("issued") == [4]
    assert floor.times("shortage") == floor.times("holding") == []


def test_any_supplier_will_do_even_one_that_ships_short_and_in_parts():
    floor = ShopFloor()

    class Rationing:
        """It takes on two units of an order at most, and sends one a day."""

        def supply(self, stock, quantity):
            accepted = min(quantity, 2)
            for days in range(1, accepted + 1):
                floor.deliver(floor.clock.now + days, stock, 1)
            return accepted

    stock = floor.stockpoint(0, supplier=Rationing())
    stock.levels = Levels(min=2, max=3)
    stock.reorder()
    assert counts(stock) == (0, 2, 0, 0, 2)
    floor.run(10)
    stock.reorder()
    floor.run(20)
    assert floor.rows("ordered", "quantity") == [(0, 3), (10, 1)]
    assert floor.rows("received", "quantity") == [(1, 1), (2, 1), (11, 1)]
    assert counts(stock) == (3, 0, 0, 0, 3)


# Accounts


def test_an_order_is_charged_when_it_is_placed_its_units_on_delivery_and_holding_by_period():
    floor = ShopFloor()
    stock = floor.stockpoint(2, lead_time=6, costs={"order": 50, "unit": 7, "holding": 0.5})
    stock.levels = Levels(min=2, max=5)
    stock.reorder()
    floor.outside_demands(stock, 4)
    floor.close_books(10)
    floor.close_books(20)
    assert (floor.rows("ordered", "cost"), floor.rows("received", "cost")) == ([(0, 50)], [(6, 21)])
    assert floor.rows("holding", "quantity", "cost") == [(10, 2 * 4 + 1 * 2 + 4 * 4, 13), (20, 40, 20)]


def test_an_unlimited_shelf_is_never_short_holds_nothing_and_pays_for_each_unit_that_it_loses():
    floor = ShopFloor()
    repairer = floor.repairer(floor.shop(), 1, scrap=[True, False, True])
    stock = floor.stockpoint(repairer=repairer, costs={"unit": 7, "holding": 1})
    floor.outside_demands(stock, 1, 2, 3)
    floor.close_books(10)
    assert floor.times("issued") == [1, 2, 3]
    assert floor.rows("received", "cost") == [(1, 7), (3, 7)]
    assert floor.times("stocked") == floor.times("stockout") == floor.times("holding") == []


def test_every_unit_is_accounted_for():
    """Failures at 4 and 8 empty the shelf, so the one at 12 waits for the first repair. The second unit is scrap."""
    floor = ShopFloor()
    repairer = floor.repairer(floor.shop(), 10, scrap=[False, True, False])
    stock = floor.stockpoint(2, lead_time=9, repairer=repairer, continuous=True)
    stock.levels = Levels(min=1, max=2)
    floor.position([4, 4, 4, LONG], stock)
    expected = {  # on hand, on order, in repair, backorders, position
        3: (2, 0, 0, 0, 2),
        5: (1, 0, 1, 0, 2),
        9: (0, 1, 1, 0, 2),
        13: (0, 1, 2, 1, 2),
        15: (0, 1, 1, 0, 2),
        18: (1, 0, 1, 0, 2),
        25: (2, 0, 0, 0, 2),
    }
    for time, books in expected.items():
        floor.run(time)
        assert counts(stock) == books, time
        came_in = sum(floor.total(event)[0] for event in ("stocked", "received", "repaired"))
        assert came_in - floor.total("issued")[0] == stock.on_hand, time


@pytest.mark.parametrize(("delivered", "issued", "stockouts"), [(1, [(10, 0)], [3, 10]), (2, [(10, 0), (10, -1)], [3])])
def test_a_waiting_failure_goes_before_outside_demand_that_comes_with_the_delivery(delivered, issued, stockouts):
    floor = ShopFloor()
    stock = floor.stockpoint(0)
    floor.position([3, LONG], stock)
    floor.deliver(10, stock, delivered)
    floor.outside_demands(stock, 10)
    floor.run(20)
    assert floor.rows("issued", "asset") == issued
    assert floor.times("stockout") == stockouts
