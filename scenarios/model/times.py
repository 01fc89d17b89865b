"""A scenario's dates, weeks and seasons as times from 0."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from twin.entities.turns import multiple
from twin.scenarios import schema
from twin.scenarios.dates import instant, unit_length
from twin.scenarios.loading import Scenario

_MOST_DAYS = 400_000


@dataclass(frozen=True)
class Times:
    """It turns a scenario's dates into time units from 0. Each method's `key` is the one that an error names."""

    scenario: Scenario
    start: float | dt.date | None  # the date of time 0
    horizon: float

    def of(self, key: str, moment: float | dt.date, end_of_day: bool = False) -> float:
        """Return the time of a date, or a number as it is. With `end_of_day`, a plain date means that day's end."""
        if not isinstance(moment, dt.date):
            return moment
        try:
            return (instant(moment, end_of_day) - self._origin(key)) / self._unit(key)
        except OverflowError as error:
            raise self.scenario.error(key, str(error)) from None

    def stretches(self, key: str, listed: Sequence[Sequence[float | dt.date]]) -> list[tuple[float, float]]:
        """Turn [from, to] pairs into times. A plain date as `to` includes that day."""
        stretches = [(self.of(key, first), self.of(key, last, end_of_day=True)) for first, last in listed]
        for index, (first, last) in enumerate(stretches):
            if last <= first:
                raise self.scenario.error(f"{key}[{index}]", "must end after it starts; write [from, to]")
        return stretches

    def weekly(self, key: str, week: schema.Week) -> list[tuple[float, float]]:
        """List the stretches of a weekly pattern. Hours past midnight belong to the day on which they start."""
        first, last = week.hours or (0, 24)
        if last <= first:
            last += 24
        opens = dt.timedelta(hours=first)
        closes = dt.timedelta(hours=last)
        days = (day for day in self.days(key) if week.weekdays is None or day.weekday() in week.weekdays)
        return [(self.rounded(key, day + opens), self.rounded(key, day + closes)) for day in days]

    def yearly(self, key: str, seasons: Sequence[schema.Season]) -> Iterator[tuple[float, float]]:
        """Yield a stretch for each day that lies in one of the seasons."""
        if not seasons:
            return
        for day in self.days(key):
            if any(_in_season(day, season) for season in seasons):
                yield self.rounded(key, day), self.rounded(key, day + dt.timedelta(days=1))

    def rounded(self, key: str, moment: dt.datetime) -> float:
        """The time of a moment, rounded so that calendars meet where they should."""
        return multiple(1, self.of(key, moment))

    def days(self, key: str) -> Iterator[dt.datetime]:
        """Each day's midnight until well past the horizon, as forecasts look beyond it."""
        midnight = self._origin(key).replace(hour=0, minute=0, second=0, microsecond=0)
        span = self.horizon + (self.scenario.spec.period or 0)
        count = 2 * span * (self._unit(key) / dt.timedelta(days=1)) + 800
        if count > _MOST_DAYS:
            raise self.scenario.error(key, "the horizon is too long for a calendar; check time_unit")
        return (midnight + dt.timedelta(days=number) for number in range(-1, int(count)))

    def _origin(self, key: str) -> dt.datetime:
        if not isinstance(self.start, dt.date):
            raise self.scenario.error(key, "dates need the date of time 0; add it, such as start = 2027-01-01")
        return instant(self.start)

    def _unit(self, key: str) -> dt.timedelta:
        try:
            return unit_length(self.scenario.spec.time_unit)
        except ValueError as error:
            raise self.scenario.error(key, str(error)) from None


def _in_season(day: dt.datetime, season: schema.Season) -> bool:
    first, last = season
    today = day.month, day.day
    if first <= last:
        return first <= today <= last
    return today >= first or today <= last  # it runs over the new year
