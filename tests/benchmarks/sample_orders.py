"""Write the made-up export of the guides, `docs/guides/work-orders.csv`: five years of 36 haul trucks at two pits.

It shares no code with the twin, so `LIVES` is a truth against which the guides' fits can be held.
"""

import csv
from datetime import datetime, timedelta

import numpy as np

from tests.support import ROOT

SINCE, DAYS = datetime(2021, 1, 1), 1826
PITS = ["north"] * 22 + ["south"] * 14
LIVES = {"pump": (3.0, 520), "alternator": (1.0, 900), "turbo": (2.5, 1000)}  # Weibull shape, and scale in days
PLANNED_AT = {"alternator": 365}
BAD_ACTORS = 0.2  # the variance of the trucks' factors on the hazard
TEXTS = {
    "pump": ["Hoist pump leaking", "Hyd pump no pressure", "Replace hydraulic pump", "Pump noisy, metal in filter"],
    "alternator": ["Alternator not charging", "Alt bearing seized", "Replace alternator"],
    "turbo": ["Turbo blowing oil", "Turbocharger failed, low power", "Replace turbo"],
}
WORK = {"pump": 0.8, "alternator": 0.2, "turbo": 1.0}  # days, after a failure
MATERIAL = {"pump": 4200, "alternator": 900, "turbo": 3800}
HEADER = "WONUM SITEID ASSETNUM WORKTYPE STATUS REPORTDATE ACTSTART ACTFINISH DESCRIPTION ACTLABCOST ACTMATCOST"


def jobs(random, part, factor):
    """One position's jobs. It has been in service for ten years when the export begins."""
    shape, scale = LIVES[part]
    time = -3650.0
    while time < DAYS:
        life = scale * (random.exponential() / factor) ** (1 / shape)
        if life < PLANNED_AT.get(part, np.inf):
            kind, text = "CM", random.choice(TEXTS[part])
            wait, work = random.gamma(2, 0.25), WORK[part] * random.gamma(6, 1 / 6)
        else:
            kind, text = "PM", f"Yearly {part} change"
            life, wait, work = PLANNED_AT[part], 0, WORK[part] / 2
        reported = time + life
        time = reported + wait + work
        material = MATERIAL[part] * random.uniform(0.9, 1.1)
        yield reported, reported + wait, time, kind, "CLOSE", text, round(work * 2400), round(material)


def other_orders(random):
    """What an export holds besides: a yearly statutory check, and now and then an order raised in error."""
    for time in np.arange(random.uniform(0, 365), DAYS, 365):
        yield time, time, time + 0.1, "STAT", "CLOSE", "Statutory brake test", 240, 0
    for time in random.uniform(0, DAYS, random.poisson(0.3)):
        yield time, None, None, "CM", "CAN", "Pump noisy - duplicate order", 0, 0


def stamp(time):
    return "" if time is None else f"{SINCE + timedelta(time):%Y-%m-%d %H:%M}"


def main():
    random, rows = np.random.default_rng(1), []
    for number, pit in enumerate(PITS, 1):
        factor = random.gamma(1 / BAD_ACTORS, BAD_ACTORS)
        orders = [*(job for part in LIVES for job in jobs(random, part, factor)), *other_orders(random)]
        rows += [(order, pit, f"HT-{number:02}") for order in orders if order[0] >= 0 and (order[2] or 0) < DAYS]
    with (ROOT / "docs/guides/work-orders.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(HEADER.split())
        for number, (order, pit, truck) in enumerate(sorted(rows, key=lambda row: row[0][0]), 40001):
            table.writerow([number, pit, truck, *order[3:5], *map(stamp, order[:3]), *order[5:]])


if __name__ == "__main__":
    main()
