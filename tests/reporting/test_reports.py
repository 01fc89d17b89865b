"""Each command's report, opened in headless Chromium."""

import json
import shutil

import pytest

import twin
from tests.reporting.pages import opened

pytestmark = pytest.mark.usefixtures("reports")

NAMES = ["<script>alert(1)</script>", "[red]x", '<a href="//example.invalid">&amp;</a>']
FLEET = f"""
name = "</title>{NAMES[0]}"
time_unit = "day"
horizon = 400
warmup = 50
period = 100
replications = 3
fleet = {{ assets = 4, downtime_cost = 9 }}
crew.size = 1
windows = {{ every = 20, length = 3 }}
optimize.budget = 20
stress = {{ at_least.availability = 0.85, max_replications = 5, conditions.'{NAMES[0]}'.life = 0.8 }}
variants.'{NAMES[2]}'."windows.every" = 40

[parts.'{NAMES[0]}']
life = {{ dist = "weibull", shape = 3, scale = 60 }}
swap_time = {{ planned = 1, failure = 4 }}
costs = {{ planned = 1, failure = 9 }}
replacement = {{ policy = "age", age = 40 }}

[parts.'{NAMES[1]}']
life = {{ dist = "weibull", shape = 2, scale = 200 }}
stock = 1
lead_time = 9
costs = {{ planned = 1, failure = 5, holding = 0.1 }}
reorder = {{ policy = "base-stock", level = 1 }}
"""
LEARNS = {f"parts.'{NAMES[0]}'.learning": {}}
CHARTS = {
    "run": ["Availability", "in stock", "Backlog", "by kind", "by part", "belief and plan", "time down"],
    "compare": ["against base", "rank", "further right"],
    "optimize": ["against the scenario", "ranked", "further right"],
    "stress": ["How close", "Breaking points", "by cause", "Window load"],
    "validate": ["After the cut at"],
    "replay": ["Cost per day", "Why parts", "forecast against actual"],
    "advise": ["forecast against actual"],
    "fit": ["Probability plot", "against replacement age"],
    "forecast": [NAMES[0]],
}
# Text that is drawn inside a chart: a name, where the command's charts hold one.
IN_CHARTS = {
    "run": NAMES[0],
    "compare": NAMES[2],
    "optimize": NAMES[0],
    "stress": NAMES[0],
    "validate": "Days after the cut",
    "replay": NAMES[2],
    "advise": "Parts per 100 days",
    "fit": "Age in days",
    "forecast": "over a lead time of 2 periods",
}


def made(command, write):
    scenario = write("fleet.toml", FLEET)
    if command in ("run", "compare", "optimize", "stress"):
        return getattr(twin, command)(scenario, overrides=LEARNS if command == "run" else {}, workers=1)
    if command == "forecast":
        return twin.forecast(
            write(
                "demand.csv",
                "item,time,quantity\n" + "".join(f"{name},{n},{n % 3}\n" for name in NAMES[:2] for n in range(12)),
            ),
            lead_time=2,
        )
    log = twin.run(scenario, overrides={"replications": 1, "horizon": 1500}, report=False).path / "events"
    replications = 40 if command == "validate" else 2
    return getattr(twin, command)(
        scenario, overrides={"history.file": str(log), "horizon": None, "warmup": 0, "replications": replications}
    )


@pytest.mark.parametrize("command", CHARTS)
def test_each_report_opens_offline_with_its_charts_and_shows_names_as_text(browser, write, command):
    result = made(command, write)
    page = opened(browser, result, width=390)
    titles = " | ".join(page.locator("figure:has(.main-svg) h3").all_inner_texts())
    assert [title for title in CHARTS[command] if title not in titles] == []
    assert page.locator("h1").inner_text().endswith(".")
    assert page.locator("h2").all_inner_texts()[-2:] == ["Assumptions", "Warnings"]
    assert all(name in page.locator("body").inner_text() for name in NAMES[:2])
    assert page.locator(".chart a, script").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    in_charts = " ".join(page.locator(".chart text").all_text_contents())
    assert IN_CHARTS[command] in in_charts
    written = (result.path / "report.html").read_bytes()
    (result.path / "report.html").unlink()
    assert (twin.report(result.path).path / "report.html").read_bytes() == written


@pytest.mark.parametrize("command", ["run", "compare", "optimize", "stress"])
def test_the_terminal_shows_names_as_text(write, cli, command):
    change = ["--set", "stress.breaking_points=false", "--set", f"variants={{ '{NAMES[1]}' = {{}} }}", "--no-report"]
    out = cli(command, write("fleet.toml", FLEET), *change, "--out", "made")[1]
    assert all(name in out for name in NAMES[:2])
    assert not twin.open_run("made").path.joinpath("report.html").exists()


@pytest.mark.slow
def test_the_report_for_ten_thousand_assets_is_under_ten_megabytes(browser, write):
    result = twin.run(write("fleet.toml", FLEET), overrides={"fleet.assets": 10_000, "horizon": 60, "replications": 1})
    assert (result.path / "report.html").stat().st_size < 10_000_000
    assert opened(browser, result).locator(".main-svg").count()


def test_a_folder_without_its_tables_still_gets_a_report_and_a_damaged_one_a_message(write, cli, refusal):
    folder = made("run", write).path
    (folder / "course.parquet").unlink()
    shutil.rmtree(folder / "events")
    assert cli("report", folder)[0] == 0
    assert "run its scenario.toml again" in (folder / "report.html").read_text(encoding="utf-8")
    (folder / "summary.json").write_text(json.dumps({"format": 1, "command": "run"}))
    assert "damaged" in refusal("report", folder)
    assert "not a result folder" in refusal("report", "nowhere")
