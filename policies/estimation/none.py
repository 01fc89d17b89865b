"""The planner who never learns."""

from twin.policies.distributions import Distribution
from twin.policies.estimation.evidence import Declined, Evidence
from twin.policies.registry import register


@register("estimator", "none")
class NoEstimator:
    def fit(self, evidence: Evidence) -> Distribution:
        raise Declined('the estimator is "none"')
