"""A life that is one of many candidates, each with its chance: what a posterior says of the parts to come."""

import numpy as np

from twin.policies.lives.curve import Curve
from twin.policies.lives.distributions import Floats, Smooth, Values

_COARSE = 56  # ages at which every candidate is worked out
_FINE = 660  # ages at which the result is tabulated


def _cubic() -> Floats:
    """The matrix that reads the fine table off the coarse one, each value from its four neighbours."""
    at = np.linspace(0, _COARSE - 1, _FINE)
    first = np.clip(at.astype(int) - 1, 0, _COARSE - 4)
    matrix = np.zeros((_FINE, _COARSE))
    weights = np.vander(at - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    np.put_along_axis(matrix, first[:, None] + np.arange(4), weights, axis=1)
    return matrix


_REFINE = _cubic()


def _refined_hazards(survival: Floats, failed: Floats) -> Values:
    """The log of a cumulative hazard is nearly straight against the log age, so that is what is interpolated."""
    hazards = np.log1p(failed / np.maximum(survival, 1e-300))
    return np.exp(_REFINE @ np.log(np.maximum(hazards, 1e-300)))


class Predictive(Curve):
    """A life whose survival is the weighted average of the candidates', and so are its renewal rates.

    The rates are not those of the average survival, because all parts share the one true life. Worked out that
    way, a slim chance of a very long life would make running to failure look nearly free.
    """

    def __init__(self, candidates: Smooth, weights: Floats, typical: Smooth) -> None:
        """`candidates` has arrays for parameters. The table is densest where `typical` falls."""
        early, middle, late = np.log(typical.inverse_survival(np.array([0.9, 0.7, 0.1])))
        ends = np.clip(
            [candidates.inverse_survival(1 - 1e-7).min(), candidates.inverse_survival(1e-9).max()], 1e-200, 1e200
        )
        first, last = np.arcsinh(2 * (np.log(ends) - middle) / (late - early)).tolist()

        def ages(count: int) -> Values:
            return np.exp(
                middle + (late - early) / 2 * np.sinh(first + (last - first) / (count - 1) * np.arange(count))
            )

        coarse = ages(_COARSE)
        self._fine = ages(_FINE)

        hazards = np.minimum(-candidates.log_survival(coarse[:, None]), 690)
        survival = np.exp(-hazards)
        failed = np.where(hazards < 1e-6, hazards, 1 - survival)
        rises = hazards[1:] - hazards[:-1]
        average = np.where(rises < 1e-6, survival[1:], (survival[:-1] - survival[1:]) / np.maximum(rises, 1e-6))
        cycles = coarse[0] + np.cumsum(np.vstack([np.zeros_like(weights), np.diff(coarse)[:, None] * average]), axis=0)
        planned = (survival / cycles) @ weights
        failures = (failed / cycles) @ weights
        renewals = np.exp(_REFINE @ np.log(planned + failures))
        odds = _refined_hazards(planned, failures)
        self._rates = renewals * np.exp(-odds), renewals * -np.expm1(-odds)

        mixed = _refined_hazards(survival @ weights, failed @ weights)
        super().__init__(self._fine, mixed, mixed[-1] / self._fine[-1])

    def renewal_rates(self, age: Values) -> tuple[Values, Values]:
        """Planned replacements and failures per unit of running time, averaged over the candidates."""
        planned, failures = self._rates
        return np.interp(age, self._fine, planned), np.interp(age, self._fine, failures)
