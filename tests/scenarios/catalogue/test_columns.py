"""A catalogue's headers, units and blanks."""

import math

import openpyxl
import pytest

import twin
from tests.support import notes
from twin.scenarios.loading import value_at

DAYS = 'time_unit = "day"\nfleet.assets = 2'


def said(scenario):
    return " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("header", "cell", "key", "value"),
    [
        ("MTBF (h)", "2400", "life.mean", 100),
        ("mttf_years", "2", "life.mean", 730.5),
        ("MTBUR [flight hours]", "48", "life.mean", 2),
        ("Failure rate", "0.02", "life.mean", 50),
        ("Failure rate (1/h)", "0.001", "life.mean", 1000 / 24),
        ('"Failures per 1,000 hours"', "5", "life.mean", 200 / 24),
        ("Failure rate (FPMH)", "100", "life.mean", 10_000 / 24),
        ("Annual failure rate", "2", "life.mean", 182.625),
        ("lead_time_days", "9", "lead_time", 9),
        ("Lead time [weeks]", "2", "lead_time", 14),
        ("Lead time in months", "12", "lead_time", 365.25),
        ("AvgLeadTimeWeeks", "2", "lead_time", 14),
        ("Lead time", "6 wks", "lead_time", 42),
        ("MTBF (h)", "48 hours", "life.mean", 2),
        ("Failure rate (per 10^6 h)", "100", "life.mean", 10_000 / 24),
        ("learning.half_life_weeks", "2", "learning.half_life", 14),
        ("ETA", "2027-01-31", "life", 9),
        ("TAT (h)", "36", "repair.time", 1.5),
        ("repair.time_weeks", "1", "repair.time", 7),
        ("MTTR (min)", "720", "swap_time", 0.5),
        ("Holding cost per year", "365.25", "costs.holding", 1),
        ("Holding cost (EUR/unit/week)", "14", "costs.holding", 2),
        ("Demand rate per week", "14", "outside_demand", 2),
        ("Unit price ($)", "$12.50", "costs.unit", 12.5),
        ("costs.defect", "3", "costs.defect", 3),
        ("On hand (ea)", "3.0", "stock", 3),
        ("MOQ", "6", "min_order", 6),
        ("Pack size", "4", "pack_size", 4),
        ("Scrap rate", "0.1", "repair.scrap", 0.1),
        ("Condemnation %", "10", "repair.scrap", 0.1),
        ("Scrap % (%)", "10", "repair.scrap", 0.1),
        ("Scrap", "0.5%", "repair.scrap", 0.005),
        ("NRTS", "0.8", "repair.local.share", 0.2),
        ("repair.local.share", "0.8", "repair.local.share", 0.8),
        ("Replacement age (h)", "240", "replacement.age", 10),
        ("obsolete (weeks)", "3", "obsolete", 21),
    ],
)
def test_a_header_gives_its_key_in_the_scenarios_units(load, header, cell, key, value):
    scenario = load(f"Part,{header}|pump,{cell}", "[defaults]\nlife = 9", top=DAYS)
    assert value_at(scenario.merged, f"parts.pump.{key}") == pytest.approx(value)


@pytest.mark.parametrize(
    ("rows", "default", "life"),
    [
        ("MTBF|a,100", "", {"dist": "exponential", "mean": 100}),
        ("Beta,Eta|a,2,100", "", {"dist": "weibull", "shape": 2, "scale": 100}),
        ("Shape,MTBF|a,2,100", "", {"dist": "weibull", "shape": 2, "scale": 200 / math.sqrt(math.pi)}),
        ("Shape,MTBF|a,,100", "", {"dist": "exponential", "mean": 100}),
        ("MTBF|a,100", 'life = { dist = "weibull", shape = 2, scale = 9 }', {"dist": "exponential", "mean": 100}),
        ("MTBF|a,100", 'life = { dist = "weibull", shape = 0.5 }', {"dist": "weibull", "shape": 0.5, "scale": 50}),
        ("Shape|a,0.5", 'life = { dist = "exponential", mean = 8 }', {"dist": "weibull", "shape": 0.5, "scale": 4}),
        (
            "Shape,Eta|a,,7",
            'life = { dist = "gamma", shape = 2, scale = 9 }',
            {"dist": "gamma", "shape": 2, "scale": 7},
        ),
        ("life.dist,life.mean,life.sd|a,Lognormal,9,2", "", {"dist": "lognormal", "mean": 9, "sd": 2}),
    ],
)
def test_the_life_of_a_row(load, rows, default, life):
    assert load(f"Part,{rows}", f"[defaults]\n{default}").merged["parts"]["a"]["life"] == pytest.approx(life)


def test_the_policy_of_a_row(load):
    rows = "Part,MTBF,Reorder point,Max,Order quantity|a,9,1,5,|b,9,2,,6|c,9,3,3,|d,9,,,"
    parts = load(rows, '[defaults]\nreorder = { policy = "base-stock", level = 1, review = "continuous" }').spec.parts
    assert [(part.reorder.policy.name, part.reorder.policy.options) for part in parts.values()] == [
        ("min-max", {"min": 1, "max": 5}),
        ("fixed-quantity", {"min": 2, "quantity": 6}),
        ("base-stock", {"level": 3}),
        ("base-stock", {"level": 1}),
    ]
    assert all(part.reorder.review == "continuous" for part in parts.values())


def test_columns_are_mapped_filtered_and_never_guessed(load):
    rows = "Item,NSN,Rel (h),Qty,Status,Colour|1,0042,48,3,active,red|2,0043,,,dead,red"
    scenario = load(rows, 'columns.mtbf = "rel (H)"\nwithout.Status = "dead"', top=DAYS)
    ((name, part),) = scenario.spec.parts.items()
    assert (name, part.life.expected(), part.stock, part.per_asset) == ("0042", 2, None, 1)
    assert "columns not used: 'Item', 'Qty', 'Colour'. 'Qty' could be stock or per_asset" in said(scenario)
    changed = scenario.changed({"catalogue.columns": {"life": {"mean": "Rel (h)"}, "price": "Qty", "part": "Item"}})
    assert (changed.spec.parts["1"].life.expected(), changed.spec.parts["1"].costs.unit) == (2, 3)


def test_a_workbook_with_a_title_and_a_row_of_units(load):
    book = openpyxl.Workbook()
    for row in (["Made-up spares"], [], ["Part no", "MTBF", "Lead time", "Stock"], ["", "h", "weeks", "ea"]):
        book.active.append(row)
    book.active.append([1001, 1200, 1.5, 2])
    book.active.append([1002, 2400, 2, 0])
    book.save("parts.xlsx")
    parts = load("", top=DAYS, overrides={"catalogue.file": "parts.xlsx"}).spec.parts
    assert {name: (part.life.expected(), part.lead_time.expected()) for name, part in parts.items()} == {
        "1001": (50, 10.5),
        "1002": (100, 14),
    }


def test_no_blank_flatters_in_silence(load):
    rows = "Part,MTBF,Stock,Repair time,Lead time,Price|a,9,2,5,3,8|" + "|".join(f"b{n},9,,,," for n in range(50))
    scenario = load(rows, '[shops.depot]\n[defaults]\nrepair.shop = "depot"')
    first, blank = scenario.spec.parts["a"], scenario.spec.parts["b7"]
    assert (first.repair.shop, blank.repair, blank.stock) == ("depot", None, 0)
    assert len(scenario.notes) == 4
    assert all("50 parts (b0, b1, b2 and 47 more)" in note for note in scenario.notes)
    filled = scenario.changed({"defaults": {"repair": {"shop": "depot", "time": 4}, "stock": 1, "costs": {"unit": 2}}})
    assert (filled.spec.parts["b7"].repair.time.expected(), filled.spec.parts["b7"].stock, filled.notes) == (4, 1, ())


def test_a_part_marked_as_not_repairable_is_a_consumable(load):
    parts = load("Part,MTBF,Repairable|a,9,Y|b,9,no", "[defaults]\nrepair.time = 4").spec.parts
    assert [part.repair is None for part in parts.values()] == [False, True]


def test_a_repeated_row_counts_once(load):
    scenario = load("Part,MTBF,Stock|a,9,2|b,5,1|a,9.0,2")
    assert scenario.spec.parts["a"].stock == 2
    assert "1 repeat: row 4" in said(scenario)


def test_a_part_with_no_positions_needs_no_life(load):
    assert load("Part,MTBF,QPA|a,9,1|b,,0").spec.parts["b"].life is None
    assert load("Part,Demand rate|a,0.5").spec.parts["a"].per_asset == 0
    assert "added to the fleet's own failures" in said(load("Part,MTBF,Demand rate|a,9,0.5"))


def test_a_log_gives_the_life_of_a_blank(listed, write, refusal):
    write("log.csv", "asset,part,time\n" + "".join(f"{n % 2},a,{7 * n + n % 5}\n" for n in range(1, 30)))
    top = 'history = { file = "log.csv", effects = [] }'
    assert set(twin.run(listed("Part,MTBF|a,|b,9", top=top), workers=1).summary["parts"]) == {"a", "b"}
    message = refusal("run", listed("Part,MTBF|a,|b,", top=top))
    assert "parts.csv: row 3, column 'MTBF': parts.b.life: is missing; the log has no such part" in message


def test_hours_of_life_and_the_usage(listed):
    file = listed("Part,MTBF (h),Price|a,240,|b,240,1", top=DAYS)
    assert "a usage of 1 is running round the clock" in " ".join(notes(twin.run(file, workers=1)))
    first = twin.run(file, overrides={"fleet.usage": 6}, workers=1).summary["warnings"][0]
    assert first.startswith("Data check: ")
    assert "If it means hours a day, write 0.25" in first


def test_cycles_are_not_converted_and_need_a_usage(listed, write, refusal):
    file = listed("Part,MTBF (cycles)|a,240", top=DAYS)
    assert "set fleet.usage to the cycles of an asset in a day" in refusal("run", file)
    write("assets.csv", "asset,usage\nx,6\n")
    scenario = twin.load(file, overrides={"fleet": {"roster": "assets.csv"}})
    assert scenario.spec.parts["a"].life.expected() == 240
    assert "is not converted" in " ".join(notes(twin.run(scenario, workers=1)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Part,MTBF|a,9|b,", "parts.csv: row 3, column 'MTBF': is blank, so 'b' has no life; fill it in"),
        ("Part,Stock|a,9", "no column gives the life of 'a'"),
        ("Name,MTBF|a,9", "no column names the part"),
        ("Part,MTBF|a,9|,8", "row 3, column 'Part': the cell is blank"),
        ("Part,MTBF|a,9|b,1|a,8", "row 4, column 'MTBF': 'a' is listed twice, with 8 here, but 9 in row 2"),
        ("Part,MTBF|a,0", "row 2, column 'MTBF': must be greater than 0"),
        ("Part,MTBF|a,9|b,soon", "row 3, column 'MTBF': 'soon' is not a number"),
        ("Part,MTBF,Stock|a,9,1.5", "row 2, column 'Stock': must be a whole number"),
        ("Part,MTBF,MTBUR|a,9,8", "the columns 'MTBF' and 'MTBUR' both give life.mean"),
        ("Part,MTBF (moons)|a,9", "column 'MTBF (moons)': unknown unit 'moons'"),
        ("Part,MTBF,lead_time_fortnights|a,9,1", "unknown unit 'fortnights'"),
        ("Part,MTBF,Lead time (working days)|a,9,1", "unknown unit 'working days'"),
        ("Part,MTBF,Price (k$)|a,9,1", "unknown unit 'k $'"),
        ("Part,MTBF,Price per 100|a,9,1", "unknown unit 'per 100'"),
        ("Part,MTBF,Holding cost (%)|a,9,1", "unknown unit '%'"),
        ("Part,MTBF,Price (EUR),Repair cost ($)|a,9,1,1", "differ in their currency"),
        ("Part,MTBF (km),Replacement age (h)|a,9,1", "count different things"),
        ("Part,MTBF,Price,Price unit|a,9,5,1|b,9,5,100", "row 3, column 'Price unit': the price is for 100 pieces"),
        ("Part,MTBF,Lead time|a,9,2 weeks|b,9,3", "row 3, column 'Lead time': '3' has no unit"),
        ("Part,MTBF,Lead time|a,9,2 moons", "unknown unit in '2 moons'"),
        ("Part,MTBF|a,9 h", "put that in the header"),
        ("Part,MTBF,Scrap|a,9,5", "5 is more than the whole; if the column is in percent"),
        ("Part,MTBF,Scrap %|a,9,0.05", "0.05 may be 0.05% or 5%"),
        ("Part,MTBF,Repairable,TAT|a,9,yes,|b,9,yes,3", "row 2, column 'TAT': is blank, but 'a' is repairable"),
        ("Part,MTBF,Repairable|a,9,maybe", "'maybe' is neither yes nor no"),
    ],
)
def test_what_cannot_be_read_is_refused(refused, rows, message):
    assert message in refused(rows, top=DAYS)


def test_hours_are_not_converted_where_a_logs_meters_count_the_ages(listed, write, refusal):
    write(
        "log.csv", "asset,part,time,meter\n" + "".join(f"x,a,{9 * n},{70 * n + n * n % 7 * 15}\n" for n in range(1, 20))
    )
    file = listed("Part,MTBF (h)|a,|b,240", top='time_unit = "day"\nhistory = { file = "log.csv", effects = [] }')
    assert 'set catalogue.columns."life.mean (meter)" = "MTBF (h)"' in refusal("run", file)
    scenario = twin.load(file, overrides={'catalogue.columns."life.mean (meter)"': "MTBF (h)"})
    assert scenario.spec.parts["b"].life.expected() == 240
    assert "is not converted" in " ".join(notes(twin.run(scenario, workers=1)))


def test_a_blank_scrap_rate_is_noted_only_for_a_part_that_is_repaired(load):
    assert "'Scrap'" in said(load("Part,MTBF,TAT,Scrap|a,9,3,|b,9,3,0.1"))
    assert "'Scrap'" not in said(load("Part,MTBF,TAT,Scrap|a,9,,|b,9,3,0.1"))


def test_a_unit_needs_a_time_unit_to_convert_to(refused):
    assert 'the unit of its other times at its top, such as time_unit = "day"' in refused("Part,MTBF (h)|a,9")


def test_a_doubtful_percentage_is_settled_by_its_unit(load):
    for unit, share in (("%", 0.005), ("share", 0.5)):
        scenario = load("Part,MTBF,Scrap %|a,9,0.5", f'columns."scrap ({unit})" = "Scrap %"')
        assert scenario.spec.parts["a"].repair.scrap == share


def test_the_number_of_parts_is_limited(refused, monkeypatch):
    monkeypatch.setitem(twin.scenarios.limits.LIMITS, "parts in a catalogue", 1)
    assert "2 parts in a catalogue, over the limit of 1" in refused("Part,MTBF|a,9|b,9")
