"""Over random crews, weather and subsystems, audited from the log alone."""

import datetime as dt
import math
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.simulation.test_invariants import durations, table

HORIZON = 200
WAVES = [1] * 9 + [2] * 3 + [1] * 14 + [2] * 7 + [1] * 2  # by the hour

SHIFTS = [[{"hours": [8, 16]}], [{"hours": [6, 18]}, {"hours": [12, 22], "size": 1}]]
CREWS = table(
    {"size": [2, 3]},
    shifts=SHIFTS,
    pause=[True],
    travel=[0.5, 2],
    cost=[3],
    callout=[{"time": 6, "stay": 10, "cost": 50}],
)
TEAMS = st.dictionaries(st.sampled_from(["x", "y"]), st.integers(1, 2), min_size=1)
PARTS = table(
    {
        "life": durations(15, 40),
        "per_asset": [1, 2],
        "swap_time": [0, 2, 11],
        "crew": TEAMS | table(planned=TEAMS, failure=TEAMS).filter(bool),
    },
    needed=[1],
    capacity=[0.5],
    standby=[True],
    in_place=[True],
    obsolete=durations(150),
    stock=[1, 3],
    lead_time=[9],
    reorder=[{"policy": "base-stock", "level": 2}],
    replacement=table({"policy": ["age"], "age": [12]})
    | table({"policy": ["opportunistic"], "age": [12], "opportunity_age": [5]})
    | table({"policy": ["block"], "every": [30]}),
)
SUBSYSTEMS = [
    {},
    {"either": {"members": ["a", "b"], "needed": 1}},
    {"two": {"members": ["a", "b", "c"], "needed": 2}},
    {"train": {"members": ["a", "b"]}, "either": {"members": ["train", "c"], "needed": 1}},
]
SCENARIOS = table(
    {
        "time_unit": ["hour"],
        "start": [dt.date(2024, 1, 1)],
        "horizon": [HORIZON],
        "period": [25, 70],
        "warmup": [0, 30],
        "replications": [1],
        "seed": st.integers(0, 999),
        "fleet": table({"assets": [1, 3], "subsystems": SUBSYSTEMS}, operates=[{"hours": [4, 20]}]),
        "crews": table({"x": CREWS, "y": CREWS}),
        "parts": table({"a": PARTS, "b": PARTS, "c": PARTS}),
        "windows": table(
            access=[{"file": "waves.csv", "column": "height", "at_most": 1.5}], max_out=[1], hours=[[10, 20]]
        ),
    }
)


class Audit:
    def __init__(self, scenario):
        self.scenario, self.parts, self.crews = scenario, scenario["parts"], scenario["crews"]
        self.on_hand = dict.fromkeys(self.parts, math.inf)
        self.busy, self.worked, self.integrals = Counter(), Counter(), Counter()
        self.visits = Counter()  # hands, by asset
        self.jobs, self.working = {}, {}
        self.failed, self.in_work, self.down = set(), set(), set()
        self.calls = {crew: [] for crew in self.crews}

    def on_shift(self, crew, time):
        table = self.crews[crew]
        shifts = table.get("shifts", [{"hours": [0, 24]}])
        return sum(
            each.get("size", table["size"]) for each in shifts if each["hours"][0] <= time % 24 < each["hours"][1]
        )

    def on_duty(self, crew, time):
        is_here = "callout" not in self.crews[crew] or any(call + 6 <= time <= call + 16 for call in self.calls[crew])
        return self.on_shift(crew, time) * is_here

    def has_access(self, time):
        return "access" not in self.scenario["windows"] or WAVES[int(time) % len(WAVES)] <= 1.5

    def team(self, spot):
        crew = self.parts[spot[1]]["crew"]
        if crew.keys() <= {"planned", "failure"}:
            return crew.get("failure" if spot in self.failed else "planned", {})
        return crew

    def apply(self, row):
        spot = (row.asset, row.part, row.position)
        match row.event:
            case "assigned":
                self.busy[row.crew] += row.quantity
                self.visits[row.asset] += row.quantity
                assert self.busy[row.crew] <= self.on_duty(row.crew, row.time), "a crew is overdrawn"
                assert self.has_access(row.time)
            case "released":
                self.busy[row.crew] -= row.quantity
                self.visits[row.asset] -= row.quantity
            case "called_out":
                self.calls[row.crew].append(row.time)
            case "stocked":
                self.on_hand[row.part] = row.quantity
            case "received":
                self.on_hand[row.part] += row.quantity
            case "failed" if row.quantity or (self.parts[row.part].get("in_place") and not self.retires(row)):
                self.failed.add(spot)
            case "due":
                self.jobs[spot] = row.time
            case "cancelled":
                del self.jobs[spot]
            case "issued":
                self.on_hand[row.part] -= row.quantity
                self.working[spot] = self.team(spot)
                del self.jobs[spot]
                self.in_work.add(spot)
            case "paused":
                self.worked[spot, "team"] = self.working.pop(spot)
            case "resumed":
                self.working[spot] = self.worked[spot, "team"]
            case "restored":
                assert self.worked.pop(spot, 0) == pytest.approx(self.parts[row.part]["swap_time"]), "the work done"
                del self.working[spot]
                self.in_work.remove(spot)
                self.failed.discard(spot)
            case "down":
                self.down.add(row.asset)
            case "up":
                self.down.remove(row.asset)
        assert min(self.on_hand.values()) >= 0

    def retires(self, row):
        return (row.time, row.asset, row.part, row.position) in self.retirements

    def output(self, asset, name=None):
        """By brute force, from the scenario's own tables."""
        subsystems = self.scenario["fleet"]["subsystems"]
        if name is None:
            members = {member for each in subsystems.values() for member in each["members"]}
            return min(self.output(asset, each) for each in [*self.parts, *subsystems] if each not in members)
        if name in subsystems:
            outputs = [self.output(asset, member) for member in subsystems[name]["members"]]
            needed = subsystems[name].get("needed", len(outputs))
            in_all = min(outputs) if needed == len(outputs) else min(sum(outputs), 1)
            return in_all * (sum(map(bool, outputs)) >= needed)
        part = self.parts[name]
        working = part["per_asset"] - sum(spot[:2] == (asset, name) for spot in self.failed | self.in_work)
        return min(working * part.get("capacity", 1), 1) * (working >= part.get("needed", part["per_asset"]))

    def check(self, start, end):
        """Nothing was logged between these times, and no hour began."""
        middle = (start + end) / 2
        outputs = {str(number + 1): self.output(str(number + 1)) for number in range(self.scenario["fleet"]["assets"])}
        assert self.down == {asset for asset, output in outputs.items() if not output}
        measured = max(end - max(start, self.scenario["warmup"]), 0)
        self.integrals["output"] += measured * sum(outputs.values())
        self.integrals["down"] += measured * len(self.down)
        at_work = Counter()
        for spot, team in self.working.items():
            self.worked[spot] += end - start
            pausing = {crew: count for crew, count in team.items() if self.crews[crew].get("pause")}
            at_work.update(pausing)
            assert not pausing or self.has_access(middle), "work goes on with no access"
        assert all(count <= self.on_shift(crew, middle) for crew, count in at_work.items()), "work goes on off shift"
        self.check_no_job_waits_needlessly(middle)

    def check_no_job_waits_needlessly(self, time):
        """The most urgent job that could have its hands is never passed over, as none is earlier to claim them."""
        windows = self.scenario["windows"]
        in_window = "hours" not in windows or 10 <= time % 24 < 20
        ready = []
        for spot in self.jobs:
            failed = spot in self.failed
            on_their_way = sum(other[1] == spot[1] and self.visits[other[0]] > 0 for other in self.jobs)
            has_spare = self.on_hand[spot[1]] > on_their_way or (failed and self.parts[spot[1]].get("in_place"))
            manned = all(count <= self.on_duty(crew, time) for crew, count in self.team(spot).items())
            if manned and (self.on_hand[spot[1]] or has_spare):
                may_start = (
                    has_spare and not self.visits[spot[0]] and (failed or (in_window and "max_out" not in windows))
                )
                ready.append((spot, may_start))
        lacks = {
            spot: [
                crew for crew, count in self.team(spot).items() if self.busy[crew] + count > self.on_duty(crew, time)
            ]
            for spot, _ in ready
        }
        for spot, may_start in ready if self.has_access(time) else ():
            rivals = [other for other, _ in ready if lacks[other] and self.team(other).keys() & self.team(spot).keys()]
            earlier = [
                other
                for other in rivals
                if other in self.failed or (spot not in self.failed and self.jobs[other] <= self.jobs[spot])
            ]
            assert not may_start or lacks[spot] or earlier, f"{spot} waits needlessly at {time}"


def check(scenario):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "waves.csv").write_text(
            "\n".join(["time,height", *(f"{hour},{each}" for hour, each in enumerate(WAVES))])
        )
        Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
        result = twin.run(Path(folder, "case.toml"), out=Path(folder, "out"), workers=1)
        events, summary = result.events, result.summary

    audit, now = Audit(scenario), 0
    audit.retirements = set(
        events.query("event == 'retired'")[["time", "asset", "part", "position"]].itertuples(index=False, name=None)
    )
    for row in [*events.itertuples(), None]:
        until = HORIZON if row is None else row.time
        while now < until:
            end = min(math.floor(now) + 1, until)
            if end - now > 1e-9:
                audit.check(now, end)
            now = end
        if row is not None:
            audit.apply(row)

    whole = (HORIZON - scenario["warmup"]) * scenario["fleet"]["assets"]
    down = audit.integrals["down"] / whole
    assert 1 - summary["metrics"]["availability"]["mean"] == pytest.approx(down, abs=1e-9)
    assert summary["metrics"]["output"]["mean"] == pytest.approx(audit.integrals["output"] / whole, abs=1e-9)
    for split in summary["downtime"].values():
        assert sum(each["mean"] for each in split.values()) == pytest.approx(down, abs=1e-9)
    assert summary["downtime"]["by_cause"]["other"]["mean"] == 0
    measured = events[events["time"] >= scenario["warmup"]]
    assert summary["metrics"]["present_cost"]["mean"] == pytest.approx(measured["cost"].sum())


@settings(max_examples=50)
@given(SCENARIOS)
def test_crews_work_and_downtime_keep_their_rules(scenario):
    check(scenario)


@pytest.mark.slow
@settings(max_examples=1500)
@given(SCENARIOS)
def test_the_same_on_many_more_scenarios(scenario):
    check(scenario)
