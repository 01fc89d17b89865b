"""The ways in which a log contradicts the model that was fitted to it, each with the setting that deals with it."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from twin.policies.estimation.evidence import Declined
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.recurrence import Recurrences, trend_p_value
from twin.policies.estimation.repairs import gain_over_renewal
from twin.policies.estimation.residuals import Departure, Residuals, form_of, likeliest, likeliest_model
from twin.policies.estimation.structure import ModelFit
from twin.policies.lives.distributions import Weibull
from twin.policies.lives.mixture import Mixture
from twin.scenarios.errors import UNSAFE, InputError, listing
from twin.scenarios.model.sources import Sources
from twin.scenarios.model.traits import ASSET_TYPE, Subjects
from twin.scenarios.tables.cells import plain, spelling
from twin.scenarios.tables.numbers import is_number

# Of each test. With all of them, about one sound log in two hundred draws a warning.
LEVEL = 0.005
_LEAST_SIZE = 0.02  # deviance per failure, or a hazard that is some 15% off. In a large log anything is significant
_LEAST_FAILURES = 8
_MOST_CLASSES = 30  # in a column; with more it names things, and does not group them
_FEW_VALUES = 5  # of a column of numbers, up to which they may be codes


class Misfit(NamedTuple):
    """`kind` is "column", "trend", "repairs" or "form". The message is a whole note."""

    kind: str
    p_value: float
    message: str


class Trend(NamedTuple):
    """Laplace's statistic, and the chance of one as odd if the fitted lives were renewals."""

    laplace: float
    p_value: float


def misfits(sources: Sources, name: str, fit: ModelFit, lives: Lives, trend: Trend | None = None) -> list[Misfit]:
    """Test the fit of a part type to its `lives`. What could explain the other misfits comes first."""
    if lives.failures < _LEAST_FAILURES:
        return []
    found = list(_by_column(sources.subjects(name), name, fit, lives, is_log=name in sources.history))
    others = list(_by_form(name, fit))
    if name in sources.history and fit.shared.restoration.renews:
        others += _by_repairs(name, fit, lives, trend or trend_of(fit, lives))
    # A wrong form can pass for repairs that do not renew, and the reverse, so the clearer of the two leads.
    return found + sorted(others, key=lambda misfit: (misfit.kind != "trend", misfit.p_value))


def trend_of(fit: ModelFit, lives: Lives, undated: Sequence[int] = ()) -> Trend | None:
    """The trend in the failures of a log, against the renewals of `fit`. None if there are too few to show one."""
    recurrences = Recurrences.of(lives)
    if len(recurrences.ages) < 3:
        return None
    return Trend(recurrences.laplace(), trend_p_value(lives, likeliest_model(fit), undated))


def beside_effects(
    name: str, found: Sequence[Misfit], adjusted: ModelFit, effects: Sequence[str]
) -> tuple[list[Misfit], list[str]]:
    """Of the textbook fit's misfits: those that are left beside these effects, and a note on each of the others."""
    explains = {"trend": {"ageing", "level", "season", "exits"}, "repairs": set(effects), "form": set(effects)}
    wrong_form = list(_by_form(name, adjusted))
    left, notes = [], []
    for misfit in found:
        by = [effect for effect in effects if effect in explains.get(misfit.kind, ())]
        if misfit.kind == "form" and wrong_form:
            left += wrong_form
        elif by:
            finding = misfit.message.partition(f", so {UNSAFE}")[0]
            notes.append(
                f"{finding}. The model puts that down to the {'effects' if by[1:] else 'effect'} {listing(by, 6)}."
            )
            if misfit.kind == "form" and "repeats" in by:
                notes[-1] += ' If parts also fail early after planned work, try learning.dist = "mixture".'
        elif misfit.kind != "form":
            left.append(misfit)
    return left, notes


def fit_notes(name: str, fit: ModelFit) -> Iterator[str]:
    """What was asked for and could not be fitted, and what stands in for it."""
    if problem := fit.shared.problems.get("restoration"):
        yield f"{name}: no restoration is fitted, as {problem}. Repairs count as renewals."
    if problem := fit.shared.problems.get("covariates"):
        yield f"{name}: no hazard ratio is fitted, as {problem}. The covariates are not used."
    modes = fit.structure.modes or [""]
    unfitted = {
        ", ".join(filter(None, (group, mode))): piece
        for group, pieces in zip(fit.structure.groups, fit.pieces, strict=True)
        for mode, piece in zip(modes, pieces, strict=True)
        if piece.problem
    }
    if unfitted:
        piece = next(iter(unfitted.values()))
        stand_in = "a constant failure rate" if piece.evidence.prior is None else "the first guess"
        yield f"{name}: {listing(list(unfitted), 4)} cannot be fitted ({piece.problem}), so {stand_in} stands in."


def _misfit(kind: str, p_value: float, name: str, finding: str, fix: str) -> Misfit:
    chance = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    return Misfit(kind, p_value, f"{name}: {finding} ({chance}), so {UNSAFE}. {fix}")


def _is_real(departure: Departure, tests: int = 1) -> bool:
    return departure.p_value * tests < LEVEL and departure.size > _LEAST_SIZE


def _by_form(name: str, fit: ModelFit) -> Iterator[Misfit]:
    tested = [
        (form_of(piece), ", ".join(filter(None, (group, mode))), piece)
        for group, pieces in zip(fit.structure.groups, fit.pieces, strict=True)
        for mode, piece in zip(fit.structure.modes or [""], pieces, strict=True)
    ]
    departure, label, piece = min(tested, key=lambda each: each[0].p_value)
    if not _is_real(departure, sum(each[0].p_value < 1 for each in tested)):
        return
    ages = f"the ages at failure{f' of {label}' if label else ''}"
    if isinstance(piece.estimate.point, Mixture):
        finding = f"even two lives fit {ages} badly"
        fix = "Label the failures in a column `mode`, or try --estimator kaplan-meier."
    else:
        finding = f"one distribution fits {ages} badly"
        more = "Label the failures more finely" if fit.structure.modes else "Try --dist mixture, or a column `mode`"
        family = "" if piece.evidence.dist == "auto" else "; or --dist auto for another family"
        fix = f"{more}{family}. In a scenario that is learning.dist."
    yield _misfit("form", departure.p_value, name, finding, fix)


def _by_repairs(name: str, fit: ModelFit, lives: Lives, trend: Trend | None) -> Iterator[Misfit]:
    fix = 'Try --restoration fitted, or in a scenario restoration = "fitted".'
    if fit.structure.kijima:
        fix = "No restoration explains it."
    are_weibull = all(isinstance(likeliest(piece), Weibull) for group in fit.pieces for piece in group)
    if trend is not None and trend.p_value < LEVEL and abs(trend.laplace) > max(1.96, 0.1 * math.sqrt(lives.failures)):
        if trend.laplace > 0:
            yield _misfit("trend", trend.p_value, name, "there is a trend: failures come faster as its assets age", fix)
        else:
            fix += " If the fleet has been improved, fit only the time after that, with --since."
            yield _misfit("trend", trend.p_value, name, "there is a trend: failures come more slowly with time", fix)
    elif are_weibull and not (lives.defects or fit.structure.kijima):
        known = replace(lives, factor=fit.shared.ratios.factors(lives.values))
        departure = Departure.of(
            2 * gain_over_renewal(known if fit.structure.modes else known.without_modes()), 1, lives.failures
        )
        if _is_real(departure):
            yield _misfit("repairs", departure.p_value, name, "a repair does not leave it as good as new", fix)


def _by_column(subjects: Subjects, name: str, fit: ModelFit, lives: Lives, is_log: bool) -> Iterator[Misfit]:
    """The one column, of those that the model does not use, that splits the lives most clearly."""
    used = {plain(column) for column in (*fit.structure.by, *fit.structure.covariates)}
    headers = [header for header in subjects.headers if plain(header) not in used]
    if not headers:
        return
    residuals = Residuals.of(fit, len(subjects.names))
    tested = []
    for header in headers:
        with suppress(InputError, Declined):  # the column does not describe the assets, or the lives
            cells = subjects.column(header)
            if not is_log:
                _refuse_outcomes(cells, lives)
            tested.append(_tested(subjects, header, cells, residuals, None if is_log else lives))
    if tested:
        departure, finding, fix = min(tested, key=lambda each: (each[0].p_value, -each[0].size))
        if _is_real(departure, len(tested)):
            yield _misfit("column", departure.p_value, name, finding, fix)


def _tested(
    subjects: Subjects, header: str, cells: Sequence[object], residuals: Residuals, table: Lives | None
) -> tuple[Departure, str, str]:
    """A column's departure, with what to say of it. `table` has the lives, if each is a row with a cell of its own."""
    labels = {spelling(cell): str(cell) for cell in cells if cell is not None}
    flag = header if header.isidentifier() else json.dumps(header, ensure_ascii=False)
    key = json.dumps([header], ensure_ascii=False)
    if len(labels) > _FEW_VALUES and all(map(is_number, labels.values())):
        values = np.array(subjects.column(header, numeric=True), dtype=float)
        _refuse_counters(values, table)
        fix = f"Try --covariate {flag}, or in a scenario learning.covariates = {key}."
        return residuals.by_value(values), f"its hazard changes with the column {header!r}, which is not used", fix
    if not 1 < len(labels) <= _MOST_CLASSES or (len(labels) == len(set(subjects.names)) and header != ASSET_TYPE):
        raise Declined
    numbers = {word: number for number, word in enumerate(labels)}
    classes = np.array([-1 if cell is None else numbers[spelling(cell)] for cell in cells])
    departure, came, expected = residuals.by_class(classes)
    oddest = int(np.argmax((came - expected) ** 2 / np.maximum(expected, 1e-9)))
    finding = (
        f"its lives differ by {header!r}: {list(labels.values())[oddest]!r} has {came[oddest]:,.0f} failures "
        f"where one life for all gives {expected[oddest]:,.0f}"
    )
    fix = f"Try --by {flag}, or in a scenario learning.by = {key}."
    if table is None and header != ASSET_TYPE and ((came == 0) & (expected >= 3)).any():
        fix += f" If some assets have no such part, use --column asset_type={flag}."
    return departure, finding, fix


def _refuse_outcomes(cells: Sequence[object], lives: Lives) -> None:
    """A column of a life table that was filled in after the failure, such as its cause, splits nothing."""
    of_failures = {cells[row] for row in lives.position[lives.failed].tolist()}
    of_others = {cells[row] for row in lives.position[~lives.failed].tolist()}
    if of_others and not of_failures & of_others and (len(of_others) <= 2 or len(of_failures) == 1):
        raise Declined


def _refuse_counters(values: np.ndarray, table: Lives | None) -> None:
    """Nor does a column that numbers the rows, or that gives the age in another unit."""
    known = values[~np.isnan(values)]
    if table is None:
        return
    if (np.diff(known) >= 0).all() and len(np.unique(known)) == len(known) and not (known % 1).any():
        raise Declined
    rows = ~np.isnan(values[table.position])
    if rows.sum() < 3 or abs(scipy.stats.spearmanr(values[table.position][rows], table.time[rows]).statistic) > 0.98:
        raise Declined
