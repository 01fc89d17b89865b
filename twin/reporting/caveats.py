"""What a model's replications show about how far its figures can be trusted."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from twin.entities.events import DEMANDS, Event
from twin.entities.tally import Measure
from twin.policies.lives.distributions import Floats
from twin.reporting.formats import number
from twin.scenarios.errors import EXTRAPOLATED, FLATTERS, listing
from twin.scenarios.model.condition import Condition
from twin.scenarios.model.crew_time import crew_time
from twin.scenarios.model.logged_practice import AS_LOGGED
from twin.scenarios.model.model import Model
from twin.scenarios.values import in_all
from twin.simulation import time_series
from twin.simulation.accounts import Outcome
from twin.simulation.intervals import figure, spread
from twin.simulation.metrics import share_in_fleet

_FEW_FAILURES = 10
_MANY_ENDS = 100  # of lives in all replications, for their shares to be known
# The least change between the two halves of a run that is worth a note, as a share of their mean.
_DRIFTS = {"cost": ("cost rate", 0.05), "downtime": ("downtime", 0.25), "backorders": ("number of backorders", 0.25)}


def of_run(model: Model, outcomes: Sequence[Outcome]) -> list[str]:
    """The notes on a run: those of its model, then those that its replications give cause for."""
    at_work = set(model.assets.site_of.tolist())
    idle = [
        f"{crew.key}.shifts: nobody is on duty in any open window, so no planned or defect work is done."
        for crew in model.crews
        if crew.has_shifts
        and crew.trade in model.largest_teams
        and at_work.intersection(crew.sites)
        and not crew_time(model, crew, Condition())
    ]
    return [
        *model.warnings,
        *idle,
        *_overtime(model, outcomes),
        *_idle_stays(model, outcomes),
        *_unfitted(model, outcomes),
        *_departed(model, outcomes),
        *_thin_fits(model),
        *_beyond_the_log(model, outcomes),
        *_unlike_the_log(model, outcomes),
        *overloaded(model, outcomes),
    ]


def by_variant(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Each note once, with the variants that it is about unless that is all of them."""
    names = defaultdict[str, list[str]](list)
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            names[note].append(name)
    return [note if len(about) == len(notes) else f"In {listing(about, 4)}: {note}" for note, about in names.items()]


def _overtime(model: Model, outcomes: Sequence[Outcome]) -> Iterator[str]:
    tallies = np.sum([outcome.whole.tallies for outcome in outcomes], axis=0)
    for crew, tally in zip(model.crews, tallies, strict=False):
        share = tally[Measure.OVERTIME] / max(tally[Measure.AT_WORK], 1e-300)
        if crew.has_shifts and not (crew.spec.pause or crew.spec.callout) and share > 1e-6:
            shown = f"{share:.0%}" if share > 0.01 else "under 1%"
            yield (
                f"{crew.key}: jobs outlast their shifts, and {shown} of the work is done off shift. "
                f"If work stops when a shift ends, set {crew.key}.pause = true."
            )


def _idle_stays(model: Model, outcomes: Sequence[Outcome]) -> Iterator[str]:
    for index, crew in enumerate(model.crews):
        idle = sum(outcome.whole.tallies[index, Measure.IDLE_STAYS] for outcome in outcomes)
        if idle and (share := idle / sum(outcome.whole.calls[index] for outcome in outcomes)) > 0.1:
            yield (
                f"{crew.key}: {share:.0%} of its call-outs end with no job started, as the stay is over before the "
                f"weather, the shifts and the other crews allow one. Try a longer {crew.key}.callout.stay."
            )


def _unfitted(model: Model, outcomes: Sequence[Outcome]) -> list[str]:
    return [
        f"parts.{part.name}: every replication ended with no fit: {outcomes[0].last[index]['note']}."
        for index, part in enumerate(model.parts)
        if part.positions and all(outcome.last[index]["belief"] == "prior" for outcome in outcomes)
    ]


def _departed(model: Model, outcomes: Sequence[Outcome]) -> Iterator[str]:
    present = share_in_fleet([outcome.totals for outcome in outcomes], model)
    if present < 0.9:
        yield (
            f"Of the {len(model.assets):,} assets, {present * len(model.assets):,.0f} are in the fleet on average. The "
            f"log suggests that the others have left or will, and none joins, which {FLATTERS} the costs and the "
            "demand. To keep the fleet at its size, list the assets that you have in a roster."
        )


def _thin_fits(model: Model) -> Iterator[str]:
    """Resampling a handful of failures cannot show how unlike the next ones may be."""
    thin = [
        f"{part.name} ({part.logged.failures:,.0f})"
        for part in model.parts
        if part.fitting is not None and part.logged.failures < _FEW_FAILURES
    ]
    if thin:
        yield (
            f"Few failures lie behind the fitted life of {listing(thin, 4)}. Such a life is less sure than the "
            f"intervals allow for, which {FLATTERS} any plan that is tuned to it."
        )


def _unlike_the_log(model: Model, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """The policy as-logged has only the ages of the logged removals to go by, and those may be few."""
    counts = np.sum([outcome.whole.by_part[0] for outcome in outcomes], axis=0)
    for part, own in zip(model.parts, counts, strict=False):
        ends = own[Event.FAILED] + own[Event.REPLACED] + own[Event.DEFECT]
        if part.spec.replacement.policy.name != AS_LOGGED or part.planned_share is None or ends < _MANY_ENDS:
            continue
        share = 1 - own[Event.FAILED] / ends
        if abs(share - part.planned_share) > np.clip(part.planned_share / 3, 0.05, 0.2):
            yield (
                f"parts.{part.name}: as-logged makes {share:.0%} of its removals planned, against "
                f"{part.planned_share:.0%} in the log, which {FLATTERS} one side of any comparison with it. "
                "If you know the age at which it is replaced, give that."
            )


def _beyond_the_log(model: Model, outcomes: Sequence[Outcome]) -> Iterator[str]:
    """Planned work keeps a log's parts young, so that it says little of a plan which lets them grow old."""
    for index, part in enumerate(model.parts):
        if part.fitting is None or part.practice is None or part.life is None or not part.restoration.renews:
            continue
        oldest = float(part.logged.time.max(initial=0))
        plan = outcomes[0].last[index]
        age = min(plan["replacement_age"] or 0, plan["replacement_every"] or math.inf)
        if age > 1.1 * oldest and (share := float(part.life.survival(oldest))) > 0.1:
            yield (
                f"{part.name}: {share:.0%} of these lives go beyond {oldest:,.4g}, the oldest age that the log has "
                f"seen. {EXTRAPOLATED}"
            )


def doubted_saving(name: str, models: Sequence[Model], saving: Floats) -> list[str]:
    """Say so if a `saving` in cost rate, by replication, is clear on average but not under every draw of the fit."""
    if not any(model.is_fitted for model in models):
        return []
    mean, one = figure(saving, least=-math.inf), spread(saving, least=-math.inf)
    if mean["low"] is None or one["low"] is None or not one["low"] < 0 < mean["low"]:
        return []
    return [
        f"The lives are fitted, and the interval of the saving is that of its average, which {FLATTERS} {name}. "
        f"With the doubt about the lives and the luck of one horizon, it saves from {number(one['low'])} to "
        f"{number(one['high'])} per {models[0].time_unit or 'time unit'}."
    ]


def overloaded(model: Model, outcomes: Sequence[Outcome], slower: float = 1) -> Iterator[str]:
    """A fleet that waits for its shop breaks fewer parts, so its demand is taken per unit of time up."""
    quantity = np.mean([outcome.whole.by_part[1] for outcome in outcomes], axis=0)
    up = model.horizon - quantity[-1, Event.DOWNTIME] / max(len(model.assets), 1)
    ends = quantity[:, list(DEMANDS)].sum(axis=1) - quantity[:, Event.OUTSIDE_DEMAND]
    for name, shop in model.spec.shops.items():
        load = slower * sum(
            (in_all(part.spec.outside_demand) + ends[index] / max(up, 1e-9 * model.horizon))
            * repair.shop_share
            * repair.time.expected()
            for index, part in enumerate(model.parts)
            if (repair := part.spec.repair) and repair.shop == name
        )
        if load and shop.servers is not None and load >= shop.servers - 1e-9:
            figure = f"its load is {load / shop.servers:.1f}" if shop.servers else "it has no servers"
            yield (
                f"shops.{name}: {figure}. At a load of 1 or more a shop cannot keep up: its queue grows for as long "
                "as the run lasts, or until assets stand still."
            )


def unsettled(model: Model, outcomes: Sequence[Outcome]) -> list[str]:
    """Holds the first half of the time after the warm-up against the second."""
    series = np.array([outcome.series for outcome in outcomes])
    series = series[:, series[0, :, 0] >= model.spec.warmup]
    if (samples := series.shape[1]) < 3:
        return []
    stretches = min(samples - 1, 2 if len(outcomes) >= 5 else 20) // 2 * 2
    series = series[:, np.linspace(0, samples - 1, stretches + 1).round().astype(int)]
    for measure, (noun, least) in _DRIFTS.items():
        early, late = (half.ravel() for half in np.split(time_series.rates(series, measure), 2, axis=1))
        if abs(change := late.mean() - early.mean()) > least * (late.mean() + early.mean()) / 2 and _real(late - early):
            return [
                f"The run has not settled: the {noun} is {'higher' if change > 0 else 'lower'} in its second half than "
                "in its first. The figures hold for this horizon; for the long run, lengthen warmup and horizon."
            ]
    return []


def _real(changes: Floats) -> bool:
    count = len(changes)
    return count > 1 and abs(changes.mean()) > special.stdtrit(count - 1, 0.998) * changes.std(ddof=1) / math.sqrt(
        count
    )
