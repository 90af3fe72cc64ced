"""Defines how far back a chart looks, and the buckets that it is cut into."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import TextChoices

from core.errors import Rejected
from core.times import EPOCH

UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))


class Aggregation(TextChoices):
    HOUR = "1h", "Last hour"
    SIX_HOURS = "6h", "Last 6 hours"
    TWELVE_HOURS = "12h", "Last 12 hours"
    DAY = "24h", "Last 24 hours"
    MONTH = "30d", "Last 30 days"


class Bucket(NamedTuple):
    name: str
    since: datetime
    until: datetime


class Period(NamedTuple):
    length: timedelta
    step: timedelta
    name_format: str

    def buckets(self, now: datetime) -> list[Bucket]:
        """Return the buckets, oldest first and aligned to the epoch. The first is cut to start with the period."""
        since = now - self.length
        first = since - (since - EPOCH) % self.step
        starts = (first + n * self.step for n in range(self.length // self.step + 1))
        return [Bucket(start.strftime(self.name_format), max(start, since), start + self.step) for start in starts]


_PERIODS: dict[str, Period] = {
    Aggregation.HOUR: Period(timedelta(hours=1), timedelta(minutes=5), "%H:%M"),
    Aggregation.SIX_HOURS: Period(timedelta(hours=6), timedelta(minutes=30), "%m-%d %H:%M"),
    Aggregation.TWELVE_HOURS: Period(timedelta(hours=12), timedelta(hours=1), "%m-%d %H:%M"),
    Aggregation.DAY: Period(timedelta(hours=24), timedelta(hours=2), "%m-%d %H:%M"),
    Aggregation.MONTH: Period(timedelta(days=30), timedelta(days=1), "%Y-%m-%d"),
}


def period_of(aggregation: str) -> Period:
    if aggregation not in _PERIODS:
        raise Rejected(f"The aggregation must be one of {', '.join(Aggregation.values)}.")
    return _PERIODS[aggregation]


def duration_in_words(seconds: int) -> str:
    """Return the duration in the largest unit that measures it exactly, such as "90 minutes"."""
    unit, size = next((unit, size) for unit, size in UNITS if seconds % size == 0)
    return f"{seconds // size:,} {unit}{'' if seconds == size else 's'}"
