"""The lines of a scenario for a parts list. Where a figure must come from the user, a stand-in has a marked line."""

import re
from collections.abc import Iterator, Sequence

from twin.commands.init.parts_columns import parts_columns
from twin.commands.init.toml_lines import comment, key, line, quoted, short, to_do
from twin.policies.options import TODO
from twin.scenarios.catalogue.column_notes import OF_USAGE
from twin.scenarios.catalogue.columns import Column
from twin.scenarios.catalogue.words import ASSET_TYPE, PART, SITE, Kind, meanings_of
from twin.scenarios.errors import counted, listing
from twin.scenarios.tables.cells import BLANKS
from twin.scenarios.tables.table import Table

# The marked lines without which the scenario can still be read.
BESIDE_STAND_INS = tuple(f"{TODO}-{name}" for name in ("unit", "assets", "usage", "sites", "ignore", "column", "lead"))
_THEN = "then delete this line"
_STAND_IN = 10  # assets
_CENTRAL = re.compile(r"depot|central|main|hub|warehouse|\b(hq|dc)\b", re.IGNORECASE)
_MEANINGS = {
    PART: "the part's name",
    SITE: "the site",
    ASSET_TYPE: "the asset type",
    ("life", "mean"): "the mean life, exponential if there is no shape",
}
_BY_WORD = {
    "rate": "failures of one unit, so 1 over the mean life",
    "mttr": "swap_time, for which the asset is down",
    "nrts": "1 less repair.local.share",
    "demand": "outside_demand, on top of the fleet's failures",
}


class PartsSection:
    """What a parts list adds to a scenario. `has_fleet`: a roster or a log says how many assets there are."""

    def __init__(self, table: Table, has_fleet: bool, has_lives: bool) -> None:
        self._table = table
        self._columns = parts_columns(table)
        self._has_fleet = has_fleet
        self._has_lives = has_lives
        self._sites = self._columns.scopes.sites
        self._depot = next(filter(_CENTRAL.search, self._sites), None) if len(self._sites) > 1 else None

    def top(self, log_is_dated: bool | None) -> Iterator[str]:
        """The time unit. `log_is_dated` is None if there is no log."""
        timed = [each for each in self._columns.used if each.role.kind in (*OF_USAGE, Kind.TIME, Kind.RATE)]
        bare = [each.header for each in timed if not each.unit.measure]
        yield line('time_unit = "day"', "of every time here. A column with a unit in its header is converted to it")
        if bare:
            example = f'"{bare[0]} (hours)" = "{bare[0]}"'
            yield from comment(
                f"No unit is given for {listing(bare, 12)}. Set time_unit to theirs, or give each its own under "
                f"[catalogue.columns], as in {example}."
            )
            yield to_do("unit", "", f"check the unit of those columns, {_THEN}")
        elif timed and log_is_dated is False:
            yield to_do("unit", "", f"set time_unit to the unit of your log's times, {_THEN}")

    def fleet(self, has_usage: bool) -> Iterator[str]:
        """Lines for `[fleet]`. `has_usage`: a roster gives it."""
        if not (self._has_fleet or self._columns.scopes.asset_types):
            yield f"assets = {self._assets()}"
            yield to_do("assets", "", f"set how many assets you have, {_THEN}")
        if has_usage:
            return
        units = [each.unit for each in self._columns.used if each.role.kind in OF_USAGE]
        if counting := next((unit for unit in units if unit.is_use), None):
            yield "usage = 1"
            yield to_do("usage", "", f"set usage to the {counting.measure}s of an asset in a day, {_THEN}")
        else:
            yield line("usage = 1", "a guess: assets run round the clock. 6 hours a day is 0.25")

    def _assets(self) -> str:
        if len(self._sites) < 2:
            return str(_STAND_IN)
        return "{ " + ", ".join(f"{key(site)} = {_STAND_IN}" for site in self._sites if site != self._depot) + " }"

    def tables(self, path: str, settings: Sequence[str]) -> Iterator[str]:
        """The tables of asset types and sites, the catalogue's own, and the defaults."""
        yield from self._asset_types()
        yield from self._site_lines()
        yield from self._catalogue(path, settings)
        yield from self._defaults()
        if self._columns.giving("costs", "unit"):
            yield ""
            yield from comment(
                "The list has prices, so twin provision can find the best stock for a budget or a target."
            )

    def _asset_types(self) -> Iterator[str]:
        for place, name in enumerate(self._columns.scopes.asset_types):
            yield from ("", f"[asset_types.{key(name)}]")
            if not self._has_fleet:
                yield f"assets = {self._assets()}"
            if not (self._has_fleet or place):
                yield to_do("assets", "", f"set how many assets each type has, {_THEN}")

    def _site_lines(self) -> Iterator[str]:
        if not self._sites:
            return
        yield from ("", "[sites]")
        for site in self._sites:
            if self._depot in (None, site):
                yield line(f"{key(site)} = {{}}", "a guess: it buys for itself")
            else:
                yield line(f"{key(site)} = {{ supplier = {quoted(self._depot or '')}, transit = 2 }}", "a guess")
        if len(self._sites) > 1:
            yield to_do("sites", "", f"give each site's supplier and transit time, {_THEN}")

    def _catalogue(self, path: str, settings: Sequence[str]) -> Iterator[str]:
        columns = self._columns
        rows = counted(len(self._table.rows), "row")
        if named := columns.giving(*PART):
            rows = f"{counted(len(set(self._table.columns[named[0].header])), 'part')} in {rows}"
        yield from ("", "[catalogue]", line(f"file = {path}", rows), *settings)
        if columns.unclear:
            yield f"ignore = {quoted(columns.unclear)}"
            yield to_do("ignore", "", f"these have an unknown unit or site. Mend them or do without, {_THEN}")
        yield from ("", "[catalogue.columns]")
        yield from comment('How each column is read. To change one, add a line such as stock = "HEADER".')
        for column in columns.used:
            yield line(f"#   {short(quoted(column.header), 38)}", self._meaning(column))
        if columns.unused:
            yield from comment(
                f"Not used: {listing([f'{each} ({self._example(each)})' for each in columns.unused], 30)}."
            )
        for place, header in enumerate(filter(meanings_of, columns.unused), start=1):
            choices = " or ".join(f"{name} = {quoted(header)}" for name in meanings_of(header))
            yield to_do(f"column-{place}", header, f"replace this line by {choices}, or delete it")
        if not named:
            yield to_do("part", "", 'replace this line by part = "HEADER"')
        yield from self._base_stocks()

    def _meaning(self, column: Column) -> str:
        meaning = _BY_WORD.get(column.role.word) or _MEANINGS.get(column.key) or ".".join(column.key)
        scope = f" for {column.scope}" if column.scope else ""
        return f"{meaning}{scope}, such as {self._example(column.header)}"

    def _example(self, header: str) -> str:
        return short(next((cell for cell in self._table.columns[header] if cell.lower() not in BLANKS), "a blank"))

    def _base_stocks(self) -> Iterator[str]:
        """With no policy, stock that is used up would be gone for good."""
        if self._columns.giving("reorder"):
            return
        for column in self._columns.giving("stock"):
            if self._depot is None or column.scope in ("", self._depot):
                name = f"stock {column.scope}".strip()
                yield f"{key(name)} = {quoted(column.header)}"
                remark = "a guess: each part is ordered back up to its present stock"
                yield line(f"{key('base_' + name)} = {quoted(column.header)}", remark)

    def _defaults(self) -> Iterator[str]:
        giving = self._columns.giving
        yield from ("", "[defaults]")
        yield from comment("Any key of a part, for blank cells and for what the list has no column of.")
        if not (giving("life") or giving("defect") or giving("modes") or giving("outside_demand") or self._has_lives):
            yield to_do(
                "life", "", 'add a column MTBF, or replace this line by life = { dist = "exponential", mean = N }'
            )
        if not giving("swap_time"):
            yield line("# swap_time = 0.5", "how long an asset is down once it has its spare. Default: no time")
        if not giving("stock"):
            yield from comment("No column gives the stock, so a spare is always at hand.")
        if giving("stock") or giving("reorder"):
            policy = 'reorder = { policy = "base-stock", level = 0, review = "continuous" }'
            yield line(policy, "a guess: a part with no level is ordered when needed")
        if not giving("lead_time") and (giving("stock") or giving("costs", "unit")):
            yield line("# lead_time = 30", "with none, orders arrive at once")
            if self._has_consumables():
                yield to_do("lead_time", "", f"give the lead time above, {_THEN}")

    def _has_consumables(self) -> bool:
        """Whether any part has to be bought again."""
        times, parts = self._columns.giving("repair", "time"), self._columns.giving(*PART)
        if not (times and parts) or self._columns.giving("repair", "scrap"):
            return True
        names = self._table.columns[parts[0].header]
        cells = zip(names, self._table.columns[times[0].header], strict=True)
        return {name for name, cell in cells if cell.lower() not in BLANKS} != set(names)
