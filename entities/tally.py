"""Sums that the log has no rows for: why assets were down, how long work took, and how busy the crews were."""

from collections import defaultdict
from enum import IntEnum, auto
from typing import TypeAlias


class Measure(IntEnum):
    """What is added up. All are times, but for the counts of jobs and the age."""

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


CAUSES = {each.name.lower(): each for each in Measure if each <= Measure.OTHER}
NO_PART = -1

Tally: TypeAlias = defaultdict[tuple[Measure, int], float]  # by measure, and the number of the part type or crew
