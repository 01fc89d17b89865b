"""The figures of a run, as each command that simulates shows them."""

from collections.abc import Mapping

from twin.reporting.formats import Block, Summary, interval, number, percent, plural, table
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
    "opening_stock": "opening stock",  # only where `optimize` charges for it
}
_MOST_COLUMNS = 6


def asset_types(figures: Summary, summary: Summary) -> list[Block]:
    """A table of the asset types among a run's figures, the least available first. A fleet of like assets has none."""
    types = {name: each for name, each in figures.get("asset_types", {}).items() if each["assets"]}
    if not types:
        return []
    unit = summary["time_unit"] or "time unit"
    rows = [
        [
            name,
            f"{each['assets']:,}",
            percent(each["availability"]["mean"]),
            interval(each["availability"], percent),
            number(each["failure_rate"]["mean"] or None),
            number(each["cost_rate"]["mean"] or None),
        ]
        for name, each in sorted(types.items(), key=lambda item: item[1]["availability"]["mean"])
    ]
    headers = ["Assets", "Available", "95% interval", f"Failures\nper {unit}", f"Work and downtime\ncost per {unit}"]
    return [table("Asset type", headers, rows)]


def availability_by_type(variants: Mapping[str, Summary], title: str = "Availability") -> list[Block]:
    """A table with a row for each of these runs' figures, and a column for each asset type, if they have any."""
    types = list(dict.fromkeys(name for figures in variants.values() for name in figures.get("asset_types", {})))
    if not types:
        return []

    def available(figures: Summary, name: str) -> float | None:
        own = figures.get("asset_types", {}).get(name)
        return own["availability"]["mean"] if own and own["assets"] else None

    def least(name: str) -> float:
        return min((share for each in variants.values() if (share := available(each, name)) is not None), default=1)

    shown = sorted(types, key=least)[:_MOST_COLUMNS]
    rows = [
        [variant, *("-" if (share := available(figures, name)) is None else percent(share) for name in shown)]
        for variant, figures in variants.items()
    ]
    which = "by asset type" if len(shown) == len(types) else f"of the {len(shown)} least available types"
    return [table(f"{title} {which}", shown, rows)]


def investment(figures: Summary) -> float:
    """The opening stock at its unit price. It is 0 for the results of earlier releases, which do not have it."""
    return float(figures["metrics"].get("investment", {}).get("mean", 0))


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
