"""A real Dask scheduler and two workers, on this machine's loopback."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest

import twin
from tests.support import CASES, samples

# The first worker to be asked after the file `armed` appears is killed, in the middle of its replication.
PLUGIN = """
import os, signal
from pathlib import Path
from twin.policies import Plan, register

@register("replacement", "remote")
class Remote:
    def __init__(self, age: float = 70):
        self.age = age

    def plan(self, view):
        if view.time > 500 and (home := os.environ.get("TEST_WORKER_OF")):
            try:
                Path(home, "armed").rename(Path(home, "fired"))
            except FileNotFoundError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
        return Plan(age=self.age)
"""
CHANGE = {"horizon": 3000, "period": 500, "replications": 6, "parts.pump.replacement.policy": "remote"}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home, started = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"TEST_WORKER_OF": str(home)}
        started.append(subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        deadline = time.monotonic() + 60
        while not ((file := home / "scheduler.json").exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, home, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


# One test, so that the cluster is started once however the tests are shared out.
def test_a_cluster_gives_the_local_numbers_and_tables_also_when_a_worker_is_killed(cluster, write):
    address, home, workers = cluster
    options = {"overrides": CHANGE | {"variants": {"late": {"parts.pump.replacement.age": 90}}}}
    local = twin.compare(CASES / "joint.toml", plugins=[write("mine.py", PLUGIN)], workers=1, **options)
    Path("mine.py").unlink()  # so that no worker can have read it

    def same():
        remote = twin.compare(CASES / "joint.toml", cluster=address, **options)
        return remote.summary == local.summary and remote.events.equals(local.events)

    assert same()
    with pytest.raises(twin.InputError, match=r"policy 'remote', at time 0: a plan's age"):
        twin.run(CASES / "joint.toml", overrides=CHANGE | {"parts.pump.replacement.age": -1}, cluster=address)
    (home / "armed").touch()
    assert same()
    assert [worker.poll() for worker in workers].count(None) == 1


@pytest.mark.slow
def test_the_manuals_commands_on_the_loopback(cli):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    lines = samples("docs/cluster.md", "sh")[0].replace("HOST:8786", f"127.0.0.1:{port}").splitlines()
    scheduler, worker, (_, *words) = (shlex.split(line, comments=True) for line in lines)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    started = [
        subprocess.Popen([sys.executable, "-m", *command, *local], stderr=subprocess.DEVNULL, start_new_session=True)
        for command in ([*scheduler, "--port", port], worker)
    ]
    try:
        distributed.Client(f"127.0.0.1:{port}", timeout=60, set_as_default=False).close()
        status, out, _ = cli(*words)
        assert (status, "presbyopic" in out) == (0, True)
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_an_address_where_no_scheduler_answers_is_refused(refusal, monkeypatch):
    monkeypatch.setattr("twin.execution.cluster._PATIENCE", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert "no scheduler answers" in refusal("run", "starter", "--cluster", f"127.0.0.1:{silent.getsockname()[1]}")
    assert not list(Path("outputs").iterdir())


def test_a_scheduler_of_another_python_or_dask_gets_one_line(refusal, monkeypatch):
    class OtherPython:
        def __init__(self, address, **_):
            if "old-dask" in address:  # as a scheduler of 2024.8 answers a later client
                raise TypeError("Scheduler.identity() got an unexpected keyword argument 'n_workers'")

        def get_versions(self, check):
            here, there = ({"packages": {"python": each}} for each in ("3.11.7.final.0", "3.12.1.final.0"))
            return {"client": here, "scheduler": here, "workers": {"one": here, "other": there}}

        def close(self):
            pass

    monkeypatch.setattr(distributed, "Client", OtherPython)
    assert "a worker has Python 3.12, and this machine 3.11" in refusal("run", "starter", "--cluster", "new-python")
    assert "install that release everywhere" in refusal("run", "starter", "--cluster", "old-dask")


def test_without_dask_the_extra_is_named(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "fleet-twin[cluster]" in refusal("run", "starter", "--cluster", "127.0.0.1:1")
