"""The periods in which failures are counted, and how long they are kept."""

from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone

PERIOD_MINUTES = 10
KEPT_DAYS = 7


def period_of(moment: datetime) -> datetime:
    """Return the start of the period that the moment is in."""
    return moment.replace(minute=moment.minute - moment.minute % PERIOD_MINUTES, second=0, microsecond=0)


def kept_days() -> int:
    """Return for how long refused events and errors are kept. The operator's retention period can shorten that."""
    return min(KEPT_DAYS, int(settings.RETENTION_DAYS) or KEPT_DAYS)


def kept_since() -> datetime:
    return timezone.now() - timedelta(days=kept_days())
