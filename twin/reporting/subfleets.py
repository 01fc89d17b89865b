"""A run's figures by asset type and by site, as tables. A fleet of like assets in one place has none."""

from collections.abc import Callable, Iterator, Mapping

from twin.reporting.answers import priced, unit_of
from twin.reporting.formats import Block, Summary, interval, number, percent, table
from twin.reporting.long_tables import FEW_ROWS, long_table
from twin.reporting.run_figures import output

KINDS = {"asset_types": "asset type", "sites": "site"}  # by the summary's key
_MOST_COLUMNS = 6


def availability(subfleet: Summary) -> float | None:
    """The mean availability of an asset type or a site. One with no assets, such as a depot, has none."""
    return subfleet["availability"]["mean"] if subfleet["assets"] else None


def _in_all(site: Summary, key: str) -> float | None:
    """The sum of a figure over the site's parts. A log does not show them."""
    return sum(part[key]["mean"] for part in site["parts"].values()) if "parts" in site else None


def _share(value: float | None) -> str:
    return "-" if value is None else percent(value)


def of_run(figures: Summary, summary: Summary, kind: str) -> list[Block]:
    """A table of a run's asset types or of its sites, by one of the `KINDS`."""
    unit = unit_of(summary)
    own_columns: dict[str, dict[str, Callable[[Summary], float | None]]] = {
        "asset_types": {
            f"Failures\nper {unit}": lambda each: each["failure_rate"]["mean"],
            priced(f"Work and downtime\ncost per {unit}", summary): lambda each: each["cost_rate"]["mean"],
        },
        "sites": {
            "Spares\non hand": lambda each: _in_all(each, "on_hand"),
            "Backorders": lambda each: _in_all(each, "backorders"),
        },
    }
    shown = [(name, each) for name, each in figures.get(kind, {}).items() if each["assets"] or kind == "sites"]
    if kind != "sites" or len(shown) > FEW_ROWS:  # a few sites have the scenario's order, as in every other table
        shown.sort(key=lambda item: (not item[1]["assets"], item[1]["availability"]["mean"]))
    has_output = any(output(each) for _, each in shown)
    rows = [
        [
            name,
            f"{each['assets']:,}",
            _share(availability(each)),
            interval(each["availability"], percent) if each["assets"] else "",
            *([percent(each["output"]["mean"])] if has_output else []),
            *(number(value(each) or None) for value in own_columns[kind].values()),
        ]
        for name, each in shown
    ]
    headers = ["Assets", "Available", "95% interval", *["Output"] * has_output, *own_columns[kind]]
    noun = KINDS[kind]
    return [long_table(noun.capitalize(), headers, rows, "the least available first", f"{noun}s")] if rows else []


def by_site_and_part(figures: Summary) -> list[Block]:
    """A table with a row for each part at each site that can need it."""
    stocks = [
        (site, name, part) for site, each in figures.get("sites", {}).items() for name, part in each["parts"].items()
    ]
    if len(stocks) > FEW_ROWS:
        stocks.sort(key=lambda stock: (-stock[2]["backorders"]["mean"], stock[2]["fill_rate"]["mean"]))
    rows = [
        [
            f"{name} at {site}",
            *(number(part[key]["mean"] or None) for key in ("on_hand", "backorders")),
            percent(part["fill_rate"]["mean"]),
        ]
        for site, name, part in stocks
    ]
    headers = ["Spares\non hand", "Backorders", "Fill\nrate"]
    return [long_table("Part and site", headers, rows, "most backorders first", "stocks")] if rows else []


def side_by_side(runs: Mapping[str, Summary], of: str = "") -> Iterator[Block]:
    """Tables with a row for each of these runs' figures, and a column for each asset type or site.

    `of` goes before each title, if the runs are all of one plan.
    """
    for kind, figure, value, show, worst in (
        ("asset_types", "availability", availability, _share, "least available types"),
        ("sites", "availability", availability, _share, "least available sites"),
        ("sites", "spares on hand", lambda site: _in_all(site, "on_hand"), number, "sites with most"),
        ("sites", "backorders", lambda site: _in_all(site, "backorders"), number, "sites with most"),
    ):
        columns: dict[str, dict[str, float]] = {}
        for run, figures in runs.items():
            for name, each in figures.get(kind, {}).items():
                if (found := value(each)) is not None:
                    columns.setdefault(name, {})[run] = found
        sign = 1 if value is availability else -1
        ranks = {name: min(sign * found for found in column.values()) for name, column in columns.items()}
        shown = sorted(ranks, key=ranks.__getitem__)[:_MOST_COLUMNS]
        if kind == "sites":
            shown = [name for name in columns if name in shown]
        if shown and (value is availability or any(ranks.values())):
            title = f"{of}: {figure}" if of else figure.capitalize()
            which = f"by {KINDS[kind]}" if len(shown) == len(columns) else f"of the {len(shown)} {worst}"
            rows = [[run, *(show(columns[name].get(run)) for name in shown)] for run in runs]
            rows = [row for row in rows if set(row[1:]) != {"-"}]
            yield table(f"{title} {which}", shown, rows)


def section_title(figures: Summary) -> str:
    """The heading under which a report shows these tables."""
    return " and ".join(f"{noun}s" for kind, noun in KINDS.items() if kind in figures).capitalize()
