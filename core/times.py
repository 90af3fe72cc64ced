"""Reads and writes times, in the forms that clients may send."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LATEST_SECONDS = 32_503_680_000  # the year 3000
MILLISECONDS_ABOVE = 2e10
EXPECTED = f"Expected an ISO 8601 date and time, or Unix seconds from 0 to {LATEST_SECONDS}."

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?[0-5]\d)?)?", re.ASCII)
_NUMERIC = re.compile(r"\d{1,20}(\.\d+)?", re.ASCII)


def read_time(value: object) -> datetime:
    """Parse an event's time into UTC, cut to microseconds. Raises ValueError with a message for the sender."""
    if isinstance(value, str) and _ISO.fullmatch(value):
        return read_iso_time(value)
    if type(value) is int:
        seconds = Decimal(value)
    elif isinstance(value, float) or (isinstance(value, str) and _NUMERIC.fullmatch(value)):
        seconds = Decimal(str(value))
        if seconds > MILLISECONDS_ABOVE:
            seconds /= 1000
    else:
        raise ValueError(EXPECTED)
    if not 0 <= seconds <= LATEST_SECONDS:
        raise ValueError(EXPECTED)
    return EPOCH + timedelta(microseconds=int(seconds * 1_000_000))


def read_iso_time(text: str) -> datetime:
    """Parse an ISO 8601 time into UTC. A time with no zone is taken as UTC, and a date alone means its midnight."""
    try:
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise ValueError("Expected a real date and time in ISO 8601, such as 2026-03-01T12:00:00Z.") from None


def write_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
