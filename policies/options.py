"""Checking a table of options, for the scenario schema and for every policy's constructor."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0)]
AtLeastOne = Annotated[int, Field(ge=1)]
TODO = "TODO"  # starts the key of a line that `twin init` leaves to the user


def suggest(word: object, choices: Iterable[str]) -> str:
    """Advice for a message about an unknown word: the nearest valid word, or else all of them."""
    valid = list(choices)
    if near := difflib.get_close_matches(str(word).lower(), valid, n=1):
        return f"did you mean {near[0]!r}?"
    return f"choose from {', '.join(valid)}" if valid else "remove it"


class Options(BaseModel):
    """A table that refuses unknown keys, NaN, infinity and values of the wrong type."""

    model_config = ConfigDict(
        strict=True, frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, protected_namespaces=()
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: object) -> object:
        if isinstance(table, dict):
            check_keys(table, _keys_of(cls))
        return table


@cache
def _keys_of(table: type[Options]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


class UnknownKey(ValueError):
    """A table has a key that is not allowed. The message suggests a valid one."""

    def __init__(self, key: str, valid: Iterable[str]) -> None:
        problem = f"unknown key {key!r}; {suggest(key, valid)}"
        if key.startswith(TODO):
            problem = f"the line {key} is still to be settled; do as its comment says"
        super().__init__(problem)
        self.key = key


def check_keys(table: Mapping[str, object], valid: Iterable[str]) -> None:
    """Raise `UnknownKey` for the first key of `table` that is not among `valid`."""
    keys = list(valid)
    for key in table:
        if key not in keys:
            raise UnknownKey(key, keys)


def model_of(factory: Callable[..., object]) -> type[Options]:
    """The options that `factory` takes, read from its signature."""
    return _model_of(factory)


@cache
def _model_of(factory: Callable[..., object]) -> type[Options]:
    fields: dict[str, Any] = {}
    for name, parameter in inspect.signature(factory, eval_str=True).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        annotation = Any if parameter.annotation is parameter.empty else parameter.annotation
        default = ... if parameter.default is parameter.empty else parameter.default
        fields[name] = (annotation, default)
    return create_model(factory.__name__, __base__=Options, **fields)


def checked(factory: Callable[..., object], table: Mapping[str, object]) -> dict[str, Any]:
    """`table` as keyword arguments for `factory`, or a ValueError that says what is wrong with it."""
    return dict(model_of(factory).model_validate(dict(table)))
