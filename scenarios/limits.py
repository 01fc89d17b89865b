"""Limits on size, well above real use, so that a slip of the pen is refused before it takes the machine."""

import math
from dataclasses import dataclass

from twin.scenarios.errors import InputError

LIMITS = {
    "MB in a scenario file": 20,
    "MB in a data file": 1024,
    "MB when unpacked": 1024,
    "cells in a table": 50_000_000,
    "levels of nesting": 32,
    "asset types": 1_000,
    "sites": 1_000,
    "parts times sites": 2_000_000,
    "parts in a catalogue": 100_000,
    "units in a pipeline": 100_000,
    "positions": 2_000_000,
    "periods": 1_000_000,
    "periods of demand": 20_000,
    "changes of a level": 100_000,
    "steps of a series in a run": 20_000_000,
    "variants": 10_000,
    "replications": 1_000_000,
    "events in a replication": 1_000_000_000,
    "events in all": 100_000_000_000,
}
MB = 2**20


@dataclass(frozen=True)
class Limits:
    """The limits in force: those above, times the `factor` of --raise-limits."""

    factor: float = 1

    def __post_init__(self) -> None:
        if not self.factor >= 1:
            raise InputError(f"--raise-limits must be 1 or more, such as 10 for ten times each, not {self.factor}")

    def most(self, what: str) -> float:
        """The limit that `LIMITS` has under these words."""
        return LIMITS[what] * self.factor

    def check(self, where: object, what: str, amount: float, fix: str, at_least: bool = False) -> None:
        """`at_least`: counting stopped at the limit."""
        if amount <= (most := self.most(what)):
            return
        shown = f"{amount:,.0f}" if amount < 1e15 else "countless"
        found = (
            f"over the limit of {most:,.0f} {what}" if at_least else f"{shown} {what}, over the limit of {most:,.0f}"
        )
        factor = 10 ** math.ceil(math.log10(min(amount, 1e300) / LIMITS[what]))
        raise InputError(f"{where}: {found}; {fix}, or if it is meant, add --raise-limits {factor:g}")
