"""Pydantic's errors in the words of a scenario."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from twin.policies.options import UnknownKey
from twin.scenarios.toml_text import KeyPath

_PROBLEMS = {
    "finite_number": "must be a finite number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be {ge:g} or more",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be {le:g} or less",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "string_type": "must be text in quotes",
    "bool_type": "must be true or false",
    "list_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "literal_error": "must be {expected}",
    "too_short": "must hold at least {min_length}",
    "too_long": "must hold at most {max_length}",
}


def first_fault(error: ValidationError, *section: str) -> tuple[KeyPath, str]:
    """The path of the first key at fault, and that key with its problem. `section` names the tables around it."""
    first, *others = error.errors()
    first["loc"] = (*section, *first["loc"])
    cause = first.get("ctx", {}).get("error")
    path = tuple(map(str, first["loc"]))
    if isinstance(cause, UnknownKey):
        path += (cause.key,)
    more = f" ({len(others)} more to mend after this)" if others else ""
    return path, _describe(first) + more


def _describe(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    if error["type"] == "value_error":
        problem = str(context["error"])
    elif error["type"] == "missing":
        problem = "is missing; add it"
    else:
        known = _PROBLEMS.get(error["type"])
        rule = known.format(**context) if known else error["msg"]
        problem = f"{rule}, not {error['input']!r:.60}"
    key = "".join(f"[{item}]" if isinstance(item, int) else f".{item}" for item in error["loc"])[1:]
    return f"{key}: {problem}" if key else problem
