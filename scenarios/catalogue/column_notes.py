"""What the user should know of how a catalogue's columns are read."""

from collections.abc import Sequence

from twin.scenarios.catalogue.columns import Column
from twin.scenarios.catalogue.units import measure_of
from twin.scenarios.catalogue.words import PRICE_UNIT, Kind, meanings_of, words_of
from twin.scenarios.errors import InputError, listing
from twin.scenarios.tables.cells import plain, spelling
from twin.scenarios.tables.numbers import is_number
from twin.scenarios.tables.table import Table

OF_USAGE = (Kind.AGE, Kind.FAILURE_RATE)


def add(table: Table, columns: Sequence[Column], ignored: Sequence[str], time_unit: str | None) -> None:
    """Note the columns that are not used, and those whose reading may surprise."""
    _check_one_usage(table, columns)
    used = {column.header for column in columns}
    unused = [header for header in table.columns if header not in used and plain(header) not in map(plain, ignored)]
    if any(column.key == ("costs", "unit") for column in columns):
        _check_price_units(table, unused)
    if unused:
        table.note(f"columns not used: {listing(list(map(repr, unused)), 30)}{_hint(unused)}")
    timed = [column for column in columns if column.role.kind in (*OF_USAGE, Kind.TIME, Kind.RATE)]
    if converted := [repr(column.header) for column in timed if column.unit.length(time_unit) != column.unit.many]:
        table.note(f"converted to {measure_of(time_unit)}s: {listing(converted, 12)}")
    bare = [repr(column.header) for column in timed if not column.unit.measure]
    if bare and time_unit:
        table.note(
            f"with no unit in the header, and so taken to be in the time unit ({time_unit}): {listing(bare, 12)}"
        )
    for column in columns:
        if column.role.word == "mttr":
            table.note(
                f"{column.header!r} is read as the swap time, for which the asset is down. If it is a unit's time in "
                f'the shop, set catalogue.columns.repair_time = "{column.header}"'
            )
        if column.key == ("life",):
            table.note(
                f"{column.header!r} is read as a fixed life, at which every unit fails. If it is a mean, "
                f'set catalogue.columns.mtbf = "{column.header}"',
                check=True,
            )


def _hint(unused: Sequence[str]) -> str:
    for header in unused:
        if meanings := meanings_of(header):
            fix = f'set catalogue.columns.{meanings[0]} = "{header}" or the like'
            return f". {header!r} could be {' or '.join(meanings)}; to use it, {fix}"
    return ""


def _check_price_units(table: Table, unused: Sequence[str]) -> None:
    for header in unused:
        for index, cell in enumerate(table.columns[header]) if words_of(header) == PRICE_UNIT else ():
            if is_number(cell) and spelling(cell) != "1":
                fix = f'divide the prices by it, and set catalogue.ignore = ["{header}"]'
                raise table.error(index, header, f"the price is for {cell} pieces, and must be for one; {fix}")


def _check_one_usage(table: Table, columns: Sequence[Column]) -> None:
    """An asset has one usage, so all lives and ages must count the same thing."""
    stated = [column for column in columns if column.role.kind in OF_USAGE and column.unit.measure]
    counting = next((column for column in stated if column.unit.is_use), None)
    for column in stated:
        if counting and column.unit.measure != counting.unit.measure:
            raise InputError(
                f"{table.path}: the columns {counting.header!r} and {column.header!r} count different things, "
                "but an asset has one usage; convert them to one unit"
            )
