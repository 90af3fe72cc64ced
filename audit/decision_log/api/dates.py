"""Parses the dates that the decision log's filters take: ISO 8601 and RFC 2822.

The standard library's parsers accept too little of the first, and guess at too much of the second.
"""

import re
from datetime import UTC, date, datetime, time, timedelta

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
ZONE_HOURS = {"z": 0, "ut": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6}
ZONE_HOURS |= {"mdt": -6, "mst": -7, "pdt": -7, "pst": -8}

# A blank stands for `+`, which is what an unescaped one becomes in a query string.
_ISO = re.compile(
    r"""(?P<day>\d{4}-\d\d-\d\d | \d{8} | \d{4}-W\d\d-\d | \d{4}-\d{3})
    (?:[T ](?P<hour>\d\d)
        (?:(?P<colon>:?)(?P<minute>\d\d) (?:(?P=colon)(?P<second>\d\d) (?:\.(?P<fraction>\d{1,9}))?)?)?
        (?P<zone>Z | [-+ ]\d\d(?::?\d\d)?)?
    )?""",
    re.ASCII | re.VERBOSE,
)
_YEAR_OR_MONTH = re.compile(r"(\d{4})(?:-(\d\d))?", re.ASCII)
_RFC_2822 = re.compile(
    r"""(?:(?P<weekday>[a-z]{3}),\ *)? (?P<day>\d\d?)\ +(?P<month>[a-z]{3})\ +(?P<year>\d{4}|\d\d)
    \ +(?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d))? (?:\ +(?P<zone>[a-z]+ | [-+ ]\d{4}))?""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)


def read_date(text: str) -> datetime:
    """Parse a date into UTC. Missing parts take their lowest value. Raises ValueError."""
    if found := _YEAR_OR_MONTH.fullmatch(text):
        return datetime(int(found[1]), int(found[2] or 1), 1, tzinfo=UTC)
    if found := _ISO.fullmatch(text):
        day, milliseconds = _iso_day(found["day"]), int((found["fraction"] or "").ljust(3, "0")[:3])
    elif found := _RFC_2822.fullmatch(text):
        day, milliseconds = _rfc_day(found), 0
    else:
        raise ValueError("Expected a date in ISO 8601 or RFC 2822.")
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    local, offset = datetime.combine(day, time(hour, minute, second, milliseconds * 1000), UTC), _offset(found["zone"])
    try:
        return local - offset
    except OverflowError:  # within a day of the calendar's end, where there are no records to tell the difference
        return local


def _iso_day(text: str) -> date:
    year, _, ordinal = text.partition("-")
    if not ordinal.isdecimal():
        return date.fromisoformat(text)
    day = date.fromordinal(date(int(year), 1, 1).toordinal() + int(ordinal) - 1)
    if day.year != int(year):
        raise ValueError(f"The year {year} has no day {ordinal}.")
    return day


def _rfc_day(found: re.Match[str]) -> date:
    year = int(found["year"])
    if len(found["year"]) == 2:
        year += 2000 if year < 50 else 1900
    day = date(year, MONTHS.index(found["month"].lower()) + 1, int(found["day"]))
    if found["weekday"] and found["weekday"].lower() != WEEKDAYS[day.weekday()]:
        raise ValueError(f"{day} is not a {found['weekday']}.")
    return day


def _offset(zone: str | None) -> timedelta:
    if zone is None or zone.lower() in ZONE_HOURS:
        return timedelta(hours=ZONE_HOURS[(zone or "z").lower()])
    digits = zone[1:].replace(":", "")
    if not digits.isdecimal() or int(digits[:2]) > 23 or int(digits[2:] or 0) > 59:
        raise ValueError(f"{zone} is not a time zone.")
    return timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)
