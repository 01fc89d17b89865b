"""Policies by kind and name. Built-in and user-written ones register in the same way."""

from collections.abc import Callable
from typing import Any, TypeVar

from twin.policies.options import suggest

T = TypeVar("T", bound=type)

# What each kind of policy must offer; protocols.py has the signatures.
_METHODS = {
    "replacement": "plan",
    "inspection": "choose",
    "reorder": "levels",
    "priority": "rank",
    "estimator": "fit",
    "forecast": "forecast",
    "process": "run",
}
_NOUNS = {"estimator": "estimator", "forecast": "forecast method", "process": "process"}
# Any other built-in gives way to a user's policy of its name, so that adding one never breaks a plugin.
_RESERVED = {
    "replacement": ["on-failure", "age", "block"],
    "inspection": ["block", "age-based", "risk-based"],
    "reorder": [
        "min-max",
        "base-stock",
        "fixed-quantity",
        "optimal",
        "dynamic",
        "service-level",
        "power",
        "naddor",
        "normal",
    ],
    "priority": ["fcfs"],
}
_registered: dict[str, dict[str, type]] = {kind: {} for kind in _METHODS}


def register(kind: str, name: str) -> Callable[[T], T]:
    """Class decorator that lets a scenario choose the class as `policy = name`.

    `kind` is "replacement", "inspection", "reorder" or "priority"; or "process", for `[processes.NAME]`.
    The other keys of the scenario's table are checked against the constructor's signature and passed to it, once
    for each replication.
    """
    if kind not in _METHODS:
        raise ValueError(f"unknown kind of policy {kind!r}; {suggest(kind, _METHODS)}")

    def add(policy: T) -> T:
        if not callable(getattr(policy, _METHODS[kind], None)):
            argument = "fleet" if kind == "process" else "view"
            raise TypeError(f"the {noun_of(kind)} {name!r} needs a method {_METHODS[kind]}(self, {argument})")
        # The same class may come again: a notebook cell is rerun, a plugin is loaded twice.
        holder = _registered[kind].get(name, policy)
        gives_way = is_built_in(holder) and name not in _RESERVED.get(kind, [name])
        if holder.__module__ != policy.__module__ and not gives_way:
            raise ValueError(f"the {noun_of(kind)} {name!r} exists in {holder.__module__}; choose another name")
        _registered[kind][name] = policy
        return policy

    return add


def is_built_in(policy: type) -> bool:
    """Whether the class is one of ours, and not the user's."""
    return policy.__module__.startswith("twin.")


def noun_of(kind: str) -> str:
    """What messages call a class of this kind."""
    return _NOUNS.get(kind, f"{kind} policy")


def lookup(kind: str, name: object) -> type[Any]:
    """The class that is registered under this kind and name. Raises ValueError if there is none."""
    known = _registered[kind]
    if isinstance(name, str) and name in known:
        return known[name]
    if not known:
        raise ValueError(f"unknown {noun_of(kind)} {name!r}; load the file that registers it with --plugin")
    own = "" if kind in ("estimator", "forecast") else " (one of your own needs --plugin)"
    raise ValueError(f"unknown {noun_of(kind)} {name!r}; {suggest(name, sorted(known))}{own}")


def names(kind: str) -> list[str]:
    """The names that are registered for this kind."""
    return sorted(_registered[kind])


def foreign_policies() -> list[tuple[str, type]]:
    """The user's own, with their names."""
    named = (item for known in _registered.values() for item in known.items())
    return [(name, policy) for name, policy in named if not is_built_in(policy)]
