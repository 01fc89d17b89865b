"""`false` removes a key, unless the key is one that takes true or false."""

import inspect
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args, get_origin

from twin.policies.options import Options, model_of
from twin.policies.registry import lookup
from twin.scenarios.schema import DEFAULT_METHOD

# For each table that chooses a policy: the policy's kind, the key that names it, and its default.
_CHOOSING = {
    "reorder": ("reorder", "policy", None),
    "replacement": ("replacement", "policy", None),
    "inspection": ("inspection", "policy", None),
    "forecast": ("forecast", "method", DEFAULT_METHOD),
    "learning": ("estimator", "estimator", "auto"),
}


def without_false(table: Any, form: Any, key: str = "") -> Any:
    """The table without the keys that `false` removes. `form` is its type in the schema, and `key` its own name.

    An unknown key stays, so that a slip of the pen is refused and does not pass for a removal.
    """
    if not isinstance(table, dict) or not _has_false(table):
        return table
    kept = {}
    for name, value in table.items():
        inner = _form_under(form, name, table, key)
        if value is not False or inner is None or bool in _pieces(inner):
            kept[name] = without_false(value, inner, name)
    return kept


def _has_false(table: dict[str, Any]) -> bool:
    tables = [table]
    for each in tables:
        for value in each.values():
            if value is False:
                return True
            if isinstance(value, dict):
                tables.append(value)
    return False


def options_of(key: str, table: dict[str, Any]) -> dict[str, Any]:
    """The types of the options of the policy that the table under `key` chooses. An unknown policy has none."""
    if key not in _CHOOSING:
        return {}
    kind, naming, default = _CHOOSING[key]
    try:
        return _fields(model_of(lookup(kind, table.get(naming, default))))
    except ValueError:
        return {}


@cache
def _fields(options: type[Options]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in options.model_fields.items()}


def _form_under(form: Any, name: str, table: dict[str, Any], key: str) -> Any:
    """The type of a key of the table, or None if it has no such key."""
    for piece in _pieces(form):
        if get_origin(piece) is dict:
            return get_args(piece)[1]
        if inspect.isclass(piece) and issubclass(piece, Options):
            return _fields(piece).get(name) or options_of(key, table).get(name)
    return object  # within a distribution, which has no key of true or false


def _pieces(form: Any) -> Iterator[Any]:
    """The types that a union or an annotated type is made of."""
    if get_origin(form) is dict or not get_args(form):
        yield form
    else:
        for each in get_args(form):
            yield from _pieces(each)
