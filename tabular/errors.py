from collections.abc import Iterable

SHOWN_CHARACTERS = 60
SHOWN_NAMES = 20


class TableError(Exception):
    """The file as a whole is unreadable or ambiguous. `option` is the ReadOptions field that settles it, if any."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class BadRowError(Exception):
    """One row cannot be read. Callers see it as a BadRow."""


def shown(value: str) -> str:
    """Return the value quoted for a message: short, and with unprintable characters escaped."""
    return repr(value if len(value) <= SHOWN_CHARACTERS else value[:SHOWN_CHARACTERS] + "...")


def listed(names: Iterable[str]) -> str:
    """Return the first few names, quoted for a message."""
    quoted = [shown(name) for name in names if name]
    return ", ".join(quoted[:SHOWN_NAMES]) + (", ..." if len(quoted) > SHOWN_NAMES else "")


def too_large(number: int, what: str, limit: int, unit: str = "characters") -> TableError:
    return TableError(f"Row {number}: {what} is over the limit of {limit:,} {unit}.")
