"""Writes the bundled sample log: a run of an invented ferry fleet, dressed as a maintenance system's export."""

import tempfile
from pathlib import Path

import pandas as pd

import twin
from tests.support import ROOT

FLEET = """
horizon = 2192
replications = 1
seed = 7
fleet.assets = 24
[parts.seawater-pump]
per_asset = 2
life = { dist = "weibull", shape = 2.8, scale = 620 }
swap_time = { planned = 0.2, failure = { dist = "lognormal", mean = 1.6, sd = 1 } }
replacement = { policy = "age", age = 730, tolerance = { dist = "uniform", range = 0.08 } }
[parts.turbocharger]
life = { dist = "weibull", shape = 1.7, scale = 1100 }
swap_time = { dist = "lognormal", mean = 3, sd = 1.5 }
[parts.control-unit]
life = { dist = "weibull", shape = 0.7, scale = 900 }
swap_time = { planned = 0.1, failure = { dist = "lognormal", mean = 0.5, sd = 0.3 } }
replacement = { policy = "age", age = 1095 }
"""
JOBS = {"installed": "Commissioning", "failed": "Corrective", "replaced": "Preventive", "restored": "Back in service"}


def export():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fleet.toml").write_text(FLEET)
        events = twin.run(Path(folder, "fleet.toml"), out=Path(folder, "out")).events
    rows = events[events["event"].isin(list(JOBS))].reset_index()
    sides = rows["position"].map({"1": "port", "2": "starboard"})
    return pd.DataFrame(
        {
            "Entry": 100_001 + rows.index,
            "Date": (pd.Timestamp("2021-01-01") + pd.to_timedelta(rows["time"], "D"))
            .dt.round("min")
            .dt.strftime("%Y-%m-%d %H:%M"),
            "Vessel": "F" + rows["asset"].str.zfill(2),
            "Component": rows["part"],
            "Position": sides.where(rows["part"] == "seawater-pump", ""),
            "Job type": rows["event"].map(JOBS),
            "Source": "simulated by fleet-twin",
        }
    ).to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    (ROOT / "scenarios" / "examples" / "ferry-log.csv").write_text(export())
