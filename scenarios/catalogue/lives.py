"""Whether a catalogue's lives can be used: that each fitted part has one, and that their unit suits the usage."""

from collections.abc import Iterator, Sequence

from twin.scenarios.catalogue.column_notes import OF_USAGE
from twin.scenarios.catalogue.parts_list import PartsList
from twin.scenarios.catalogue.units import measure_of
from twin.scenarios.errors import CHECK, InputError
from twin.scenarios.schema import Spec

_MOST_AS_A_SHARE = 2.0  # a usage above this is more likely hours a day than a multiple of the clock


def check_lives(listed: PartsList, spec: Spec) -> None:
    """Refuse a row that leaves a part with positions and no life. A log may give one, which is checked later."""
    if spec.history is not None:
        return
    lifeless = [name for name in listed.layer["parts"] if name in spec.parts and not spec.parts[name].states_life]
    lifeless = [name for name in lifeless if _has_positions(spec, name)]
    if not lifeless:
        return
    name = lifeless[0]
    column = listed.column("life", "mean") or listed.column("life")
    if column is None:
        raise InputError(
            f"{listed.table.path}: no column gives the life of {name!r}; add one headed 'MTBF', name yours with "
            'catalogue.columns.mtbf = "HEADER", or set defaults.life'
        )
    more = f" ({len(lifeless) - 1:,} more to mend after this)" if len(lifeless) > 1 else ""
    fix = "fill it in, give a life under [defaults] or [parts], or set its quantity per asset to 0"
    raise listed.table.error(listed.names.index(name), column.header, f"is blank, so {name!r} has no life; {fix}{more}")


def _has_positions(spec: Spec, name: str) -> bool:
    own = spec.parts[name].per_asset
    lists = [table.parts for table in spec.asset_types.values()] or [None]
    counts = [None if each is None else each[name].per_asset for each in lists if each is None or name in each]
    return any(own if count is None else count for count in counts)


def notes_on_usage(listed: PartsList, spec: Spec, from_files: Sequence[float], metered: bool) -> Iterator[str]:
    """Say what the unit of the lives means for the usage, and refuse one that no usage gives a meaning.

    `from_files` are the usages that a roster or an earlier run gives. `metered`: a log's meters count the ages.
    """
    stated = [*from_files, *(each for table in spec.asset_types.values() for each in table.usage or ())]
    stated += spec.fleet.usage if "usage" in spec.fleet.model_fields_set else []
    columns = [column for column in listed.columns if column.role.kind in OF_USAGE and column.unit.measure]
    if not columns:
        return
    column = next((each for each in columns if each.unit.measure == "hour"), columns[0])
    measure = column.unit.measure
    time_unit = listed.request.time_unit
    start = f"{listed.table.path.name}: {column.header!r}"
    if metered and not column.unit.is_use:
        name = "failure rate (per meter)" if column.role.word == "rate" else f"{'.'.join(column.key)} (meter)"
        raise InputError(
            f"{listed.table.path}: column {column.header!r} would be read as a time, but the log's meters count the "
            f'ages; if it is in their unit, set catalogue.columns."{name}" = "{column.header}"'
        )
    if column.unit.is_use and measure != measure_of(time_unit):
        means = f"the {measure}s of an asset in a {time_unit or 'time unit'}"
        by_type = spec.asset_types and not from_files and "usage" not in spec.fleet.model_fields_set
        lacks_usage = not stated or (by_type and any(table.usage is None for table in spec.asset_types.values()))
        if lacks_usage and not metered:
            raise InputError(
                f"{listed.table.path}: column {column.header!r} counts in {measure}s, which cannot be converted to "
                f"time; set fleet.usage to {means}"
            )
        yield f"{start} is not converted, so usage must be {means}."
    elif max(stated, default=0) > _MOST_AS_A_SHARE and not column.unit.is_use:
        most = max(stated)
        yield (
            f"{CHECK}{start} is read in {measure_of(time_unit)}s of running, so a usage of 1 is running round the "
            f"clock, and the usage of {most:g} is {most:g} times that. If it means hours a day, write {most / 24:.4g}."
        )
    elif measure == "hour":
        yield f"{start} counts hours of running: a usage of 1 is running round the clock, and 0.5 is 12 hours a day."
