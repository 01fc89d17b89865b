"""Which type each asset is, and which positions each type has, from the scenario and from its files."""

from collections.abc import Iterable, Mapping

from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.errors import InputError, counted
from twin.scenarios.fitment import NOT_FITTED, Fitment, numbered
from twin.scenarios.loading import Scenario
from twin.scenarios.model.fleet import LIKE_ASSETS
from twin.scenarios.roles import how_to_map
from twin.scenarios.tables.asset_columns import AssetColumns, Disagreement
from twin.scenarios.tables.cells import plain
from twin.scenarios.values import in_all


def table_of(spec: schema.Spec, asset_type: str) -> schema.AssetType:
    """The type's table. Like assets have none, and nor has a type that only the log names."""
    return spec.asset_types.get(asset_type) or schema.AssetType()


def stated_counts(spec: schema.Spec) -> dict[str, int | None]:
    """How many assets the scenario gives each of its types, or its like assets. None where it does not say."""
    return {name: None if given is None else int(in_all(given)) for name, given in stated_assets(spec).items()}


def stated_assets(spec: schema.Spec) -> dict[str, int | dict[str, int] | None]:
    """Likewise, as it is written: one number, or one by site."""
    return {name: table.assets for name, table in spec.asset_types.items()} or {LIKE_ASSETS: spec.fleet.assets}


def count_key(asset_type: str) -> str:
    """The key that says how many assets this type has."""
    return "fleet.assets" if asset_type == LIKE_ASSETS else f"asset_types.{asset_type}.assets"


def made_up_names(asset_type: str, count: int, taken: list[str]) -> list[str]:
    """Names for assets that no file names: "1", "2" and so on, or "tug-1" for a type called tug."""
    return numbered(count, taken, "" if asset_type == LIKE_ASSETS else f"{asset_type}-")


def types_in(columns: AssetColumns, declared: Iterable[str]) -> dict[str, str]:
    """The type of each asset that the table gives one, matched to those `declared` but for case and spacing.

    If none are declared, the table's own words are the types.
    """
    header = columns.type_header
    if header is None:
        return {}
    table = columns.table
    cells = table.columns[header]
    try:
        rows = columns.rows(header)
    except Disagreement as clash:
        asset = columns.assets[clash.first]
        earlier = f"{cells[clash.first]!r} in {table.name_rows([clash.first])}"
        problem = f"{asset!r} is of the type {cells[clash.second]!r} here, but {earlier}; give it one type"
        raise table.error(clash.second, header, problem) from None
    names = {plain(name): name for name in declared}
    if not names:
        return {asset: names.setdefault(plain(cells[row]), cells[row]) for asset, row in rows.items()}
    for row in rows.values():
        if plain(cells[row]) not in names:
            fix = suggest(cells[row], names.values())
            raise table.error(row, header, f"unknown asset type {cells[row]!r}, which [asset_types] lacks; {fix}")
    return {asset: names[plain(cells[row])] for asset, row in rows.items()}


def untyped_error(columns: AssetColumns, asset: str, header: str) -> InputError:
    """The error for an asset of the table whose type nothing gives. `header` is the column that could."""
    table = columns.table
    if columns.type_header is None:
        fix = f"add a column {header!r}" + (f", or {how_to_map(header)}" if header == "asset_type" else "")
        return InputError(f"{table.path}: nothing says which of the [asset_types] each asset is; {fix}")
    return table.error(columns.assets.index(asset), columns.type_header, f"{asset!r} has no type; fill it in")


def check_parts_exist(scenario: Scenario, logged: Iterable[str]) -> None:
    """Refuse an asset type or a site that lists a part which neither the scenario nor its log has."""
    spec = scenario.spec
    known = dict.fromkeys([*spec.parts, *logged])
    lists: dict[str, Iterable[str]] = {
        f"asset_types.{name}": table.parts or () for name, table in spec.asset_types.items()
    }
    lists |= {f"sites.{name}": site.parts for name, site in spec.sites.items()}
    for key, parts in lists.items():
        for part in parts:
            if part not in known:
                fix = suggest(part, known) if known else "add it under [parts]"
                raise scenario.error(f"{key}.parts", f"unknown part {part!r}; {fix}")


def fitment(scenario: Scenario, asset_type: str, name: str, logged: Mapping[str, list[str]] | None = None) -> Fitment:
    """How the part type `name` is fitted on an asset type.

    For a part that is in the log, `logged` has the positions that its rows name, by the asset types that they are on.
    """
    spec = scenario.spec
    part = scenario.part(name)
    listed = None if scenario.layers.leaves_open(asset_type, name) else table_of(spec, asset_type).parts
    has_it = name in listed if listed is not None else logged is None or asset_type in logged
    if not has_it:
        return NOT_FITTED
    own = listed[name] if listed else schema.Fitted()
    own_key = f"asset_types.{asset_type}.parts.{name}"
    seen = logged.get(asset_type, []) if logged else []

    count = own.per_asset
    if count is None:
        count = part.per_asset if logged is None or "per_asset" in part.model_fields_set else max(len(seen), 1)
    if logged and asset_type in logged and count < (least := max(len(seen), 1)):
        problem = f"is {count}, but the log shows {counted(least, 'position')}"
        if own.per_asset is None:
            raise scenario.error(f"parts.{name}.per_asset", f"{problem}; leave it out")
        raise scenario.error(own_key, f"{problem} on that type; give at least that many")
    if own.per_asset == 0:
        return NOT_FITTED

    needed = own.needed or part.needed or count
    if needed > count and not spec.asset_types and any(len(each) >= needed for each in (logged or {}).values()):
        needed = count  # it was meant for another of the log's types, which has more
    if needed > count and listed:
        source = "" if own.needed else f" under [parts.{name}]"
        raise scenario.error(own_key, f"has {counted(count, 'position')}, but needed is {needed}{source}; lower it")
    if needed > count:
        raise scenario.error(f"parts.{name}.needed", f"is {needed}, but an asset has only {count}; see per_asset")
    standby = part.standby if own.standby is None else own.standby
    if standby and logged is not None:
        where = f"parts.{name}" if own.standby is None else own_key
        raise scenario.error(
            f"{where}.standby", "a log does not say which position ran, so its ages would be wrong; remove it"
        )
    return Fitment(seen + numbered(count - len(seen), seen), needed, own.capacity or part.capacity, standby)
