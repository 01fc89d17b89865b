"""The models of a scenario's variants."""

import statistics
from collections.abc import Mapping, Sequence

from twin.scenarios.errors import FLATTERS, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.build import complete
from twin.scenarios.model.model import Model
from twin.scenarios.model.sources import read_sources
from twin.scenarios.model.watched import facts_of_log
from twin.scenarios.variants import BASE

_LIVES_TO_SETTLE = 10  # a run with no warm-up needs so many for its start and its end to count for little


class Models:
    """Reads the data files once, and again only for a variant that reads them differently."""

    def __init__(self, base: Scenario) -> None:
        self.sources = read_sources(base)
        self._read = {_reading(base): self.sources}

    def of(self, scenario: Scenario) -> Model:
        """The model of a run of this variant."""
        key = _reading(scenario)
        if key not in self._read:
            self._read[key] = read_sources(scenario)
        return complete(scenario, self._read[key])


def _reading(scenario: Scenario) -> str:
    spec = scenario.spec
    limited = spec.holds_work_up, [name for name, part in spec.parts.items() if part.stock is not None]
    of_log = spec.history and (
        spec.start,
        spec.fleet,
        facts_of_log(spec),
        limited,
        [each.subsystems for each in spec.asset_types.values()],
    )
    return repr((spec.fleet.roster, spec.fleet.read, list(spec.asset_types), of_log, scenario.notes))


def unlike_base(models: Mapping[str, Model]) -> list[str]:
    """Notes on the variants whose difference from `base` may not be their own doing."""
    base = models[BASE]
    spans = [
        name for name, each in models.items() if (each.horizon, each.spec.warmup) != (base.horizon, base.spec.warmup)
    ]
    seeds = [name for name, each in models.items() if each.spec.seed != base.spec.seed]
    return [
        f"{listing(names)}: {note}"
        for names, note in (
            (spans, "the horizon or warm-up is not that of base, which alone can make a difference. Keep them alike."),
            (seeds, "the seed is not that of base, so the random numbers differ and the intervals are wider."),
        )
        if names
    ]


def too_short_for_plans(models: Sequence[Model]) -> list[str]:
    """A note if these replace a part by different plans, over so few of its lives that the first ages decide.

    A part is paid for when it is fitted, and whatever life it has left at the horizon is worth nothing.
    """
    base, *others = models
    plans = [{part.name: part.spec.replacement for part in model.parts} for model in others]
    usage = statistics.fmean(base.assets.usage or [0])
    lives = {
        part.name: part.life.expected() / usage
        for part in base.parts
        if part.life is not None and part.ages is not None and part.positions and usage
        if any(plan.get(part.name) not in (None, part.spec.replacement) for plan in plans)
    }
    name, life = max(lives.items(), key=lambda each: each[1], default=("", 0.0))
    if base.spec.warmup >= life / 2 or base.horizon >= _LIVES_TO_SETTLE * life:
        return []
    warmup, horizon = (float(f"{factor * life:.2g}") for factor in (2, _LIVES_TO_SETTLE))
    return [
        f"The horizon is only {base.horizon / life:.1f} lives of {name}, and life that is left at its end counts for "
        f"nothing. That {FLATTERS} the plan which replaces least, and may change the winner. For the long run, set "
        f"warmup = {warmup:.10g} and horizon = {horizon:.10g}."
    ]


def left_aside(scenario: Scenario) -> list[str]:
    """A note on the tables of the scenario that only other commands read, if it has any."""
    readers = {"variants": "compare", "grid": "compare", "search": "optimize", "stress": "stress"}
    aside = [f"[{key}] (see `twin {reader}`)" for key, reader in readers.items() if scenario.document.get(key)]
    return [f"Only the scenario as written is run; {' and '.join(aside)} left aside."] if aside else []
