"""The samples in the README and the manual work as written, and the manual is whole."""

import importlib
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

import twin
from tests import scenario_reference
from tests.benchmarks import sample_orders
from tests.guide_pictures import GUIDES, SAVED_AS
from tests.support import ROOT, samples
from twin.entities.events import Event
from twin.policies import registry
from twin.policies.options import model_of
from twin.storage.period_table import PERIODS

PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    *sorted(page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")),
]
TEXT = {page: (ROOT / page).read_text(encoding="utf-8") for page in PAGES}
BLOCKS = {page: re.findall(r"(?s)```(\w*)\n(.*?)```", text) for page, text in TEXT.items()}
FILES = {
    "log.csv": ("data", "csv", 0),
    "spans.csv": ("data", "csv", 1),
    "lives.csv": ("data", "csv", 2),
    "failures.csv": ("data", "csv", 2),
    "orders.csv": ("exports", "csv", 0),
    "services.csv": ("exports", "csv", 1),
    "demand.csv": ("forecasting", "csv", 0),
    "assets.csv": ("scenarios", "csv", 0),
    "models.csv": ("lives", "csv", 0),
    "parts.csv": ("catalogue", "csv", 0),
    "waves.csv": ("work", "csv", 0),
    "my_policies.py": ("policies", "python", 0),
    "storms.py": ("policies", "python", 1),
}
# These pages build up one scenario. On the others each sample stands alone.
BUILT = {"docs/running.md": "pumps.toml", "docs/comparing.md": "pumps.toml", "docs/stress.md": "windows.toml"}
# Run by test_packaging.py and test_cluster.py; `make test` is this run, and the benchmarks have their own test.
ELSEWHERE = re.compile(r"make (demo|test|bench)\b|dask |.* --cluster ")

LONG = ("docs/comparing.md", "docs/effects.md")  # even in brief

ONE = ["replications=1", "variants={}"]
SHORT = ["replications=2", "variants={}", "warmup=0", "horizon=200", "stress.breaking_points=false"]
BRIEFLY = {"run": ONE, "replay": ONE, "compare": SHORT, "optimize": [*SHORT, "period=200"]}
BRIEFLY["provision"] = ["provision.formula_only=true"]
BRIEFLY["validate"] = ["replications=40", "history.effects=[]"]
BRIEFLY["stress"] = [*SHORT, "stress.conditions={}", "stress.at_least={}", "stress.at_most={}"]


def commands(page):
    """Those in the running text that have no placeholder."""
    return [line for line in re.findall(r"`(twin \w+ [^`]+)`", TEXT[page]) if not re.search(r"\b[A-Z]{3,}\b", line)]


@pytest.fixture
def files(write):
    for name, (page, language, number) in FILES.items():
        write(name, samples(f"docs/{page}.md", language)[number])
    for file in GUIDES.glob("*.csv"):
        shutil.copy(file, ".")


@pytest.mark.parametrize("in_full", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page in LONG)) for page in PAGES if BLOCKS[page] or commands(page)],
)
def test_a_page_can_be_followed(files, write, cli, page, in_full):
    """In full, the commands are as written, and the output that the page shows is the output that they give."""
    scenario = ""

    def perform(line):
        program, *words = shlex.split(line, comments=True)
        assert program == "twin"
        if not in_full and words[0] != "init":
            words += [*(f"--set={each}" for each in BRIEFLY.get(words[0], [])), "--no-report", "--workers=1"]
            words += ["--budget=20"] * (words[0] == "optimize")
            words += ["--set=history.effects=[]"] * page.startswith("docs/guides")
        status, out, err = cli(*words)
        assert status == 0, err or out
        return out

    output = perform(re.search(r"make demo +# (.*?);", TEXT[page])[1]) if page == "README.md" else ""
    for language, sample in BLOCKS[page]:
        if named := SAVED_AS.match(sample):
            write(named[1], sample)
        elif language == "toml" and page in BUILT:
            if "[asset_types" in sample:  # as the page says to
                scenario = scenario.replace("assets = 20, ", "").replace("per_asset = 2\n", "")
            write(BUILT[page], scenario := f"{scenario}\n{sample}")
            output = perform(f"twin run {BUILT[page]}")
            if "[search]" in sample:
                assert "crew.size" in perform(f"twin optimize {BUILT[page]}")
        elif language == "toml":
            fleet = {} if "history" in sample else {"horizon": 300, "period": 100, "fleet": {"assets": 3}}
            write("sample.toml", tomli_w.dumps(fleet | tomllib.loads(sample)))
            perform(f"twin {'replay' if page == 'docs/replay.md' else 'run'} sample.toml")
        elif language == "sh":
            output = "".join(perform(line) for line in sample.splitlines() if not ELSEWHERE.match(line)) or output
        elif language == "python":
            if "@register" not in sample:  # a plugin, which a command loads
                exec(sample, {})
        elif language == "text" and in_full and output:
            printed = [line.split() for line in output.splitlines()]
            assert [line for line in sample.splitlines() if line.split() not in [*printed, ["..."]]] == []
        else:
            assert language in ("text", "csv", "console", "powershell")
    for line in commands(page):
        if in_full or not line.startswith("twin compare"):  # which are the long ones
            perform(line)


def test_the_sample_tables_are_read_as_their_pages_say(files, write, run):
    for sample in samples("docs/replay.md", "toml"):
        assert twin.replay(write("sample.toml", sample)).summary["as_logged"]["failures"] == 3
    layouts = [twin.fit(name).summary["layout"] for name in ("log.csv", "spans.csv", "lives.csv")]
    assert layouts == ["events", "spans", "lives"]
    result = run(
        "horizon = 9\nfleet.roster = 'assets.csv'\nparts.pump = { per_asset = 2, life = 999 }\nparts.motor.life = 9999"
    )
    assert result.events.query("event == 'installed'")["age"].tolist()[:6] == [410, 95, 30, 30, 2200, 150]


def test_the_guides_show_their_files_as_they_are_and_find_the_lives_behind_them(files, write):
    for page, name in (("export-to-twin", "work-orders.csv"), ("what-to-stock", "spares.csv")):
        (sample,) = samples(f"docs/guides/{page}.md", "csv")
        assert set(sample.splitlines()) <= set((GUIDES / name).read_text().splitlines())
    parts = twin.fit(write("trucks.toml", samples("docs/guides/export-to-twin.md", "toml")[0])).summary["parts"]
    for name, (shape, _) in sample_orders.LIVES.items():
        interval = parts[name].get("adjusted", parts[name])["intervals"]["shape"]
        assert interval["low"] < shape < interval["high"]


def test_the_scenario_reference_is_the_schemas():
    page = TEXT["docs/scenarios.md"]
    assert scenario_reference.written(page) == page, "run `make docs`"


def test_the_manual_names_every_policy_option_event_and_column():
    names = {*(event.word for event in Event), *PERIODS.names, *twin.__all__, *twin.policies.__all__} - {"register"}
    for kind in ("replacement", "inspection", "reorder", "priority", "estimator", "forecast"):
        for name in set(registry.names(kind)) - dict(registry.foreign_policies()).keys():
            names |= {name, *model_of(registry.lookup(kind, name)).model_fields}
    manual = " ".join(TEXT.values())
    assert [name for name in sorted(names) if not re.search(rf"[`.]{name}[` (]", manual)] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT[page]):
        target = (ROOT / page).parent / (file or Path(page).name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_code_page_names_only_what_exists():
    folders = ("twin", "scenarios", "entities", "policies", "tests")
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    paths = " ".join(path.as_posix() for path in [*files, *(ROOT / "tests").glob("*/*.json"), *ROOT.glob("tests/*/*")])
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    quoted = re.findall(r"`([^`]+)`", TEXT["docs/code.md"])
    named_paths = [each for each in quoted if each.endswith(("/", ".py")) and "NAME" not in each]
    methods = [each.split(".") for each in quoted if re.fullmatch(r"[A-Z]\w+\.\w+", each)]
    assert min(len(named_paths), len(methods)) > 10
    assert [each for each in named_paths if f"/{each}" not in paths] == []
    assert [
        each for each in methods if not re.search(rf"class {each[0]}\b(?s:(?!\nclass ).)*def {each[1]}\(", source)
    ] == []


def test_the_tests_and_benchmarks_that_the_manual_names_exist():
    manual = " ".join(TEXT.values())
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", manual) if f"def {name}(" not in source] == []
    for name in re.findall(r"tests\.benchmarks\.([a-z_]+)", manual) + re.findall(r"(?m)^`(\w+)`: ", manual):
        importlib.import_module(f"tests.benchmarks.{name}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [("speed engine per_event", "plain SimPy"), ("fit_speed", "times as fast"), ("stock_speed", "100,000 parts")],
)
def test_the_speed_benchmarks_run(name, words):
    """Their figures are not judged. Most other scripts share their code with the tests of their methods."""
    done = subprocess.run(
        [sys.executable, "-m", *f"tests.benchmarks.{name}".split()], cwd=ROOT, capture_output=True, text=True
    )
    assert (done.returncode, words in done.stdout) == (0, True), done.stderr
