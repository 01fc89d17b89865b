"""The sheets of results.xlsx that several commands share."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from twin.reporting.answers import figure_name, priced, unit_of
from twin.reporting.formats import Summary, plural
from twin.reporting.notes import weight
from twin.reporting.page import Page
from twin.reporting.run_figures import COSTS
from twin.reporting.workbook import Cell, Share, Sheet
from twin.simulation.requirements import is_share

LIMITS = ("95% low", "95% high")
REQUIREMENT = ("Figure", "Must be", "Limit", "Mean", *LIMITS, "Verdict")
_RANGE = ("low", "median", "high")
_OF_THE_FLEET = ("metrics", "costs", "downtime.by_cause", "waiting", "windows")
_OWNERS = {"parts": ("Parts", "Part"), "asset_types": ("Asset types", "Asset type"), "sites": ("Sites", "Site")}
_OWNERS |= {"crews": ("Crews", "Crew")}


def about(summary: Summary, page: Page) -> Sheet:
    """The first sheet: the report's answer, what it is of, and its notes."""
    rows: list[list[Cell]] = [
        ["Answer", page.answer],
        ["Of", " ".join(page.subtitle.split())],
        ["Command", f"twin {summary['command']}"],
    ]
    rows += [["Note", note] for note in sorted(summary["warnings"], key=weight)]
    if "versions" in summary:
        rows.append(["Release", f"fleet-twin {summary['versions']['fleet-twin']}"])
    return Sheet("Answer", ["What", "Text"], rows)


def moment(value: str | float | None) -> Cell:
    """A time in a summary, which is a number or the text of a date."""
    if not isinstance(value, str):
        return value
    return dt.datetime.fromisoformat(value) if ":" in value else dt.date.fromisoformat(value)


def label(key: str, summary: Summary) -> str:
    """The name of the figure with this dotted key, with its unit."""
    section, _, last = key.rpartition(".")
    name = figure_name(key, summary)
    if section == "costs":
        name = priced(f"cost of {COSTS[last]} per {unit_of(summary)}", summary)
    elif last in ("mttr", "mean_down_time"):
        name += f" ({plural(unit_of(summary))})"
    elif last == "mtbf":
        name += " (units of usage)"
    return name[0].upper() + name[1:] if section in _OF_THE_FLEET else name


def ends(key: str, figure: Summary | None, names: Sequence[str] = ("mean", "low", "high")) -> list[Cell]:
    """The cells of a figure: by default its mean and the ends of its interval."""
    values = [figure[name] if figure else None for name in names]
    return [Share(value) if value is not None and is_share(key) else value for value in values]


def _figures(run: Summary) -> Iterator[tuple[str, Summary]]:
    for section in _OF_THE_FLEET:
        table = run
        for name in section.split("."):
            table = table.get(name, {})
        yield from ((f"{section}.{name}", figure) for name, figure in table.items())


def of_runs(runs: Mapping[str, Summary], summary: Summary, noun: str = "") -> list[Sheet]:
    """The figures of the whole fleet, and those of each part, type, site and crew. With a `noun`, runs are named."""
    first = [noun] * bool(noun)
    named = [([name] * bool(noun), run) for name, run in runs.items()]
    whole = [
        [*name, label(key, summary), *ends(key, figure), key] for name, run in named for key, figure in _figures(run)
    ]
    outcomes = [
        [*name, priced("Cost", summary) if key == "cost" else key.capitalize(), *ends(f"metrics.{key}", each, _RANGE)]
        for name, run in named
        for key, each in run.get("outcomes", {}).items()
        if each["median"] is not None
    ]
    sheets = [
        Sheet("Fleet", [*first, "Figure", "Mean", *LIMITS, "Key in summary.json"], whole),
        Sheet(
            "What may happen", [*first, "Over the horizon", "1 in 20 is below", "Median", "1 in 20 is above"], outcomes
        ),
    ]
    for section, (title, owner) in _OWNERS.items():
        owned = [([*name, own], each) for name, run in named for own, each in run.get(section, {}).items()]
        sheets.append(by_figure(title, [*first, owner], owned, summary))
    stocks = [
        ([*name, site, part], each)
        for name, run in named
        for site, own in run.get("sites", {}).items()
        for part, each in own["parts"].items()
    ]
    return [*sheets, by_figure("Parts by site", [*first, "Site", "Part"], stocks, summary)]


def by_figure(
    title: str, headers: Sequence[str], rows: Sequence[tuple[Sequence[Cell], Summary]], summary: Summary
) -> Sheet:
    """Each row has its first cells, and a table of figures. Their means come first, and then their intervals."""
    found = (key for _, table in rows for key, value in table.items() if isinstance(value, dict) and "mean" in value)
    keys = {key: f"metrics.{key}" for key in found}
    names = [label(key, summary) for key in keys.values()]
    limits = [f"{name}, {end}" for name in names for end in LIMITS]
    cells = []
    for first, table in rows:
        own = [ends(dotted, table.get(key)) for key, dotted in keys.items()]
        cells.append([*first, *(each[0] for each in own), *(end for each in own for end in each[1:])])
    return Sheet(title, [*headers, *names, *limits], cells)


def differences(runs: Mapping[str, Summary], summary: Summary, noun: str = "Variant") -> Sheet:
    """Each run's cost and availability, and its paired differences from `base`."""
    keys = ("cost_rate", "availability")
    names = [label(f"metrics.{key}", summary) for key in keys]
    headers = [*names, *(header for name in names for header in (f"{name}, less that of base", *LIMITS))]
    rows = [
        [
            name,
            *(ends(f"metrics.{key}", run["metrics"][key])[0] for key in keys),
            *(cell for key in keys for cell in ends(f"metrics.{key}", run.get("difference", {}).get(key))),
        ]
        for name, run in runs.items()
    ]
    return Sheet("Comparison", [noun, *headers], rows)


def requirement(judged: Summary, summary: Summary) -> list[Cell]:
    """The cells under `REQUIREMENT`."""
    key = judged["key"]
    side = "at_most" if "at_most" in judged else "at_least"
    limit = ends(key, judged, [side])
    return [label(key, summary), side.replace("_", " "), *limit, *ends(key, judged["figure"]), judged["verdict"]]


def requirements(summary: Summary) -> Sheet:
    """How the limits of a search were met."""
    return Sheet("Limits", REQUIREMENT, [requirement(each, summary) for each in summary["requirements"]])


def lives(summary: Summary) -> Sheet:
    """The lives that a replay or an advice has fitted to the whole log."""
    keys = ("dist", "shape", "shape_low", "shape_high", "scale", "mean_life", "best_age")
    rows = [
        [name, group, *(own.get(key) for key in keys), share(own.get("saving")), life.get("safe")]
        for name, life in summary["lives"].items()
        for group, own in life.get("groups", {None: life}).items()
    ]
    ages = [f"{name} (units of usage)" for name in ("Scale", "Mean life", "Best age")]
    return Sheet("Lives", ["Part", "Group", "Distribution", "Shape", *LIMITS, *ages, "Saving", "Fits the log"], rows)


def share(value: float | None) -> Cell:
    """The cell of a share that may be missing."""
    return None if value is None else Share(value)
