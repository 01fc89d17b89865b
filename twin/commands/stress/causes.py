"""What broke a plan: the cause or the resource behind a limit that it does not meet."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from twin.commands.stress.conditions import NOMINAL
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.model import Model
from twin.simulation.requirements import OVER_BASE

Cause: TypeAlias = dict[str, Any]  # its `kind`, and the `part`, `crew` or `cost` that is behind it
_Figures: TypeAlias = Mapping[str, Any]


def name_causes(
    variant: dict[str, Any], base: _Figures, model: Model, conditions: Mapping[str, Condition]
) -> dict[str, Any]:
    """Return a variant's summary with a `cause` under each no-go condition, and the first of those as its own."""
    cases = dict(variant["conditions"])
    first = None
    for label, case in variant["conditions"].items():
        if case["verdict"] != "no-go":
            continue
        index = [each["verdict"] for each in case["requirements"]].index("broken")
        key = case["requirements"][index]["key"]
        against: str | None = NOMINAL
        before = cases[NOMINAL]
        if key in OVER_BASE:
            against = "base"
            before = base["conditions"][label]
        elif before["requirements"][index]["verdict"] == "broken":
            against = None
            before = {}
        cause = {
            "requirement": key,
            "against": against,
            **_Change(case, before, model, conditions[label], against).of(key),
        }
        cases[label] = case | {"cause": cause}
        first = first or {"condition": label, **cause}
    return variant | {"conditions": cases} | ({"cause": first} if first else {})


def _at(figures: _Figures, *path: str, end: str = "mean") -> float:
    """One end of a figure, or 0 if there is no such figure."""
    for name in path:
        figures = figures.get(name) or {}
    return float(figures.get(end) or 0)


@dataclass(frozen=True)
class _Change:
    """A broken case beside the one that it is held `against`. With none, what grew most is what is largest."""

    now: _Figures
    before: _Figures
    model: Model
    condition: Condition
    against: str | None

    def of(self, key: str) -> Cause:
        """The cause behind the figure with this dotted key."""
        section, _, rest = key.partition(".")
        owner, _, noun = rest.rpartition(".")
        names = (name for name in self.now["parts"] if f".parts.{name}." in f".{key}" or rest == f"by_part.{name}")
        part = max(names, key=len, default=None)
        if section == "costs":
            return self._cost(noun)
        if section == "waiting" or (section, owner) == ("downtime", "by_cause"):
            return self._resource(noun, stops=section == "downtime")
        if section == "downtime" or noun == "availability":
            return self._downtime(part)
        if noun == "output":
            return self._lost_output()
        if section == "crews":
            return {"kind": "load", "crew": owner}
        if noun in ("failure_rate", "mtbf"):
            return self._failures(part or self._part_with_most("failure_rate"))
        if noun in ("fill_rate", "backorders"):
            return {"kind": "spare", "part": part}
        if noun in ("cost_rate", "present_cost") and part is None:
            return self._cost(max(self.now["costs"], key=lambda kind: self._growth("costs", kind)))
        return {"kind": "figure"}

    def _growth(self, *path: str) -> float:
        return _at(self.now, *path) - _at(self.before, *path)

    def _ratio(self, *path: str) -> float:
        return _at(self.now, *path) / _at(self.before, *path) if _at(self.before, *path) else math.inf

    def _grew_clearly(self, *path: str) -> bool:
        return _at(self.now, *path) > _at(self.before, *path, end="high") + 1e-12

    def _grew_most(self, causes: Collection[str], *path: str) -> str:
        """Of the causes of downtime or of waiting.

        A wait for a spare or a crew counts as the window's while that is closed, so windows that are as they were
        are not blamed for it.
        """
        cause = max(causes, key=lambda name: self._growth(*path, name))
        if cause == "crew" and "travel" in causes and self.against == NOMINAL and self._changes_only("travel"):
            return "travel"  # which takes up the crew's time
        same_windows = self.against == NOMINAL and not self.condition.factors().keys() & {"access", "missed_windows"}
        if cause == "window" and same_windows:
            behind = [name for name in ("spare", "crew") if self._grew_clearly(*path, name)]
            return max(behind, key=lambda name: self._growth(*path, name), default=cause)
        return cause

    def _changes_only(self, factor: str) -> bool:
        return self.condition.factors().keys() == {factor}

    def _part_with_most(self, figure: str) -> str:
        return str(max(self.now["parts"], key=lambda name: self._growth("parts", name, figure)))

    def _cost(self, kind: str) -> Cause:
        if kind == "downtime":
            return self._lost_output() | {"cost": kind}
        if kind == "failure":
            prices = {part.name: part.spec.costs.failure for part in self.model.parts}
            part = max(prices, key=lambda name: prices[name] * self._growth("parts", name, "failure_rate"))
            return self._failures(part if prices[part] else self._part_with_most("failure_rate")) | {"cost": kind}
        return {"kind": "cost", "cost": kind}

    def _lost_output(self) -> Cause:
        derated = self._growth("metrics", "availability") - self._growth("metrics", "output")
        down = sum(self._growth("downtime", "by_cause", cause) for cause in self.now["downtime"]["by_cause"])
        return {"kind": "derated", **self._with_waiting()} if derated > max(down, 1e-9) else self._downtime()

    def _downtime(self, part: str | None = None) -> Cause:
        cause = self._grew_most(self.now["downtime"]["by_cause"], "downtime", "by_cause")
        if self._growth("downtime", "by_cause", cause) <= 0:
            return {"kind": "figure"}
        part = part or max(self.now["parts"], key=lambda name: self._growth("downtime", "by_part", name))
        # Downtime is failures times the time down for each. Of those two factors, blame the one that grew more.
        more_down = self._ratio("downtime", "by_part", part)
        if cause != "other" and 1 < more_down < self._ratio("parts", part, "failure_rate") ** 2:
            return self._failures(part)
        return {"kind": cause, "part": part} if cause == "work" else self._resource(cause, stops=True)

    def _failures(self, part: str) -> Cause:
        return {"kind": "failures", "part": part, **self._with_waiting()}

    def _with_waiting(self) -> dict[str, Cause]:
        """The wait that grew with failures or with lost output. If parts wear faster, it is only their effect."""
        wears_faster = self.against == NOMINAL and (self.condition.life < 1 or self.condition.usage > 1)
        wait = self._grew_most(self.now["waiting"], "waiting")
        if self.against is None or wears_faster or not self._grew_clearly("waiting", wait):
            return {}
        return {"waiting": self._resource(wait, stops=False)}

    def _resource(self, cause: str, stops: bool) -> Cause:
        """What is behind a cause of waiting, or with `stops` of downtime."""
        if cause == "crew":
            return {"kind": cause, **self._most_loaded()}
        if cause == "spare":
            return {"kind": cause, "part": self._most_short(stops)}
        return {"kind": self._closed_by() if cause == "window" else cause}

    def _most_short(self, stops: bool) -> str:
        def shortage(name: str) -> float:
            """Backorders count only as far as they can have held assets down."""
            down = self._growth("downtime", "by_part", name) * len(self.model.assets)
            return min(self._growth("parts", name, "backorders"), down if stops else math.inf)

        return str(max(self.now["parts"], key=shortage))

    def _most_loaded(self) -> dict[str, Any]:
        """Of the crews that the condition cuts, if that is what is new; or else of all that have a size."""
        loads = {
            name: _at(each, "utilisation") for name, each in self.now.get("crews", {}).items() if "utilisation" in each
        }
        cut = []
        for crew in self.model.crews:
            least = self.model.largest_teams.get(crew.trade)
            if least is None:  # no job needs it
                continue
            sizes = {
                size: self.condition.crew_size(size, self.condition.since, crew.trade, least) for _, size in crew.shifts
            }
            if any(sizes) and not any(sizes.values()):
                return {"crew": crew.name, "utilisation": None}
            if self.against == NOMINAL and crew.name in loads and any(left < size for size, left in sizes.items()):
                cut.append(crew.name)
        name = max(cut or loads, key=loads.__getitem__, default=None)
        return {} if name is None else {"crew": name, "utilisation": loads[name]}

    def _closed_by(self) -> str:
        """The figures count bad weather as a closed window, so the scenario and the condition must tell them apart."""
        windows = [each for each in self.model.windows if each.assets]
        if not any(each.access for each in windows):
            return "window"
        if all(
            each.calendar.slot(each.assets[0], 0)[:2] == (0, math.inf) and not each.spec.max_out for each in windows
        ):
            return "weather"
        changed = self.condition.factors().keys() if self.against == NOMINAL else set()
        if changed == {"access"}:
            return "weather"
        return "window" if changed == {"missed_windows"} else "window or weather"
