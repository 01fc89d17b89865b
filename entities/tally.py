"""Sums that the log has no rows for: why assets were down, how long work took, and how busy the crews were."""

from enum import IntEnum, auto
from typing import TypeAlias


class Measure(IntEnum):
    """What is added up. All are times, but for the counts of jobs and stays, and the age."""

    # By part type: the asset time that it held down, for each cause
    WORK = 0
    TRAVEL = auto()
    SPARE = auto()
    CREW = auto()
    WINDOW = auto()
    OTHER = auto()
    # By part type, of the jobs that have ended
    REPAIRS = auto()
    REPAIR_TIME = auto()
    OUT_OF_SERVICE = auto()  # from each failure until its repair ended
    PLANNED_JOBS = auto()
    PLANNED_TIME = auto()
    AGE = auto()  # the change in the total age of its running parts
    # By crew
    ON_DUTY = auto()
    AT_WORK = auto()
    OVERTIME = auto()  # at work beyond those on duty
    IDLE_STAYS = auto()  # call-outs that ended with no job taken


CAUSES = {each.name.lower(): each for each in Measure if each <= Measure.OTHER}
NO_PART = -1

Sums: TypeAlias = list[float]  # by measure


class Tally(dict[int, Sums]):
    """By the number of a part type or crew. Each may keep its own sums at hand, as they are never replaced."""

    def __missing__(self, owner: int) -> Sums:
        return self.setdefault(owner, [0.0] * len(Measure))

    def take(self) -> "Tally":
        """The sums since they were last taken."""
        taken = Tally({owner: sums.copy() for owner, sums in self.items() if any(sums)})
        for owner in taken:
            self[owner][:] = [0.0] * len(Measure)
        return taken
