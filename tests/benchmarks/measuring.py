"""Timing whole processes: of this checkout, and of what is installed beside it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import tomli_w

ROOT = Path(__file__).parents[2]
FIRST_RELEASE = "1f4581f"


class Cost(NamedTuple):
    cpu: float  # seconds, of the whole process and its children
    wall: float
    memory: float  # MB at the peak, of the largest process
    events: int = 0  # rows of the log


def measured(*command, cwd=None):
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL, cwd=cwd)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / unit)


def installed(name, *packages):
    """A folder into which these have been installed, once, for this Python."""
    folder = ROOT / "outputs" / f".bench-{name}"
    if not folder.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, "--target", folder, *packages], check=True)
    return folder


def twin(scenario, command="run", workers=1, released=False):
    """The cost of a command, on a scenario that is a dictionary, a file or the name of an example.

    The first release is installed from the git history, and uses the same libraries.
    """
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(scenario, dict):
            Path(folder, "case.toml").write_text(tomli_w.dumps(scenario))
            scenario = Path(folder, "case.toml")
        flags = ["--out", Path(folder, "out"), "--no-report", *(() if command == "fit" else ("--workers", workers))]
        home = installed(FIRST_RELEASE, "--no-deps", f"git+{ROOT.as_uri()}@{FIRST_RELEASE}") if released else folder
        cost = measured("-m", "twin", command, scenario, *flags, cwd=home)
        files = Path(folder, "out", "events").glob("*.parquet")
        return cost._replace(events=sum(pq.read_metadata(file).num_rows for file in files))


def in_turn(*cases, rounds=3):
    """The least cost of each over some rounds, since whatever else the machine does can only add to it."""
    return [Cost(*least) for least in np.min([[case() for case in cases] for _ in range(rounds)], axis=0)]
