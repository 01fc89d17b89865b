"""`make docs`: write the tables of keys in docs/scenarios.md from the schema's types, defaults and docstrings."""

import ast
import datetime as dt
import inspect
import itertools
import json
import re
from typing import Annotated, Literal, get_args, get_origin

from tests.support import ROOT
from twin.policies.lives.distributions import Distribution
from twin.policies.options import Options
from twin.scenarios.schema import Spec
from twin.scenarios.schema.stress import Stress
from twin.scenarios.tables.settings import Read
from twin.scenarios.values import Choice

PAGE = ROOT / "docs" / "scenarios.md"
BLOCK = re.compile(r"(<!-- keys under (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
KINDS = {int: "whole number", float: "number", bool: "true or false", str: "text", dt.date: "date"}
KINDS |= {list: "list", tuple: "list", dict: "table", Distribution: "duration", Choice: "name"}
LISTED_ELSEWHERE = {f"sites.NAME.{key}" for key in ("crew", "crews", "windows", "parts.NAME.reorder")}
LISTED_ELSEWHERE |= {"crews", "asset_types.NAME.subsystems", "asset_types.NAME.operates"}
BOUNDS = {"gt": "above {}", "ge": "from {}", "lt": "below {}", "le": "to {}"}


def meanings(table):
    found = {}
    for each in reversed(table.__mro__[: table.__mro__.index(Options)]):
        for field, text in itertools.pairwise(ast.parse(inspect.getsource(each)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[field.target.id] = " ".join(text.value.value.split()).removesuffix(".")
    return found


def pieces(annotation):
    """The types and constraints that it is made of, without those of a list's items."""
    if get_origin(annotation) in (list, tuple, dict, Literal) or not get_args(annotation):
        yield from getattr(annotation, "metadata", [annotation])
    else:
        yield from (piece for each in get_args(annotation) for piece in pieces(each))


def inner_table(annotation):
    """The table of keys that it holds, if any, and what stands between the two in a dotted key."""
    for piece in pieces(annotation):
        held = get_args(piece)[-1] if get_origin(piece) in (list, dict) else piece
        held = get_args(held)[0] if get_origin(held) is Annotated else held
        if inspect.isclass(held) and issubclass(held, Options):
            return held, {list: "[].", dict: ".NAME."}.get(get_origin(piece), ".")
    return None, ""


def value(field):
    kinds, bounds = [], []
    for piece in (*pieces(field.annotation), *field.metadata):
        if get_origin(piece) is Literal:
            kinds += [f'`"{word}"`' for word in get_args(piece)]
        kinds += ["number"] * (piece == list[float])  # which stands for all assets
        kinds += [word for kind, word in KINDS.items() if kind is (get_origin(piece) or piece)]
        bounds += [text.format(getattr(piece, name)) for name, text in BOUNDS.items() if hasattr(piece, name)]
    return " ".join([", ".join(kinds), ", ".join(bounds)]).replace(", to", " to").strip()


def default(field):
    match field.default:
        case Choice(name=name):
            return f'`"{name}"`'
        case Distribution() as duration:
            return f"{duration.expected():g}"
        case (bool() | str()) as word:
            return f"`{json.dumps(word)}`"
        case (int() | float()) as number:
            return f"{number:g}"
    return ""


def keys(table, prefix=""):
    """Each dotted key, with the cells of its row. A key with no docstring must hold a table of its own."""
    texts = meanings(table)
    own = inspect.get_annotations(table)
    for name, field in sorted(table.model_fields.items(), key=lambda f: (not f[1].is_required(), f[0] not in own)):
        key, (inner, joint) = prefix + (field.alias or name), inner_table(field.annotation)
        if key == "stress":  # which is checked only by its command
            inner, joint = Stress, "."
        if inner is Read:
            yield key, ("table", "", "[How to read a doubtful file](#read)")
            continue
        if key in LISTED_ELSEWHERE:
            inner = None
        if name in texts or not inner:
            yield key, (value(field) or "table", default(field), texts[name])
        yield from keys(inner, key + joint) if inner else ()


def written(page):
    """Each key goes into the block that names the longest start of it. `.` stands for the top level."""
    rows = {f".{key}": cells for key, cells in (*keys(Spec), *keys(Read, "read."))}
    starts = {start: block[2] for block in BLOCK.finditer(page) for start in block[2].split()}
    homes = {key: starts[max((each for each in starts if key.startswith(each)), key=len)] for key in rows}

    def table(block):
        shared = len(block[2]) if " " not in block[2] else len(re.match(r"(\.\w+\.NAME)?\.", block[2])[0])
        lines = [f"| `{key[shared:]}` | {' | '.join(rows[key])} |" for key in rows if homes[key] == block[2]]
        return "\n".join([block[1], "| Key | Value | Default | Meaning |", "|---|---|---|---|", *lines, "", block[3]])

    return BLOCK.sub(table, page)


if __name__ == "__main__":
    PAGE.write_text(written(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
