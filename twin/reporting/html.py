"""Writing report.html: one file, which needs no network."""

import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import jinja2

from twin.reporting import effects
from twin.reporting.assumptions import assumptions
from twin.reporting.formats import LongTable
from twin.reporting.long_tables import FEW_ROWS
from twin.reporting.notes import flattering, merged_notes, shown_notes
from twin.reporting.page import Chart, Item, Page
from twin.results import REPORT, SCENARIO, Result
from twin.scenarios.text import decoded
from twin.storage.atomic import write_whole

_MARKS = {"✓": "go", "✗": "stop", "?": "doubt"}  # to the classes in report.html


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template("report.html")


@cache
def _plotly() -> str:
    """Read from its package, which is slow to import."""
    file = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(file)).read_text(encoding="utf-8")


def write_page(result: Result, page: Page) -> None:
    """Write the page, with the stored scenario's settings, as the result's report.html."""
    summary = result.summary
    stored = result.path / SCENARIO
    scenario = tomllib.loads(decoded(stored, stored.read_bytes(), [])) if stored.exists() else {}
    titled = {"What is in the model": effects.of_model(summary), **page.sections}
    sections = {title: list(map(_for_template, items)) for title, items in titled.items()}
    charts = [item["chart"] for items in sections.values() for item in items if "chart" in item]
    text = _template().render(
        page=page,
        misfits=shown_notes(summary)[0],
        flattering=flattering(summary),
        notes=merged_notes(summary),
        summary=summary,
        sections={title: items for title, items in sections.items() if items},
        assumptions=page.assumptions,
        settings=list(map(_for_template, assumptions(scenario, summary))),
        figures=[{"data": chart.data, "layout": chart.layout} for chart in charts],
        plotly=_plotly() if charts else "",
    )
    write_whole(result.path / REPORT, text)


def _for_template(item: Item) -> dict[str, Any]:
    if isinstance(item, Chart):
        return {"chart": item}
    if isinstance(item, str):
        return {"words": item}
    if isinstance(item, LongTable):
        about = f"{len(item.rows):,} {item.noun}, {item.order}"
        return _table([item.title, *item.headers], item.rows, item.justify, about)
    head, *rows = zip(*([str(cell) for cell in (each.header, *each.cells)] for each in item.columns), strict=True)
    return _table(head, rows, item.columns[-1].justify, f"{len(rows):,} rows")


def _table(head: Sequence[str], rows: Sequence[Sequence[str]], justify: str, about: str) -> dict[str, Any]:
    """Any table of more than a few rows can be searched and sorted, whichever way it was made."""
    return {
        "head": head,
        "rows": [[(cell, _css_class(cell, column)) for column, cell in enumerate(row)] for row in rows],
        "justify": justify,
        "about": about,
        "long": len(rows) > FEW_ROWS,
    }


def _css_class(cell: str, column: int) -> str:
    """A cell with a verdict's mark is coloured, unless it is the row's name. One that is not short may be wrapped."""
    if column > 0 and (mark := _MARKS.get(cell[:1]) or _MARKS.get(cell[-1:])):
        return mark
    return "wraps" if len(cell) > 10 else ""
