"""A result as Python callers get it: it shows itself in a notebook, and offers its charts."""

import html
import os
from collections import Counter
from typing import Any

from twin import commands, results
from twin.scenarios.errors import counted

_MOST_NOTES = 5


class Result(results.Result):
    """A finished result folder. Its tables are read each time that they are asked for."""

    @property
    def figures(self) -> dict[str, Any]:
        """The charts of its report as Plotly figures, by their titles."""
        import plotly.graph_objects as go

        from twin.reporting.charts import text
        from twin.reporting.page import Chart

        sections = self._page().sections.items()
        charts = [(section, item) for section, items in sections for item in items if isinstance(item, Chart)]
        uses = Counter(chart.title for _, chart in charts)
        found: dict[str, Any] = {}
        for section, chart in charts:
            title = chart.title if uses[chart.title] == 1 else f"{section}: {chart.title}"
            title += f" ({len(found) + 1})" * (title in found)
            figure = go.Figure({"data": list(chart.data), "layout": chart.layout})
            above = {"text": text(title), "y": 1, "yanchor": "top", "pad_t": 8, "pad_b": 8, "automargin": True}
            height = (figure.layout.height or 400) + 40
            found[title] = figure.update_layout(template="none", title=above | {"yref": "container"}, height=height)
        return found

    def _repr_html_(self) -> str:
        """The top of its report: whatever contradicts the model, the answer, and the main figures."""
        from twin.reporting.notes import shown_notes

        page = self._page()
        misfits, notes = shown_notes(self.summary)
        rows = [
            _in("tr", _text("th", tile.label) + _text("td", tile.value) + _text("td", tile.note)) for tile in page.tiles
        ]
        unshown = len(notes) - _MOST_NOTES
        pieces = [
            *(_in("p", _text("strong", "Warning: ") + _text("span", each)) for each in misfits),
            _in("p", _text("strong", page.answer)),
            _text("p", page.subtitle),
            _in("table", "".join(rows)),
            *(_text("p", f"Note: {note}") for note in notes[:_MOST_NOTES]),
            _text("p", f"Its summary has {counted(unshown, 'more note')}.") if unshown > 0 else "",
            _text("p", f"Its files are in {results.nearby(self.path)}, and `.figures` has its charts."),
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(pieces)}</div>'  # or $ would start a formula

    def _page(self) -> Any:
        return commands.module(self.summary["command"], "page").page(self)


def _in(tag: str, markup: str) -> str:
    return f"<{tag}>{markup}</{tag}>"


def _text(tag: str, words: str) -> str:
    return _in(tag, html.escape(words))


def open_run(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder that a command wrote."""
    found = results.open_run(folder)
    return Result(found.path, found.summary)
