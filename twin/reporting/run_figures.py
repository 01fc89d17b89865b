"""The figures of a run, as each command that simulates shows them."""

from twin.reporting.formats import Summary, plural
from twin.scenarios.errors import counted

COSTS = {
    "planned": "planned work",
    "failure": "failures",
    "defect": "defect work",
    "inspection": "inspections",
    "holding": "holding stock",
    "shortage": "shortages",
    "order": "placing orders",
    "unit": "new spares",
    "repair": "shop repairs",
    "downtime": "downtime",
    "window": "windows used",
    "labour": "labour",
    "callout": "call-outs",
    "opening_stock": "opening stock",  # only where `optimize` charges for it
}


def investment(figures: Summary) -> float:
    """The opening stock at its unit price. It is 0 for the results of earlier releases, which do not have it."""
    return float(figures["metrics"].get("investment", {}).get("mean", 0))


def output(figures: Summary) -> Summary | None:
    """The share of full output of a run's metrics or of an asset type, if it is not simply the availability."""
    found: Summary | None = figures.get("output")
    return found if found and abs(found["mean"] - figures["availability"]["mean"]) > 1e-9 else None


def present_cost(figures: Summary, summary: Summary) -> Summary | None:
    """The discounted cost, if there is a discount rate and any cost."""
    found: Summary | None = figures["metrics"].get("present_cost")
    return found if summary.get("discount_rate") and found and found["mean"] else None


def planned_share(figures: Summary) -> Summary | None:
    """The share of work that is planned, if any is."""
    found: Summary | None = figures["metrics"].get("planned_share")
    return found if found and found["mean"] else None


def heading(summary: Summary) -> str:
    """Two lines that say what was simulated."""
    warmup = f" (the first {summary['warmup']:,g} left out)" if summary["warmup"] else ""
    fleet = f"{counted(summary['assets'], 'asset')} over " if summary["assets"] else ""
    head = (
        f"{summary['name']}: {fleet}{summary['horizon']:,.10g} "
        f"{plural(summary['time_unit'] or 'time unit')}{warmup},\nreviewed every {summary['period']:,g}; "
        f"{counted(summary['replications'], 'replication')}"
    )
    if summary["replications"] > 1:
        return head
    return head + (f", in {summary['batches']} batches" if summary.get("batches") else ", so there are no intervals")
