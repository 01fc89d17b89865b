"""Requirements on a run's figures, such as a least availability."""

import math
from dataclasses import dataclass
from typing import Any

from twin.policies.options import suggest
from twin.scenarios.loading import Scenario
from twin.scenarios.model.model import Model
from twin.scenarios.nesting import dotted
from twin.scenarios.schema import Provision, Requirements
from twin.scenarios.toml_text import key_path
from twin.simulation.intervals import Figure
from twin.simulation.metrics import samples
from twin.simulation.totals import Totals


@dataclass(frozen=True)
class Requirement:
    """A limit on one figure of a run: it must be `at_most` the limit, or else at least."""

    key: str  # dotted, into the summary of a run
    limit: float
    at_most: bool

    @property
    def least(self) -> float:
        """The lowest value that its figure can have."""
        return -math.inf if self.key in OVER_BASE else 0.0

    @property
    def most(self) -> float:
        """The highest value that its figure can have."""
        return 1.0 if is_share(self.key) and self.key not in OVER_BASE else math.inf

    def excess(self, value: Any) -> Any:
        """How far a value, or each of an array, is past the limit. It is above zero only by more than rounding."""
        return (value - self.limit if self.at_most else self.limit - value) - 1e-9 * abs(self.limit)

    def verdict(self, figure: Figure) -> str:
        """Whether the figure's whole interval is within the limit ("met"), past it ("broken"), or "unclear"."""
        if figure["low"] is None or figure["high"] is None:
            return "unclear"
        least, most = sorted((self.excess(figure["low"]), self.excess(figure["high"])))
        if most <= 0:
            return "met"
        return "broken" if least > 0 else "unclear"

    def judged(self, figure: Figure) -> dict[str, Any]:
        """The requirement as a summary lists it, with a figure and the verdict on that."""
        return self.described() | {"figure": figure, "verdict": self.verdict(figure)}

    def described(self) -> dict[str, Any]:
        """The requirement as a summary lists it."""
        return {"key": self.key, "at_most" if self.at_most else "at_least": self.limit}


_OF_THE_FLEET = ("cost_rate", "availability", "investment")
OVER_BASE = ("over_base.cost_rate", "over_base.availability")  # a share of its cost; a difference
AGAINST_BASE = [Requirement(OVER_BASE[0], 0.02, at_most=True), Requirement(OVER_BASE[1], -0.002, at_most=False)]


def is_share(key: str) -> bool:
    """Whether the figure with this dotted key is shown as a percentage."""
    return (
        key in OVER_BASE
        or key.endswith((".availability", ".fill_rate", ".output", ".utilisation", ".planned_share"))
        or key.startswith("downtime.")
    )


def requirements_of(
    scenario: Scenario, section: str, limits: Requirements | Provision, model: Model
) -> list[Requirement]:
    """Check the limits of the scenario's section of this name against the figures that this model has."""
    given_keys = {key for side in (limits.at_least, limits.at_most) for key, _ in dotted(side)}
    known = [f"metrics.{key}" for key in _OF_THE_FLEET]
    if not given_keys <= set(_OF_THE_FLEET):  # listing all the figures of a large catalogue takes seconds
        known = list(samples([Totals.zeros(model)], model, duration=1))
    if section == "stress":
        known += OVER_BASE
    by_type = zip(model.assets.types, model.assets.counts, strict=True)
    empty = {f"asset_types.{kind.name}" for kind, count in by_type if not count}
    staffed = zip(model.sites.names, model.mean_assets_by_site, strict=False)
    no_assets = {f"sites.{name}.availability" for name, count in staffed if not count}
    found = []
    for side in ("at_least", "at_most"):
        where = f"{section}.{side}"
        for given, limit in dotted(getattr(limits, side)):
            key = given if "." in given else f"metrics.{given}"
            if key not in known:  # a name may be in quotes, as in any other key
                key = ".".join(key_path(key))
            if key not in known:
                raise scenario.error(where, f"unknown figure {given!r}; {suggest(key, known)}")
            if key.rpartition(".")[0] in empty:
                raise scenario.error(where, f"{given!r} is of a type that has no assets; remove the limit")
            if key in no_assets:
                raise scenario.error(where, f"{given!r} is of a site that has no assets; remove the limit")
            least = -1 if key in OVER_BASE else 0
            most = 1 if is_share(key) else 1e300
            if type(limit) not in (int, float) or not least <= limit <= most:
                kind = f"a share from {least} to 1, with 0.95 for 95%" if is_share(key) else "a number, 0 or more"
                raise scenario.error(f"{where}.{given}", f"must be {kind}, not {limit!r}")
            found.append(Requirement(key, float(limit), side == "at_most"))
    return found
