"""Dictionaries and DataFrames in place of files, and results in a notebook."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import twin
from tests.reporting.test_reports import CHARTS, NAMES, made
from tests.support import ROOT

PUMP = {"life": {"dist": "weibull", "shape": 3, "scale": 100}, "costs": {"failure": 9}}
FLEET = {"horizon": 300, "replications": 2, "fleet": {"assets": 3}, "parts": {"pump": PUMP}}
QUIET = {"report": False, "workers": 1}


def test_a_dictionary_is_the_scenario_that_its_file_would_be_and_is_left_alone():
    given = FLEET | {"horizon": np.int64(300), "fleet": {"assets": 3, "usage": np.array([1.0, 1.0, 2.0])}}
    result = twin.run(given, overrides={"parts.pump.swap_time": 1}, **QUIET)
    assert twin.run(result.path / "scenario.toml", **QUIET).summary == result.summary
    assert "swap_time" not in PUMP


def test_a_life_table_in_a_frame_is_fitted_as_scipy_fits_it():
    ages = 100 * np.random.default_rng(1).weibull(2, 40)
    frame = pd.DataFrame({"age": np.minimum(ages, 120), "failed": ages < 120}).sample(frac=1, random_state=1)
    (fit,) = twin.fit(frame, report=False).summary["parts"].values()
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(frame["age"], ~frame["failed"]), floc=0)
    assert (fit["shape"], fit["scale"]) == pytest.approx((shape, scale), rel=1e-4)


def test_the_empty_rows_of_a_frame_are_passed_over():
    lives = pd.DataFrame({"age": [410, None, 610, 655, None], "event": ["failed", None, "failed", "suspended", None]})
    fit = twin.fit(lives, dist="exponential").summary["parts"]["unit"]
    assert fit["mean_life"] == pytest.approx((410 + 610 + 655) / 2)


def test_a_log_a_roster_and_a_catalogue_in_frames_are_their_files_and_are_kept():
    random = np.random.default_rng(2)
    days = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.sort(random.choice(700, 60, replace=False)), "D")
    frames = {
        "history.file": pd.DataFrame({"date": days, "asset": random.choice([7, 8, "N9"], 60), "part": "pump"}),
        "fleet.roster": pd.DataFrame({"usage": [1.0, 1.0, 1.0]}, index=pd.Index([7, 8, "N9"], name="asset")),
        "catalogue.file": pd.DataFrame({"part": pd.Categorical(["pump", "valve"]), "MTBF": [np.nan, 50]}),
    }
    files = {}
    for key, frame in frames.items():
        frame.to_csv(files.setdefault(key, Path(f"{key}.csv")), index=key == "fleet.roster")
    scenario = {"horizon": 200, "replications": 2, "history": {"effects": []}}
    from_frames, from_files = (twin.run(scenario, overrides=each, **QUIET) for each in (frames, files))
    assert from_frames.events.equals(from_files.events)
    assert set(from_frames.events["asset"].dropna()) == {"7", "8", "N9"}
    assert twin.run(from_frames.path / "scenario.toml", **QUIET).events.equals(from_files.events)
    assert sorted(file.name for file in from_frames.path.glob("inputs/*/*")) == [
        "catalogue.parquet",
        "history.parquet",
        "roster.parquet",
    ]


@pytest.mark.parametrize(
    "months", [pd.period_range("2026-01", periods=8, freq="M"), pd.date_range("2026-01", periods=8, freq="MS")]
)
def test_demand_may_be_wide_or_long(months):
    wide = pd.DataFrame([[3] * 8, [5] * 8], index=pd.Index(["a", "b"], name="item"), columns=months)
    long = wide.rename_axis(columns="month").stack().rename("quantity").reset_index()
    for frame in (wide, long):
        forecast = twin.forecast(frame, report=False).forecast
        assert dict(zip(forecast["item"], forecast["mean"], strict=True)) == pytest.approx({"a": 3, "b": 5}, rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frame: twin.run(frame), "a DataFrame is no scenario"),
        (lambda frame: twin.run(FLEET | {"parts": frame}), "parts: a DataFrame can stand only in place of a file"),
        (lambda frame: twin.fit(frame.set_axis(["age", "age"], axis=1)), "the column 'age' twice"),
        (lambda frame: twin.fit(frame.assign(age=[5, -1])), "history.parquet: row 2"),
        (lambda frame: twin.fit(frame.iloc[:0]), "no rows of data"),
        (lambda frame: twin.load(FLEET | {"horizn": 3}), "the scenario: .*did you mean 'horizon'"),
    ],
)
def test_what_cannot_be_used_is_named(call, message):
    with pytest.raises(twin.InputError, match=message):
        call(pd.DataFrame({"age": [5, 6], "failed": [1, 0]}))


def check_shown(command, write):
    result = twin.open_run(made(command, write).path)
    titles = " | ".join(result.figures)
    assert [title for title in CHARTS[command] if title not in titles] == []
    assert all(figure.data for figure in result.figures.values())
    shown = result._repr_html_()
    assert ("<strong>" in shown, NAMES[0] in shown, "<a " in shown) == (True, False, False)


@pytest.mark.parametrize("command", ["run", "fit"])
def test_a_result_offers_its_charts_and_shows_names_as_text(command, write):
    check_shown(command, write)


@pytest.mark.slow
@pytest.mark.parametrize("command", CHARTS)
def test_so_does_that_of_every_command(command, write):
    check_shown(command, write)


@pytest.mark.slow
def test_the_tour_runs_and_finds_the_saving_that_it_speaks_of(reports):
    names = {}
    for cell in json.loads((ROOT / "docs" / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["ages"].variants["difference.cost_rate.high"].min() < 0
    assert "Warning" not in names["lives"]._repr_html_()
    assert (names["ages"].path / "results.xlsx").exists()
