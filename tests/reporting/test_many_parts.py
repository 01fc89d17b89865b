"""Long tables and repeated notes, in the terminal and in the report."""

import re

import pytest

import twin
from tests.reporting.pages import opened
from twin.reporting.formats import table
from twin.reporting.html import write_page
from twin.reporting.notes import merged_notes
from twin.reporting.page import Page
from twin.results import Result

MARKUP = "<img src=x onerror=alert(1)>"


def catalogue(count):
    """Fixed lives. Part n costs n for each of its 3 failures, and the first two are needed but have no stock."""
    parts = [f"p{n} = {{ life = 30, stock = 9, costs = {{ failure = {n}, unit = 2 }} }}" for n in range(2, count)]
    short = [f"p{n} = {{ per_asset = 0, outside_demand = {1 + 9 * n}, stock = 0 }}" for n in range(2)]
    return "\n".join(["horizon = 100\nperiod = 100\nreplications = 1\nfleet.assets = 1\n[parts]", *short, *parts])


def listed(out):
    return re.findall(r"(?m)^(p\d+) ", out.partition("For each failure")[0])


def test_the_terminal_shows_backorders_first_then_cost_and_counts_the_rest(write, cli):
    out = cli("run", write("many.toml", catalogue(40)), "--out", "made")[1]
    assert listed(out) == ["p1", "p0", *(f"p{n}" for n in range(39, 29, -1))]
    assert "summary.json has the other 28." in " ".join(out.split())
    assert re.search(r"Investment in opening stock +684\b", out)  # 38 parts, 9 of each, at 2
    assert out.count("no reorder policy") == 1
    assert "The same goes for p1, p2, p3 and 36 more." in out
    assert sum("no reorder policy" in note for note in twin.open_run("made").summary["warnings"]) == 40


def test_a_few_parts_keep_their_order_and_their_notes(write, cli):
    out = cli("run", write("few.toml", catalogue(3)))[1]
    assert listed(out) == ["p0", "p1", "p2"]
    assert out.count("no reorder policy") == 3


def test_only_notes_that_say_the_same_are_merged():
    names = ["a", "a.b", "oil seal", "7", "e"]
    warnings = [
        *(f"In big: parts.{name}.ages is used; remove parts.{name}.ages." for name in names),
        *(f"{name}: {n} more part{'s' * (n != 1)} past the age." for n, name in enumerate(names, start=1)),
        "a: it wears out.",
        *(f"log.csv: row {n} is blank." for n in range(5)),
    ]
    summary = {"variants": {"big": {"parts": dict.fromkeys(names)}}, "warnings": warnings}
    assert [note.line for note in merged_notes(summary)] == [
        f"{warnings[0]} The same goes for a.b, oil seal, 7 and 1 more.",
        f"{warnings[5]} Likewise a.b, oil seal, 7 and 1 more, each with its own figures.",
        *warnings[10:],
    ]


@pytest.mark.usefixtures("reports")
def test_the_report_has_every_part_and_one_line_for_their_notes(browser, run):
    page = opened(browser, run(catalogue(40)), width=390)
    assert page.get_by_role("region", name="Part", exact=True).locator("tbody tr").count() == 40
    assert page.locator("body").inner_text().count("no reorder policy") == 1
    assert page.evaluate("[...document.querySelectorAll('html, .table')].every(e => e.scrollWidth <= e.clientWidth)")


def test_a_long_table_is_sorted_searched_and_printed_whole(browser, tmp_path):
    rising = ["-1,500", "-2", "9e-07", "0.5", "+3", "95.0%", "100%", "999", "1,200", "1,200,000"]
    figures = [*rising[5:], "-", *rising[:5]]
    rows = [[f"seal {n}", figure] for n, figure in enumerate(figures)] + [[MARKUP, "-"]]
    rows += [[f"bolt {n}", ""] for n in range(1000)]
    result = Result(tmp_path, {"name": "n", "command": "run", "warnings": []})
    write_page(result, Page("An answer.", "", [], {"Parts": [table("Part", ["Figure"], rows)]}))
    page = opened(browser, result)

    def column(number):
        return page.locator(f"td:nth-child({number})").all_text_contents()

    page.get_by_role("button", name="Figure").press("Enter")
    assert column(2)[:10] == rising
    page.get_by_role("button", name="Figure").click()
    assert column(2)[:10] == rising[::-1]
    page.get_by_role("button", name="Part").click()
    assert column(1)[:12] == [MARKUP, *(f"bolt {n}" for n in range(11))]
    page.get_by_role("searchbox").fill("999 BOLT")
    assert column(1) == ["bolt 999"]
    assert page.get_by_role("status").inner_text().startswith("1 of 1,012 rows")
    page.get_by_role("searchbox").fill("")
    frame = page.get_by_role("region")
    assert frame.bounding_box()["height"] < 800
    assert page.locator("img").count() == 0
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(column(1)) == 1012
    assert frame.evaluate("e => e.scrollHeight <= e.clientHeight")
