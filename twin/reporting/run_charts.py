"""The tiles and charts of a run's figures, for the report of each command that simulates."""

from collections.abc import Iterator

from twin.reporting import answers, charts, run_figures, subfleets
from twin.reporting.formats import Summary, number, percent
from twin.reporting.page import Chart, Item, Tile

WAITS = {"spare": "for a spare", "crew": "for the crew", "window": "for a window"}

_MOST_PARTS = 15


def headline(figures: Summary, summary: Summary) -> list[Tile]:
    """The tiles of a run's availability and cost rate."""
    metrics = figures["metrics"]
    tiles = []
    if summary["assets"]:
        tiles.append(Tile.of("Availability", metrics["availability"], percent))
    if metrics["cost_rate"]["mean"]:
        tiles.append(Tile.of(answers.cost_label(summary), metrics["cost_rate"], lambda value: number(value, 4)))
    return tiles


def by_subfleet(figures: Summary, summary: Summary) -> Iterator[Item]:
    """For asset types and for sites, the availability of each as a chart and its figures as a table."""
    for kind, noun in subfleets.KINDS.items():
        own = [(name, each["availability"]) for name, each in figures.get(kind, {}).items() if each["assets"]]
        worst = sorted(own, key=lambda item: item[1]["mean"])[:_MOST_PARTS]
        if len(worst) > 1 and worst[0][1]["mean"] < 1:
            yield charts.intervals(
                f"Availability by {noun}" + (f": the {len(worst)} lowest" if len(worst) < len(own) else ""),
                [charts.Row(name, available, noun) for name, available in worst],
                charts.axis("Share of assets up", share=True),
                "Whiskers are 95% intervals. The dashed line is the whole fleet.",
                series=(noun,),
                marked=("", figures["metrics"]["availability"]["mean"]),
                notes=[percent(available["mean"]) for _, available in worst],
            )
        yield from subfleets.of_run(figures, summary, kind)
    yield from subfleets.by_site_and_part(figures)


def costs(figures: Summary, summary: Summary) -> Iterator[Chart]:
    """Bar charts of a run's cost rate, by kind and by part type."""
    total = figures["metrics"]["cost_rate"]["mean"]
    if not total:
        return
    kinds = {run_figures.COSTS[kind]: each for kind, each in figures["costs"].items()}
    yield from _cost_bars("Cost by kind", kinds, total, summary, "Whiskers are 95% intervals.")
    parts = {name: part["cost_rate"] for name, part in figures["parts"].items()}
    if len(parts) > 1:
        shared = 1 - sum(each["mean"] for each in parts.values()) / total
        caption = f"Shared costs, such as downtime, are left out here: {shared:.0%} of all." if shared > 0.005 else ""
        yield from _cost_bars("Cost by part type", parts, total, summary, caption)


def _cost_bars(title: str, costs: Summary, total: float, summary: Summary, caption: str) -> Iterator[Chart]:
    ranked = sorted(((name, each) for name, each in costs.items() if each["mean"]), key=lambda item: -item[1]["mean"])
    if not ranked:
        return
    if len(ranked) > _MOST_PARTS:
        title += f": the {_MOST_PARTS} dearest"
    yield charts.shares(
        title, dict(ranked[:_MOST_PARTS]), total, charts.axis(answers.cost_label(summary)), number, caption
    )
