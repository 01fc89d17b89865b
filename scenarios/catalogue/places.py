"""Where a key of the merged document was written: in the scenario, under `[defaults]`, or in a catalogue's cell."""

from typing import Any

from twin.scenarios.catalogue.columns import Column
from twin.scenarios.catalogue.layers import Layers
from twin.scenarios.catalogue.merging import held
from twin.scenarios.catalogue.parts_list import PartsList
from twin.scenarios.tables.cells import BLANKS
from twin.scenarios.toml_text import KeyPath, Lines, at_line


def place_of(path: KeyPath, label: str, lines: Lines, document: dict[str, Any], layers: Layers) -> str:
    """The start of a message about a key, up to the key itself. It names the layer that says most about the key."""
    start = 2 if path[:1] == ("parts",) else 4
    if len(path) < start or path[start - 2] != "parts":
        return f"{label}: {at_line(lines, path)}"
    own = _depth(document, path) - start
    default = _depth(document.get("defaults"), path[2:]) if start == 2 else 0
    listed = layers.listed
    if listed is not None and path[start - 1] in listed.layer["parts"] and own < max(len(path) - start, 1):
        depth, index, column = _cell(listed, path, start, blanks=held(layers.merged, *path) is None)
        if (depth > own or own <= 0) and depth >= default:
            where = f", column {column.header!r}" if column else ""
            return f"{listed.table.file_of(index)}: row {listed.table.rows[index]}{where}: "
    if default > max(own, 0):
        written = ("defaults", *path[2 : 2 + default])
        return f"{label}: {at_line(lines, written)}{'.'.join(written)}, as "
    return f"{label}: {at_line(lines, path)}"


def _depth(table: Any, path: KeyPath) -> int:
    """How many names of the path the table holds. A plain value answers for all that lies under it."""
    for depth, name in enumerate(path):
        if not isinstance(table, dict):
            return len(path) if depth else 0
        if name not in table:
            return depth
        table = table[name]
    return len(path)


def _cell(listed: PartsList, path: KeyPath, start: int, blanks: bool) -> tuple[int, int, Column | None]:
    """The cell whose key shares most names with the path after its `start`: that count, its row's index and column.

    Cells that are `blanks` count only for a key that is missing.
    """
    best: tuple[int, int, Column | None] = (0, listed.names.index(path[start - 1]), None)
    rank = (0, False)
    for column in listed.columns:
        cells = listed.table.columns[column.header]
        for index, target in enumerate(listed.targets(column)):
            is_filled = cells[index].lower() not in BLANKS
            if target[:start] != path[:start] or not (is_filled or blanks):
                continue
            pairs = zip(target[start:], path[start:], strict=False)
            depth = next((depth for depth, (one, other) in enumerate(pairs) if one != other), None)
            if depth is None:
                depth = min(len(target), len(path)) - start
            if depth and (depth, is_filled != blanks) > rank:
                rank = (depth, is_filled != blanks)
                best = (depth, index, column)
    return best


def path_in(key: str, merged: dict[str, Any]) -> KeyPath | None:
    """Split a message's key under `parts`, in which a name that holds dots or spaces has no quotes around it."""
    names = key.split(".")
    parts = merged.get("parts")
    if names[0] != "parts" or not isinstance(parts, dict):
        return None
    for end in range(len(names), 1, -1):
        if ".".join(names[1:end]) in parts:
            return ("parts", ".".join(names[1:end]), *(name.partition("[")[0] for name in names[end:]))
    return None
