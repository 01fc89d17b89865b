"""Whatever stops a command, its finished replications are kept, and it resumes to the same numbers."""

import itertools
import os
import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import twin
from twin.execution import runner
from twin.policies import registry
from twin.simulation import replication

FLEET = """horizon = 300
period = 100
replications = 6
fleet = { assets = 5, downtime_cost = 3 }
stress = { at_least = { availability = 0.9 }, conditions = { worn = { life = 0.8 } }, breaking_points = false }
search."parts.pump.replacement.age" = { from = 20, to = 90 }
optimize.budget = 20
variants.later."parts.pump.replacement.age" = 70
[parts.pump]
life = { dist = "weibull", shape = 3, scale = 60 }
swap_time = 1
costs = { planned = 1, failure = 9 }
replacement = { policy = "age", age = 40 }
"""
# It says when a replication is under way, and holds the fourth and later ones of a process until it is let go.
GATE = """
import os, pathlib, time
from twin.execution import executor
from twin.policies import Plan, register

if os.environ.get("GATE"):
    executor.WORTH_A_POOL.update({True: 0, False: 0})

@register("replacement", "gated")
class Gated:
    def __init__(self, age: float):
        self.age = age

    def plan(self, view):
        if view.time == 100 and os.environ.get("GATE"):
            with open("started", "a") as file:
                file.write("x")
            if len(pathlib.Path("started").read_text()) > int(os.environ["GATE"]):
                time.sleep(120)
        return Plan(age=self.age)
"""
GATED = ["run", "fleet.toml", "--plugin", "gate.py", "--set", "parts.pump.replacement.policy=gated", "--no-report"]


@pytest.fixture(autouse=True)
def _files(write, monkeypatch):
    monkeypatch.setitem(registry._registered, "replacement", dict(registry._registered["replacement"]))
    write("fleet.toml", FLEET)
    write("gate.py", GATE)


def contents(folder):
    files = sorted(path for path in Path(folder).rglob("*") if path.is_file())
    assert files, f"nothing was written to {folder}"
    return {path.relative_to(folder): path.read_bytes() for path in files}


def interrupt_after(monkeypatch, count):
    calls = itertools.count()

    def replicate(*arguments):
        if next(calls) == count:
            raise KeyboardInterrupt
        return replication.replicate(*arguments)

    monkeypatch.setattr(runner, "replicate", replicate)
    return calls


@pytest.mark.parametrize("command", ["run", "compare", "optimize", "stress", "replay"])
def test_each_command_resumes_to_the_same_files_without_repeating_work(monkeypatch, write, command):
    log = write("log.csv", "time,asset\n" + "".join(f"{time**1.5},{time % 5}\n" for time in range(20)))
    options = {"workers": 1, "overrides": {"history.file": log} if command == "replay" else {}}
    options |= {"precision": 0.001, "max_replications": 12} if command == "compare" else {}
    calls = interrupt_after(monkeypatch, -1)
    getattr(twin, command)("fleet.toml", out="unbroken", **options)
    total = next(calls)
    for count in (0, 2, total - 3):
        interrupt_after(monkeypatch, count)
        with pytest.raises(KeyboardInterrupt, match="--resume --out broken"):
            getattr(twin, command)("fleet.toml", out="broken", resume=True, **options)
    calls = interrupt_after(monkeypatch, -1)
    getattr(twin, command)("fleet.toml", out="broken", resume=True, **options)
    assert next(calls) == 1
    assert contents("broken") == contents("unbroken")


def started(workers, gate):
    command = [sys.executable, "-m", "twin", *GATED, "--out", "broken", "--workers", str(workers)]
    process = subprocess.Popen(
        command,
        env=os.environ | {"GATE": str(gate)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (
        Path("started").exists() and len(Path("started").read_text()) >= gate + workers
    ):
        time.sleep(0.02)
    while process.poll() is None and gate and len(Path("broken/.journal").read_bytes().splitlines()) < gate:
        time.sleep(0.02)
    return process, psutil.Process(process.pid).children(recursive=True)


STOPS = {
    "killed": lambda process, workers: process.kill(),
    "ctrl-c": lambda process, workers: os.killpg(process.pid, signal.SIGINT),
    "worker killed": lambda process, workers: max(workers, key=lambda each: each.memory_info().rss).kill(),
}


@pytest.mark.parametrize(
    ("how", "workers", "gate", "status"),
    [("killed", 1, 0, -9), ("killed", 2, 3, -9), ("ctrl-c", 2, 2, 130), ("worker killed", 2, 4, 2)],
)
def test_a_real_stop(cli, refusal, how, workers, gate, status):
    process, children = started(workers, gate)
    try:
        assert "another run is writing" in refusal(*GATED, "--out", "broken", "--resume")
    finally:
        STOPS[how](process, children)
    errors = process.communicate(timeout=60)[1]  # which ends only when every worker has let go of the pipe
    assert (process.returncode, "Traceback" in errors) == (status, False), errors
    assert re.findall(r"(\d+) replications? kept", errors) == ([] if how == "killed" else [str(gate)])
    assert ("no fault in the scenario" in errors) == (how == "worker killed")
    assert len(children) >= (workers if workers > 1 else 0)
    assert not [each for each in psutil.wait_procs(children, timeout=1)[1] if each.status() != psutil.STATUS_ZOMBIE]
    assert "--resume" in Path("broken/INCOMPLETE.txt").read_text()
    kept = [pd.read_parquet(file)["replication"].nunique() for file in Path("broken").glob("events/*.parquet")]
    assert kept == [1] * gate
    assert "incomplete" in refusal("report", "broken")
    assert "add --resume" in refusal(*GATED, "--out", "broken")
    assert cli(*GATED, "--out", "broken", "--resume")[0] == cli(*GATED, "--out", "unbroken")[0] == 0
    assert contents("broken") == contents("unbroken")


@pytest.mark.parametrize("room", [700, 4_000, 9_000, 100_000])
def test_a_full_disk(cli, refusal, reports, room):
    """The system refuses to let any file grow beyond `room` bytes: a table, the journal, or the report."""
    run = ["run", "fleet.toml", "--set", "replications=12", "--workers", "1", *["--no-report"] * (room < 100_000)]
    assert cli(*run, "--out", "unbroken")[0] == 0
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(twin.InputError, match="make room" + ".*--resume --out broken" * (room > 700)):
            twin.run("fleet.toml", overrides={"replications": 12}, out="broken", workers=1, report=room == 100_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert Path("broken/INCOMPLETE.txt").exists()
    assert cli(*run, "--out", "broken", "--resume")[0] == 0
    assert contents("broken") == contents("unbroken")


def test_only_the_same_work_is_resumed(monkeypatch, cli, refusal, write):
    run = [*GATED, "--set", f"fleet={{ roster = '{write('ships.csv', 'asset' + chr(10) + 'A')}' }}", "--workers", "1"]
    assert "no unfinished result" in refusal(*run, "--resume")
    interrupt_after(monkeypatch, 2)
    assert cli(*run)[0] == 130
    (folder,) = Path("outputs").iterdir()
    before = contents(folder)
    assert "changed since it began: seed;" in refusal(*run, "--resume", "--set", "seed=2")
    assert "the command" in refusal("compare", *run[1:], "--resume")
    for file, message in [("ships.csv", "the content of ships.csv"), ("gate.py", "the code of the policy 'gated'")]:
        old = Path(file).read_text()
        write(file, old + "\n0")
        assert message in refusal(*run, "--resume")
        Path(file).write_text(old)
    assert contents(folder) == before
    write("fleet.toml", FLEET + "# a remark changes nothing")
    (folder / "events" / "replication-000001.parquet").write_bytes(b"lost in a power cut")
    for _ in range(2):  # the second finds it finished
        assert cli("run", folder / "scenario.toml", "--plugin", "gate.py", "--resume", "--out", folder)[0] == 0
    assert twin.open_run(folder).events["replication"].nunique() == 6
    assert "never overwritten" in refusal(*run, "--out", folder)
    assert "nothing to resume" in refusal(*run, "--out", ".", "--resume")


def test_runs_of_one_second_get_folders_of_their_own():
    assert len({twin.run("fleet.toml", overrides={"replications": 1}).path for _ in range(4)}) == 4
