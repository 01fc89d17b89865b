"""Writes the bundled wave series, which is made up: rough in winter, calm in summer, and in spells of some days."""

import datetime as dt
import math

import numpy as np

from tests.support import ROOT

FIRST, END = dt.datetime(2019, 1, 1), dt.datetime(2025, 1, 1)
STEP = dt.timedelta(hours=6)
PERSISTENCE = 0.9  # the correlation of one step's logarithm with the next


def series() -> str:
    """The table as text. Heights are lognormal, with a median from 0.8 m in July to 1.5 m in January."""
    rows = ["time,height"]
    swell = 0.0
    for number, shock in enumerate(np.random.default_rng(1).standard_normal((END - FIRST) // STEP)):
        time = FIRST + number * STEP
        swell = PERSISTENCE * swell + math.sqrt(1 - PERSISTENCE**2) * shock
        winter = math.cos(2 * math.pi * (time.timetuple().tm_yday - 15) / 365.25)
        rows.append(f"{time:%Y-%m-%d %H:%M},{1.1 * math.exp(0.32 * winter + 0.5 * swell):.1f}")
    return "\n".join([*rows, ""])


if __name__ == "__main__":
    (ROOT / "scenarios" / "examples" / "offshore-wind.csv").write_text(series())
