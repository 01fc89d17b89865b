"""Which site each asset is at, from the scenario, its roster or its log."""

from collections import Counter
from collections.abc import Mapping

from twin.scenarios.errors import InputError, counted, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model import asset_types
from twin.scenarios.model.fleet import LIKE_ASSETS
from twin.scenarios.model.sources import Sources
from twin.scenarios.schema.sites import unknown_site
from twin.scenarios.tables.asset_columns import AssetColumns, Disagreement
from twin.scenarios.tables.cells import plain, spelling
from twin.scenarios.trade_words import SITE_HEADERS


def sites_of_assets(scenario: Scenario, sources: Sources, type_of: Mapping[str, str]) -> list[int]:
    """The number of each asset's site. The roster's holds, as an asset may have moved since its rows in the log."""
    spec = scenario.spec
    if not spec.sites:
        return [0] * len(type_of)
    files = [
        each for each in (sources.roster and sources.roster.columns, sources.log and sources.log.asset_columns) if each
    ]
    site_of: dict[str, str] = {}
    for file in files:
        site_of |= _listed(scenario, file, set(type_of) - set(site_of))
    named = {asset for file in files for asset in file.assets}
    for kind, stated in asset_types.stated_assets(spec).items():
        assets = [asset for asset, own in type_of.items() if kind in (own, LIKE_ASSETS)]
        if isinstance(stated, dict):
            site_of |= _as_stated(scenario, kind, stated, assets, site_of, named)
    if len(spec.sites) == 1:
        return [0] * len(type_of)
    if lacking := [asset for asset in type_of if asset not in site_of]:
        if not files:
            example = f"{{ {list(spec.sites)[-1]} = {len(lacking)} }}"
            raise scenario.error("fleet.assets", f"there are several sites, so say where, as in {example}")
        raise InputError(
            f"{files[0].table.path}: nothing says at which of the [sites] {listing(lacking, 3)} "
            f"({counted(len(lacking), 'asset')}) is; give each in a column 'site' of the roster or the log"
        )
    number_of = {name: number for number, name in enumerate(spec.sites)}
    return [number_of[site_of[asset]] for asset in type_of]


def _listed(scenario: Scenario, file: AssetColumns, wanted: set[str]) -> dict[str, str]:
    """The sites that a file's column gives these assets, matched to the scenario's but for case and spacing."""
    table = file.table
    header = next((header for header in table.columns if plain(header) in SITE_HEADERS), None)
    if header is None or not wanted:
        return {}
    cells = table.columns[header]
    rows = [row for row, asset in enumerate(file.assets) if asset in wanted]
    own = AssetColumns(table.column(header, rows), [file.assets[row] for row in rows], None, ())
    try:
        first_rows = {asset: rows[index] for asset, index in own.rows(header).items()}
    except Disagreement as clash:
        first, second = rows[clash.first], rows[clash.second]
        problem = f"{file.assets[first]!r} is at {cells[second]!r} here, but at {cells[first]!r} in"
        raise table.error(second, header, f"{problem} {table.name_rows([first])}; give its site in a roster") from None
    names = {spelling(name): name for name in scenario.spec.sites}
    for row in first_rows.values():
        if spelling(cells[row]) not in names:
            raise table.error(row, header, unknown_site(cells[row], scenario.spec.sites))
    return {asset: names[spelling(cells[row])] for asset, row in first_rows.items()}


def _as_stated(
    scenario: Scenario,
    kind: str,
    stated: Mapping[str, int],
    assets: list[str],
    site_of: Mapping[str, str],
    named: set[str],
) -> dict[str, str]:
    """The assets that no file names fill the places that are left. A named one is never put at a site by chance."""
    left = Counter(stated)
    left.subtract(site_of[asset] for asset in assets if asset in site_of)
    for site, count in left.items():
        if count < 0:
            problem = f"has {stated.get(site, 0)} at {site}, but the files list {stated.get(site, 0) - count} there"
            raise scenario.error(asset_types.count_key(kind), f"{problem}; leave it out")
    free = [asset for asset in assets if asset not in site_of and (asset not in named or len(+left) == 1)]
    return dict(zip(free, left.elements(), strict=False))
