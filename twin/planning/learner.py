"""The planner's belief about one part type's lives, fitted to those in the log."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from twin.planning.life_records import LifeRecords
from twin.policies.estimation.evidence import Declined, Estimator, Evidence
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.none import NoEstimator
from twin.policies.estimation.structure import Shared, Structure, fit_model, fit_shared
from twin.policies.lives.competing import modes_of
from twin.policies.lives.distributions import Distribution, Floats
from twin.policies.lives.gauss import MANY
from twin.policies.lives.hidden_defects import has_defects
from twin.policies.lives.model import LifeModel
from twin.policies.lives.two_stage import TwoStage
from twin.scenarios.model.part_lives import evidence_for
from twin.scenarios.model.parts import PartModel

_SHARED_GROWTH = 1.1  # of the failures, before a restoration or hazard ratios are fitted again
_EACH_COUNTS = 500  # failures, up to which each one leads to a refit
_GROWTH = 0.02  # of those beyond, after which there is one
_LEAST_KNOWN = 0.1  # failures that a prior counts for. Until there are some, all the news is in the survivors
REFIT_SURPRISE = 0.25  # standard errors between the failures that came and those expected, which also lead to one
_NEARLY_NEW = 0.999  # the most that a repair is believed to restore, where it is known not to be a renewal


@dataclass(frozen=True)
class Belief:
    """What the planner takes the lives to be, and on what grounds. It decides by the `predictive` model."""

    best: LifeModel | None
    predictive: LifeModel | None
    source: Literal["truth", "prior", "fit"]
    estimator: str | None = None  # that made the fit
    note: str | None = None  # why it is still the prior


class _News:
    """What has happened since a fit of so many `known` failures and defects, whose `life` it is held against."""

    def __init__(self, life: Distribution, known: float, ages: Floats) -> None:
        self._stages = [mode.defect if isinstance(mode, TwoStage) else mode for mode in modes_of(life)]
        self._known = known
        self._came = 0.0
        self._expected = -self._hazard(ages)  # but for the parts that are running

    def add(self, ended: Lives) -> None:
        self._came += ended.failures + ended.defects
        self._expected += self._hazard(ended.time)

    def could_move_the_fit(self, ages: Floats) -> bool:
        if self._came > _GROWTH * max(self._known - _EACH_COUNTS, 0):
            return True
        surprise = self._came - self._expected - self._hazard(ages)
        return not abs(surprise) < REFIT_SURPRISE * math.sqrt(self._known + _LEAST_KNOWN)

    def _hazard(self, ages: Floats) -> float:
        return sum(float(stage.cumulative_hazard(ages[ages > 0]).sum()) for stage in self._stages)


class Learner:
    """Has one part type's estimator fit the lives in its `records`."""

    def __init__(self, part: PartModel, records: LifeRecords) -> None:
        assert part.spec.learning is not None
        assert part.learnable is not None
        self._part = part.spec
        self._records = records
        self._estimator: Estimator = part.spec.learning.estimator.make()
        self._half_life = part.spec.learning.half_life
        self._structure = structure = _structure_of(part, learns=not isinstance(self._estimator, NoEstimator))
        self._repairs_renew = part.restoration.failure == 1
        self._guess = self._as_known(structure.guessed())
        self._shared: Shared | None = None
        self._shared_from = 0.0  # so many failures
        self._traits = part.planner_traits
        self._news: _News | None = None  # while there is a fit
        # Two stages are learned from each life's own inspections, and repairs from the order of the lives.
        guesses = [structure.prior(group) for group in range(len(structure.groups))]
        by_age = part.spec.inspection is None and not any(map(has_defects, guesses))
        by_age = by_age and not (structure.follows_repairs or structure.covariates)
        self._most_kept = MANY if by_age and getattr(self._estimator, "by_likelihood", False) else math.inf

    def note(self, ended: Lives) -> None:
        """These lives have just been added to its records."""
        if self._news is not None and len(ended):
            self._news.add(ended)

    def has_news(self, ages: Floats) -> bool:
        """Whether a refit is worth while, now that the running parts have these ages."""
        return self._news is None or self._news.could_move_the_fit(ages)

    def belief(self, now: float, ages: Floats) -> Belief:
        """Fit the lives to all that has been read. Each part now running, by its age, counts once as a suspension."""
        evidence = evidence_for(self._part, self._lives(now, ages), now)
        belief = self._fitted(evidence)
        self._news = None
        if belief.source == "fit" and belief.predictive is not None:
            known = evidence.lives.failures + evidence.lives.defects
            self._news = _News(belief.predictive.typical(self._traits), known, ages)
        return belief

    def _fitted(self, evidence: Evidence) -> Belief:
        failures = float(self._records.ended.failed.sum())
        if self._shared is None or failures > _SHARED_GROWTH * self._shared_from:
            self._shared = fit_shared(evidence, self._structure)
            self._shared_from = failures
        try:
            fit = fit_model(self._estimator, evidence, self._structure, self._shared)
        except Declined as reason:
            return Belief(self._guess, self._guess, "prior", note=str(reason))
        predictive = self._as_known(fit.predictive)
        if self._guess and not any(len(piece.evidence.lives) for group in fit.pieces for piece in group):
            return Belief(self._guess, predictive, "prior", note="no part has been watched yet")
        made_by = next(piece.estimate.estimator for group in fit.pieces for piece in group if not piece.problem)
        return Belief(self._as_known(fit.best), predictive, "fit", made_by)

    def _lives(self, now: float, ages: Floats) -> Lives:
        records = self._records
        if len(records.ended) > self._most_kept:
            records.condense(now, self._half_life)
            self._most_kept = max(MANY, 1.2 * len(records.ended))
        running = records.running(ages)
        lives = records.ended + running
        return lives.condensed(now, self._half_life) if len(running) > MANY and self._most_kept < math.inf else lives

    def _as_known(self, model: LifeModel | None) -> LifeModel | None:
        """Whatever a repair restores, the planner can see whether the count of age goes on after it."""
        if model is None or self._repairs_renew or model.restoration.failure < 1:
            return model
        return replace(model, restoration=replace(model.restoration, failure=_NEARLY_NEW))


def _structure_of(part: PartModel, learns: bool) -> Structure:
    """The planner is told what planned work restores, and has to find out what a repair that is no renewal does."""
    assert part.learnable is not None
    structure = part.learnable.structure
    if part.restoration.failure == 1 or not learns:
        return replace(structure, kijima=(), restoration=part.spec.restoration.known)
    unknown = replace(structure.restoration, failure=1.0)
    return replace(structure, kijima=structure.kijima or (unknown.of,), restoration=unknown)
