"""The summary of `twin advise`, for the terminal."""

from collections import Counter
from collections.abc import Iterator

from twin.reporting.formats import Block, Summary, number, plural, table
from twin.reporting.logs import moment, rows_read
from twin.reporting.long_tables import FEW_ROWS, long_table, most_first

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
    yield from action_list(summary, _MOST_ACTIONS)
    yield from demand_tables(summary)


def heading(summary: Summary) -> str:
    """Name the scenario and the period on one line, and account for the log's rows on a second."""
    unit = summary["time_unit"] or "time unit"
    span = f"the {summary['period']:,g} {plural(unit)} from {moment(summary['from'])}"
    return f"{summary['name']}: {span}\n{rows_read(summary['data'])}"


def action_list(summary: Summary, most: int) -> Iterator[Block]:
    """Tabulate up to `most` actions in their order, and say where the rest are."""
    actions = summary["actions"]
    if not actions:
        return
    with_several_positions = {action["part"] for action in actions if action["position"] not in (None, "1")}
    rows = []
    for index in sorted(_most_pressing_first(summary)[:most]):
        action = actions[index]
        quantity = f"{action['quantity']:,} " if action["action"] in ("order", "ship") else ""
        where = action["asset"] or ""
        if where and action["part"] in with_several_positions:
            where += f", {action['position']}"
        if site := action.get("site"):  # which the results of earlier releases do not have
            where = f"{where} {'to' if action['action'] == 'ship' else 'at'} {site}".strip()
        rows.append([moment(action["due"]), f"{action['action']} {quantity}{action['part']}", where, action["reason"]])
    yield table("Due", ["What", "Where", "Why"], rows, justify="left")
    if len(actions) > most:
        yield f"actions.csv has all {len(actions):,}."


def _most_pressing_first(summary: Summary) -> list[int]:
    """The actions' places, by due time and among many parts by need. Inspections can be many, so they come last."""
    actions = summary["actions"]
    parts = summary["parts"]
    by_need = {name: rank for rank, name in enumerate(most_first(parts, _need))} if len(parts) > FEW_ROWS else {}
    by_due = {due: rank for rank, due in enumerate(dict.fromkeys(action["due"] for action in actions))}
    ranks = [(each["action"] == "inspect", by_due[each["due"]], by_need.get(each["part"], 0)) for each in actions]
    return sorted(range(len(actions)), key=ranks.__getitem__)


def demand_tables(summary: Summary) -> Iterator[Block]:
    """Tabulate each part's demand in the period beside its stock and its replacement plan, and then by site."""
    parts = summary["parts"]
    headers = ["Demand", "90% interval", "Inventory\nposition", "Reorder\nlevel"]
    rows = [
        [
            name,
            *_demand_and_stock(part),
            "by group" if "groups" in part else _replaced(part["replacement_age"], part["replacement_every"]),
        ]
        for name, part in most_first(parts, _need).items()
    ]
    yield long_table("Next period", [*headers, "Replace"], rows, _BY_NEED)
    stocks = {f"{name} at {site}": own for name, part in parts.items() for site, own in part.get("sites", {}).items()}
    rows = [
        [name, *_demand_and_stock(stock), _units(stock["reorder_max"])]
        for name, stock in most_first(stocks, _need).items()
    ]
    if rows:
        yield long_table("By site", [*headers, "Order\nup to"], rows, _BY_NEED, "stocks")


def _demand_and_stock(stock: Summary) -> list[str]:
    forecast = stock["forecast"]
    ends = f"{forecast['low']:,} to {forecast['high']:,}"
    return [number(forecast["mean"]), ends, _units(stock["position"]), _units(stock["reorder_min"])]


def _units(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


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
