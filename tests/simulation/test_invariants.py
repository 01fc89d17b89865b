"""Invariants over random scenarios, audited from the parquet log alone."""

import math
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import twin

HORIZON = 120


def durations(*means):
    """Whole fixed times make many events share an instant, which is where the order of events matters."""
    mean = st.sampled_from(means)
    positive = mean.filter(bool)
    return st.one_of(
        mean,
        positive.map(lambda mean: {"dist": "exponential", "mean": mean}),
        positive.map(lambda mean: {"dist": "weibull", "shape": 2.5, "scale": mean}),
        mean.map(lambda mean: {"dist": "empirical", "values": [0, mean + 1, 2 * mean + 1]}),
    )


def table(required=None, **optional):
    def strategies(values):
        return {key: st.sampled_from(value) if isinstance(value, list) else value for key, value in values.items()}

    return st.fixed_dictionaries(strategies(required or {}), optional=strategies(optional))


REVIEW = ["periodic", "continuous"]
COSTS = ("planned", "failure", "defect", "inspection", "holding", "shortage", "order", "unit", "repair")
PARTS = st.builds(
    lambda life, rest: life | rest,
    table({"life": durations(10, 25)}) | table({"defect": durations(10, 20), "delay": durations(0, 10)}),
    table(
        {"costs": table({kind: [1, 2.5, 30] for kind in COSTS}), "per_asset": [1, 2, 3]},
        needed=[1],
        ages=["steady", 4],
        obsolete=durations(60),
        outside_demand=[0.2],
        stock=[0, 1, 4],
        lead_time=durations(0, 5, 15),
        swap_time=table(planned=durations(0, 1, 5), failure=durations(0, 2, 5)),
        repair=table({"shop": ["depot"]}, time=durations(0, 5), scrap=[0.3, 1.0]),
        learning=table({"estimator": ["mle"]}, prior=durations(10)),
        replacement=table({"policy": ["age"], "age": [5, 10, "optimal"]}, tolerance=[{"dist": "normal", "range": 0.3}])
        | table({"policy": ["block"], "every": [10, 15]}),
        inspection=table({"policy": ["block"], "every": [5, 10]}, detection=[0.5], time=durations(1))
        | table({"policy": ["age-based"], "every": [5], "min_gap": [7]}),
        reorder=table({"policy": ["min-max"], "min": [-1, 1], "max": [1, 4], "review": REVIEW})
        | table({"policy": ["base-stock"], "level": [0, 3], "review": REVIEW})
        | table({"policy": ["fixed-quantity"], "min": [0, 2], "quantity": [1, 3], "review": REVIEW}),
    ),
)
SCENARIOS = table(
    {
        "horizon": [HORIZON],
        "period": [5, 10, 35],
        "warmup": [0, 12, 20],
        "replications": [1],
        "seed": st.integers(0, 999),
        "fleet": table({"assets": [1, 2, 4], "downtime_cost": [7]}, usage=[0.5, 1.3]),
        "crew": table(size=[1, 2]),
        "inspectors": table(size=[1]),
        "shops": table({"depot": table(servers=[0, 1, 2])}),
        "parts": table({"a": PARTS}, b=PARTS, c=PARTS),
    },
    windows=table({"every": [20], "length": [1, 5]}, stagger=[True], blackout=[[[38, 63]]]),
)


class Audit:
    """Keeps its own books from the rows of a log."""

    def __init__(self, scenario):
        self.scenario, self.parts = scenario, scenario["parts"]
        self.on_hand = dict.fromkeys(self.parts, math.inf)
        self.owned, self.on_order, self.queued, self.in_repair, self.outside = (Counter() for _ in range(5))
        self.running, self.failed, self.in_work, self.jobs, self.down = (set() for _ in range(5))
        self.integrals = Counter()

    def apply(self, row):
        event, part, spot = row.event, row.part, (row.asset, row.part, row.position)
        if event == "stocked":
            self.on_hand[part] = row.quantity
        if event in ("stocked", "installed", "received", "outside_demand"):
            self.owned[part] += row.quantity  # an outside demand brings a broken unit
        if event == "scrapped" or event == "retired":
            self.owned[part] -= 1
        elif event in ("failed", "replaced", "defect", "outside_demand") and "repair" not in self.parts[part]:
            self.owned[part] -= row.quantity
        match event:
            case "installed":
                self.running.add(spot)
            case "failed" | "replaced" | "defect":
                self.running.remove(spot)
                if event == "failed" and row.quantity:
                    self.failed.add(spot)
            case "due":
                assert spot not in self.jobs
                self.jobs.add(spot)
            case "cancelled":
                self.jobs.remove(spot)
            case "outside_demand":
                self.outside[part] += 1
            case "issued" if isinstance(row.asset, str):
                self.on_hand[part] -= 1
                assert spot in self.failed or self.window_opens(row.asset, row.time) == row.time
                self.jobs.remove(spot)
                self.failed.discard(spot)
                self.in_work.add(spot)
            case "issued":
                self.on_hand[part] -= 1
                self.outside[part] -= 1
                self.owned[part] -= 1
            case "restored":
                self.in_work.remove(spot)
                self.running.add(spot)
            case "ordered":
                self.on_order[part] += row.quantity
            case "received":
                self.on_hand[part] += row.quantity
                self.on_order[part] -= row.quantity
            case "repair_queued":
                self.queued[part] += 1
            case "repair_started":
                self.queued[part] -= 1
                self.in_repair[part] += 1
            case "repaired":
                self.in_repair[part] -= 1
                self.on_hand[part] += 1
            case "down":
                self.down.add(row.asset)
            case "up":
                self.down.remove(row.asset)
        assert min(self.on_hand.values()) >= 0
        assert len(self.in_work) <= self.scenario["crew"].get("size", math.inf)

    def window_opens(self, asset, time):
        if "windows" not in self.scenario:
            return time
        windows = self.scenario["windows"]
        shift = 20 * (int(asset) - 1) / self.scenario["fleet"]["assets"] * windows.get("stagger", False)
        dark = windows.get("blackout", [[0, 0]])[0]
        return min(
            moment
            for moment in (time, dark[1], *np.arange(shift, HORIZON + 40, 20))
            if moment >= time and (moment - shift) % 20 < windows["length"] and not dark[0] <= moment < dark[1]
        )

    def check_stretch(self, start, end):
        """Nothing was logged between these times."""
        if len(self.in_work) < self.scenario["crew"].get("size", math.inf):
            for spot in self.jobs:
                could_start = spot in self.failed or self.window_opens(spot[0], start) < end
                assert not (self.on_hand[spot[1]] and could_start), f"{spot} waits needlessly at {start}"
        servers = self.scenario["shops"]["depot"].get("servers", math.inf)
        assert self.in_repair.total() == min(servers, self.in_repair.total() + self.queued.total())
        out = Counter(spot[:2] for spot in self.failed | self.in_work)
        assert self.down == {asset for (asset, part), count in out.items() if count > self.redundancy(part)}
        measured = max(end - max(start, self.scenario["warmup"]), 0)
        self.integrals["down"] += measured * len(self.down)
        for name, part in self.parts.items():
            assert not (self.outside[name] and self.on_hand[name])
            if "stock" in part:
                self.check_stock(name, part, measured)

    def check_stock(self, name, part, measured):
        def count(spots):
            return sum(spot[1] == name for spot in spots)

        in_shop = self.queued[name] + self.in_repair[name]
        assert self.owned[name] == self.on_hand[name] + in_shop + count(self.running | self.in_work)
        assert self.on_order[name] >= 0
        if (reorder := part.get("reorder", {})).get("review") == "continuous":
            position = self.on_hand[name] + self.on_order[name] + in_shop - count(self.jobs) - self.outside[name]
            assert position >= reorder.get("level", min(reorder.get("min", 0) + 1, reorder.get("max", math.inf)))
        self.integrals[name, "on_hand"] += measured * self.on_hand[name]
        backorders = max(0, count(self.failed) + self.outside[name] - self.on_hand[name])
        self.integrals[name, "backorders"] += measured * backorders

    def redundancy(self, name):
        return self.parts[name]["per_asset"] - self.parts[name].get("needed", self.parts[name]["per_asset"])


def check(scenario):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
        result = twin.run(Path(folder, "case.toml"), out=Path(folder, "out"), workers=1)
        events, periods, summary = result.events, result.periods, result.summary

    assert events["time"].is_monotonic_increasing
    assert events["time"].between(0, HORIZON, inclusive="left").all()
    assert (events["period"] == events["time"] // scenario["period"]).all()
    assert not (events["age"] < 0).any()

    audit, now = Audit(scenario), 0
    for row in events.itertuples():
        if row.time > now:
            audit.check_stretch(now, row.time)
            now = row.time
        audit.apply(row)
    audit.check_stretch(now, HORIZON)

    duration = HORIZON - scenario["warmup"]
    measured = events[events["time"] >= scenario["warmup"]]
    counts, units = measured.groupby(["part", "event"]).size(), measured.groupby(["part", "event"])["quantity"].sum()
    priced = Counter({"downtime": 7 * audit.integrals["down"]})
    for name, part in scenario["parts"].items():
        rows = {"planned": "replaced", "failure": "failed", "defect": "defect", "inspection": "inspected"}
        amounts = {kind: counts.get((name, event), 0) for kind, event in rows.items()} | {
            "order": counts.get((name, "ordered"), 0),
            "unit": units.get((name, "received"), 0),
            "repair": counts.get((name, "repaired"), 0),
            "holding": audit.integrals[name, "on_hand"],
            "shortage": audit.integrals[name, "backorders"],
        }
        priced.update({kind: amount * part["costs"][kind] for kind, amount in amounts.items()})
    priced.update(window=0, labour=0, callout=0)
    assert {kind: figure["mean"] * duration for kind, figure in summary["costs"].items()} == pytest.approx(priced)
    assert summary["metrics"]["cost_rate"]["mean"] * duration == pytest.approx(measured["cost"].sum())
    assert measured["cost"].sum() == pytest.approx(priced.total())
    uptime = 1 - audit.integrals["down"] / duration / scenario["fleet"]["assets"]
    assert summary["metrics"]["availability"]["mean"] == pytest.approx(uptime, abs=1e-9)
    demands = events.query("event in ('failed', 'replaced', 'defect', 'outside_demand')")["quantity"].sum()
    assert periods["demand"].sum() == demands >= (events["event"] == "stockout").sum()


@settings(max_examples=150)
@given(SCENARIOS)
def test_the_books_balance_and_no_job_waits_needlessly(scenario):
    check(scenario)


@pytest.mark.slow
@settings(max_examples=2500)
@given(SCENARIOS)
def test_the_same_on_many_more_scenarios(scenario):
    check(scenario)
