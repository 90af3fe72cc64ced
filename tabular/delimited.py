"""Reads CSV, TSV and other delimited text."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from tabular import limits
from tabular.cells import Record
from tabular.errors import TableError, too_large
from tabular.text import DecodedText

PREFERRED = ",;\t"
# Stands for the delimiter of a file with one column, whose commas are part of its values.
UNSPLIT = "\x1f"
SEP_LINE = re.compile(r'(?P<quote>"?)sep=(?P<delimiter>[^"\r\n\0])(?P=quote)[,; \t]*[\r\n]*', re.IGNORECASE)
UP_TO_CLOSING_QUOTE = re.compile(r'(?:[^"]++|"")*+')


@dataclass(frozen=True)
class Delimited:
    text: DecodedText
    delimiter: str

    def peek(self) -> Iterator[Record]:
        return self.records()

    def records(self) -> Iterator[Record]:
        lines = self.text.lines()
        for number, line in enumerate(lines, 1):
            if number == 1 and SEP_LINE.fullmatch(line):
                continue
            raw = self._unquote(number, line, lines) if '"' in line else line.split(self.delimiter)
            if len(raw) > limits.MAX_COLUMNS and any(map(str.strip, raw[limits.MAX_COLUMNS :])):
                raise too_large(number, "its width", limits.MAX_COLUMNS, "columns")
            if len(line) > limits.MAX_CELL_CHARACTERS and max(map(len, raw)) > limits.MAX_CELL_CHARACTERS:
                raise too_large(number, "a cell", limits.MAX_CELL_CHARACTERS)
            cells = list(map(str.strip, raw[: limits.MAX_COLUMNS]))
            if any(cells):
                yield number, cells

    def _unquote(self, number: int, line: str, more: Iterator[str]) -> list[str]:
        try:
            return next(csv.reader((line,), delimiter=self.delimiter, skipinitialspace=True, strict=True))
        except (csv.Error, ValueError):
            # Strict, the csv module refuses a space after a quote; lenient, it lets an open quote swallow rows.
            return [cell for cell, _ in _scan(number, line, more, self.delimiter)]


def declared_delimiter(text: DecodedText) -> str | None:
    """Return the delimiter that a first line `sep=X` names, if there is one."""
    found = SEP_LINE.fullmatch(next(text.lines(), ""))
    return found["delimiter"] if found else None


def earliest_delimiter(text: DecodedText) -> str:
    """Return the most preferred delimiter outside quotes in the earliest record that has any."""
    lines = text.lines()
    for number, line in enumerate(lines, 1):
        if line.strip():
            seen = {delimiter for _, delimiter in _scan(number, line, lines, PREFERRED)}
            if found := next((delimiter for delimiter in PREFERRED if delimiter in seen), None):
                return found
    return PREFERRED[0]


def _scan(number: int, line: str, more: Iterator[str], delimiters: str) -> Iterator[tuple[str, str]]:
    """Yield each cell of one record with the delimiter after it. A quoted cell may take further lines from `more`."""
    bare = re.compile(f"[^{re.escape(delimiters)}]*")
    opening = re.compile(f'[^\\S{re.escape(delimiters)}]*"')
    position = size = 0
    while True:
        start, parts = position, list[str]()
        if quote := opening.match(line, position):
            parts, line, position = _quoted(number, line, quote.end(), more)
        rest = _prefix(bare, line, position)
        position += len(rest)
        if parts and not rest.strip():
            cell = "".join(parts).replace('""', '"')
        elif len(parts) > 1:
            raise _unclosed(number)
        else:
            cell = line[start:position]
        size += len(cell) + 1
        if size > limits.MAX_ROW_CHARACTERS:
            raise too_large(number, "its length", limits.MAX_ROW_CHARACTERS)
        yield cell, line[position : position + 1]
        if position == len(line):
            return
        position += 1


def _quoted(number: int, line: str, position: int, more: Iterator[str]) -> tuple[list[str], str, int]:
    """Read a quoted cell. Return its text on each line, the line on which it closes, and the position after that."""
    parts, size = [], 0
    while True:
        part = _prefix(UP_TO_CLOSING_QUOTE, line, position)
        parts.append(part)
        size += len(part)
        if size > limits.MAX_CELL_CHARACTERS:
            raise too_large(number, "a cell (or a quote that is never closed)", limits.MAX_CELL_CHARACTERS)
        if position + len(part) < len(line):
            return parts, line, position + len(part) + 1
        if (following := next(more, None)) is None:
            raise _unclosed(number)
        line, position = following, 0


def _prefix(pattern: re.Pattern[str], line: str, position: int) -> str:
    found = pattern.match(line, position)
    return found[0] if found else ""


def _unclosed(number: int) -> TableError:
    return TableError(
        f"Row {number} opens a quote that is never closed, so it would swallow the rows below. "
        'Close the quote, or write a quote inside a quoted cell as "".'
    )
