"""Laying `[defaults]`, a catalogue and the scenario's own tables into one document."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from twin.scenarios import schema
from twin.scenarios.catalogue.inference import policy_of
from twin.scenarios.catalogue.merging import held, over
from twin.scenarios.catalogue.parts_list import PartsList
from twin.scenarios.catalogue.removal import without_false
from twin.scenarios.catalogue.tally import Tally
from twin.scenarios.catalogue.whole_part import PartMaker
from twin.scenarios.errors import CHECK, listing
from twin.scenarios.tables.ids import id_key

_MOST_COMPARED = 20  # tables under [parts] that are compared letter by letter with each name of the catalogue


@dataclass(frozen=True)
class Layers:
    """The `merged` document, and what it was made of besides the document as written."""

    merged: dict[str, Any]
    listed: PartsList | None = None
    notes: tuple[str, ...] = ()
    open_types: frozenset[str] = field(default_factory=frozenset)  # whose `parts` only the catalogue gives

    @property
    def defaults(self) -> dict[str, Any]:
        """The table of a part that has no other."""
        return without_false(_table(self.merged, "defaults"), schema.Part)  # type: ignore[no-any-return]

    def leaves_open(self, asset_type: str, part: str) -> bool:
        """Whether this part is outside the catalogue that alone lists the type's parts, and so is not ruled out."""
        return asset_type in self.open_types and held(self.listed and self.listed.layer, "parts", part) is None


def laid(document: dict[str, Any], listed: PartsList | None) -> Layers:
    """Merge the layers. Whatever is not of the right form is passed on as it is, for the schema to refuse."""
    merged = dict(document)
    defaults = without_false(_table(document, "defaults"), schema.Part)
    own = _table(document, "parts")
    tally = Tally()
    parts: dict[str, Any] = {}
    rows = listed.layer["parts"] if listed else {}
    if listed:
        maker = PartMaker(listed, defaults, "history" in document, tally)
        for name in rows:
            table = own.get(name, {})
            if table is not False:
                parts[name] = maker.part(name, table) if isinstance(table, dict) else table
    parts |= {name: over(defaults or None, table) for name, table in own.items() if name not in rows}
    if parts or own:
        parts = {name: without_false(table, schema.Part) for name, table in parts.items()}
        merged["parts"] = parts
    if not isinstance(document.get("parts", {}), dict):
        merged["parts"] = document["parts"]
    fitted = _fitted(listed, parts, document, tally) if listed and listed.by_type else {}
    _lay_parts_of(merged, "asset_types", fitted, schema.AssetType)
    _lay_parts_of(merged, "sites", _reorders(listed, parts, document, tally) if listed else {}, schema.Site)
    notes = list(_notes_on_defaults(document))
    if listed:
        notes += [*listed.table.reading.notes, *tally.notes(listed.table.path.name), *_near_names(own, listed)]
    open_types = frozenset(kind for kind in fitted if held(document, "asset_types", kind, "parts") is None)
    return Layers(merged, listed, tuple(sorted(notes, key=lambda note: not note.startswith(CHECK))), open_types)


def _table(document: dict[str, Any], key: str) -> dict[str, Any]:
    table = document.get(key)
    return table if isinstance(table, dict) else {}


def _fitted(listed: PartsList, parts: dict[str, Any], document: dict[str, Any], tally: Tally) -> dict[str, Any]:
    """The parts of each asset type, in the catalogue's order."""
    rows = listed.layer["parts"]
    by_type = {
        kind: held(listed.layer, "asset_types", kind, "parts") or {} for kind in listed.request.scopes.asset_types
    }
    typed = {name for own in by_type.values() for name in own}
    everywhere = {name for name, cells in rows.items() if name not in typed or "per_asset" in cells}
    has_counts = listed.column("per_asset") is not None
    fitted: dict[str, Any] = {}
    for kind, own in by_type.items():
        is_open = held(document, "asset_types", kind, "parts") is None
        names = [name for name in parts if name in own or name in everywhere or (is_open and name not in rows)]
        fitted[kind] = {name: own.get(name, {}) for name in names}
        for name in names:
            if name in rows and name not in typed:
                tally.add("every type", name)
            if (
                has_counts
                and name in rows
                and "per_asset" not in own.get(name, ())
                and held(parts[name], "per_asset") is None
            ):
                tally.add("one each", name)
    return fitted


def _reorders(listed: PartsList, parts: dict[str, Any], document: dict[str, Any], tally: Tally) -> dict[str, Any]:
    """How each site orders each part, where its rows say. At a top site, `[parts]` still has the last word."""
    default = held(document, "defaults", "reorder")
    reorders: dict[str, Any] = {}
    for site, table in listed.layer.get("sites", {}).items():
        own = _table(document, "parts") if held(document, "sites", site, "supplier") is None else {}
        reorders[site] = {}
        for name, cells in table["parts"].items():
            if name in parts:
                reorder = policy_of("reorder", cells["reorder"], default, name, tally)
                higher = held(own, name, "reorder")
                reorders[site][name] = {"reorder": reorder if higher is None else over(reorder, higher)}
    return reorders


def _lay_parts_of(merged: dict[str, Any], section: str, lower: dict[str, Any], form: type) -> None:
    """Lay the `parts` of each site, or of each asset type, over those that the catalogue gives it."""
    tables = dict(_table(merged, section))
    for name, table in tables.items():
        if isinstance(table, dict) and (name in lower or "parts" in table):
            parts = over(lower.get(name), table.get("parts", {}), "parts" if section == "asset_types" else "")
            rest = {key: value for key, value in table.items() if key != "parts"}
            tables[name] = rest | without_false({"parts": parts}, form)
    if tables:
        merged[section] = tables


def _notes_on_defaults(document: dict[str, Any]) -> Iterator[str]:
    if "history" in document and any(held(document, "defaults", key) for key in ("life", "defect")):
        yield "[defaults] gives a life, so no part takes its life from the log. To have it fitted, set life = false."


def _near_names(own: dict[str, Any], listed: PartsList) -> Iterator[str]:
    """A mistyped name makes a new part, and leaves the one that was meant unchanged."""
    rows = listed.layer["parts"]
    others = [name for name in own if name not in rows]
    if not others:
        return
    by_key = {id_key(name): name for name in rows}
    pairs = []
    for place, name in enumerate(others):
        near = [id_key(name)] if id_key(name) in by_key else []
        if not near and place < _MOST_COMPARED:
            near = difflib.get_close_matches(id_key(name), by_key, n=1, cutoff=0.75)
        pairs += [f"[parts.{name}] is very like {by_key[key]!r}" for key in near]
    if pairs:
        file = listed.table.path.name
        yield f"{CHECK}{listing(pairs, 3)} of {file}, but is read as another part. If it is the same, spell it alike."
