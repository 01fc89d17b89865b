"""The planned work that a log shows: the ages at which it is done, and whether a model goes on with it."""

from collections.abc import Iterator

import numpy as np

from twin.entities.events import LIFE_ENDS, Event
from twin.policies.lives.restoration import RENEWAL, Restoration
from twin.policies.practice import Practice, Removals
from twin.scenarios import schema
from twin.scenarios.errors import FLATTERS
from twin.scenarios.logs.history import PartHistory
from twin.scenarios.roles import ONLY_PART
from twin.scenarios.values import choice

AS_LOGGED = "as-logged"
# A log is full of planned work if it has this many planned removals, and they are this share of all.
_LEAST_PLANNED = 5
_LEAST_SHARE = 0.15


def practice_of(history: PartHistory, restoration: Restoration = RENEWAL, with_defects: bool = True) -> Practice | None:
    """The ages at which working parts were taken out. Parts of unknown age count only if no other was taken out."""
    taken_out = (Event.REPLACED, Event.DEFECT) if with_defects else (Event.REPLACED,)
    lives = [life for life in history.logged() if life.age > life.entry]
    if not any(life.ended_by in taken_out for life in lives):
        return None
    if any(life.known and life.ended_by in taken_out for life in lives):
        lives = [life for life in lives if life.known]
    before = history.lives.service_ages(restoration)[[life.record for life in lives]]
    ages = before + np.array([life.age for life in lives])
    planned = np.array([life.ended_by in taken_out for life in lives], dtype=bool)
    ended = np.array([life.ended_by in LIFE_ENDS for life in lives], dtype=bool)
    removals = Removals()
    removals.add(before + np.array([life.entry for life in lives]), ages[ended], ages[planned], np.zeros(0))
    return removals.practice(ages[~ended], with_defects=False)


def _removals(history: PartHistory) -> list[Event]:
    """Why each of the log's lives ended, of those that did."""
    return [life.ended_by for life in history.logged() if life.ended_by is not None and life.ended_by in LIFE_ENDS]


def planned_share(history: PartHistory) -> float | None:
    """Of the log's removals, the share that were no failures."""
    ends = _removals(history)
    return 1 - ends.count(Event.FAILED) / len(ends) if ends else None


def as_logged(part: schema.Part) -> schema.Part:
    """The part's table, with the log's practice as its replacement policy."""
    replacement = part.replacement.model_copy(update={"policy": choice("replacement", AS_LOGGED, {})})
    return part.model_copy(update={"replacement": replacement})


def unstated_work(part: schema.Part, history: PartHistory | None) -> str | None:
    """In words, how much of the log is planned work, if that is much and the part's table has no policy for it."""
    if history is None or "replacement" in part.model_fields_set:
        return None
    ends = _removals(history)
    planned = ends.count(Event.REPLACED)
    if planned < max(_LEAST_PLANNED, _LEAST_SHARE * len(ends)):
        return None
    return f"{planned:,} of the log's {len(ends):,} removals were planned"


def notes_on_practice(
    key: str, part: schema.Part, history: PartHistory | None, practice: Practice | None
) -> Iterator[str]:
    """Where the model's planned work is not the log's, though nobody has asked for that."""
    if key == f"parts.{ONLY_PART}" and practice is not None and history and history.costs:
        yield (
            f"{key}: the log names no parts, so each planned job counts as making the whole asset new. That cannot "
            f"show what servicing prevents, and {FLATTERS} doing without it. Name the parts to compare plans."
        )
    if work := unstated_work(part, history):
        yield (
            f"{key}: {work}, but with no replacement policy it is simulated as run to failure, with no planned work. "
            f'To go on as in the log, add replacement = {{ policy = "{AS_LOGGED}" }}.'
        )
    elif part.replacement.policy.name == AS_LOGGED and practice is None:
        yield f"{key}: no log shows planned work on it, so under {AS_LOGGED} it runs to failure."
