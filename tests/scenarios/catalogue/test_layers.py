"""[defaults], a catalogue's cells and [parts], laid over one another."""

import shutil
from pathlib import Path

import pytest

import twin
from tests.support import CASES, figure
from twin.scenarios.loading import takes_whole_numbers

ROWS = "Part,MTBF,Price,Stock|pump,400,90,2|seal,50,,1"
BASE_STOCK = '[defaults]\nreorder = { policy = "base-stock", level = 2, review = "continuous" }\ncosts.unit = 5\n'
LOG = "asset,part,time,event\n" + "".join(f"{n % 3},pump,{7 * n + n % 5},failed\n" for n in range(1, 40))


def merged(write, default, own):
    text = f"horizon = 9\nfleet.assets = 1\n[defaults]\n{default}\n[parts.pump]\n{own}\n"
    return twin.load(write("a.toml", text)).merged["parts"]["pump"]


def test_sherbrookes_squadron_runs_as_written():
    result = twin.run(CASES / "squadron.toml", overrides={"replications": 1, "horizon": 600}, workers=1)
    assert figure(result, "metrics.investment")["mean"] == 22_000
    assert figure(result, "metrics.availability")["mean"] == pytest.approx(0.889, abs=0.012)


def test_a_cell_overrides_a_default_and_a_table_overrides_both(load):
    parts = load(ROWS, BASE_STOCK + "[parts.pump]\nstock = 7\ncosts.failure = 3").spec.parts
    assert [(part.stock, part.costs.unit, part.costs.failure) for part in parts.values()] == [(7, 90, 3), (1, 5, 0)]


GAMMA = {"dist": "gamma", "shape": 2, "scale": 3}


@pytest.mark.parametrize(
    ("default", "own", "whole"),
    [
        ('life = { dist = "gamma", shape = 2, scale = 9 }', "life.scale = 3", {"life": GAMMA}),
        (
            'life = { dist = "exponential", mean = 9 }',
            'life = { dist = "gamma", shape = 2, scale = 3 }',
            {"life": GAMMA},
        ),
        ("life = 5", "defect = 2\ndelay = 1", {"defect": 2, "delay": 1}),
        ("defect = 2\ndelay = 1", "delay = 4", {"defect": 2, "delay": 4}),
        ("defect = 2\ndelay = 1", "modes.wear.life = 3", {"modes": {"wear": {"life": 3}}}),
        ("modes.wear.life = 3", "life = 4", {"life": 4}),
        ("swap_time = 2", "swap_time.planned = 1", {"swap_time": {"planned": 1, "failure": 2}}),
        ("swap_time.planned = 1", "swap_time = 2", {"swap_time": 2}),
        ('swap_time = { dist = "gamma", shape = 2, scale = 9 }', "swap_time.scale = 3", {"swap_time": GAMMA}),
        ("restoration = 0.4", "restoration.planned = 0.9", {"restoration": {"failure": 0.4, "planned": 0.9}}),
        ("restoration.planned = 0.9", "restoration = 0.4", {"restoration": {"failure": 0.4, "planned": 0.9}}),
        ("learning.half_life = 9", 'learning.dist = "gamma"', {"learning": {"half_life": 9, "dist": "gamma"}}),
        ("learning.half_life = 9", 'learning.estimator = "mle"', {"learning": {"estimator": "mle"}}),
        ("repair.time = 3\nin_place = true", "repair = false\nin_place = false", {"in_place": False}),
        ("costs = { unit = 1, order = 2 }", "costs.unit = false", {"costs": {"order": 2}}),
        ("", "reorder = false\nrepair = false", {}),
    ],
)
def test_how_two_layers_merge(write, default, own, whole):
    assert merged(write, default, own) == whole


def test_false_removes_a_key_with_no_lower_layer_but_hides_no_slip(write, refusal):
    text = (
        "horizon = 9\nfleet.assets = 1\nsites.a.parts.pump.reorder = false\n[parts.pump]\nlife = 3\nreorder = false\n"
    )
    spec = twin.load(write("a.toml", text)).spec
    assert spec.parts["pump"].reorder is spec.sites["a"].parts["pump"].reorder is None
    assert "unknown key 'reordr'" in refusal("run", "a.toml", "--set", "parts.pump.reordr=false")
    assert "parts.pmup: must be a table" in refusal("run", "a.toml", "--set", "parts.pmup=false")


def test_overrides_reach_the_catalogue_and_the_defaults(load):
    changes = {"parts.pump.reorder.level": 3, "parts.pump.life.mean": 500, "defaults.lead_time": 20}
    pump, seal = load(ROWS, BASE_STOCK, overrides=changes).spec.parts.values()
    assert (pump.reorder.policy.options, pump.reorder.review == "continuous", pump.life.expected()) == (
        {"level": 3},
        True,
        500,
    )
    assert (seal.reorder.policy.options, seal.lead_time.expected()) == ({"level": 2}, 20)


def test_none_removes_what_a_lower_layer_gives_and_stays_removed(load):
    scenario = load(ROWS, BASE_STOCK, overrides={"parts.pump.reorder": None, "parts.seal": None}).changed({"seed": 3})
    assert list(scenario.spec.parts) == ["pump"]
    assert scenario.spec.parts["pump"].reorder is None


def test_a_variant_reads_the_file_again_only_if_it_must(load):
    scenario = load(ROWS, BASE_STOCK)
    assert scenario.changed({"defaults.lead_time": 1}).layers.listed is scenario.layers.listed
    assert list(scenario.changed({"catalogue.only.Part": "seal"}).spec.parts) == ["seal"]
    with pytest.raises(twin.InputError, match="must be a whole number"):
        scenario.changed({"parts.pump.stock": 2.0})


def test_a_search_knows_which_keys_are_whole(load):
    scenario = load(ROWS, BASE_STOCK)
    keys = ["parts.pump.reorder.level", "defaults.reorder.level", "parts.pump.life.mean", "defaults.lead_time"]
    assert [takes_whole_numbers(scenario, key) for key in keys] == [True, True, False, False]


def test_a_variant_cannot_replace_all_defaults_by_a_slip(listed, refusal):
    file = listed(ROWS, BASE_STOCK + "[variants.slow]\ndefaults.lead_time = 9")
    assert "this would replace all defaults" in refusal("compare", file)


def test_a_name_very_like_the_catalogues_is_noted(load):
    assert "[parts.Pumps] is very like 'pump'" in " ".join(load(ROWS, "[parts.Pumps]\nlife = 5").notes)


def test_defaults_apply_to_a_part_that_only_the_log_names(write, run, refusal):
    write("log.csv", LOG)
    text = 'replications = 2\nhistory = { file = "log.csv", effects = [] }\n[%s]\ncosts.failure = 10\nswap_time = 1\n'
    by_default, by_table = (run(text % table).summary["metrics"] for table in ("defaults", "parts.pump"))
    assert by_default == by_table
    write("a.toml", text % "defaults" + "stock = -1")
    assert "a.toml: line 6: defaults.stock" in refusal("run", "a.toml")


@pytest.mark.parametrize(
    ("rows", "rest", "message"),
    [
        (ROWS, "[defaults]\nlead_time = -1", "a.toml: line 7: defaults.lead_time, as parts.pump.lead_time: must be"),
        (
            ROWS,
            "[defaults]\nleadtime = 1",
            "a.toml: line 7: defaults: unknown key 'leadtime'; did you mean 'lead_time'",
        ),
        (
            ROWS,
            '[defaults]\nrepair.shop = "x"',
            "a.toml: line 7: defaults.repair.shop, as parts.pump.repair.shop: unkn",
        ),
        (ROWS, "[parts.seal]\nstock = -1", "a.toml: line 7: parts.seal.stock: must be 0 or more"),
        ("Part,MTBF,MOQ|a,5,1|b.1 x,5,0", "", "parts.csv: row 3, column 'MOQ': parts.b.1 x.min_order: must be 1 or"),
        ("Part,MTBF,TAT,Shop|a,5,1,dpot", "[shops.depot]", "parts.csv: row 2, column 'Shop': parts.a.repair.shop: unk"),
        ("Part,MTBF,QPA,Needed|a,5,1,1|b,5,1,2", "", "parts.csv: row 3, column 'Needed': parts.b.needed: is 2"),
        ("Part,MTBF,Min,Max|a,5,1,4|b,5,1,", "", "parts.csv: row 3, column 'Max': parts.b.reorder.max: is missing"),
        ("Part,MTBF,Min,Max|a,5,1,4|b,5,6,4", "", "parts.csv: row 3, column 'Min': parts.b.reorder:"),
        ("Part,Shape,Scale|a,2,5|b,,5", "", "parts.csv: row 3, column 'Shape': parts.b.life.shape: is missing"),
    ],
)
def test_an_error_names_the_place_where_the_value_was_written(refused, rows, rest, message):
    assert message in refused(rows, rest)


def test_a_result_runs_from_its_own_folder_and_resume_sees_a_changed_file(listed, cli, refusal):
    file = listed(ROWS, BASE_STOCK)
    first = twin.run(file, out="first", workers=1)
    listed(ROWS.replace("400", "40"), BASE_STOCK)
    assert "the content of parts.csv" in refusal("run", file, "--out", "first", "--resume")
    Path("parts.csv").unlink()
    shutil.move("first", "moved")
    assert twin.run("moved/scenario.toml", workers=1).summary["metrics"] == first.summary["metrics"]


def test_a_file_that_changes_after_it_was_read_is_not_stored_as_the_input(listed):
    scenario = twin.load(listed(ROWS))
    listed(ROWS + "|valve,9,9,9")
    with pytest.raises(twin.InputError, match="has changed since it was read"):
        twin.run(scenario, workers=1)
