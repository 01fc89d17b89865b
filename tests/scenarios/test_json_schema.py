"""The JSON Schema for editors: it passes all that the twin reads, and marks the usual slips."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings

import twin
from tests import scenario_schema
from tests.entities.test_routine import ALL_KINDS
from tests.support import CASES, ROOT, samples
from twin.scenarios import examples
from twin.scenarios.loading import override

VALIDATOR = jsonschema.Draft7Validator(json.loads(examples.SCHEMA.read_text(encoding="utf-8")))


def marked(document):
    """An editor sees a date as text."""
    as_seen = json.loads(json.dumps(document, default=str))
    return [(error.json_path, error.message[:150]) for error in VALIDATOR.iter_errors(as_seen)]


def test_it_is_a_schema_and_up_to_date():
    VALIDATOR.check_schema(VALIDATOR.schema)
    assert examples.SCHEMA.read_text(encoding="utf-8") == scenario_schema.written(), "run `make docs`"


def test_no_example_case_stored_scenario_or_sample_of_the_manual_is_marked():
    files = [*map(examples.path, examples.names()), *CASES.glob("*.toml"), *ROOT.glob("tests/format-1/**/*.toml")]
    texts = [file.read_text(encoding="utf-8") for file in files]
    pages = [page for page in ROOT.glob("docs/*.md") if page.name != "running.md"]  # whose samples go on from the last
    texts += [text for page in pages for text in samples(page, "toml")]
    texts.append("parts.pump = { stock = false, costs.unit = false, modes.wear = false, learning.prior = false }")
    assert len(texts) > 50
    assert [fault for text in texts for fault in marked(tomllib.loads(text))] == []


@settings(max_examples=60)
@given(ALL_KINDS)
def test_no_random_scenario_is_marked(scenario):
    assert marked(scenario) == []


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("horizn", 5),
        ("horizon", "long"),
        ("replications", 0),
        ("keep_events", "some"),
        ("fleet.asets", 3),
        ("parts.pump.stok", 3),
        ("parts.pump.costs.failure", -1),
        ("parts.pump.life", {"dist": "weibul", "shape": 3, "scale": 9}),
        ("parts.pump.life", {"dist": "weibull", "shape": 3, "mean": 9}),
        ("parts.pump.reorder", {"policy": "min-max", "min": 1, "maximum": 3}),
        ("defaults.leadtime", 3),
    ],
)
def test_a_slip_is_marked_and_the_twin_refuses_it_too(key, value):
    document = tomllib.loads(examples.path("starter").read_text(encoding="utf-8"))
    override(document, key, value, "")
    assert marked(document)
    with pytest.raises(twin.InputError):
        twin.load(document)


def test_init_links_its_scenario_to_a_copy_of_it():
    file = twin.init("new/fleet.toml")
    directive, name = file.read_text(encoding="utf-8").splitlines()[0].split()
    assert directive == "#:schema"
    assert Path("new", name).read_bytes() == examples.SCHEMA.read_bytes()
    assert twin.init("new/other.toml").exists()
