"""Over random trees of sites, audited from the log alone: no unit is lost or made, and none lies idle in vain."""

import tempfile
from collections import Counter
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulation.test_invariants import REVIEW, durations, table

DRAINED = 4000  # long after the last demand

REORDER = table({"policy": ["min-max"], "min": [-1, 1], "max": [1, 4], "review": REVIEW})


@st.composite
def scenarios(draw):
    names = [f"s{number}" for number in range(draw(st.integers(2, 5)))]
    sites = {}
    for number, name in enumerate(names):
        others = [other for other in names if other != name]
        lateral = table({"from": st.lists(st.sampled_from(others), min_size=1, unique=True)}, transit=durations(0, 2))
        sites[name] = draw(table(lateral=lateral, crew=table(size=[1]), windows=[{"every": 20, "length": 5}]))
        if number and draw(st.integers(0, 4)):
            sites[name] |= {"supplier": draw(st.sampled_from(names[:number])), "transit": draw(durations(0, 3))}
            sites[name] |= draw(table(parts=table({"a": table({"reorder": REORDER})})))

    def by_site(*values):
        return st.dictionaries(st.sampled_from(names), st.sampled_from(values))

    local = table({"share": [0.4, 1.0]}, time=durations(0, 4))
    repair = table({"shop": ["shop"]}, time=durations(0, 5), scrap=[0.3], return_time=durations(2), local=local)
    part = table(
        {"life": durations(10, 25), "stock": by_site(0, 1, 3)},
        per_asset=[2],
        in_place=[True],
        obsolete=durations(60),
        outside_demand=by_site(0.1),
        on_order=by_site(1, 2),
        lead_time=durations(0, 10),
        pack_size=[3],
        swap_time=durations(0, 2),
        repair=repair,
        reorder=REORDER,
        replacement=table({"policy": ["age"], "age": [8]}),
    )
    parts = draw(table({"a": part}, b=part))
    for each in parts.values():
        each |= draw(table(in_repair=by_site(1, 2))) if "repair" in each else {}
    return {
        "horizon": 120,
        "period": draw(st.sampled_from([10, 35])),
        "replications": 1,
        "seed": draw(st.integers(0, 999)),
        "sites": dict(draw(st.permutations(list(sites.items())))),
        "fleet": {"assets": draw(by_site(1, 2))},
        "shops": {"shop": draw(table(servers=[1], site=names))},
        "parts": parts,
    }


class Books:
    """Where the units of one part type are."""

    def __init__(self, part, sites):
        self.part, self.sites = part, sites
        self.shelf, self.outside, self.owed, self.failed = (Counter() for _ in range(4))
        self.on_order, self.integrals = Counter(), Counter()
        self.failures = set()
        self.moving = sum(units for site, units in part.get("on_order", {}).items() if "supplier" in sites[site])
        self.broken = sum(part.get("in_repair", {}).values())  # and not yet back on a shelf
        self.in_shops = self.sideways = self.on_loan = 0

    def apply(self, row):
        site, units, spot = row.site, row.quantity, (row.asset, row.position)
        if row.event in ("failed", "replaced", "outside_demand") and "repair" in self.part:
            self.broken += units
        self.shelf[site] += units * (row.event in ("stocked", "received", "repaired", "arrived", "transferred"))
        self.shelf[site] -= units * (row.event in ("issued", "shipped", "lent", "repaid"))
        self.on_order[site] += units * (
            (row.event in ("ordered", "requested")) - (row.event in ("received", "arrived"))
        )
        self.moving += units * ((row.event == "shipped") - (row.event == "arrived"))
        self.owed[site] += units * ((row.event == "site_demand") - (row.event == "shipped"))
        self.sideways += (row.event in ("lent", "repaid")) - (row.event == "transferred")
        self.on_loan += (row.event == "lent") - (row.event == "repaid")
        self.broken -= row.event in ("repaired", "scrapped")
        self.in_shops += (row.event == "repair_queued") - (row.event == "repaired")
        if row.event == "failed" and units:
            self.failed[site] += 1
        elif row.event == "outside_demand":
            self.outside[site] += 1
        elif row.event == "issued" and not isinstance(row.asset, str):
            self.outside[site] -= 1
        elif row.event == "issued" and spot in self.failures:
            self.failed[site] -= 1
            self.failures.remove(spot)
        if row.event == "failed" and units:
            self.failures.add(spot)
        assert min(self.shelf[site], self.moving, self.sideways, self.on_loan, self.in_shops, self.owed[site]) >= 0

    def check(self, length):
        """Nothing was logged for so long."""
        assert self.in_shops <= self.broken
        below = [site for site, table in self.sites.items() if "supplier" in table]
        assert sum(self.on_order[site] for site in below) == self.owed.total() + self.moving
        short = {site: self.failed[site] + self.outside[site] - self.shelf[site] for site in self.sites}
        for site, own in self.sites.items():
            assert not (self.owed[site] and self.shelf[site] > self.failed[site]), "a supplier keeps an ordered unit"
            if short[site] > self.sideways:
                assert all(short[lender] >= 0 for lender in own.get("lateral", {}).get("from", ())), "nobody lends"
            self.integrals[site, "on_hand"] += length * self.shelf[site]
            self.integrals[site, "backorders"] += length * max(short[site], 0)


def run(scenario):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
        result = twin.run(Path(folder, "case.toml"), out=Path(folder, "out"), workers=1)
        return result.events, result.summary


def audited(scenario):
    events, summary = run(scenario)
    found = {}
    for name, part in scenario["parts"].items():
        found[name] = books = Books(part, scenario["sites"])
        now = 0
        for row in events[events["part"] == name].itertuples():
            if row.time > now:
                books.check(row.time - now)
                now = row.time
            books.apply(row)
        books.check(scenario["horizon"] - now)
        for (site, measure), area in books.integrals.items():
            shown = summary["sites"][site]["parts"].get(name, {measure: {"mean": 0}})[measure]["mean"]
            assert shown == pytest.approx(area / scenario["horizon"], abs=1e-9)
    return events, found


def check_all_come_home(scenario):
    """Once every position is obsolete and all is repaired, each unit is on a shelf: none is left on the road."""
    for part in scenario["parts"].values():
        part |= {"obsolete": 60, "outside_demand": {}, "replacement": {"policy": "on-failure"}}
    events, found = audited(scenario | {"horizon": DRAINED, "period": 500})
    for name, books in found.items():
        part = scenario["parts"][name]
        units = events[events["part"] == name].groupby("event")["quantity"].sum().to_dict()
        opening = sum(sum(part.get(key, {}).values()) for key in ("stock", "in_repair"))
        opening += sum(count for site, count in part.get("on_order", {}).items() if "supplier" in books.sites[site])
        lost = units.get("scrapped", 0) if "repair" in part else units.get("failed", 0)
        assert (books.moving, books.sideways, books.broken) == (0, 0, 0)
        assert books.shelf.total() - books.failed.total() == opening + units.get("received", 0) - lost


@settings(max_examples=40)
@given(scenarios())
def test_the_books_of_every_site_balance(scenario):
    audited(scenario)
    check_all_come_home(scenario)


@pytest.mark.slow
@settings(max_examples=1200)
@given(scenarios())
def test_the_same_on_many_more_trees(scenario):
    audited(scenario)
    check_all_come_home(scenario)
