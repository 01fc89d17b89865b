"""From the files of `[history]` to a checked log or life table, whichever layout they have."""

from collections.abc import Sequence

from twin.scenarios import roles
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.check_keys import checked_keys
from twin.scenarios.logs.event_log import read_event_log, without_ignored
from twin.scenarios.logs.fields import read_fields
from twin.scenarios.logs.life_table import LifeTable, read_life_table
from twin.scenarios.logs.orders import checked_orders, with_tasks_joined, without_duplicates, without_undone
from twin.scenarios.logs.rows import EventLog
from twin.scenarios.logs.run_log import read_run_log
from twin.scenarios.logs.span_log import read_span_log
from twin.scenarios.logs.work_orders import read_work_orders


def read_log(
    scenario: Scenario, roster: Sequence[str], traits: Sequence[str], notes: list[str]
) -> EventLog | LifeTable:
    """`roster` has the ids of any roster, and `traits` are columns to be used beyond those that the scenario names."""
    history = scenario.spec.history
    assert history is not None
    fields = read_fields(scenario, notes, traits)
    if fields.layout == "run":
        return read_run_log(scenario, fields.table, notes)
    fields = checked_keys(fields, history.alike_ids, roster)
    if fields.layout == "lives":
        return read_life_table(scenario, fields, notes)
    columns = roles.asset_columns(fields.table, fields.found)  # which a row that is ignored may tell too
    if fields.layout == "spans":
        return read_span_log(scenario, fields, columns)
    read = read_event_log if fields.layout == "events" else read_work_orders
    fields = without_duplicates(without_ignored(without_undone(fields)), history.duplicates)
    return read(scenario, checked_orders(with_tasks_joined(fields)), columns)
