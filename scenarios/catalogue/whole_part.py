"""One part of a catalogue from its three layers, with no blank left to flatter it in silence."""

from typing import Any

from twin.scenarios.catalogue.inference import life_of, policy_of
from twin.scenarios.catalogue.merging import held, over
from twin.scenarios.catalogue.parts_list import PartsList
from twin.scenarios.catalogue.tally import Tally
from twin.scenarios.catalogue.words import BY_SITE, BY_TYPE
from twin.scenarios.errors import InputError

_LIVES = ("life", "defect", "modes", "groups")
_COUNTED = {("lead_time",): "no lead time", ("costs", "unit"): "no price"}
# Keys whose blanks have a note of their own, or mean just what they seem to.
_SPOKEN_FOR = ("life", "repairable", "repair", "reorder", *BY_SITE, *BY_TYPE)
_OF_REPAIRS = (("repair", "scrap"), ("repair", "return_time"), ("costs", "repair"))  # which a consumable has none of


class PartMaker:
    """Lays the defaults, a row's cells and the part's own table, and keeps a tally of what it assumes."""

    def __init__(self, listed: PartsList, defaults: dict[str, Any], has_log: bool, tally: Tally) -> None:
        self._listed = listed
        self._defaults = defaults
        self._has_log = has_log
        self._tally = tally
        self._keys = {column.key for column in listed.columns}
        self._demand_is_a_guess = any(column.role.word == "demand" for column in listed.columns)

    def part(self, name: str, own: dict[str, Any]) -> dict[str, Any]:
        """The part's table. Any `false` is still in it."""
        cells = dict(self._listed.layer["parts"][name])
        repairable = cells.pop("repairable", None)
        if "life" in cells:
            has_shapes = ("life", "shape") in self._keys
            cells["life"] = life_of(cells["life"], self._defaults.get("life"), has_shapes, name, self._tally)
        for key in ("reorder", "replacement"):
            if key in cells:
                cells[key] = policy_of(key, cells[key], self._defaults.get(key), name, self._tally)
        if name in self._listed.blank_stocks:
            self._fill_stock(name, cells, own)
        if repairable is False:
            if held(cells, "repair", "time"):
                self._tally.add("not repairable", name)
            cells["repair"] = False
        elif repairable:
            cells.setdefault("repair", {})
        part: dict[str, Any] = dict(over(over(self._defaults, cells), own))
        if isinstance(part.get("reorder"), dict) and part["reorder"].keys() == {"review"}:
            del part["reorder"]  # a default for the rows that have levels, which this one lacks
        self._settle_repair(name, part, is_meant=bool(repairable or own.get("repair")))
        self._settle_demand(name, part)
        self._count_blanks(name, part)
        return part

    def _fill_stock(self, name: str, cells: dict[str, Any], own: dict[str, Any]) -> None:
        """A stock that is left out is unlimited, which a blank never means."""
        default = self._defaults.get("stock")
        has_sites = len(self._listed.request.scopes.sites) > 1
        for site in self._listed.blank_stocks[name]:
            if not site and "stock" in cells:  # a row that speaks of no site, beside others that do
                continue
            place = ("stock", site) if site else ("stock",)
            given = default.get(site) if site and isinstance(default, dict) else default
            if given is None or given is False:
                given = {} if has_sites and not site else 0
                if held(own, *place) is None and not isinstance(own.get("stock"), int):
                    self._tally.add("no stock", name)
            if not site:
                cells["stock"] = given
            elif isinstance(cells.get("stock", {}), dict):
                cells["stock"] = {site: given} | cells.get("stock", {})

    def _settle_repair(self, name: str, part: dict[str, Any], is_meant: bool) -> None:
        """`is_meant`: the part is said to be repairable, and does not merely take the default shop."""
        repair = part.get("repair")
        timed = self._listed.column("repair", "time")
        if not isinstance(repair, dict):
            if repair is None and timed:
                self._tally.add("consumable", name)
            return
        if (
            ("repair", "local", "share") in self._keys
            and repair.get("local")
            and held(repair, "local", "share") is None
        ):
            repair = part["repair"] = {key: value for key, value in repair.items() if key != "local"}
            self._tally.add("no local repair", name)
        share = held(repair, "local", "share")
        if timed and "time" not in repair and not (share == 1 and held(repair, "local", "time")):
            if is_meant and repair.get("scrap") != 1:
                raise self._blank(name, timed.header, "is repairable; fill it in, or set defaults.repair.time")
            del part["repair"]
            self._tally.add("consumable", name)
            return
        if not repair.get("time") and share != 1 and repair.get("scrap") != 1:
            self._tally.add("instant repair", name)
        if share and not held(repair, "local", "time"):
            self._tally.add("instant local repair", name)

    def _blank(self, name: str, header: str, problem: str) -> InputError:
        return self._listed.table.error(self._listed.names.index(name), header, f"is blank, but {name!r} {problem}")

    def _settle_demand(self, name: str, part: dict[str, Any]) -> None:
        has_life = any(part.get(key) for key in _LIVES)
        demand = part.get("outside_demand")
        if has_life and self._has_log:
            self._tally.add("not fitted", name)
        if has_life and self._demand_is_a_guess and part.get("per_asset") != 0:
            if any(demand.values()) if isinstance(demand, dict) else demand:
                self._tally.add("demand twice", name)
        elif demand is not None and not (has_life or self._has_log or self._listed.by_type or "per_asset" in part):
            part["per_asset"] = 0
            self._tally.add("only demand", name)

    def _count_blanks(self, name: str, part: dict[str, Any]) -> None:
        for column in self._listed.columns:
            key = column.key
            if held(part, *key) is not None or column.scope:
                continue
            if key in _COUNTED:
                never_bought = key == ("lead_time",) and part.get("repair") and not held(part, "repair", "scrap")
                if not never_bought or held(part, "reorder", "policy") not in (None, "base-stock"):
                    self._tally.add(_COUNTED[key], name)
            elif key == ("per_asset",) and not self._listed.by_type:
                self._tally.add("one each", name)
            elif part.get("repair") if key in _OF_REPAIRS else key[0] not in _SPOKEN_FOR:
                self._tally.add("blank", repr(column.header))
