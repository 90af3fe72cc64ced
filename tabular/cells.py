"""What delimited text and worksheets have in common: numbered records of trimmed text."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Protocol

from tabular.errors import BadRowError

Record = tuple[int, list[str]]

UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


class StoredNumber(str):
    """The digits of a cell that a workbook holds as a number, so that its point is beyond doubt."""

    __slots__ = ()


class Grid(Protocol):
    @property
    def delimiter(self) -> str | None:
        """None for a worksheet, whose rows simply end at their last filled cell."""

    def peek(self) -> Iterator[Record]:
        """The same as `records`, for a caller that will stop early."""

    def records(self) -> Iterator[Record]:
        """The records that have a filled cell."""


def check_storable(text: str) -> None:
    if ("\0" in text or not text.isascii()) and (found := UNSTORABLE.search(text)):
        what = "a NUL character" if found[0] == "\0" else "half of a surrogate pair"
        raise BadRowError(f"The row holds {what}, which cannot be stored.")


def composed(text: str) -> str:
    """The text with accents joined to their letters; macOS saves them apart."""
    return str(text) if text.isascii() else unicodedata.normalize("NFC", text)


def folded(name: str) -> str:
    """A column name in the form in which names are compared."""
    return composed(name).strip().casefold()


def extent(cells: list[str]) -> int:
    """The number of cells up to the last filled one."""
    return next((index for index in range(len(cells), 0, -1) if cells[index - 1]), 0)
