"""The models of a scenario's variants."""

from collections.abc import Mapping

from twin.scenarios.errors import listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.build import complete
from twin.scenarios.model.model import Model
from twin.scenarios.model.sources import read_sources
from twin.scenarios.model.watched import facts_of_log
from twin.scenarios.variants import BASE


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


def left_aside(scenario: Scenario) -> list[str]:
    """A note on the tables of the scenario that only other commands read, if it has any."""
    readers = {"variants": "compare", "grid": "compare", "search": "optimize", "stress": "stress"}
    aside = [f"[{key}] (see `twin {reader}`)" for key, reader in readers.items() if scenario.document.get(key)]
    return [f"Only the scenario as written is run; {' and '.join(aside)} left aside."] if aside else []
