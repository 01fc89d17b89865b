"""What `replay` and `advise` say about the lives that were fitted to the whole log."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from twin.policies.estimation.evidence import Declined
from twin.policies.lives.distributions import FAMILY_NAMES, Distribution, Gamma, Smooth, Weibull
from twin.policies.lives.model import Traits
from twin.policies.replacement.optimal_age import optimal_age, saving
from twin.scenarios.model.model import Model
from twin.scenarios.model.parts import PartModel, mode_costs, replacement_costs


def lives_of(model: Model, notes: list[str]) -> dict[str, Any]:
    """Describe each logged part's life and best replacement age, by name. Warnings about its shape go to `notes`."""
    lives = {}
    for part in model.parts:
        life = part.life
        if part.recorded is None or part.truth is None or life is None:
            continue
        low, high = _shape_limits(part) if isinstance(life, Smooth) else (None, None)
        lives[part.name] = {
            "fitted": part.fitting is not None,
            **_described(part, part.traits),
            "shape_low": low,
            "shape_high": high,
            "oldest": float(part.recorded.age.max(initial=0)),
            "safe": not part.misfits,
        }
        groups = np.unique(part.traits.group).tolist()
        if len(groups) > 1:
            by_group = {part.traits.groups[each]: part.traits.take(part.traits.group == each) for each in groups}
            lives[part.name]["groups"] = {name: _described(part, traits) for name, traits in by_group.items()}
        if isinstance(life, Weibull | Gamma) and life.shape < 1 and not part.misfits:
            verdict = "is unlikely to pay, though the log is too short to be sure"
            if part.fitting is None or (high is not None and high < 1):
                verdict = "is useless: it only adds failures"
            notes.append(f"{part.name}: its shape of {life.shape:.2f} is under 1, so early replacement {verdict}.")
    return lives


def _described(part: PartModel, traits: Traits) -> dict[str, Any]:
    """The typical life in these positions, and its best age if they are of one group and planned work has a cost."""
    assert part.truth is not None
    life = part.truth.typical(traits)
    found = {
        "dist": FAMILY_NAMES.get(type(life)),
        "shape": _parameter(life, "shape"),
        "scale": _parameter(life, "scale"),
        "mean_life": float(life.expected()),
        "best_age": None,
        "saving": None,
    }
    settles = any(map(part.restoration.bounds_age, (False, True)))
    if not (part.spec.costs.planned and settles) or len(np.unique(traits.group)) > 1:
        return found
    in_service = part.truth.in_service(traits)
    planned, failure = replacement_costs(part.spec, part.stoppage_cost, part.teams)
    in_a_row = part.effects.failures_in_a_row(in_service)
    by_mode = [in_a_row * cost for cost in mode_costs(part.spec, part.modes, part.stoppage_cost, part.teams)]
    costs = planned, tuple(by_mode) or in_a_row * failure
    best = optimal_age(in_service, *costs)
    if best == math.inf:
        return found | {"saving": 0.0}
    # Where failures would rise for ever without it, no one share is saved.
    return found | {
        "best_age": best,
        "saving": saving(in_service, best, *costs) if part.restoration.bounds_age(True) else None,
    }


def _parameter(life: Distribution, name: str) -> float | None:
    value = getattr(life, name, None)
    return None if value is None else float(value)


def _shape_limits(part: PartModel) -> tuple[float | None, float | None]:
    """The ends of the fitted shape's interval, where the part's estimator gives one."""
    if part.fitting is None or len(part.traits.groups) > 1:
        return None, None
    with suppress(Declined):
        fit = part.fitting.fit()
        if fit.shared.repairs is not None:
            return fit.shared.repairs.limits["shape"]
        if intervals := fit.pieces[0][0].estimate.intervals:
            return intervals().limits.get("shape", (None, None))
    return None, None
