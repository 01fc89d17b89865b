"""What `twin fit` says about one part type: the textbook fit, and then the model that was asked for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from twin.commands.fit import one_life, recurrence
from twin.commands.fit.curves import Curve, curves
from twin.commands.fit.model_keys import ModelKeys
from twin.policies.estimation.evidence import Declined, Estimate, Evidence
from twin.policies.estimation.likelihood import FITTED
from twin.policies.estimation.nonparametric import thin_start
from twin.policies.estimation.recurrence import Recurrences
from twin.policies.estimation.selection import NINE
from twin.policies.estimation.structure import ModelFit, Structure, fit_model
from twin.policies.lives.competing import Competing
from twin.policies.lives.distributions import Floats
from twin.policies.lives.hidden_defects import has_defects
from twin.scenarios import schema
from twin.scenarios.loading import Scenario
from twin.scenarios.model import part_notes
from twin.scenarios.model.build_part import modes_of_part, with_logged_times
from twin.scenarios.model.crews import teams_of_part
from twin.scenarios.model.effect_tables import as_table
from twin.scenarios.model.fleet import Assets
from twin.scenarios.model.log_effects import Adjusted, Textbook, refuse_for_two_stages
from twin.scenarios.model.misfits import beside_effects, fit_notes, misfits, trend_of
from twin.scenarios.model.part_lives import Fitting, evidence_for, learnable
from twin.scenarios.model.parts import mode_costs, replacement_costs
from twin.scenarios.model.sources import Sources
from twin.scenarios.model.traits import Subjects
from twin.scenarios.values import choice


class PartFit:
    """Fits the part type `name`. Its `summary`, `warnings`, `curves` and `mcf` are then ready.

    Its other notes go to `sources`.
    """

    def __init__(self, scenario: Scenario, sources: Sources, name: str, fleet: Assets, compare: bool) -> None:
        self._name = name
        self._sources = sources
        self._history = sources.history.get(name)
        given = _without_lives(scenario.spec.parts[name], has_modes=bool(sources.modes[name]))
        self._teams = teams_of_part(scenario.spec, given, name, fleet)
        self._part = with_logged_times(given, self._history, self._teams)
        self._chosen = (given.learning or schema.Learning()).estimator
        self._learned = learnable(scenario, sources, name, given, Subjects([], []))
        self._evidence = self._all_evidence()
        self._price(given, fleet.stoppage_cost(name))
        self.curves: list[Curve] = []
        self.mcf: Floats = np.zeros((0, len(recurrence.MCF_COLUMNS)))
        self.summary = self._textbook(compare)
        fit = self._model()
        if fit is not None and not _is_plain(fit.structure):
            self.summary |= self._beyond_the_textbook(fit)
        self._check(fit)
        # What the fit of effects starts from. A defect and a delay get none.
        self.textbook: Textbook | None = None
        if self._evidence.two_stage:
            refuse_for_two_stages(scenario, name)
        elif fit is not None:
            self.textbook = Textbook(Fitting(given, self._learned.structure, self._learned.lives), fit)

    def _all_evidence(self) -> Evidence:
        """With all lives, watched or not. Two stages are fitted only to a log that shows its inspections."""
        notes = self._sources.notes
        evidence = evidence_for(self._part, self._learned.lives)
        if self._part.learning and self._part.learning.half_life:
            effect = "it does nothing, as a life table has no dates"
            if self._history:
                effect = "older lives are discounted, which leaves the intervals on the wide side"
            notes.append(f"{self._name}: half_life is set: {effect}.")
        if self._history and self._history.inspected:
            return replace(evidence, detection=self._part.detection)
        if not evidence.lives.watched().defects:
            return evidence
        notes.append(
            f"{self._name}: defects count as suspensions. "
            "To fit the defect and the delay, the log needs its 'inspected' rows too."
        )
        return replace(evidence, detection=None)

    def _price(self, given: schema.Part, stoppage_cost: float) -> None:
        planned, failure = replacement_costs(self._part, stoppage_cost, self._teams)
        modes = modes_of_part(given, self._learned.structure.modes, self._history, self._learned.mode_of, self._teams)
        by_mode = mode_costs(self._part, modes, stoppage_cost, self._teams)
        self._one_cost: one_life.Costs = (planned, failure) if planned and failure else None
        self._costs: one_life.Costs = (planned, by_mode) if planned and any(by_mode) else self._one_cost
        if self._costs is None and (planned or failure):
            note = "the best age needs the cost of both a planned replacement and a failure"
            self._sources.notes.append(f"{self._name}: {note}.")
        elif self._costs is not None and stoppage_cost:
            self._sources.notes += part_notes.on_logged_times(
                f"parts.{self._name}", given, self._history, self._teams, plans=True
            )

    # The textbook fit: one life for all, which every repair renews

    def _textbook(self, compare: bool) -> dict[str, Any]:
        guess = self._learned.structure.guess
        prior = None if isinstance(guess, Mapping | Competing) else guess
        whole = replace(self._evidence, lives=self._evidence.lives.watched(), prior=prior)
        # The main fit is of the age at failure, under whatever inspections there were.
        one_stage = replace(whole, prior=None if has_defects(prior) else prior, detection=None)
        if whole.detection is None and whole.lives.defects:
            whole = one_stage
        self._estimate = estimate = one_life.tried(self._chosen.make(), one_stage)
        summary = one_life.counts(replace(whole, lives=self._learned.lives.watched()))
        summary |= self._keys(self._chosen.name, estimate, one_stage)
        if isinstance(estimate, Estimate):
            summary |= one_life.intervals(estimate)
            self.curves = curves("", estimate.point, estimate.life, one_stage, self._one_cost)
        if whole.two_stage:
            summary["stages"] = one_life.stages(one_life.tried(self._chosen.make(), whole), whole)
        if compare:
            summary["compare"] = self._comparison(one_stage)
        if thin := thin_start(whole.lives):
            self._sources.notes.append(
                f"{self._name}: {thin.problem}. The plot of its failures starts at age {thin.sound_from:,.4g}."
            )
        return summary

    def _keys(self, estimator: str, estimate: Estimate | Declined, evidence: Evidence) -> dict[str, Any]:
        if isinstance(estimate, Declined):
            return one_life.unfitted(estimator, evidence, str(estimate))
        return one_life.described(estimate, evidence) | {
            "replacement": one_life.replacement(estimate.life, self._one_cost)
        }

    def _comparison(self, evidence: Evidence) -> dict[str, Any]:
        others: dict[str, tuple[str, str | None]] = {name: (name, None) for name in (*NINE, "select", "uyar", "bayes")}
        others |= {f"mle, {dist}": ("mle", dist) for dist in FITTED if dist != "weibull"}
        found = {}
        for label, (name, dist) in others.items():
            estimator = choice("estimator", name, self._chosen.options if name == self._chosen.name else {})
            own = replace(evidence, dist=dist)
            found[label] = self._keys(name, one_life.tried(estimator.make(), own), own)
        return found

    # The model that was asked for

    def _model(self) -> ModelFit | None:
        """The fit of its ages at failure, with any modes, groups, covariates and restoration."""
        structure = self._learned.structure
        if _is_plain(structure):
            if isinstance(self._estimate, Declined):
                return None
            evidence = replace(self._evidence, lives=self._evidence.lives.watched(), detection=None)
            return ModelFit.plain(structure, evidence, self._estimate)
        if any(has_defects(structure.prior(group)) for group in range(len(structure.groups))):
            structure = replace(structure, guess=None)
        try:
            fit = fit_model(self._chosen.make(), replace(self._evidence, detection=None), structure)
        except Declined as reason:
            if isinstance(self._estimate, Estimate):
                self._sources.notes.append(f"{self._name}: only one life for all is fitted, as {reason}.")
            return None
        self._sources.notes += fit_notes(self._name, fit)
        return fit

    def _beyond_the_textbook(self, fit: ModelFit) -> dict[str, Any]:
        evidence = replace(self._evidence, lives=self._evidence.lives.aged(fit.shared.restoration))
        model = ModelKeys(fit, evidence, self._chosen, self._costs)
        self.curves = model.curves
        beside = ("groups", "modes", "covariates", "replacement")
        found = {key: value for key, value in model.keys.items() if key in beside}
        if not fit.structure.by and (fit.structure.covariates or fit.structure.modes or "restoration" in model.keys):
            found["adjusted"] = {key: value for key, value in model.keys.items() if key not in ("modes", "covariates")}
        return found

    # The life that goes with the log's effects

    def adjust(self, found: Adjusted) -> None:
        """Add the effects, and the life that allows for them. The textbook's replacement ages are then unsafe."""
        assert self.textbook is not None
        names = found.effects.names
        self.summary["effects"] = as_table(found.effects, found.fit.shared.restoration)
        self._sources.notes += found.notes
        if self._history and found.effects.unknown_age and not names and found.fit.shared.restoration.renews:
            undated = [record.position for record in self._history.records if not record.known]
            trend = trend_of(found.fit, self._learned.lives, undated)
            self.summary["trend"] = trend and trend._asdict()
        if not (names or (found.differs and _are_far_apart(self.textbook.fit, found.fit))):
            return
        left = self._misfits
        lives = found.fitting.lives
        if found.differs:
            left = beside_effects(self._name, self._misfits, found.fit, names)[0]
            _mark_safe(self.summary, False)
        else:
            lives = lives.aged(found.fit.shared.restoration)
        evidence = replace(evidence_for(self._part, lives), detection=None)
        model = ModelKeys(found.fit, evidence, self._chosen, self._costs, found.effects)
        adjusted = model.keys
        _take_counts(adjusted, self.summary)
        _mark_safe(adjusted, not left)
        adjusted["misfits"] = [each._asdict() for each in left]
        adjusted["allows_for"] = [*names, *["unknown ages"] * bool(found.effects.unknown_age or found.joined_late)]
        self.summary["adjusted"] = adjusted
        self.curves = model.curves
        explained = [each for each in self._misfits if each.kind not in {other.kind for other in left}]
        self.warnings = [each.message for each in left]
        advice = "That is for the textbook fit. The adjusted life already allows for it, so go by that one."
        self.warnings += [f"{each.message} {advice}" for each in explained]

    # What the data say of the model

    def _check(self, fit: ModelFit | None) -> None:
        lives = self._learned.lives
        trend = None
        if self._history is not None:
            recurrences = Recurrences.of(lives)
            self.mcf = recurrence.mean_cumulative(recurrences)
            trend = trend_of(self._as_renewals(fit), lives)
            self.summary |= {
                "mcf": recurrence.milestones(self.mcf),
                "trend": trend and trend._asdict(),
                "power_law": recurrence.power_law(recurrences),
                "repair": recurrence.repair(self._part, fit, lives, self._one_cost),
                "bad_actors": recurrence.bad_actors(fit, self._sources.subjects(self._name)) if fit else [],
            }
        self._misfits = misfits(self._sources, self._name, fit, lives, trend) if fit else []
        self.summary["misfits"] = [each._asdict() for each in self._misfits]
        self.warnings = [each.message for each in self._misfits]
        _mark_safe(self.summary, not self._misfits)

    def _as_renewals(self, fit: ModelFit | None) -> ModelFit:
        """The model against which a trend is judged. Failing `fit`, it is the textbook life or a steady rate."""
        if fit is not None and fit.shared.restoration.renews:
            return fit
        lives = self._learned.lives.watched()
        estimate = (
            self._estimate
            if isinstance(self._estimate, Estimate)
            else Estimate("none", Structure().constant(1).lives[0])
        )
        return ModelFit.plain(Structure(), Evidence(lives=lives), estimate)


def _is_plain(structure: Structure) -> bool:
    return not (structure.modes or structure.by or structure.covariates or structure.follows_repairs)


def _without_lives(part: schema.Part, has_modes: bool) -> schema.Part:
    """A fit takes a part's costs and settings from its table, but not what that says is true of its lives."""
    lifeless = dict.fromkeys(("life", "defect", "delay"))
    modes = {name: mode.model_copy(update=lifeless) for name, mode in part.modes.items() if has_modes}
    return part.model_copy(update=lifeless | {"modes": modes, "groups": {}, "covariates": {}})


def _mark_safe(keys: Mapping[str, Any], safe: bool) -> None:
    for each in (keys, keys.get("adjusted", {}), *keys.get("groups", {}).values()):
        if each.get("replacement"):
            each["replacement"]["safe"] = safe


def _take_counts(adjusted: dict[str, Any], textbook: Mapping[str, Any]) -> None:
    """The adjusted fit cuts lives into pieces and weighs them, so its own counts are not those of the log."""
    adjusted |= {key: textbook[key] for key in ("failures", "suspensions")}
    for kind in ("groups", "modes"):
        for name, each in adjusted.get(kind, {}).items():
            _take_counts(each, textbook[kind][name])


def _are_far_apart(one: ModelFit, other: ModelFit) -> bool:
    """Whether some group's median life, or the age by which 10% fail, differs by a tenth."""
    shares = np.array([0.9, 0.5])
    pairs = zip(one.best.lives, other.best.lives, strict=True)
    return not all(
        np.allclose(a.inverse_survival(shares), b.inverse_survival(shares), rtol=0.1, atol=0) for a, b in pairs
    )
