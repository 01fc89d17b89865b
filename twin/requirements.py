"""Limits on a run's figures, such as a least availability."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from twin.metrics import Figure, Totals, samples
from twin.policies.options import suggest
from twin.scenarios.loading import Scenario
from twin.scenarios.schema import Limits


@dataclass(frozen=True)
class Requirement:
    key: str  # dotted, into the summary of a run
    limit: float
    at_most: bool

    def excess(self, value: Any) -> Any:
        """Above zero where it is broken."""
        return value - self.limit if self.at_most else self.limit - value

    def verdict(self, figure: Figure) -> str:
        if figure["low"] is None or figure["high"] is None:
            return "unclear"
        least, most = sorted((self.excess(figure["low"]), self.excess(figure["high"])))
        rounding = 1e-9 * abs(self.limit)
        return "met" if most <= rounding else "broken" if least > rounding else "unclear"

    def described(self) -> dict[str, Any]:
        return {"key": self.key, "at_most" if self.at_most else "at_least": self.limit}


def is_share(key: str) -> bool:
    return key.endswith((".availability", ".fill_rate"))


def requirements_of(scenario: Scenario, section: str, parts: Sequence[str]) -> list[Requirement]:
    limits: Limits = getattr(scenario.spec, section)
    known, found = list(samples([Totals(len(parts))], parts, 1, 1)), []
    for side in ("at_least", "at_most"):
        for given, limit in _flat(getattr(limits, side)):
            key, where = given if "." in given else f"metrics.{given}", f"{section}.{side}"
            if key not in known:
                raise scenario.error(where, f"unknown figure {given!r}; {suggest(key, known)}")
            most = 1 if is_share(key) else 1e300
            if type(limit) not in (int, float) or not 0 <= limit <= most:
                kind = "a share from 0 to 1, such as 0.95" if is_share(key) else "a number, 0 or more"
                raise scenario.error(f"{where}.{given}", f"must be {kind}, not {limit!r}")
            found.append(Requirement(key, float(limit), side == "at_most"))
    return found


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):  # a dotted key without its quotes
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
