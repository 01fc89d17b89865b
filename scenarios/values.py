"""Values of a scenario that need more than a type check: durations, policies and moments in time."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, PlainValidator, TypeAdapter

from twin.policies.lives.distributions import FAMILIES, Distribution, Empirical
from twin.policies.lives.mixture import Mixture
from twin.policies.options import Count, NonNegative, Options, check_keys, checked, model_of, suggest
from twin.policies.registry import lookup, noun_of

_MOST_MIXED = 20  # lives in one mixture


def is_finite(value: object) -> bool:
    """Whether a value is a number other than NaN and infinity. True and False do not count."""
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _duration(value: Any) -> Distribution:
    if is_finite(value) and value >= 0:
        return Empirical([float(value)])
    if not isinstance(value, dict):
        example = '{ dist = "weibull", shape = 3, scale = 100 }'
        raise ValueError(f"must be a number, 0 or more, or a distribution such as {example}, not {value!r}")
    table = dict(value)
    if "dist" not in table:
        check_keys(table, {"dist"}.union(*(model_of(family).model_fields for family in FAMILIES.values())))
        raise ValueError(f"the key 'dist' is missing; choose from {', '.join(FAMILIES)}")
    name = table.pop("dist")
    if name == "mixture":
        return _mixture(table)
    if not isinstance(name, str) or name not in FAMILIES:
        raise ValueError(f"unknown dist {name!r}; {suggest(name, [*FAMILIES, 'mixture'])}")
    return FAMILIES[name](**checked(FAMILIES[name], table))


def _mixture(table: dict[str, Any]) -> Mixture:
    check_keys(table, ["of"])
    parts = table.get("of")
    if not (
        isinstance(parts, list) and 2 <= len(parts) <= _MOST_MIXED and all(isinstance(each, dict) for each in parts)
    ):
        example = '{ share = 0.2, dist = "weibull", shape = 1, scale = 40 }'
        raise ValueError(f"a mixture needs `of`, a list of 2 to {_MOST_MIXED} tables such as {example}")
    shares = [each.get("share") for each in parts]
    if not all(is_finite(share) and share > 0 for share in shares):
        raise ValueError("each table of a mixture needs a share above 0, such as share = 0.2")
    if not math.isclose(sum(shares), 1, abs_tol=2e-3):
        raise ValueError(f"the shares of a mixture must add up to 1, not {sum(shares):g}")
    lives = [_duration({key: item for key, item in each.items() if key != "share"}) for each in parts]
    return Mixture([share / sum(shares) for share in shares], lives)


def life(value: Any) -> Distribution:
    """Read a part's life in time units, from a number or a distribution's table. It must not always be zero."""
    duration = _duration(value)
    if not duration.survival(0.0) > 0:
        raise ValueError("must be greater than 0, or the part would fail for ever at one instant")
    return duration


def _one_or_each(value: Any) -> list[float]:
    values = value if isinstance(value, list) else [value]
    for item in values or [value]:
        if not (is_finite(item) and item >= 0):
            raise ValueError(f"must be a number, 0 or more, or a list of them, not {item!r}")
    return [float(item) for item in values]


def _ages(value: Any) -> str | list[float]:
    if not isinstance(value, str):
        return _one_or_each(value)
    if value not in ("new", "steady"):
        raise ValueError(f'must be "new", "steady", a number or a list of numbers, not {value!r}')
    return value


def _moment(value: Any) -> float | dt.date:
    if is_finite(value):
        return float(value)
    if isinstance(value, dt.date):
        return value
    try:
        return dt.date.fromisoformat(value) if len(value) <= 10 else dt.datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(f"must be a number or a date such as 2027-01-31, not {value!r}") from None


def listed(value: object) -> object:
    """One word may stand for a list of it."""
    return [value] if isinstance(value, str) else value


def _one_or_by_site(kind: Any) -> PlainValidator:
    """A union would report each fault twice, once for each of its forms."""
    config = ConfigDict(strict=True, allow_inf_nan=False)
    one = TypeAdapter(kind, config=config)
    by_site = TypeAdapter(dict[str, kind], config=config)
    return PlainValidator(lambda value: (by_site if isinstance(value, dict) else one).validate_python(value))


def in_all(value: float | Mapping[str, float]) -> float:
    """The total of a number that may be given by site."""
    return sum(value.values()) if isinstance(value, Mapping) else value


CountBySite = Annotated[Count | dict[str, int], _one_or_by_site(Count)]
RateBySite = Annotated[NonNegative | dict[str, float], _one_or_by_site(NonNegative)]
Duration = Annotated[Distribution, PlainValidator(_duration)]
Life = Annotated[Distribution, PlainValidator(life)]
OneOrEach = Annotated[list[float], PlainValidator(_one_or_each)]
Ages = Annotated[str | list[float], PlainValidator(_ages)]
Moment = Annotated[float | dt.date, PlainValidator(_moment)]


@dataclass(frozen=True)
class Choice:
    """A policy or estimator as a scenario chose it. Each replication makes its own, so none share state."""

    name: str
    factory: type[Any]
    options: Mapping[str, Any]

    def make(self) -> Any:
        """Build a fresh instance of the policy with the options that the scenario gave."""
        return self.factory(**self.options)


def choice(kind: str, name: object, table: Mapping[str, object]) -> Choice:
    """Look a policy up by its kind and name, and check its options. Raise ValueError if it cannot be built."""
    factory = lookup(kind, name)
    chosen = Choice(str(name), factory, checked(factory, table))
    try:
        chosen.make()  # the constructor may have checks of its own
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"the {noun_of(kind)} {name!r} raised {error!r}") from error
    return chosen


def chooses(kind: str, section: type[Options], key: str = "policy", default: str | None = None) -> BeforeValidator:
    """Make a validator for a table in which `key` names a policy. Keys that `section` lacks are its options."""

    def split(table: object) -> object:
        if not isinstance(table, dict):
            raise ValueError(f'must be a table such as {{ {key} = "..." }}, not {table!r}')
        name = table.get(key, default)
        if name is None:
            raise ValueError(f"the key {key!r} is missing, in a table with {', '.join(map(repr, table)) or 'no keys'}")
        check_keys(table, [*section.model_fields, *model_of(lookup(kind, name)).model_fields])
        options = {item: value for item, value in table.items() if item not in section.model_fields}
        own = {item: value for item, value in table.items() if item in section.model_fields}
        return own | {key: choice(kind, name, options)}

    return BeforeValidator(split)
