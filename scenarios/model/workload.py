"""How much a model has to simulate, estimated before it is run, and held to the limits."""

from collections.abc import Iterator

from twin.policies.lives.restoration import Repaired
from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.model.model import Model
from twin.scenarios.values import in_all

_ROWS_A_LIFE = 6  # of the log: its end, the job, the spare, the stop, the restoration and the start


def check_work(scenario: Scenario, model: Model) -> None:
    """Refuse a model with too many periods or events, and name the key that brings most of them about."""
    check = scenario.limits.check
    events = dict(_events(model))
    check(scenario.where("period"), "periods", model.horizon / model.period, "lengthen it, or shorten the horizon")
    where = scenario.where(max(events, key=events.__getitem__, default="horizon"))
    total = sum(events.values())
    check(where, "events in a replication", total, "check that it is in the horizon's unit")
    check(scenario.where("replications"), "events in all", total * model.spec.replications, "ask for fewer")


def expected_events(model: Model) -> float:
    """About how many rows the log of one replication will have."""
    return sum(count for _, count in _events(model))


def _events(model: Model) -> Iterator[tuple[str, float]]:
    """About how many rows of the log each key brings about in one replication."""
    horizon = model.horizon
    for windows in model.windows:
        if windows.calendar.every:
            yield f"{windows.key}.every", horizon / windows.calendar.every
    for part in model.parts:
        key = f"parts.{part.name}"
        spec = part.spec
        positions = len(part.positions)
        yield f"{key}.outside_demand", 3 * in_all(spec.outside_demand) * horizon
        yield "period", 2 * horizon / model.period
        if spec.inspection is not None:
            yield f"{key}.inspection.every", (positions + 1) * horizon / spec.inspection.every
        wear = float(model.assets.wear(part.name).sum())
        if part.life is None or not wear:
            continue
        time_per_age = positions / wear
        cycles = {f"{key}.life": part.life.expected() * time_per_age + spec.swap_time.failure.expected()}
        for option, scale in (("age", time_per_age), ("every", 1)):
            value = spec.replacement.policy.options.get(option)
            if isinstance(value, float) and value > 0:
                cycles[f"{key}.replacement.{option}"] = value * scale + spec.swap_time.planned.expected()
        if part.restoration.failure < 1 and spec.replacement == schema.Part().replacement:
            failures = Repaired(part.life, part.restoration).renewal_rates(horizon / time_per_age)[1]
            cycles[f"{key}.restoration"] = (
                time_per_age / max(float(failures), 1e-300) + spec.swap_time.failure.expected()
            )
        shortest = min(cycles, key=cycles.__getitem__)
        yield shortest, _ROWS_A_LIFE * positions * horizon / max(cycles[shortest], 1e-300)
