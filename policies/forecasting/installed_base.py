"""Forecasts from the parts in service (Bates 2007, chapter 4; Veltman 2018, sections 4.2 and 4.3)."""

from dataclasses import replace

import numpy as np

from twin.policies.decisions import Plan
from twin.policies.demand.forecast import Forecast, poisson, total
from twin.policies.forecasting.age_bands import in_order_of_age
from twin.policies.forecasting.correction import Correction
from twin.policies.forecasting.from_base import Asked, FromBase
from twin.policies.forecasting.level_tracker import LevelTracker
from twin.policies.forecasting.outlook import Outlook
from twin.policies.forecasting.with_effects import WithEffects, by_factor
from twin.policies.lives.distributions import Exponential
from twin.policies.lives.effects import NO_EFFECTS, Effects
from twin.policies.registry import register


@register("forecast", "installed-base")
class InstalledBaseForecast:
    """Forecasts demand from the ages of the parts in service, the plan, the inspections and the windows.

    With `planned` false, it forecasts as if nothing were replaced on plan. By default it corrects itself from its past
    errors wherever its model of the life may be wrong.
    """

    _obsolescence = True

    def __init__(self, planned: bool = True, correct: bool | None = None) -> None:
        self._planned = planned
        self._correct = correct
        self._asked = Asked()
        self._start_afresh(NO_EFFECTS, 0.0)

    def _start_afresh(self, effects: Effects, now: float) -> None:
        self._effects = effects
        self._level = LevelTracker.of(effects.level, now) if effects.level else None
        self._correction = Correction()
        self._last: Forecast | None = None  # before correction
        self._last_moments: tuple[float, float] | None = None  # of its first period, if it is corrected

    def forecast(self, outlook: Outlook) -> Forecast:
        """Learn from the last period's error, and forecast the demand from this review on."""
        period = outlook.view.period
        if outlook.effects is not self._effects:
            self._start_afresh(outlook.effects, outlook.view.time)
        if len(outlook.demand):
            self._learn(period, float(outlook.demand[-1]))
        if not len(outlook.parts):
            self._last = self._last_moments = None
            return poisson(outlook.outside_rate)
        cohorts = [self._as_assumed(each) for each in outlook.cohorts or [outlook] if len(each.parts)]
        bands = [band for each in cohorts for band in by_factor(each)]
        rates = [outlook.outside_rate] + [0.0] * (len(bands) - 1)
        forecast = total([FromBase(each, rate, self._asked) for each, rate in zip(bands, rates, strict=True)])
        planned = [each for each in cohorts if each.plan.replaces or each.parts.due.any()]
        certain = total([FromBase(_failing_at(each, 0), 0.0, self._asked) for each in planned])
        if self._level or self._effects.repeats:
            unaffected = total([certain, poisson(outlook.outside_rate)])
            forecast = WithEffects(forecast, unaffected, self._repeat_chance(outlook), self._level, outlook.view.time)
        self._last = forecast
        correct = self._correct
        if correct is None:
            correct = outlook.fallible and self._planned
        if not correct:
            return forecast
        means, variances = forecast.moments(np.arange(2.0) * period, np.arange(1.0, 3.0) * period)
        self._last_moments = float(means[0]), float(variances[0])
        return self._correction.applied(forecast, certain, period)

    def _learn(self, period: float, demand: float) -> None:
        if self._last_moments is not None:
            self._correction.learn(*self._last_moments, demand)
        if isinstance(self._last, WithEffects):
            self._level = self._last.level_after(period, demand)

    def _repeat_chance(self, outlook: Outlook) -> float:
        life = outlook.view.life
        if self._effects.repeats is None or life is None:
            return 0.0
        factors = outlook.parts.factor + 1e-100
        return self._effects.repeats.added(life.expected() / np.average(factors, weights=factors))

    def _as_assumed(self, outlook: Outlook) -> Outlook:
        if outlook.view.life is None:
            outlook = _failing_at(outlook, outlook.failure_rate)
        if not self._planned:
            parts = replace(outlook.parts, due=outlook.parts.found, claimed=outlook.parts.found)
            outlook = replace(outlook, plan=Plan(), parts=parts)
        if not self._obsolescence:
            outlook = replace(outlook, obsolete=None)
        return in_order_of_age(outlook)


def _failing_at(outlook: Outlook, rate: float) -> Outlook:
    return replace(outlook, view=replace(outlook.view, life=Exponential(1 / max(rate, 1e-30))))


@register("forecast", "dtrp")
class DelayTimeWithRetirement(InstalledBaseForecast):
    """Veltman's name for the installed-base forecast of parts that are inspected and become obsolete."""


@register("forecast", "delay-time")
class DelayTime(InstalledBaseForecast):
    """The installed-base forecast that sees when a position has been retired, but does not foresee it."""

    _obsolescence = False
