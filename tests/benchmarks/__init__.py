"""Measurements for docs/validation.md. Each prints its table: python -m tests.benchmarks.NAME"""

import tempfile
from pathlib import Path

import twin


def run(scenario, overrides, table):
    """One table of a run whose folder is not kept."""
    with tempfile.TemporaryDirectory() as folder:
        return getattr(twin.run(scenario, overrides=overrides, out=Path(folder), report=False), table)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
