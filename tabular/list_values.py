"""Reads a file as the values of a list."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from tabular import limits
from tabular.cells import check_storable, composed
from tabular.delimited import SEP_LINE
from tabular.errors import BadRowError, TableError, listed, shown, too_large
from tabular.file_formats import open_source
from tabular.json_records import Documents, as_text, locate
from tabular.options import DETECT, ReadOptions
from tabular.rows import BadRow
from tabular.table import Table, several_sheets, table_with
from tabular.text import DecodedText
from tabular.workbook import Sheet

# How a spreadsheet saves a single column's value that holds a comma or a quote.
QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
# A comment, or the fence around text copied from a Markdown page.
NOT_A_VALUE = ("#", "```")

# Each with its row's number.
Values = Iterator[tuple[int, str]]


def read_values(
    file: IO[bytes],
    *,
    column: str | None = None,
    options: ReadOptions = DETECT,
    max_length: int = limits.MAX_CELL_CHARACTERS,
) -> Iterator[str]:
    """Return the file's trimmed values, with repeats and without blanks. Any TableError is raised by this call."""
    read = _reader(file, column, options)
    for number, value in read():
        if len(composed(value)) > max_length:
            raise too_large(number, "the value", max_length)
    return (composed(value) for _, value in read() if value)


def _reader(file: IO[bytes], column: str | None, options: ReadOptions) -> Callable[[], Values]:
    source = open_source(file, options)
    if isinstance(source, Documents):
        return partial(_documents, source, column)
    if column:
        return partial(_column, table_with(source, [column], options), column)
    if options.header_row or options.delimiter:
        raise TableError("--header-row and --delimiter describe a table. Name its column with --column.")
    if isinstance(source, DecodedText):
        return partial(_lines, source)
    sheets = source.sheets(options.sheet)
    if len(sheets) > 1:
        raise several_sheets(sheets)
    return lambda: (value for sheet in sheets for value in _single_column(sheet))


def _unreadable(number: int, error: BadRowError | str) -> TableError:
    """Return the error that refuses the whole file for one bad row. A list that lacks a value would match wrongly."""
    return TableError(f"Row {number}: {error}")


def _checked(number: int, value: str) -> str:
    try:
        check_storable(value)
    except BadRowError as error:
        raise _unreadable(number, error) from None
    return value


def _lines(text: DecodedText) -> Values:
    for number, line in enumerate(text.lines(), 1):
        value = line.strip()
        if not value.startswith(NOT_A_VALUE) and not (number == 1 and SEP_LINE.fullmatch(line)):
            if value.startswith('"') and (quoted := QUOTED.fullmatch(value)):
                value = quoted[1].replace('""', '"').strip()
            yield number, _checked(number, value)


def _single_column(sheet: Sheet) -> Values:
    position = None
    for number, cells in sheet.records():
        if next(filter(None, cells)).startswith("#"):
            continue
        position = position or len(cells)
        if len(cells) != position or any(cells[:-1]):
            raise _unreadable(number, "The sheet has several columns. Name one with --column.")
        yield number, _checked(number, cells[-1])


def _column(table: Table, column: str) -> Values:
    position = table.position(column)
    for number, cells in table.records():
        try:
            yield number, table.fitted(cells)[position]
        except BadRowError as error:
            if not cells[0].startswith(NOT_A_VALUE):
                raise _unreadable(number, error) from None


def _documents(documents: Documents, column: str | None) -> Values:
    first: dict[str, Any] | None = None
    found = False
    for record in documents.objects() if column else documents.records():
        if isinstance(record, BadRow):
            raise _unreadable(record.number, record.error)
        number, value = record
        if column:
            first = first or value
            member = locate(value, column)
            found = found or member is not None
            value = member[0][member[1]] if member else None
        elif isinstance(value, dict):
            raise _unreadable(number, f"The row is an object. Name one of its keys with --column: {listed(value)}.")
        try:
            yield number, as_text(value, "value")
        except BadRowError as error:
            raise _unreadable(number, error) from None
    if column and first and not found:
        raise TableError(f"No row has the key {shown(column)}. The first has {listed(first)}.")
