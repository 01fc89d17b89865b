"""The summary of `twin advise`, for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from twin.reporting.formats import Block, Summary, number, plural, table
from twin.reporting.logs import moment, rows_read
from twin.reporting.long_tables import long_table, most_first

_MOST_ACTIONS = 25
_BY_NEED = "furthest short of their demand first"


def blocks(summary: Summary) -> Iterator[Block]:
    """Yield the paragraphs and tables that the terminal shows, in order."""
    yield heading(summary)
    actions = summary["actions"]
    if actions:
        kinds = Counter(action["action"] for action in actions)
        yield "To do: " + ", ".join(f"{count:,} to {kind}" for kind, count in kinds.items()) + "."
    else:
        yield "Nothing is due."
    yield from action_list(actions, _MOST_ACTIONS)
    yield demand_table(summary)


def heading(summary: Summary) -> str:
    """Name the scenario and the period on one line, and account for the log's rows on a second."""
    unit = summary["time_unit"] or "time unit"
    span = f"the {summary['period']:,g} {plural(unit)} from {moment(summary['from'])}"
    return f"{summary['name']}: {span}\n{rows_read(summary['data'])}"


def action_list(actions: Sequence[Summary], most: int) -> Iterator[Block]:
    """Tabulate up to `most` actions in their order, and say where the rest are."""
    if not actions:
        return
    with_several_positions = {action["part"] for action in actions if action["position"] not in (None, "1")}
    # Inspections can be many, and would crowd out the rest.
    inspections_last = sorted(range(len(actions)), key=lambda index: actions[index]["action"] == "inspect")
    rows = []
    for index in sorted(inspections_last[:most]):
        action = actions[index]
        quantity = f"{action['quantity']:,} " if action["action"] == "order" else ""
        where = action["asset"] or ""
        if where and action["part"] in with_several_positions:
            where += f", {action['position']}"
        rows.append([moment(action["due"]), f"{action['action']} {quantity}{action['part']}", where, action["reason"]])
    yield table("Due", ["What", "Where", "Why"], rows, justify="left")
    if len(actions) > most:
        yield f"actions.csv has all {len(actions):,}."


def demand_table(summary: Summary) -> Block:
    """Tabulate each part's demand in the period, in units, beside its stock and its replacement plan."""
    rows = [
        [
            name,
            number(part["forecast"]["mean"]),
            f"{part['forecast']['low']:,} to {part['forecast']['high']:,}",
            *("-" if part[key] is None else f"{part[key]:,}" for key in ("position", "reorder_min")),
            "by group" if "groups" in part else _replaced(part["replacement_age"], part["replacement_every"]),
        ]
        for name, part in most_first(summary["parts"], _need).items()
    ]
    headers = ["Demand", "90% interval", "Inventory\nposition", "Reorder\nlevel", "Replace"]
    return long_table("Next period", headers, rows, _BY_NEED)


def _need(stock: Summary) -> tuple[float, float]:
    """How far the demand to expect is above the inventory position, and then that demand."""
    demand = stock["forecast"]["mean"]
    return (0 if stock["position"] is None else max(demand - stock["position"], 0)), demand


def _replaced(age: float | None, every: float | None) -> str:
    if age:
        return f"at age {number(age)}"
    if every:
        return f"every {number(every)}"
    return "on failure"
