"""Uyar's sequential procedure (1990): the shape is known, and the scale is refitted as lives come in.

The optimal age grows with the scale; the thesis's two lemmas have that the wrong way round.
"""

import math
from functools import partial
from typing import Annotated

import numpy as np
import scipy
from pydantic import Field

from twin.policies.estimation.evidence import Declined, Estimate, Evidence, within_reach
from twin.policies.estimation.likelihood import WeibullSums
from twin.policies.estimation.lives import Lives
from twin.policies.estimation.ratio_intervals import ratio_intervals
from twin.policies.lives.distributions import FAMILY_NAMES, Floats, Gamma, Weibull
from twin.policies.registry import register


def gamma_scale(lives: Lives, shape: float) -> float:
    """The likeliest scale of a gamma life of known shape, in units of age.

    It is the fixed point of the EM step, which completes each suspended life by its expected remainder. Plain iteration
    crawls under heavy censoring, so the fixed point is found as a root.
    """

    def step(scale: float) -> float:
        def beyond(ages: Floats) -> Floats:
            longer = Gamma(shape + 1, scale).log_survival(ages) - Gamma(shape, scale).log_survival(ages)
            return np.asarray(shape * scale * np.exp(longer))

        completed = np.where(lives.failed, lives.time, beyond(lives.time))
        head_start = beyond(lives.entry) - shape * scale  # what having reached `entry` adds to a life
        return float(lives.count @ (completed - head_start) / (shape * lives.count.sum()))

    start = lives.exposure / lives.failures / shape

    def change(log_factor: float) -> float:
        scale = start * math.exp(log_factor)
        return step(scale) / scale - 1

    if not change(-16) > 0 > change(16):
        raise Declined("no scale fits these lives with that shape")
    return start * math.exp(scipy.optimize.brentq(change, -16, 16, xtol=1e-11))


@register("estimator", "uyar")
class Uyar:
    """Fits the scale of a life whose `shape` is known. By default the shape and the family are the prior's."""

    by_likelihood = True

    def __init__(self, shape: Annotated[float, Field(ge=0.05, le=2000)] | None = None) -> None:
        self._shape = shape

    def _known(self, prior: object, dist: str | None) -> tuple[str, float]:
        """The name of the family and the known shape. Raises `Declined` if they are not given or do not suit."""
        name = FAMILY_NAMES.get(type(prior)) if isinstance(prior, Weibull | Gamma) else None
        if self._shape is None and isinstance(prior, Weibull | Gamma) and dist in (None, name):
            return str(name), prior.shape
        if self._shape is None:
            raise Declined("it needs a known shape: give parts.NAME.learning.shape, or a Weibull or gamma prior")
        dist = dist or name or "weibull"
        if dist not in ("weibull", "gamma"):
            raise Declined(f'it fits dist = "weibull" or "gamma", not {dist!r}')
        return dist, self._shape

    def fit(self, evidence: Evidence) -> Estimate:
        """The life of the known shape with the likeliest scale. One failure is enough."""
        dist, shape = self._known(evidence.prior, evidence.dist)
        evidence.require_plain(weibull=False, least=1)
        lives = evidence.lives
        life = (
            Weibull(shape, WeibullSums(lives).best_scale(shape))
            if dist == "weibull"
            else Gamma(shape, gamma_scale(lives, shape))
        )
        return Estimate("uyar", within_reach(life, lives), partial(ratio_intervals, lives, life, known_shape=True))
