"""Bayesian learning: a posterior on a grid, and decisions against the life that it predicts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from twin.policies.estimation import delay_time, mixture
from twin.policies.estimation.evidence import Declined, Estimate, Evidence, Intervals, within_reach
from twin.policies.estimation.likelihood import QUANTITIES, SHAPES, log_likelihood
from twin.policies.estimation.mle import MaximumLikelihood, best_life
from twin.policies.estimation.prior import Prior, around, family_of, vague
from twin.policies.lives.distributions import Floats, Smooth, Values
from twin.policies.lives.predictive import Predictive
from twin.policies.registry import register

Factor = Annotated[float, Field(ge=1, le=1000)]

_POINTS = 13  # of a grid along each axis
_REACH = 4.5  # a grid's half-width, in standard deviations


@dataclass(frozen=True)
class Posterior:
    """Weights on a grid of log shapes and log sizes, laid along the posterior's own mean and covariance."""

    family: type[Smooth]
    prior: Prior
    likelihood: Callable[[Values, Values], Values]
    centre: Floats
    axes: Floats  # lower triangular, so that a row of the grid has one shape

    def grid(self, points: int, reach: float) -> tuple[Floats, Floats]:
        """The nodes, each a log shape and a log size, and their weights."""
        steps = np.arange(points) * (2 * reach / (points - 1)) - reach
        logs = self.centre + steps[:, None, None] * self.axes[:, 0] + steps[None, :, None] * self.axes[:, 1]
        shapes, sizes = self._parameters(logs)
        blocks = [slice(row, row + _POINTS) for row in range(0, points, _POINTS)]  # to bound the memory
        density = np.concatenate([self.likelihood(shapes[rows, :1], sizes[rows]) for rows in blocks])
        density = (density + self.prior.log_density(logs)).ravel()
        weights = np.exp(density - density.max())
        return logs.reshape(-1, 2), weights / weights.sum()

    def _parameters(self, logs: Floats) -> tuple[Floats, Floats]:
        return np.exp(logs[..., 0]).clip(*SHAPES[self.family]), np.exp(logs[..., 1].clip(-200, 200))

    def settle(self) -> tuple["Posterior", Floats, Floats]:
        """Move and shrink the grid until it sits on the posterior. Returns it with its nodes and weights."""
        posterior = self
        for _ in range(200):
            logs, weights = posterior.grid(_POINTS, _REACH)
            centre = weights @ logs
            # A little of the old spread is kept, so that a grid that was too coarse does not collapse to a node.
            covariance = (logs - centre).T * weights @ (logs - centre) + 0.05 * posterior.axes @ posterior.axes.T
            axes = np.linalg.cholesky(covariance).astype(np.float64)
            moved = np.abs(np.linalg.solve(posterior.axes, centre - posterior.centre)).max()
            ratios = axes.diagonal() / posterior.axes.diagonal()
            if moved > 0.9 * _REACH:  # the peak lies beyond the edge
                axes = 1.5 * posterior.axes
            posterior = replace(posterior, centre=centre, axes=axes)
            if moved < 0.7 and ratios.min() > 0.6 and ratios.max() < 1.2:
                return posterior, logs, weights
        raise Declined("the lives are too far from the prior to be reconciled with it; check its units")

    def point(self) -> Smooth:
        """The single best guess: the life at the posterior mean of the log shape and the log size."""
        shape, size = self._parameters(self.centre)
        return self.family.of(float(shape), float(size))

    def predictive(self, logs: Floats, weights: Floats) -> Predictive:
        """The life of the next part: the mixture of the lives at the grid's nodes, by their weights."""
        kept = weights > 1e-4
        return Predictive(
            self.family.of(*self._parameters(logs[kept])), weights[kept] / weights[kept].sum(), self.point()
        )

    def intervals(self) -> Intervals:
        """The central 95% of the posterior for each reported quantity, from a finer grid."""
        logs, weights = self.grid(8 * _POINTS, 6)
        lives = self.family.of(*self._parameters(logs))
        quantities = QUANTITIES
        if self.prior.sd[0] > 1e-6:  # otherwise the shape is taken as known
            quantities = {"shape": lambda life: life.shape} | QUANTITIES
        limits = {}
        for name, quantity in quantities.items():
            with np.errstate(over="ignore"):
                values, node = np.unique(np.log(np.clip(quantity(lives), 1e-300, 1e300)).round(9), return_inverse=True)
            shares = np.bincount(node, weights)
            low, high = np.exp(np.interp([0.025, 0.975], np.cumsum(shares) - shares / 2, values)).tolist()
            limits[name] = (low, high if high < 1e299 else None)
        return Intervals("central 95% of the posterior", limits)


@register("estimator", "bayes")
@dataclass(frozen=True)
class Bayes:
    """Updates a prior by the lives seen.

    The user is 95% sure that the true life, and the true shape, are within these factors of the prior's.
    """

    life_within: Factor = 4.0
    shape_within: Factor = 2.0
    by_likelihood = True  # it uses the lives only through their likelihood, so condensed lives serve as well

    def fit(self, evidence: Evidence) -> Estimate:
        """The posterior's best guess, intervals and predictive life. With no prior it needs one failure."""
        if evidence.two_stage:
            return delay_time.fit(evidence, (self.shape_within, self.life_within))
        if mixture.is_wanted(evidence):
            if updated := mixture.update(evidence, self.shape_within, self.life_within):
                return updated
            if evidence.prior is None:
                return MaximumLikelihood().fit(evidence)
            with suppress(Declined):  # until the data support two lives, one will do
                return MaximumLikelihood().fit(evidence)
        lives = evidence.lives
        family = _family(evidence)
        if evidence.prior is not None:
            prior = around(evidence.prior, family, self.shape_within, self.life_within)
        else:
            evidence.require_failures(1)
            prior = vague(lives.exposure / lives.failures, family, life_within=1000)
        likelihood = log_likelihood(lives, family) if len(lives.time) else lambda shape, size: np.zeros_like(size)
        posterior, logs, weights = Posterior(family, prior, likelihood, prior.centre, np.diag(prior.sd)).settle()
        point = posterior.point() if evidence.prior is not None else within_reach(posterior.point(), lives)
        return Estimate("bayes", point, posterior.intervals, posterior.predictive(logs, weights))


def _family(evidence: Evidence) -> type[Smooth]:
    if evidence.dist == "auto":
        with suppress(Declined):
            return type(best_life(evidence))
    return family_of(evidence.dist, evidence.prior)
