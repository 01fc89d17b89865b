"""Which job starts when: hands, priorities, spares, shifts and windows. A job's start is its spare's issue."""

import math

import pytest

from tests.entities.shop_floor import LONG, ShopFloor
from twin.entities.job import Reason
from twin.entities.turns import Turn


def raise_jobs(floor, jobs, stock=None, takes=10, assets=None, **options):
    """Each job is a time and a kind. It has a position to itself, on the asset of its number unless `assets` say."""
    lives = [[time, LONG] if kind == "failure" else LONG for time, kind in jobs]
    positions = floor.positions(lives, stock, assets=assets, planned_swap=takes, failure_swap=takes, **options)
    for position, (time, kind) in zip(positions, jobs, strict=True):
        if kind != "failure":
            floor.at(time, position.raise_job, Reason[kind.upper()], turn=Turn.DUE)
    return positions


def starts(floor):
    """Each start's time and asset. An outside demand has the asset -1."""
    floor.close_books(100)
    return floor.rows("issued", "asset")


@pytest.mark.parametrize(
    ("size", "times"), [(0, []), (1, [1, 11, 21, 31]), (2, [1, 2, 11, 12]), (math.inf, [1, 2, 3, 4])]
)
def test_as_many_jobs_are_in_work_as_there_are_hands(size, times):
    floor = ShopFloor(usage=[1] * 4, crew=size)
    raise_jobs(floor, [(time, "failure") for time in (1, 2, 3, 4)])
    assert starts(floor) == [(time, asset) for asset, time in enumerate(times)]


def test_failures_go_first_then_defects_then_planned_work_each_oldest_first_and_none_interrupts():
    floor = ShopFloor(usage=[1] * 7, crew=1)
    jobs = [
        (1, "planned"),
        (3, "planned"),
        (2, "planned"),
        (5, "defect"),
        (4, "defect"),
        (7, "failure"),
        (6, "failure"),
    ]
    raise_jobs(floor, jobs)
    assert starts(floor) == [(1, 0), (11, 6), (21, 5), (31, 4), (41, 3), (51, 2), (61, 1)]


def test_the_order_holds_across_part_types():
    floor = ShopFloor(usage=[1] * 5, crew=1)
    raise_jobs(floor, [(1, "planned"), (2, "planned"), (4, "planned")], assets=[0, 1, 2])
    raise_jobs(floor, [(3, "planned"), (5, "failure")], assets=[3, 4])
    assert starts(floor) == [(1, 0), (11, 4), (21, 1), (31, 3), (41, 2)]


@pytest.mark.parametrize(("kind", "order"), [("failure", [2, 1]), ("planned", [1, 2])])
def test_a_hand_that_is_freed_as_a_job_arises_goes_to_the_most_urgent(kind, order):
    floor = ShopFloor(usage=[1] * 3, crew=1)
    raise_jobs(floor, [(1, "planned"), (2, "planned"), (11, kind)])
    assert starts(floor) == [(1, 0), (11, order[0]), (21, order[1])]


def test_a_waiting_job_moves_up_when_its_part_fails_and_is_done_once():
    floor = ShopFloor(usage=[1] * 3, crew=1)
    *_, last = raise_jobs(floor, [(1, "planned"), (2, "planned"), (5, "failure")])
    floor.at(3, last.fall_due)
    assert starts(floor) == [(1, 0), (11, 2), (21, 1)]


def test_a_withdrawn_job_gives_up_its_place():
    floor = ShopFloor(usage=[1] * 3, crew=1)
    _, second, _ = raise_jobs(floor, [(1, "planned"), (2, "planned"), (3, "planned")])
    floor.at(5, second.withdraw_job)
    assert starts(floor) == [(1, 0), (11, 2)]


# Spares


def test_a_job_with_no_spare_holds_up_no_hand():
    floor = ShopFloor(usage=[1] * 3, crew=1)
    empty = floor.stockpoint(0, lead_time=15)
    empty.order(1)
    raise_jobs(floor, [(1, "failure")], empty)
    raise_jobs(floor, [(2, "planned"), (3, "planned")], assets=[1, 2])
    assert starts(floor) == [(2, 1), (12, 2), (22, 0)]


def test_spares_go_to_failures_then_outside_demand_then_defects_then_planned_work():
    floor = ShopFloor(usage=[1] * 3)
    stock = floor.stockpoint(0, lead_time=[10, 20, 30, 40])
    for _ in range(4):
        stock.order(1)
    raise_jobs(floor, [(1, "planned"), (2, "defect"), (4, "failure")], stock)
    floor.outside_demands(stock, 3)
    assert starts(floor) == [(10, 2), (20, -1), (30, 1), (40, 0)]


def test_no_spare_is_reserved_for_a_job_that_waits():
    floor = ShopFloor(usage=[1] * 2, windows=[(20, 30)])
    raise_jobs(floor, [(1, "planned"), (5, "failure")], floor.stockpoint(1))
    assert starts(floor) == [(5, 1)]


def test_waiting_is_put_down_to_the_window_then_the_spare_then_the_crew():
    floor = ShopFloor(crew=0, windows=[(3, 50)])
    stock = floor.stockpoint(0, lead_time=8)
    stock.order(1)
    floor.shifts((15, 1))
    raise_jobs(floor, [(1, "planned")], stock)
    assert starts(floor) == [(15, 0)]
    assert [floor.total(f"waiting_{cause}")[0] for cause in ("window", "spare", "crew")] == [2, 5, 7]


# Shifts


def test_a_shift_starts_as_many_waiting_jobs_as_it_has_hands():
    floor = ShopFloor(usage=[1] * 3, crew=0)
    floor.shifts((8, 2))
    raise_jobs(floor, [(1, "failure"), (2, "failure"), (3, "failure")])
    assert starts(floor) == [(8, 0), (8, 1), (18, 2)]


def test_work_in_hand_outlasts_its_shift_and_counts_against_a_smaller_one():
    floor = ShopFloor(usage=[1] * 3, crew=2)
    floor.shifts((5, 1))
    raise_jobs(floor, [(1, "failure"), (3, "failure"), (4, "failure")])
    assert starts(floor) == [(1, 0), (3, 1), (13, 2)]
    assert floor.times("restored") == [11, 13, 23]


def test_a_failure_at_the_end_of_a_shift_waits_for_the_next():
    floor = ShopFloor(crew=1)
    floor.shifts((5, 0), (20, 1))
    raise_jobs(floor, [(5, "failure")])
    assert starts(floor) == [(20, 0)]


# Windows


@pytest.mark.parametrize(
    ("job", "failures_wait", "start"),
    [
        ((1, "planned"), False, 10),
        ((1, "defect"), False, 10),
        ((12, "planned"), False, 12),
        ((15, "planned"), False, 40),
        ((1, "failure"), False, 1),
        ((1, "failure"), True, 10),
    ],
)
def test_work_starts_in_a_window_which_leaves_out_its_end(job, failures_wait, start):
    floor = ShopFloor(windows=[(10, 15), (40, 45)], failures_wait=failures_wait)
    raise_jobs(floor, [job])
    assert starts(floor) == [(start, 0)]


def test_a_window_closes_on_work_in_hand_and_defers_the_rest():
    floor = ShopFloor(usage=[1] * 2, crew=1, windows=[(10, 15), (40, 50)])
    raise_jobs(floor, [(1, "planned"), (2, "planned")])
    assert starts(floor) == [(10, 0), (40, 1)]
    assert (floor.rows("overran", "asset"), floor.rows("deferred", "asset")) == ([(15, 0)], [(15, 1)])


@pytest.mark.parametrize(("due", "start"), [(15, 15), (16, 40)])
def test_work_that_may_not_overrun_starts_only_if_it_fits(due, start):
    floor = ShopFloor(windows=[(10, 25), (40, 55)])
    raise_jobs(floor, [(due, "planned")], overrun=False)
    assert starts(floor) == [(start, 0)]


def test_a_window_is_charged_once_for_each_asset_that_is_worked_on():
    floor = ShopFloor(usage=[1] * 3, windows=[(10, 15), (20, 25), (40, 45)], cost=7)
    jobs = [(1, "planned"), (2, "planned"), (3, "planned"), (30, "planned")]
    raise_jobs(floor, jobs, takes=1, assets=[0, 0, 1, 1])
    assert starts(floor) == [(10, 0), (10, 0), (10, 1), (40, 1)]
    assert floor.rows("docked", "asset", "cost") == [(10, 0, 7), (10, 1, 7), (40, 1, 7)]


def test_the_cap_on_assets_out_counts_failures_and_holds_back_only_other_work():
    floor = ShopFloor(usage=[1] * 4, max_out=1)
    raise_jobs(floor, [(1, "planned"), (2, "planned"), (3, "failure"), (4, "defect")])
    assert starts(floor) == [(1, 0), (3, 2), (13, 3), (23, 1)]


def test_the_cap_does_not_hold_a_failure_whose_asset_runs_on_its_last_part():
    floor = ShopFloor(usage=[1] * 2, redundancy=[0, 1], max_out=1)
    raise_jobs(floor, [(1, "planned")])
    raise_jobs(floor, [(2, "failure")], assets=[1])
    assert starts(floor) == [(1, 0), (2, 1)]
