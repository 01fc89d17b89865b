"""Giving a model's part types their effects: those that are fitted from the log, and those that are stated."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from twin.policies.lives.competing import modes_of
from twin.policies.lives.distributions import Floats
from twin.policies.lives.effects import NO_EFFECTS, Effects
from twin.policies.lives.hidden_defects import has_defects
from twin.scenarios.errors import counted, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.effect_tables import with_stated
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.log_effects import Adjusted, Textbook, adjusted_fits
from twin.scenarios.model.log_layout import asset_numbers, year_at
from twin.scenarios.model.logged_practice import notes_on_practice, planned_share, practice_of
from twin.scenarios.model.misfits import Misfit, beside_effects, misfits
from twin.scenarios.model.parts import PartModel
from twin.scenarios.model.sources import Sources


def with_effects(
    scenario: Scenario,
    sources: Sources,
    assets: Assets,
    settled: Sequence[tuple[PartModel, Textbook | None]],
    start: float | dt.date | None,
) -> list[PartModel]:
    """The part types of a model whose time 0 is at `start`. Each comes with its textbook fit, if it is fitted."""
    textbooks = {part.name: textbook for part, textbook in settled if textbook is not None}
    fits = adjusted_fits(scenario, sources, textbooks) if textbooks else {}
    history = scenario.spec.history
    if history is not None and history.effects != "auto" and history.effects and not fits:
        problem = "are fitted only together with a life, and every life is given; state them under a part's effects"
        raise scenario.error("history.effects", problem)
    numbers = asset_numbers(sources)
    in_log = np.array([numbers.get(name, -1) for name in assets.names], dtype=np.int64)
    year = year_at(scenario.spec.time_unit, start)
    parts = []
    for part, textbook in settled:
        if textbook is not None:
            part = _as_fitted(sources, part, textbook, fits[part.name], in_log)
        stated = part.spec.effects
        if stated.season and year is None:
            problem = "needs to know how long a year is; set time_unit to day, week, month or the like"
            raise scenario.error(f"parts.{part.name}.effects.season", problem)
        if stated.names:
            part = replace(part, effects=with_stated(part.effects, stated, len(assets), year))
        elif part.effects.level and part.effects.level.year and year:
            part = replace(part, effects=replace(part.effects, level=replace(part.effects.level, year=year)))
        _check_life(scenario, part)
        parts.append(_with_practice(sources, part))
    sources.notes += notes_on_log(sources, fits)
    return parts


def _as_fitted(sources: Sources, part: PartModel, textbook: Textbook, fit: Adjusted, in_log: np.ndarray) -> PartModel:
    assert part.learnable is not None
    key = repr(("misfits", textbook.fitting.settings(part.name)))
    if key not in sources.fits:
        sources.fits[key] = misfits(sources, part.name, textbook.fit, textbook.fitting.lives)
    found: list[Misfit] = sources.fits[key]
    left, explained = beside_effects(part.name, found, fit.fit, fit.effects.names) if fit.differs else (found, [])
    sources.notes += [*(each.message for each in left), *explained, *fit.notes]
    return replace(
        part,
        truth=fit.fit.best,
        fitting=replace(fit.fitting, part=textbook.fitting.part),
        learnable=replace(part.learnable, lives=fit.lives),
        misfits=[each.message for each in left],
        effects=_of_assets(fit.effects, in_log),
    )


def _with_practice(sources: Sources, part: PartModel) -> PartModel:
    """Defects count as planned work unless the model has inspections to find them."""
    history = sources.history.get(part.name)
    finds_defects = part.spec.inspection is not None and has_defects(part.life)
    practice = practice_of(history, part.restoration, with_defects=not finds_defects) if history else None
    sources.notes[:0] = notes_on_practice(f"parts.{part.name}", part.spec, history, practice)
    return replace(part, practice=practice, planned_share=planned_share(history) if history else None)


def _of_assets(effects: Effects, in_log: np.ndarray) -> Effects:
    """For the assets with these numbers in the log. Nothing is known of one whose number is -1."""
    if effects is NO_EFFECTS:
        return effects

    def own(by_logged_asset: Floats, unknown: float = 0) -> Floats:
        values: Floats = np.append(by_logged_asset, unknown)[in_log]
        return values

    assets, exits = effects.assets, effects.exits
    return replace(
        effects,
        assets=assets and replace(assets, came=own(assets.came), expected=own(assets.expected)),
        exits=exits and replace(exits, gone=own(exits.gone), may=own(exits.may)),
    )


def _check_life(scenario: Scenario, part: PartModel) -> None:
    """A factor on the hazard needs a hazard at every age, and one first stage for it to act on."""
    if part.truth is None or not part.effects.change_lives:
        return
    key = f"parts.{part.name}.effects"
    if part.modes and any(map(has_defects, part.truth.lives)):
        raise scenario.error(key, "cannot go with failure modes that have a defect and a delay; give each one life")
    first_stages = [getattr(mode, "defect", mode) for life in part.truth.lives for mode in modes_of(life)]
    if (part.effects.assets or part.effects.level) and any(life.ends for life in first_stages):
        raise scenario.error(key, "a factor on the hazard needs a life with no upper end, such as a weibull")


def check_steps(scenario: Scenario, parts: Sequence[PartModel], horizon: float) -> None:
    """Refuse a level that would change too often to be simulated."""
    for part in parts:
        level = part.effects.level
        if level is None:
            continue
        steps = horizon / level.step * level.swings + (12 * horizon / level.year.length if level.year else 0)
        where = f"{scenario.label}: parts.{part.name}.effects.level"
        scenario.limits.check(where, "changes of a level", steps, "lengthen its step, or shorten the horizon")


def notes_on_log(sources: Sources, fits: Mapping[str, Adjusted]) -> Iterator[str]:
    """What was made of the parts and the assets whose start or end is not in the log."""
    if sources.log is None or sources.fleet is None:
        return
    name = sources.log.table.path.name
    late = {part for part, fit in fits.items() if fit.joined_late}
    steady = {part for part, fit in fits.items() if fit.effects.unknown_age}
    unknown = {part: history.unknown_ages for part, history in sources.history.items()}
    as_new = (
        "they count as new at its start. If they were older, their lives come out too short; "
        'history.unknown_ages = "skip" leaves them out of fits'
    )
    accounts = {
        "their lives are left out of fits": set(unknown) if sources.fleet.skips_unknown else set(),
        "many assets seem to have joined after its start, so each is watched from its first row": late,
        "they are taken to be of all ages, as in a fleet that has long been running": steady,
        as_new: set(unknown),
    }
    what = "meter at the installation" if sources.log.metered else "installation"
    for account, parts in accounts.items():
        counts = {part: count for part in list(unknown) if part in parts and (count := unknown.pop(part))}
        if counts:
            which = f" ({listing(list(counts), 3)})" * (len(counts) < len(sources.history))
            yield f"{name}: the {what} of {counted(sum(counts.values()), 'part')}{which} is not in the log; {account}."
    explained = bool(late) or any(fit.effects.exits for fit in fits.values())
    if (silent := sources.fleet.silent) and not explained:
        yield (
            f"{name}: {counted(len(silent), 'busy asset')} long silent at the log's start or end, but counted "
            f"as in service ({listing(silent)}). If they joined or left, add installed and retired rows."
        )
