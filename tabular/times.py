"""Reads the time column in the usual formats. The order of day and month is decided from the whole column."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

from dateutil import parser

from tabular.errors import BadRowError, TableError, shown
from tabular.options import ReadOptions

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
MILLISECONDS_ABOVE = 20_000_000_000
LAST_SECOND = 32_503_680_000
# As Unix seconds, both of these fall on the first day of 1970.
SPREADSHEET_DAYS = (20_000, 80_000)
YEARS = (1900, 2100)
LONGEST = 80

ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:?[0-5]\d)?)?", re.ASCII)
NUMBER = re.compile(r"\d{1,20}(?:[.,]\d+)?(?:[eE]\+?\d\d?)?", re.ASCII)
COMPACT = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))(?:T?(\d{4}(?:\d\d)?(?:Z|[-+]\d{4})?))?", re.ASCII
)
CLOCK = re.compile(
    r"""
    (?:T|,?\ (?:at\ )?) (?P<hour>\d\d?) : (?P<minute>\d\d) (?: :(?P<second>\d\d) (?:[.,](?P<fraction>\d+))? )?
    (?:\ ?(?P<half>[ap])\.?m\.?)?
    (?:\ ?(?:Z|UTC|GMT))?
    (?:\ ?(?P<sign>[-+]) (?P<hours>\d\d?) (?: :?(?P<minutes>[0-5]\d))? (?:\ UTC|\ \([\w\ ]+\))? )?
    (?=$|\ )
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?", re.ASCII)
WORD = re.compile(r"[^\W\d_]+")
VOCABULARY = parser.parserinfo()
# Two defaults that share nothing: a date that comes out the same with both has taken nothing from either.
DEFAULTS = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2004, 3, 3, tzinfo=UTC))


class TimeColumn:
    """Works out how a column writes its times, and reads them.

    Give it every filled cell with `observe`. Then `settle` it and `read` the cells.
    """

    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name = name
        self._order = options.date_order
        self._numbers = options.time_numbers
        # A cell that is a date in only this order, and one that is a different date in each.
        self._proofs: dict[str, str] = {}
        self._doubt: str | None = None
        self._first_number: str | None = None
        self._lowest, self._highest = Decimal("Infinity"), Decimal(0)
        self._all_compact = True
        # The first and last parts of dates such as 26/03/14, either of which could be the year.
        self._short_date: str | None = None
        self._firsts: set[str] = set()
        self._lasts: set[str] = set()

    def observe(self, number: int, cell: str) -> None:
        if len(cell) > LONGEST or ISO.fullmatch(cell):
            return
        example = f"{shown(cell)} in row {number}"
        if NUMBER.fullmatch(cell):
            value = Decimal(cell.replace(",", "."))
            self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
            self._all_compact = self._all_compact and bool(COMPACT.fullmatch(cell))
            self._first_number = self._first_number or example
            return
        day = _split(cell)[0]
        if (short := NUMERIC_DATE.fullmatch(day)) and len(short[1]) == len(short[4]) == 2:
            self._short_date = self._short_date or example
            self._firsts.add(short[1])
            self._lasts.add(short[4])
        readings = {order: found for order in ("dmy", "mdy") if (found := _date(day, order))}
        if len(readings) == 1:
            self._proofs.setdefault(next(iter(readings)), example)
        elif len(set(readings.values())) > 1:
            self._doubt = self._doubt or example

    def settle(self) -> None:
        if self._numbers is None and self._first_number:
            for (low, high), meaning in ((SPREADSHEET_DAYS, "a spreadsheet's count of days"), (YEARS, "a year")):
                if low <= self._lowest and self._highest <= high:
                    raise TableError(
                        f"Column {shown(self._name)} has {self._first_number}, which could be Unix seconds or "
                        f"{meaning}. Write full dates, or give --time-numbers unix or --time-numbers spreadsheet.",
                        "time_numbers",
                    )
        if self._order is None:
            # Days vary more than years do.
            if len(self._lasts) > len(self._firsts):
                raise self._ambiguous(f"{self._short_date}, which may start with the year", "dmy, mdy or ymd")
            if len(self._proofs) > 1:
                raise self._ambiguous(f"both {self._proofs['dmy']} (day first) and {self._proofs['mdy']} (month first)")
            if self._doubt and not self._proofs:
                raise self._ambiguous(f"{self._doubt}, and no date that tells the day from the month")
            self._order = next(iter(self._proofs), None)

    def _ambiguous(self, cause: str, orders: str = "dmy or mdy") -> TableError:
        return TableError(f"Column {shown(self._name)} has {cause}. Give --date-order {orders}.", "date_order")

    @property
    def respells_numbers(self) -> bool:
        """Whether the column's numbers are dates, such as 20260301 or a spreadsheet's days, and not Unix times."""
        return self._first_number is not None and (
            self._numbers == "spreadsheet" if self._numbers else self._all_compact
        )

    def read(self, cell: str) -> tuple[datetime, str | None]:
        """Return the cell's time in UTC, and its ISO 8601 spelling if the cell is not in a form that the API takes."""
        if not cell:
            raise BadRowError(f"The time column {shown(self._name)} is empty.")
        if len(cell) <= LONGEST:
            with suppress(ValueError, OverflowError):
                moment, spelling = self._read(cell)
                return moment.astimezone(UTC), spelling
        raise BadRowError(f"{shown(cell)} in column {shown(self._name)} is not a date or time that can be read.")

    def _read(self, cell: str) -> tuple[datetime, str | None]:
        if ISO.fullmatch(cell):
            return _aware(datetime.fromisoformat(cell)), None
        if NUMBER.fullmatch(cell) and (self._numbers or not self._all_compact):
            return self._count(Decimal(cell.replace(",", ".")))
        if compact := COMPACT.fullmatch(cell):
            return _spelt(date.fromisoformat(compact[1]), time.fromisoformat(compact[2]) if compact[2] else None)
        day, clock = _split(cell)
        if found := _date(day, self._order or "dmy"):
            return _spelt(found, _time(clock) if clock else None)
        raise ValueError(cell)

    def _count(self, value: Decimal) -> tuple[datetime, str | None]:
        if self._numbers == "spreadsheet":
            moment = SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86_400))
            return _spelt(moment.date(), moment.time() if value % 1 else None)
        seconds = value / 1000 if value > MILLISECONDS_ABOVE else value
        if seconds > LAST_SECOND:
            raise OverflowError(value)
        return UNIX_EPOCH + timedelta(microseconds=int(seconds * 1_000_000)), None


def _aware(moment: datetime) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _spelt(day: date, clock: time | None) -> tuple[datetime, str]:
    moment = _aware(datetime.combine(day, clock or time.min))
    return moment, day.isoformat() if clock is None else moment.isoformat().replace("+00:00", "Z")


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    """Return the cell without its time of day, and that time."""
    cell = " ".join(cell.split())
    clock = CLOCK.search(cell)
    return (cell[: clock.start()] + cell[clock.end() :] if clock else cell), clock


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError(clock[0])
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    zone = timezone(-offset if clock["sign"] == "-" else offset)
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


@lru_cache(maxsize=4096)
def _date(text: str, order: str) -> date | None:
    found = NUMERIC_DATE.fullmatch(text)
    if not found:
        return _named_date(text, year_first=order == "ymd")
    parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 69 else 2000
    try:
        return date(year, int(parts["m"]), int(parts["d"])) if len(parts["y"]) > 1 else None
    except ValueError:
        return None


def _named_date(text: str, *, year_first: bool) -> date | None:
    """Parse a whole date whose month is a word. Return None if it has any other word, such as a zone's name."""
    words = [word for word in WORD.findall(text) if not VOCABULARY.jump(word) and VOCABULARY.weekday(word) is None]
    if len(words) != 1 or not VOCABULARY.month(words[0]) or ":" in text:
        return None
    try:
        first, second = (parser.parse(text, default=default, yearfirst=year_first).date() for default in DEFAULTS)
    except (ValueError, OverflowError):
        return None
    return first if first == second else None
