"""How one part type fails: the life model that its table states, or the evidence from which one is fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.policies.estimation.evidence import LEAST_FAILURES, Estimator, Evidence
from twin.policies.estimation.lives import NO_LIVES, NO_MODE, Lives
from twin.policies.estimation.repairs import BOTH
from twin.policies.estimation.structure import Guess, ModelFit, Structure, fit_model
from twin.policies.lives.competing import Competing
from twin.policies.lives.distributions import Distribution
from twin.policies.lives.model import HazardRatios, LifeModel, Traits
from twin.policies.lives.restoration import Restoration
from twin.policies.options import suggest
from twin.scenarios import schema
from twin.scenarios.errors import counted, listing
from twin.scenarios.loading import Scenario
from twin.scenarios.model.sources import Sources
from twin.scenarios.model.traits import Subjects, traits_of
from twin.scenarios.schema.lives import MOST_MODES
from twin.scenarios.tables.cells import spelling

UNKNOWN = "unknown"  # the mode of a failure that the log gives none
OTHER = "other"  # of those that are too rare to have their own


@dataclass(frozen=True)
class Learnable:
    """What there is to learn of a part type, and the `lives` of its log or life table, numbered to match."""

    structure: Structure
    lives: Lives  # with those that were not watched
    traits: Traits  # of the fleet's positions
    mode_of: Mapping[str, int]  # by the spelling of each mode that the log names


def evidence_for(part: schema.Part, lives: Lives, now: float = 0) -> Evidence:
    """What the part's estimator is given. The planner is told how good the inspections are."""
    learning = part.learning or schema.Learning()
    return Evidence(
        lives=lives.faded(now, learning.half_life),
        dist=learning.dist,
        delay_dist=learning.delay_dist,
        detection=part.inspection.detection if part.inspection else None,
    )


@dataclass(frozen=True, eq=False)
class Fitting:
    """How a part type's life model is fitted: as its table says, to these `lives`.

    If there is a `restoration`, they are already in its virtual ages. An `estimator` stands in for the table's.
    """

    part: schema.Part
    structure: Structure
    lives: Lives
    restoration: Restoration | None = None
    estimator: Estimator | None = None

    def fit(self, least_failures: int = LEAST_FAILURES) -> ModelFit:
        """Raises `Declined` if it cannot."""
        evidence = replace(evidence_for(self.part, self.lives), least_failures=least_failures)
        estimator = self.estimator or (self.part.learning or schema.Learning()).estimator.make()
        if self.restoration is None:
            return fit_model(estimator, evidence, self.structure)
        fit = fit_model(estimator, replace(evidence, detection=None), self.structure)
        return replace(fit, shared=replace(fit.shared, restoration=self.restoration))

    def settings(self, name: str) -> tuple[object, ...]:
        """All by which two fits to one log can differ."""
        part = self.part
        restoration = part.restoration, sorted(part.restoration.model_fields_set)
        inspection = part.inspection and part.detection
        return (
            name,
            part.learning,
            restoration,
            inspection,
            part.ages == "steady",
            self.structure.modes,
            self.structure.groups,
        )


def stated_model(scenario: Scenario, name: str, part: schema.Part, fleet: Subjects) -> tuple[LifeModel, Traits]:
    """The truth that the part's table states, and the traits of the fleet's positions that go with it."""
    key = f"parts.{name}"
    keys = f"{key}.groups", f"{key}.covariates"
    (traits,) = traits_of(scenario, keys, list(part.groups), list(part.covariates), fleet)
    column, tables = next(iter(part.groups.items()), ("", {}))
    stated = {spelling(value): table for value, table in tables.items()}
    for value in tables if fleet.names else ():
        if spelling(value) not in map(spelling, traits.groups):
            problem = f"no asset with this part has the {column} {value!r}; {suggest(value, traits.groups)}"
            raise scenario.error(f"{key}.groups.{column}", problem)
    lives = []
    for group in traits.groups if fleet.names else list(tables)[:1] or traits.groups:
        life = part.life_in(stated.get(spelling(group)))
        if life is None:
            raise scenario.error(f"{key}.life", f"is missing for the {column} {group!r}; add it, or a group for that")
        lives.append(life)
    ratios = HazardRatios(
        np.log([each.hazard_ratio for each in part.covariates.values()]),
        np.array([each.at for each in part.covariates.values()], dtype=float),
    )
    factors = ratios.factors(traits.values)
    if part.covariates and ((factors < 1e-6) | (factors > 1e6)).any():
        problem = "change some asset's hazard more than a million times; give each its usual value as `at`"
        raise scenario.error(keys[1], problem)
    return LifeModel(lives, ratios, part.restoration.known), traits


def learnable(
    scenario: Scenario, sources: Sources, name: str, part: schema.Part, fleet: Subjects, by_mode: bool = True
) -> Learnable:
    """Set the part's log up for the structure that its table asks for. Its modes are matched only if `by_mode`."""
    key = f"parts.{name}"
    learning = part.learning or schema.Learning()
    keys = f"{key}.learning.by", f"{key}.learning.covariates"
    traits, logged = traits_of(scenario, keys, learning.by, learning.covariates, fleet, sources.subjects(name))
    history = sources.history.get(name)
    if part.restoration.failure == "fitted" and history is None:
        raise scenario.error(
            f"{key}.restoration", 'can be "fitted" only from a log of this part with dates; give a share'
        )
    lives = history.lives if history else sources.lives.get(name, NO_LIVES)
    watched = lives.watched() if by_mode else NO_LIVES
    stated = set(map(spelling, part.modes))
    left_out = [mode for mode in sources.modes.get(name, []) if spelling(mode) not in stated]
    if stated and left_out and not by_mode:
        sources.notes.append(f"{key}.modes: the log also has {listing(left_out)}, which this run leaves out.")
    modes, mode_of = _modes(scenario, name, part, watched, sources.modes.get(name, []), sources.notes)
    numbers = np.array([*(mode_of.get(spelling(mode), NO_MODE) for mode in sources.modes.get(name, [])), NO_MODE])
    mode = np.where(lives.failed & (lives.mode == NO_MODE), mode_of.get("", NO_MODE), numbers[lives.mode])
    typical = logged.values if len(logged.values) else traits.values
    kijima = (part.restoration.of,) if part.restoration.of else BOTH
    structure = Structure(
        modes=modes,
        by=tuple(learning.by),
        groups=traits.groups,
        covariates=traits.covariates,
        at=typical.sum(axis=0) / max(len(typical), 1),
        restoration=part.restoration.known,
        kijima=kijima if part.restoration.failure == "fitted" else (),
        guess=_guess(scenario, f"{key}.learning.prior", learning.prior, traits.groups, modes),
    )
    return Learnable(
        structure, replace(lives.with_traits(logged), mode=mode, found_mode=numbers[lives.found_mode]), traits, mode_of
    )


def _modes(
    scenario: Scenario, name: str, part: schema.Part, lives: Lives, logged: Sequence[str], notes: list[str]
) -> tuple[tuple[str, ...], dict[str, int]]:
    """The part's modes, and the number of each word in the log. The empty word is that of failures with no mode."""
    key = f"parts.{name}.modes"
    stated = {spelling(mode): mode for mode in part.modes}
    counts = sum(np.bincount(modes + 1, lives.count, len(logged) + 1) for modes in (lives.mode, lives.found_mode))
    labelled = {
        spelling(mode): (mode, count) for mode, count in zip(logged, np.asarray(counts)[1:], strict=True) if count
    }
    unlabelled = int(lives.count[lives.failed & (lives.mode == NO_MODE)].sum())
    if part.states_life:
        strangers = [mode for word, (mode, _) in labelled.items() if word not in stated]
        if stated and strangers:
            raise scenario.error(
                key, f"the log also has {listing(strangers)}; add them, or leave the lives to be fitted"
            )
        if stated and unlabelled and UNKNOWN not in stated:
            problem = f"the log gives {counted(unlabelled, 'failure')} no mode; fill its column `mode` in"
            raise scenario.error(key, f"{problem}, or add a mode called {UNKNOWN}")
        names = stated
    elif _set_aside(name, part, lives, len(labelled) + bool(unlabelled), notes):
        if stated and not labelled:
            raise scenario.error(
                key, "have no lives, and the log names no modes; give the lives, or add a column `mode`"
            )
        return (), {}
    else:
        commonest = sorted(labelled, key=lambda word: (word not in stated, -labelled[word][1]))
        names = {word: stated.get(word, labelled[word][0]) for word in commonest[:MOST_MODES]}
        if rare := len(commonest) - len(names):
            names.setdefault(OTHER, OTHER)
            notes.append(f"{name}: its {counted(rare, 'rarest mode')} are fitted as one, {OTHER!r}.")
        if unlabelled:
            names.setdefault(UNKNOWN, UNKNOWN)
            notes.append(f"{name}: {counted(unlabelled, 'failure')} with no mode, fitted as the mode {UNKNOWN!r}.")
    if absent := [mode for word, mode in stated.items() if word not in names]:
        notes.append(f"{key}: the log has no failure in {listing(absent)}, so there is none in the model.")
    number_of = {word: number for number, word in enumerate(names)}
    mode_of = {word: number_of.get(word, number_of.get(OTHER, NO_MODE)) for word in [*labelled, *names]}
    return tuple(names.values()), mode_of | {"": number_of.get(UNKNOWN, NO_MODE)}


def _set_aside(name: str, part: schema.Part, lives: Lives, kinds: int, notes: list[str]) -> bool:
    """Whether to fit one life to a log that shows so many kinds of failure."""
    if kinds < 2:
        return not (part.modes and (lives.mode != NO_MODE).any())
    if part.learning is not None and part.learning.dist == "mixture":
        notes.append(f"{name}: a mixture is asked for, so the log's modes are not used.")
        return True
    if part.inspection is not None and (lives.found_mode[~np.isnan(lives.found)] == NO_MODE).any():
        notes.append(f"{name}: some of the log's defects have no mode, so its modes are not used.")
        return True
    return False


def _guess(
    scenario: Scenario, key: str, guess: Guess | None, groups: Sequence[str], modes: Sequence[str]
) -> Guess | None:
    """The first guess, with its groups and modes spelled as the model has them."""

    def matched(given: Mapping[str, Distribution], names: Sequence[str], noun: str) -> dict[str, Distribution]:
        by_spelling = {spelling(name): name for name in names if name}
        for name in given:
            if spelling(name) not in by_spelling:
                fix = suggest(name, by_spelling.values()) if by_spelling else f"the planner has no {noun}s"
                raise scenario.error(key, f"unknown {noun} {name!r}; {fix}")
        return {by_spelling[spelling(name)]: life for name, life in given.items()}

    def of_group(life: Distribution) -> Distribution:
        if not isinstance(life, Competing):
            return life
        lives = matched(life.modes, modes, "mode")
        if missing := [mode for mode in modes if mode not in lives]:
            raise scenario.error(
                key, f"has no guess of {listing(missing)}; give one for every mode, or one for the part"
            )
        return Competing({mode: lives[mode] for mode in modes})

    if isinstance(guess, Mapping):
        return {group: of_group(life) for group, life in matched(guess, groups, "group").items()}
    return guess and of_group(guess)
