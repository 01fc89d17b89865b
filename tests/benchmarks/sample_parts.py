"""Make up a parts list. Run as a script, it writes the workbook of the bundled example `island-helicopters`."""

import numpy as np
import openpyxl

from tests.support import ROOT

REPAIRABLE = "gearbox actuator pump generator starter servo valve radio gyro display winch blower".split()  # noqa: SIM905
CONSUMABLE = "seal filter bearing hose switch lamp sensor belt damper pad".split()  # noqa: SIM905
FLEET = {"north": (8, 2), "south": (5, 3), "east": (3, 3)}  # light and heavy helicopters


def rounded(value):
    return float(f"{value:.2g}")


def rows(count=220, seed=0):
    """Today's stock follows a rule of thumb: three months' demand and at least one unit, shared among the bases."""
    random = np.random.default_rng(seed)
    header = ["Part number", "QPA light", "QPA heavy", "MTBF (days)", "Unit cost", "Repair time (days)", "Repair cost"]
    yield [*header, "Lead time (days)", "Stock depot", *(f"Stock {base}" for base in FLEET), "Min", "Max"]
    for number in range(count):
        repairable = number % 5 < 2
        kind = random.choice(REPAIRABLE if repairable else CONSUMABLE)
        fitted = [(1, 1), (1, 2), (1, 0), (0, 1), (2, 2)][random.integers(5)]
        mtbf = rounded(random.lognormal(np.log(7000 if repairable else 5000), 0.9))
        price = rounded(random.lognormal(np.log(9000 if repairable else 250), 1.0))
        by_base = [np.dot(assets, fitted) / mtbf for assets in FLEET.values()]
        at_bases = [round(90 * rate) for rate in by_base]
        depot = max(round(90 * sum(by_base)), 1)
        if repairable:
            supply = [int(random.integers(20, 70)), rounded(0.15 * price), None]
        else:
            supply = [None, None, int(random.integers(15, 120))]
        levels = [None, None] if repairable else [depot - 1, depot]
        yield [f"{kind}-{number + 1:03}", *fitted, mtbf, price, *supply, depot, *at_bases, *levels]


if __name__ == "__main__":
    book = openpyxl.Workbook()
    book.active.title = "Made-up parts"
    for row in rows():
        book.active.append(row)
    for column in book.active.columns:
        book.active.column_dimensions[column[0].column_letter].width = len(column[0].value) + 3
    book.active.freeze_panes = "B2"
    book.properties.creator = "fleet-twin"
    book.save(ROOT / "scenarios" / "examples" / "island-helicopters.xlsx")
