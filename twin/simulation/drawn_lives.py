"""Drawn lives, for one part type: the parts in service at time 0, and those that follow."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from twin.entities.installed_base import InstalledBase
from twin.policies.estimation.evidence import Declined
from twin.policies.lives.competing import modes_of
from twin.policies.lives.distributions import INSTANT, Distribution, Floats
from twin.policies.lives.hidden_defects import has_defects
from twin.policies.lives.model import LifeModel
from twin.policies.lives.two_stage import TwoStage
from twin.scenarios.model.parts import PartModel
from twin.simulation.completion import Ends, first_lives, first_to_come, sharing_a_life, steady_ages
from twin.simulation.strain import Strain
from twin.simulation.streams import Streams, numbered_keys

_NextLife: TypeAlias = Callable[[int, float], tuple[float, float]]  # as `LifeSource.next_life`


class DrawnLives:
    """A source of lives that draws each from `truth`. `purpose` names their streams, where they are not the usual."""

    def __init__(
        self, part: PartModel, streams: Streams, strain: Strain, truth: LifeModel | None, purpose: str = ""
    ) -> None:
        self._part = part
        self._streams = streams
        self.truth = truth = truth or LifeModel([INSTANT])  # of a part that has no positions
        self.on_join: Callable[[int], None] | None = None
        self.restoration = truth.restoration
        self._life_left = strain.life_left
        self._names = stream_names(part)
        self._by_mode = [
            _mode_draws(truth, part, number, streams, strain, (f"{purpose}life{name}", f"{purpose}delay{name}"))
            for number, name in enumerate(self._names)
        ]
        self.next_life: _NextLife = self._first_of_modes if part.modes else self._by_mode[0]
        self._modes = [(0, 0)] * len(part.positions)  # of each position's defect and failure
        swap_time = part.spec.swap_time
        self._planned_swap = strain.applied("swap_time", streams.durations("planned swap", swap_time.planned))
        failure_swaps = [mode.swap_time for mode in part.modes] or [swap_time.failure]
        self._failure_swaps = [
            strain.applied("swap_time", streams.durations(f"failure swap{name}", duration))
            for name, duration in zip(self._names, failure_swaps, strict=True)
        ]
        self._is_detected = streams.chances("detection", part.spec.detection)

    def _first_of_modes(self, position: int, virtual_age: float) -> tuple[float, float]:
        defects, failures = zip(*(draw(position, virtual_age) for draw in self._by_mode), strict=True)
        self._modes[position] = defects.index(min(defects)), failures.index(min(failures))
        return min(defects), min(failures)

    def mode(self, position: int, failed: bool) -> int:
        """The mode that was drawn to come first."""
        return self._modes[position][failed]

    def set_modes(self, position: int, ends: Ends, row: int) -> None:
        """The life in this position was drawn elsewhere, as that row of the `ends`."""
        self._modes[position] = ends.defect_mode.item(row), ends.failure_mode.item(row)

    def fail_in(self, position: int, mode: int) -> None:
        """The life in this position ends in another mode than was drawn."""
        self._modes[position] = mode, mode

    def seen(self, position: int) -> float:
        """No log has seen a drawn life."""
        return math.nan

    def swap_time(self, position: int, failed: bool) -> float:
        """Draw the time of a swap."""
        return self._failure_swaps[self._modes[position][1]](position) if failed else self._planned_swap(position)

    def detects(self, position: int, age: float) -> bool:
        """Draw whether an inspection sees the defect."""
        return self._is_detected(position)

    def obsolete(self) -> Floats:
        """Draw the time from which each position is obsolete."""
        if self._part.spec.obsolete is None:
            return np.full(len(self._part.positions), math.inf)
        return np.asarray(self._part.spec.obsolete.inverse_survival(self._streams.once("obsolete")), dtype=float)

    def install(self, base: InstalledBase, steady_age: Callable[[], Floats]) -> None:
        """Put in the first parts. Each draws its life given that it has lasted to its age."""
        part = self._part
        if part.truth is None:
            return
        ages = self._steady_ages(steady_age()) if part.ages is None else part.ages
        last_work = np.zeros((len(ages), 2))
        passed: list[tuple[float, ...]] = [()] * len(ages)
        for index, record in part.ongoing.items():
            passed[index] = part.logged.passed[record]
        if part.ongoing and not self.truth.restoration.renews:
            last_work[list(part.ongoing)] = last_works(part, self.truth)[list(part.ongoing.values())]
        behind = last_work[:, 0] - last_work[:, 1]  # of the virtual age
        ends = self._first_lives(np.nan_to_num(ages) - behind, passed)
        defects = ends.defect
        failures = np.maximum(ends.failure + behind, ages)
        if self._life_left != 1:
            defects = np.where(defects > ages, ages + self._life_left * (defects - ages), defects)
            failures = np.where(failures > ages, ages + self._life_left * (failures - ages), failures)
        table = zip(ages.tolist(), defects.tolist(), failures.tolist(), passed, last_work.tolist(), strict=True)
        for index, (position, row) in enumerate(zip(base.positions, table, strict=True)):
            if not math.isnan(row[0]):
                self.set_modes(index, ends, index)
                position.install(*row)
                position.start()

    def outcomes(self, base: InstalledBase, ended: int) -> Floats:
        """Every life rests on a draw."""
        lives = ended + np.count_nonzero(base.ages() > 0)
        return np.array([lives, lives, 0], dtype=float)

    def _steady_ages(self, replacement_ages: Floats) -> Floats:
        chances = self._streams.once("age")
        ages = np.zeros(len(chances))
        for life, rows in sharing_a_life(self.truth, self._part.traits):
            for age in np.unique(replacement_ages[rows]).tolist():
                own = rows[replacement_ages[rows] == age]
                ages[own] = steady_ages(life, age, chances[own])
        return ages

    def _first_lives(self, virtual_ages: Floats, passed: Sequence[tuple[float, ...]]) -> Ends:
        stages = ("life", "delay") if any(map(has_defects, self.truth.lives)) else ("life",)
        chances = [[self._streams.once(f"first {stage}{name}") for stage in stages] for name in self._names]

        def of_one_mode(life: Distribution, mode: int, rows: NDArray[np.int64]) -> tuple[Floats, Floats]:
            first, second = chances[mode][0][rows], chances[mode][-1][rows]
            checks = [passed[row] for row in rows.tolist()]
            return first_lives(life, virtual_ages[rows], first, second, checks, self._part.spec.detection)

        return first_to_come(self.truth, self._part.traits, of_one_mode)


def stream_names(part: PartModel) -> list[str]:
    """What each mode adds to the names of its streams, so that another mode leaves its draws alone."""
    return [f" of {mode.name}" for mode in part.modes] or [""]


def last_works(part: PartModel, truth: LifeModel) -> Floats:
    """For each logged life (rows), the age and the virtual age with which it began."""
    return np.column_stack([part.logged.service_ages(part.restoration), part.logged.virtual_ages(truth.restoration)])


def _mode_draws(
    truth: LifeModel, part: PartModel, mode: int, streams: Streams, strain: Strain, purposes: tuple[str, str]
) -> _NextLife:
    lives = [modes_of(life)[mode] for life in truth.lives]
    if len(lives) > 1 or part.traits.covariates or not truth.restoration.renews:
        return _draws_one_by_one(
            lives,
            part.traits.group.tolist(),
            truth.ratios.factors(part.traits.values).tolist(),
            streams,
            strain,
            purposes,
        )
    # Where every life is drawn from one distribution, that is done for many at once.
    life = lives[0]
    if not isinstance(life, TwoStage):
        failure = strain.applied("life", streams.durations(purposes[0], life))
        return lambda position, _: (math.inf, failure(position))
    defect = strain.applied("life", streams.durations(purposes[0], life.defect))
    delay = strain.applied("life", streams.durations(purposes[1], life.delay))

    def two_stages(position: int, _: float) -> tuple[float, float]:
        age = defect(position)
        return age, age + delay(position)

    return two_stages


def _draws_one_by_one(
    lives: Sequence[Distribution],
    groups: Sequence[int],
    factors: Sequence[float],
    streams: Streams,
    strain: Strain,
    purposes: tuple[str, str],
) -> _NextLife:
    """Each life is given an exponential dose of hazard, and lasts from its virtual age until it has run that up."""
    doses = streams.values(purposes[0], lambda chances: -np.log(chances))
    chances = streams.values(purposes[1])
    stretch = strain.applied("life", lambda position=0: 1.0)

    def draw(position: int, virtual_age: float) -> tuple[float, float]:
        life = lives[groups[position]]
        first_stage = life.defect if isinstance(life, TwoStage) else life
        times = stretch(position)
        start = virtual_age / times
        hazard = (first_stage.cumulative_hazard(start) if start else 0) + doses(position) / factors[position]
        lasts = times * max(float(first_stage.age_at_hazard(hazard)) - start, 0)
        if not isinstance(life, TwoStage):
            return math.inf, lasts
        return lasts, lasts + times * float(life.delay.inverse_survival(chances(position)))

    return draw


def plausible_truth(part: PartModel, streams: Streams) -> LifeModel:
    """The truth; or if that was fitted, a refit with random weights (Rubin's Bayesian bootstrap)."""
    assert part.truth is not None
    if part.fitting is None:
        return part.truth
    lives = part.fitting.lives
    watched = (lives.time_to > lives.entry) & (lives.count > 0)
    counts = lives.count[watched]
    chances = streams.of(numbered_keys(len(counts))).once("bootstrap")
    weights = np.zeros(len(lives))
    many = counts > 1
    weights[watched] = -np.log(chances) * counts
    weights[np.flatnonzero(watched)[many]] = special.gammainccinv(counts[many], chances[many])
    structure = part.fitting.structure
    if part.restoration.failure == 1:
        structure = replace(structure, kijima=())
    with suppress(Declined):
        refit = replace(part.fitting, structure=structure, lives=replace(lives, count=weights)).fit(least_failures=1)
        same_stages = list(map(has_defects, refit.best.lives)) == list(map(has_defects, part.truth.lives))
        if same_stages and (refit.shared.restoration.failure == 1) == (part.restoration.failure == 1):
            return refit.best
    return part.truth
