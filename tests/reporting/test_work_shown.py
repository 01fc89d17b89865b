"""Downtime, money, dates and the timeline, for a story with fixed times that can be worked out by hand."""

import tomllib

import pandas as pd
import pytest

import twin
from tests.benchmarks import sample_waves
from tests.reporting.pages import opened
from tests.support import ROOT
from twin.commands.run import page, phases
from twin.reporting import answers, charts
from twin.reporting.time_axes import over_time

# The pump fails at 02:00. The fitter sets out at 08:00, works from 09:00 to 16:00, and ends at noon the next day.
STORY = """
time_unit = "hour"
currency = "<b>{kr}"
discount_rate = 0.05
start = 2024-01-01
horizon = 100
replications = 2
fleet = { assets = 1, downtime_cost = 10 }
crews.fitters = { size = 1, travel = 1, pause = true, shifts = [{ hours = [8, 16] }] }
windows = { every = 40, length = 10, access = { file = "waves.csv", column = "height", at_most = 2 } }
parts.pump = { life = 1000, ages = 998, swap_time = 10, crew = { fitters = 1 } }
parts.valve.life = 5000
"""


@pytest.fixture
def story(write):
    write("waves.csv", "hour,height\n" + "".join(f"{hour},{3 if 60 <= hour < 70 else 1}\n" for hour in range(101)))
    return write("story.toml", STORY)


def test_a_stop_is_split_into_waiting_travel_work_and_pauses(story):
    result = twin.run(story, workers=1, report=False)
    found = phases.phases(result.events.query("replication == 0 and event in @phases.EVENTS"), 100)
    assert list(found[["phase", "from", "until"]].itertuples(index=False, name=None)) == [
        ("waiting", 2, 8),
        ("travel", 8, 9),
        ("work", 9, 16),
        ("travel", 16, 17),
        ("paused", 17, 32),
        ("travel", 32, 33),
        ("work", 33, 36),
    ]
    closed = pd.read_parquet(result.path / "closures.parquet")
    assert closed[["cause", "from", "until"]].to_numpy().tolist() == [
        ["window", 10, 40],
        ["window", 50, 80],
        ["window", 90, 100],
        ["weather", 60, 70],
    ]
    (chart,) = page.page(result).sections["Asset by asset"]
    weather = next(trace for trace in chart.data if trace["name"] == "bad weather")
    assert weather["x"] == ["2024-01-03 12:00:00", "2024-01-03 22:00:00", None]


def test_a_run_says_why_and_in_what_money(story, cli):
    out = cli("run", story, "--out", "made", "--workers=1", "--no-report")[1]
    lines = [" ".join(line.split()) for line in out.splitlines()]
    # Of 34 hours down, 6 are before the shift and 16 between two.
    assert "waiting for a crew 22.00% 22.00% to 22.00% 65%" in lines
    assert "Cost per hour (<b>{kr}) 3.400 3.400 to 3.400" in lines
    assert "pump 66.0 10.0 34.0" in lines
    assert page.page(twin.open_run("made")).answer.endswith(
        "costs 3.400 <b>{kr} per hour. Of the downtime, 65% is waiting for a crew; by part, pump leads with 100%."
    )


@pytest.mark.slow
@pytest.mark.usefixtures("reports")
def test_the_report_opens_with_downtime_and_shows_its_currency_as_text(story, browser):
    shown = opened(browser, twin.run(story, workers=1), width=390)
    assert "3.400 <b>{kr} per hour" in shown.locator("h1").inner_text()
    assert shown.locator("h2").all_inner_texts()[:3] == ["Why are we down?", "Where the money goes", "Crews"]
    in_charts = " ".join(shown.locator(".chart text").all_text_contents())
    assert "Cost per hour (<b>{kr})" in in_charts
    assert "Jan 3" in in_charts


def test_variants_have_their_downtime_side_by_side(story, cli):
    out = cli("compare", story, "--set", 'variants.near={"crews.fitters.travel" = 0}', "--no-report", "--workers=1")[1]
    lines = [line.split() for line in out.splitlines()]
    assert ["base", "10.00%", "2.00%", "22.00%"] in lines
    assert ["near", "10.00%", "-", "22.00%"] in lines


@pytest.mark.parametrize(
    ("start", "unit", "expected"),
    [
        ("2024-02-28", "day", "2024-03-01 00:00:00"),
        ("2024-02-28T06:00:00+02:00", "hours", "2024-02-28 08:00:00"),
        (None, "day", 2),
        ("2024-02-28", "cycle", 2),
        ("9999-01-01", "year", 2),
    ],
)
def test_a_time_axis_has_dates_only_where_a_calendar_has_them(start, unit, expected):
    summary = {"start": start, "time_unit": unit}
    chart = over_time("", [charts.line("", [0, 2], [1, 1])], summary, {}, shapes=[charts.rule("", 2)])
    assert chart.data[0]["x"][1] == chart.layout["shapes"][0]["x0"] == expected


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("downtime.by_cause.spare", "downtime from waiting for a spare"),
        ("downtime.by_part.no. 2 pump", "downtime from no. 2 pump"),
        ("crews.crane.callout_rate", "crane call-outs per day"),
        ("parts.pump.mtbf", "pump MTBF"),
        ("metrics.present_cost", "present cost (EUR)"),
        ("costs.labour", "labour cost per day (EUR)"),
        ("over_base.cost_rate", "cost over base"),
    ],
)
def test_figures_are_named_in_words(key, name):
    assert answers.figure_name(key, {"time_unit": "day", "currency": "EUR"}) == name


def test_new_scenarios_pause(write):
    log = write("log.csv", "asset,part,date,event\nA,pump,2024-01-05,failed\nA,pump,2024-03-09,failed\n")
    for file in (twin.init("starter.toml"), twin.init("own.toml", files=log)):
        assert tomllib.loads(file.read_text(encoding="utf-8"))["crew"]["pause"] is True


def test_the_bundled_waves_are_the_scripts_and_are_seasonal_and_persistent():
    file = ROOT / "scenarios" / "examples" / "offshore-wind.csv"
    assert sample_waves.series() == file.read_text()
    height = pd.read_csv(file, parse_dates=["time"]).set_index("time")["height"]
    by_month = height.groupby(height.index.month).median()
    assert by_month[1] > 1.5 * by_month[7]
    assert height.autocorr(4) > 0.5
