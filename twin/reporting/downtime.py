"""Why assets are down: by cause and by part. The results of earlier releases do not say, and show nothing here."""

from collections.abc import Iterator, Mapping

from twin.reporting import charts
from twin.reporting.answers import CAUSES
from twin.reporting.formats import Block, Summary, interval, percent, table
from twin.reporting.page import Chart, Item

TITLE = "Why are we down?"
_HEADERS = {"spare": "Wait for\nspare", "crew": "Wait for\ncrew", "window": "Window or\nweather"}
_MOST_PARTS = 15  # in a chart
_FIRST_PARTS = 3  # in the terminal
_MOST_RUNS = 20  # in a chart
_WHAT_COUNTS = "Waiting for a crew includes call-outs and the time between shifts. Bad weather counts as a window."


def _ranked(figures: Summary, split: str) -> dict[str, Summary]:
    """The causes or the parts that have any downtime, with the most first."""
    found = [(name, each) for name, each in figures.get("downtime", {}).get(split, {}).items() if each["mean"] > 1e-12]
    return dict(sorted(found, key=lambda item: -item[1]["mean"]))


def _total(figures: Summary) -> float:
    return float(sum(each["mean"] for each in _ranked(figures, "by_cause").values()))


def _of_the_time(share: float) -> str:
    return "<0.01%" if 0 < share < 0.00005 else percent(share)


def answer(figures: Summary) -> str:
    """Name the leading cause and the leading part in a sentence, which is empty if nothing was down."""
    total = _total(figures)
    if not total:
        return ""
    cause, most = next(iter(_ranked(figures, "by_cause").items()))
    words = f"Of the downtime, {most['mean'] / total:.0%} is {CAUSES[cause]}"
    parts = [(name, each) for name, each in _ranked(figures, "by_part").items() if name in figures["parts"]]
    if parts and len(figures["parts"]) > 1:
        name, most = parts[0]
        words += f"; by part, {name} leads with {most['mean'] / total:.0%}"
    return f"{words}."


def in_brief(figures: Summary) -> Iterator[Block]:
    """One table, of the causes and of the leading parts."""
    total = _total(figures)
    if not total:
        return

    def row(name: str, figure: Summary) -> list[str]:
        share = f"{figure['mean'] / total:.0%}"
        return [f"  {name}", _of_the_time(figure["mean"]), interval(figure, _of_the_time), share]

    rows = [["By cause"], *(row(CAUSES[cause], each) for cause, each in _ranked(figures, "by_cause").items())]
    parts = list(_ranked(figures, "by_part").items())
    if len(figures["parts"]) > 1:
        rows.append(
            ["By part" if len(parts) <= _FIRST_PARTS else f"By part, the first {_FIRST_PARTS} of {len(parts):,}"]
        )
        rows += [row(*each) for each in parts[:_FIRST_PARTS]]
    yield table(TITLE, ["Time down", "95% interval", "Share"], rows)


def of_run(figures: Summary) -> Iterator[Chart]:
    """Bar charts of a run's downtime, by cause and by part type."""
    total = _total(figures)
    if not total:
        return
    causes = {CAUSES[cause]: each for cause, each in _ranked(figures, "by_cause").items()}
    yield _bars("Downtime by cause", causes, total, f"Whiskers are 95% intervals. {_WHAT_COUNTS}")
    if len(figures["parts"]) > 1:
        parts = _ranked(figures, "by_part")
        title = "Downtime by part type" + (f": the {_MOST_PARTS} with most" if len(parts) > _MOST_PARTS else "")
        caption = "When several parts hold an asset down, they share that time equally."
        yield _bars(title, dict(list(parts.items())[:_MOST_PARTS]), total, caption)


def _bars(title: str, shares: Mapping[str, Summary], total: float, caption: str) -> Chart:
    return charts.shares(title, shares, total, _axis(), _of_the_time, caption)


def _axis() -> dict[str, object]:
    return charts.axis("Share of the time that assets are down", share=True)


def _by_cause(runs: Mapping[str, Summary]) -> dict[str, list[float]]:
    """Each run's downtime, for the causes that any of them has."""
    ranked = [_ranked(figures, "by_cause") for figures in runs.values()]
    found = {cause: [each[cause]["mean"] if cause in each else 0.0 for each in ranked] for cause in CAUSES}
    return {cause: shares for cause, shares in found.items() if any(shares)}


def as_rows(runs: Mapping[str, Summary]) -> list[list[str]]:
    """A row for each cause, for a table that has a column for each run."""
    return [[f"  down: {CAUSES[cause]}", *map(_of_the_time, shares)] for cause, shares in _by_cause(runs).items()]


def side_by_side(runs: Mapping[str, Summary], of: str = "") -> Iterator[Block]:
    """A table with a row for each run and a column for each cause. `of` names the plan, if they are all of one."""
    if columns := _by_cause(runs):
        rows = [
            [name, *(_of_the_time(shares[row]) if shares[row] else "-" for shares in columns.values())]
            for row, name in enumerate(runs)
        ]
        headers = [_HEADERS.get(cause, cause.capitalize()) for cause in columns]
        yield table(f"{of}:\ntime down by cause" if of else "Time down by cause", headers, rows)


def compared(runs: Mapping[str, Summary], of: str = "") -> Iterator[Item]:
    """For a report: the same as stacked bars, and then the table."""
    charted = dict(list(runs.items())[:_MOST_RUNS])
    if columns := _by_cause(charted):
        title = f"{of}: downtime by cause" if of else "Downtime by cause"
        if len(charted) < len(runs):
            title += f", for the first {_MOST_RUNS}"
        series = {CAUSES[cause]: shares for cause, shares in columns.items()}
        notes = [_of_the_time(_total(figures)) for figures in charted.values()]
        drawn = charts.bars(title, list(charted), dict(series), _axis(), _WHAT_COUNTS, notes=notes)
        # Even a single cause must be named, and on a phone each takes a line.
        drawn.layout.update(showlegend=True, height=drawn.layout["height"] + 18 * len(series))
        yield drawn
    yield from side_by_side(runs, of)
