"""Where a replay's what-ifs are not to be trusted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from twin.reporting.formats import Summary
from twin.scenarios.errors import EXTRAPOLATED, FLATTERS, counted, listing
from twin.scenarios.model.logged_practice import AS_LOGGED
from twin.scenarios.model.model import Model
from twin.simulation.accounts import Outcome

_CLOSE_ENOUGH = 0.1  # of the logged failures


def unlike_the_log(base: Model, as_logged: Summary, what_if: Summary) -> Iterator[str]:
    """A what-if keeps every asset to the end. And one that goes on as logged should give the log's failures."""
    exits = [part.effects.exits for part in base.parts if part.effects.exits is not None]
    if gone := max((int((each.gone > 0.5).sum()) for each in exits), default=0):
        yield (
            f"A what-if keeps {counted(gone, 'asset')} that the fleet has likely lost. Planned work on such assets "
            f"brings failures that never came, which {FLATTERS} running to failure. "
            'Set history.service_dates = "from-rows".'
        )
    for part in base.parts:
        if part.spec.replacement.policy.name != AS_LOGGED or part.recorded is None or base.spec.warmup:
            continue
        logged = as_logged["parts"][part.name]["failures"]
        replayed = what_if["parts"][part.name]["failure_rate"]["mean"] * base.horizon
        if abs(replayed - logged) > max(_CLOSE_ENOUGH * logged, 3 * logged**0.5):
            yield (
                f"{part.name}: under the log's own practice a what-if has {replayed:,.0f} failures, and the log "
                f"{logged:,}. That {FLATTERS} some plans over others, so do not trust these what-ifs."
            )


def beyond_the_log(models: Mapping[str, Model], runs: Mapping[str, Sequence[Outcome]]) -> Iterator[str]:
    """The part types whose lives outlast the oldest that the log has seen."""
    shares: dict[tuple[str, float], list[str]] = defaultdict(list)
    for name, model in models.items():
        counts = np.sum([outcome.lives for outcome in runs[name]], axis=0)
        for part, (lives, _, beyond) in zip(model.parts, counts, strict=True):
            if part.recorded is not None and beyond > 0.01 * lives:
                shares[part.name, part.recorded.age.max(initial=0)].append(f"{beyond / lives:.0%} in {name}")
    for (name, oldest), found in shares.items():
        yield (
            f"{name}: lives go beyond {oldest:,.4g}, the oldest age that the log has seen ({listing(found)}). "
            f"{EXTRAPOLATED}"
        )
