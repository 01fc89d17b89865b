"""Each command's results.xlsx, as another library reads it, and as LibreOffice does."""

import csv
import datetime as dt
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import twin
from tests.reporting.test_reports import CHARTS, made
from tests.support import ROOT, figure

pytestmark = pytest.mark.usefixtures("reports")

ODD_NAMES = ["=1+1", "007", "<r>pump</r>", "2027-01-01", "@home", "mailto:a@example.invalid"]
STORE = "horizon = 300\nreplications = 2\ntime_unit = 'day'\ncurrency = 'EUR'\nfleet.assets = 4\n" + "".join(
    f"parts.'{name}' = {{ life = {{ dist = 'exponential', mean = 90 }}, stock = 1, repair.time = 9, costs.unit = 5 }}\n"
    for name in ODD_NAMES
)
# For each command: a sheet, a column, and the key of the summary that its first row holds.
FIRST_CELLS = {
    "run": ("Fleet", "Mean", "metrics.cost_rate.mean"),
    "compare": ("Comparison", "Availability", "variants.base.metrics.availability.mean"),
    "optimize": ("Comparison", "Cost per day, less that of base", "difference.cost_rate.mean"),
    "stress": ("Verdicts", "Mean", "variants.base.conditions.nominal.metrics.availability.mean"),
    "validate": ("Cuts", "Twin, median", lambda summary: summary["cuts"][0]["median"]),
    "replay": ("As logged", "In the log", "as_logged.failures"),
    "advise": ("Parts", "Units needed next period", lambda summary: first(summary["parts"])["forecast"]["mean"]),
    "fit": ("Lives", "Failures", lambda summary: max(part["failures"] for part in summary["parts"].values())),
    "forecast": ("Forecast", "Units needed next period", lambda summary: summary["total"] / summary["items"]),
}


def first(table):
    return next(iter(table.values()))


def sheets(folder):
    """By title, a table of cells by header for each row."""
    found = {}
    for sheet in openpyxl.load_workbook(Path(folder, "results.xlsx")):
        headers, *rows = sheet.iter_rows()
        found[sheet.title] = [{header.value: cell for header, cell in zip(headers, row, strict=True)} for row in rows]
    return found


def wanted(result, command):
    sheet, header, key = FIRST_CELLS[command]
    return sheet, header, key(result.summary) if callable(key) else figure(result, key)


def check(command, write):
    result = made(command, write)
    book = sheets(result.path)
    sheet, header, value = wanted(result, command)
    assert book[sheet][0][header].value == pytest.approx(value, rel=1e-12)
    notes = [row["Text"].value for row in book["Answer"] if row["What"].value == "Note"]
    assert sorted(notes) == sorted(result.summary["warnings"])
    return result


def test_every_figure_of_a_run_is_the_summarys_and_names_stay_text(write):
    result = twin.run(write("store.toml", STORE), workers=1)
    book = sheets(result.path)
    for row in book["Fleet"]:
        ends = [row[header].value for header in ("Mean", "95% low", "95% high")]
        assert ends == pytest.approx(list(figure(result, row["Key in summary.json"].value).values()), rel=1e-12)
    assert book["Fleet"][0]["Figure"].value == "Cost per day (EUR)"
    assert [(row["Part"].value, row["Part"].data_type) for row in book["Parts"]] == [(each, "s") for each in ODD_NAMES]
    for row, part in zip(book["Parts"], result.summary["parts"].values(), strict=True):
        assert row["Failures per day"].value == pytest.approx(part["failure_rate"]["mean"], rel=1e-12)
        assert row["Fill rate, 95% low"].value == pytest.approx(part["fill_rate"]["low"], rel=1e-12)
        assert row["Fill rate"].number_format == "0.00%"


def test_a_stock_list_has_the_names_as_they_were_given(write):
    result = twin.provision(write("store.toml", STORE), overrides={"provision.formula_only": True})
    listed = {row["Part"].value: row["Units to hold"].value for row in sheets(result.path)["Stock list"]}
    assert listed == result.summary["stock"]


def test_an_action_is_due_on_a_real_date():
    result = twin.advise("ferry-log", overrides={"history.effects": [], "period": 182})
    due = [row["Due"].value for row in sheets(result.path)["Actions"]]
    assert due == [dt.datetime.fromisoformat(action["due"]) for action in result.summary["actions"]]


@pytest.mark.parametrize("command", ["compare", "fit", "forecast"])
def test_a_command_has_its_figures_and_notes(command, write):
    check(command, write)


@pytest.mark.parametrize("command", ["run", "compare", "replay"])
def test_a_result_of_the_first_release_gets_a_workbook(command):
    result = twin.report(shutil.copytree(ROOT / "tests" / "format-1" / command, "old"))
    sheet, header, value = wanted(result, command)
    assert sheets("old")[sheet][0][header].value == pytest.approx(value, rel=1e-12)


def test_no_report_means_no_workbook(write):
    assert not (twin.run(write("store.toml", STORE), workers=1, report=False).path / "results.xlsx").exists()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("command", CHARTS)
def test_libreoffice_reads_the_same_figures(command, write):
    result = check(command, write)
    every_sheet = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false,false,false,-1"
    profile = f"-env:UserInstallation={Path('profile').absolute().as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", every_sheet, result.path / "results.xlsx"], check=True
    )
    sheet, header, value = wanted(result, command)
    with Path(f"results-{sheet}.csv").open(encoding="utf-8") as file:
        cell = next(csv.DictReader(file))[header]
    assert float(cell.removesuffix("%")) / (100 if cell.endswith("%") else 1) == pytest.approx(value, rel=1e-9)
