"""Judging a limit when lives were fitted to data. More replications must not average the doubt of that fit away."""

import math
from collections.abc import Iterable
from dataclasses import replace

from twin.policies.lives.distributions import Floats
from twin.scenarios.model.model import Model
from twin.simulation.intervals import Figure, figure, spread

DRAWS = 20  # of what was fitted. The replications go through them in turn


class Doubt:
    """That of some models which are to be compared. There is none unless a life in one of them is `fitted`."""

    def __init__(self, models: Iterable[Model]) -> None:
        self.fitted = any(model.is_fitted for model in models)
        self.step = DRAWS if self.fitted else 1  # in which replications are added

    def replications(self, least: int) -> int:
        """The fewest from `least` on that give each draw as many."""
        return math.ceil(least / self.step) * self.step

    def shared(self, model: Model) -> Model:
        """The model with its replications going through the draws."""
        return replace(model, doubts=DRAWS) if self.fitted else model

    def interval(self, values: Floats, most: float = math.inf, least: float = 0.0) -> Figure:
        """The mean of values by replication. With fitted lives, its 95% interval covers what the true ones may give."""
        if not self.fitted or len(values) % DRAWS:
            return figure(values, most, least)
        return spread(values.reshape(-1, DRAWS).mean(axis=0), most, least)
