"""Building the model of one part type, from its table, the roster and the log."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from twin.entities.events import Event
from twin.policies.estimation.evidence import Declined
from twin.policies.estimation.lives import NO_MODE
from twin.policies.lives.distributions import Empirical, Floats
from twin.policies.lives.model import LifeModel, Traits
from twin.scenarios import schema
from twin.scenarios.errors import counted
from twin.scenarios.loading import Scenario
from twin.scenarios.logs.history import PartHistory
from twin.scenarios.model import part_notes
from twin.scenarios.model.crews import TeamCosts, crew_labour, teams_of_part
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.log_effects import Textbook
from twin.scenarios.model.misfits import fit_notes
from twin.scenarios.model.part_lives import Fitting, learnable, stated_model
from twin.scenarios.model.parts import ModeModel, PartModel
from twin.scenarios.model.sources import Sources
from twin.scenarios.schema.lives import Mode
from twin.scenarios.tables.cells import spelling
from twin.scenarios.values import choice

_LEAST_OUTAGES = 3  # of a mode, for its swap times to be drawn from its own


def _with_forecast(spec: schema.Spec, name: str, part: schema.Part) -> schema.Part:
    """A site's own reorder policy may need a forecast, and so may the priority policy of a shop with a choice."""
    own = [site.parts[name].reorder for site in spec.sites.values() if name in site.parts]
    needed = any(reorder and reorder.needs_forecast for reorder in own)
    if part.repair and part.repair.shop is not None and spec.parts_by_shop[part.repair.shop] > 1:
        needed |= getattr(spec.shops[part.repair.shop].priority.policy.factory, "needs_forecast", False)
    if part.forecast_method is not None or not needed:
        return part
    return part.model_copy(update={"forecast": schema.Forecast(method=choice("forecast", schema.DEFAULT_METHOD, {}))})


def with_logged_times(part: schema.Part, history: PartHistory | None, teams: TeamCosts) -> schema.Part:
    """The part's table, with the log's down times and costs in place of those that are left out."""
    if history is None:
        return part
    swaps = {why: Empirical(times) for why, times in history.stand_in_outages(part).items()}
    costs = part.costs.model_copy(update=history.stand_in_costs(part, crew_labour(part, history, teams)))
    return part.model_copy(update={"swap_time": part.swap_time.model_copy(update=swaps), "costs": costs})


def modes_of_part(
    part: schema.Part, names: Sequence[str], history: PartHistory | None, mode_of: Mapping[str, int], teams: TeamCosts
) -> list[ModeModel]:
    """The cost and the swap time of each of these modes. What a mode leaves out is the part's, or else its log's."""
    outages: dict[int, list[float]] = defaultdict(list)
    if history and "failure" in history.stand_in_outages(part):
        for word, outage in zip(history.outage_modes, history.failure_outages, strict=True):
            outages[mode_of.get(spelling(word), NO_MODE)].append(outage)
    whole = with_logged_times(part, history, teams)
    usual = whole.swap_time.failure
    modes = []
    for number, name in enumerate(names):
        given = part.modes.get(name) or Mode()
        logged = Empirical(outages[number]) if len(outages[number]) >= _LEAST_OUTAGES else usual
        cost = whole.costs.failure if given.cost is None else given.cost
        modes.append(ModeModel(name, cost, given.swap_time or logged, given.swap_time is not None))
    return modes


def _with_typical_swap(part: schema.Part, modes: Sequence[ModeModel], truth: LifeModel) -> schema.Part:
    """Where only one time after a failure is needed, it is that of the modes in their usual shares."""
    if not any(mode.timed for mode in modes):
        return part
    shares = truth.lives[0].mode_shares(math.inf)
    counts = np.maximum(np.round(200 * shares), 1).astype(int).tolist()
    times = [mode.swap_time.inverse_survival((np.arange(n) + 0.5) / n) for mode, n in zip(modes, counts, strict=True)]
    swap_time = part.swap_time.model_copy(update={"failure": Empirical(np.concatenate(times).tolist())})
    return part.model_copy(update={"swap_time": swap_time})


def _textbook(
    scenario: Scenario, sources: Sources, name: str, fitting: Fitting, guess: bool
) -> tuple[LifeModel, Textbook | None]:
    """The model that is fitted to the log with no effects. With `guess`, a constant rate stands in if none can be."""
    key = f"parts.{name}"
    try:
        fit = fitting.fit()
    except Declined as reason:
        logged = sources.history[name].logged() if guess and name in sources.history else []
        exposure = sum(each.age - each.entry for each in logged)
        if not exposure:
            raise scenario.error(f"{key}.life", f"cannot be fitted from the log ({reason}); give it") from None
        sources.notes.append(
            f"{key}: its life cannot be fitted ({reason}), so a constant failure rate stands in. "
            "That cannot show whether early replacement pays; give the life if you know it."
        )
        failures = sum(each.ended_by is Event.FAILED for each in logged)
        return fitting.structure.constant(exposure / (failures + 0.5)), None
    sources.notes += fit_notes(name, fit)
    return fit.best, Textbook(fitting, fit)


def each_position(scenario: Scenario, key: str, ages: str | list[float], count: int) -> Floats:
    """The ages of a part's table, which are "new", one number or one for each, as one for each position."""
    values = [0.0] if isinstance(ages, str) else ages
    if len(values) not in (1, count):
        raise scenario.error(
            f"{key}.ages", f"has {len(values)} values for {counted(count, 'position')}; give one, or one each"
        )
    return np.resize(np.array(values, dtype=float), count)


def settle_part(
    scenario: Scenario, sources: Sources, name: str, part: schema.Part, assets: Assets, replayed: bool = False
) -> tuple[PartModel, Textbook | None]:
    """The part type with its positions, life and swap times, but no effects; and the fit of that life, if any.

    If its log is `replayed`, any life is better than none.
    """
    key = f"parts.{name}"
    history = sources.history.get(name)
    seen = sources.lives.get(name)
    positions = assets.positions(name)
    teams = teams_of_part(scenario.spec, part, name, assets)
    sources.notes.extend(part_notes.on_logged_times(key, part, history, teams))
    needs_fit = not part.states_life or part.learning is not None
    if seen is not None and needs_fit and part.inspection and seen.defects and not (history and history.inspected):
        raise scenario.error(
            f"{key}.inspection",
            "the log has defects but not the inspections that passed, which a fit of two stages needs; "
            "add them as 'inspected' rows",
        )
    types = {asset: assets.types[kind].name for asset, kind in zip(assets.names, assets.type_of.tolist(), strict=True)}
    fleet = sources.of_assets([assets.names[asset] for asset in positions.asset.tolist()], types)
    learned = None
    if seen is not None or part.learning is not None or part.restoration.failure == "fitted":
        learned = learnable(scenario, sources, name, part, fleet, by_mode=needs_fit or replayed)
    truth = fitting = textbook = None
    traits = Traits.none(len(positions))
    if part.states_life:
        truth, traits = stated_model(scenario, name, part, fleet)
    elif seen is not None and learned is not None:
        fitting = Fitting(part, learned.structure, learned.lives)
        truth, textbook = _textbook(scenario, sources, name, fitting, guess=replayed)
        traits = learned.traits
    names = learned.structure.modes if learned else list(part.modes)
    modes = modes_of_part(part, names, history, learned.mode_of if learned else {}, teams) if truth else []
    spec = _with_forecast(scenario.spec, name, with_logged_times(part, history, teams))
    model = PartModel(
        name=name,
        spec=_with_typical_swap(spec, modes, truth) if truth else spec,
        positions=positions,
        stoppage_cost=assets.stoppage_cost(name),
        teams=teams,
        truth=truth,
        traits=traits,
        modes=modes,
        learnable=learned,
        fitting=fitting,
    )
    sources.notes.extend(part_notes.on_settings(scenario.spec, model, seen, assets))
    return model, textbook


def complete_part(scenario: Scenario, sources: Sources, model: PartModel, assets: Assets, only_part: bool) -> PartModel:
    """The part type for a run: with the ages at time 0, and what the planner has seen by then."""
    name = model.name
    part = model.spec
    key = f"parts.{name}"
    history = sources.history.get(name)
    listed = sources.roster.ages(name, assets, only_part, sources.notes) if sources.roster else None
    if part.ages is not None and listed:
        sources.notes.append(f"{key}.ages is used, and not the roster's ages.")
    given = part.ages or listed
    places = assets.places(name) if history is not None and not given else []  # that carry on from the log's end
    if history is not None and not given:
        given = _logged_ages(scenario, sources, model, assets)
    if given != "steady":
        model = replace(model, ages=each_position(scenario, key, given or "new", len(model.positions)))
        _check_ages(scenario, model, assets)
    if name in sources.lives:
        model = _with_lives_seen(model, history, places)
    if sources.log is None or history is None:
        return model
    if given == "new" and _fails_early_only_after_repairs(model, history):
        model = replace(model, undated=range(len(model.positions)))
        sources.notes.append(
            f"{key}: the log shows early failures only after repairs, and no part that is known to be new. So new "
            "parts start at the hazard of those that were running when the log began, with no burst."
        )
    axis = sources.log.axis
    site_of = dict(zip(assets.names, assets.site_of.tolist(), strict=True))
    unknown = -1 if len(scenario.spec.sites) > 1 else 0  # the site of an asset that is not in the run
    return replace(
        model,
        past_ends=axis.until - np.array(history.ends),
        past_sites=np.array([site_of.get(asset, unknown) for asset in history.end_assets], dtype=np.int64),
        past_span=axis.until - axis.since,
    )


def _fails_early_only_after_repairs(part: PartModel, history: PartHistory) -> bool:
    """Whether its hazard falls with age, though nearly every life of known age began with a failure's repair."""
    if not (part.effects.names and part.effects.unknown_age and part.life is not None):
        return False
    known = np.array([record.known for record in history.records], dtype=bool)
    from_new = np.count_nonzero(known & ~history.lives.after_failure)
    return bool(from_new < 0.05 * known.sum() and part.life.survival(0.05 * part.life.expected()) < math.exp(-0.06))


def _check_ages(scenario: Scenario, part: PartModel, assets: Assets) -> None:
    assert part.ages is not None
    used = part.ages[part.ages > 0]
    if part.life is None or not len(used) or not part.restoration.renews or part.life.survival(used.max()) > 1e-250:
        return
    asset = assets.names[part.positions.asset[np.nanargmax(part.ages)]]
    problem = f"no part with this life reaches {used.max():g}, the age given on asset {asset!r}; check the units"
    raise scenario.error(f"parts.{part.name}.ages", problem)


def _with_lives_seen(part: PartModel, history: PartHistory | None, places: list[tuple[str, str]]) -> PartModel:
    """A part in one of these `places` that is still running at the log's end is one life, which the run will finish."""
    lives = part.logged
    position = -1 - np.arange(lives.position.max(initial=-1) + 1)  # for those that are not in the run
    ongoing = {}
    counts = (lives.time > lives.entry) & (lives.count > 0)
    for index, place in enumerate(places):
        record = history.current.get(place) if history else None
        if record is not None and (counts[record] or not part.restoration.renews):
            ongoing[index] = record
            position[lives.position[record]] = index
    ended = np.ones(len(lives), dtype=bool)
    ended[list(ongoing.values())] = False
    seen = replace(lives, position=position[lives.position]).where(ended)
    current = {
        index: history.current[place] for index, place in enumerate(places) if history and place in history.current
    }
    return replace(
        part,
        seen=seen.watched() if part.restoration.renews else seen,
        ongoing=ongoing,
        undated=history.undated(places) if history else [],
        repaired=[index for index, record in current.items() if lives.after_failure[record]],
    )


def _logged_ages(scenario: Scenario, sources: Sources, part: PartModel, assets: Assets) -> list[float]:
    name = part.name
    key = f"parts.{name}"
    history = sources.history[name]
    assert sources.watched is not None
    if sources.roster is None and (unlike := sources.watched.unlike(scenario.spec)):
        count_key, stated, watched = unlike
        raise scenario.error(
            count_key,
            f"is {stated}, but the log covers {watched}; if that many were watched set history.assets, "
            f'and to try another size set {key}.ages, and those of any other logged part, to "new" or "steady"',
        )
    if history.down_at_end:
        start = "with a new part" if part.restoration.renews else "as just repaired"
        sources.notes.append(
            f"{key}: {counted(len(history.down_at_end), 'position')} down at the end of the log, started {start}."
        )
    ages = part.logged.service_ages(part.restoration) + part.logged.time
    return [
        float(ages[history.current[place]]) if place in history.current else math.nan for place in assets.places(name)
    ]
