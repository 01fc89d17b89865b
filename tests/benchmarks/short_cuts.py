"""What the reviews' short cuts cost: slow movers that learn, with and without them, on the same random numbers."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import twin
from tests.benchmarks import print_row
from tests.benchmarks.speed_cases import catalogue
from tests.support import without_short_cuts


def costs_by_part(scenario):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "case.toml")).write_text(tomli_w.dumps(scenario))
        summary = twin.run(file, out=Path(folder, "out"), report=False, workers=1).summary
    return np.array([part["cost_rate"]["mean"] for part in summary["parts"].values()])


if __name__ == "__main__":
    scenario = catalogue(100, learning=True, reviews=130)
    short = costs_by_part(scenario)
    with pytest.MonkeyPatch.context() as patch:
        without_short_cuts(patch)
        long = costs_by_part(scenario)
    change = (short - long) / long.mean()
    print_row("Change in cost", f"{change.mean():+.2%} ± {1.96 * change.std(ddof=1) / len(change) ** 0.5:.2%}")
