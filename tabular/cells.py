"""What delimited text and worksheets have in common: numbered records of trimmed text."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Protocol

from tabular.errors import BadRowError

Record = tuple[int, list[str]]

UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


class StoredNumber(str):
    """The digits of a cell that a workbook holds as a number, so its decimal mark is known to be a point."""

    __slots__ = ()


class Grid(Protocol):
    @property
    def delimiter(self) -> str | None:
        """The character between cells. None for a worksheet, whose rows end at their last filled cell."""

    def peek(self) -> Iterator[Record]:
        """Yield the same as `records`, for a caller that will stop early."""

    def records(self) -> Iterator[Record]:
        """Yield the records that have a filled cell."""


def check_storable(text: str) -> None:
    if ("\0" in text or not text.isascii()) and (found := UNSTORABLE.search(text)):
        what = "a NUL character" if found[0] == "\0" else "half of a surrogate pair"
        raise BadRowError(f"The row holds {what}, which cannot be stored.")


def composed(text: str) -> str:
    """Return the text with accents joined to their letters; macOS saves them apart."""
    return str(text) if text.isascii() else unicodedata.normalize("NFC", text)


def folded(name: str) -> str:
    """Return a column name in the form in which names are compared: trimmed, and with its case folded."""
    return composed(name).strip().casefold()


def extent(cells: list[str]) -> int:
    """Return the number of cells up to the last filled one."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)
