"""Reads a file's rows as labels for stored transactions."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, takewhile
from typing import IO, Any

from tabular import limits
from tabular.cells import Grid, Record, check_storable, composed, extent, folded
from tabular.delimited import Delimited, declared_delimiter, earliest_delimiter
from tabular.errors import BadRowError, TableError, shown
from tabular.file_formats import check_size, open_source
from tabular.json_records import Documents, as_text
from tabular.options import DETECT, ReadOptions
from tabular.rows import BadRow, LabelRow
from tabular.table import candidates, find_table, several_sheets
from tabular.text import DecodedText, decode_upload
from tabular.workbook import Workbook

VERSION = re.compile(r"0*([1-9][0-9]{0,17})")
Rows = Iterator[LabelRow | BadRow]


def read_labels(file: IO[bytes], *, workbooks: bool, options: ReadOptions = DETECT) -> Rows:
    """Return the file's labels. Any TableError is raised by this call, before the first row.

    Without `workbooks` the file is read by the fixed rules of the API's upload. With it, the file may also be a
    workbook or JSON, and have a title above its header.
    """
    read = _reader(file, options) if workbooks else _upload_reader(file, options)
    deque(read(), maxlen=0)
    return read()


def _upload_reader(file: IO[bytes], options: ReadOptions) -> Callable[[], Rows]:
    check_size(file)
    text = decode_upload(file, options.encoding)
    text.refuse_nul()
    grid = _delimited(text, options)
    first = next(grid.peek(), None)
    return partial(_rows, grid, first if first and _is_header(first[1]) else None)


def _reader(file: IO[bytes], options: ReadOptions) -> Callable[[], Rows]:
    source = open_source(file, options)
    if isinstance(source, Documents):
        return partial(_document_rows, source)
    if isinstance(source, DecodedText):
        source.refuse_nul()
    grids = candidates(source, options)
    if table := find_table(grids, _is_header, options):
        return partial(_rows, table.grid, (table.header_number, table.names))
    if options.header_row:
        raise TableError(
            f"Row {options.header_row} does not have the columns transaction_id and label_name. Check --header-row.",
            "header_row",
        )
    if not isinstance(source, Workbook):
        return partial(_rows, _delimited(source, options), None)
    if len(grids) > 1:
        raise several_sheets(grids)
    return partial(_rows, grids[0], None) if grids else lambda: iter(())


def _delimited(text: DecodedText, options: ReadOptions) -> Delimited:
    return Delimited(text, options.delimiter or declared_delimiter(text) or earliest_delimiter(text))


def _key(name: str) -> str:
    return folded(name).replace(" ", "_").replace("-", "_")


def _is_header(cells: list[str]) -> bool:
    keys = set(map(_key, cells))
    return "transaction_id" in keys and not keys.isdisjoint({"label_name", "label"})


class _Header:
    def __init__(self, number: int, names: list[str]) -> None:
        keys = list(map(_key, names))
        label = "label_name" if "label_name" in keys else "label"
        for key in ("transaction_id", "event_version", label):
            if keys.count(key) > 1:
                raise TableError(f"The header (row {number}) has {keys.count(key)} columns named {key}.")
        self._width = len(keys)
        self._id, self._label = keys.index("transaction_id"), keys.index(label)
        self._version = keys.index("event_version") if "event_version" in keys else None

    def pick(self, cells: list[str]) -> tuple[str, str, str]:
        if extent(cells) > self._width:
            raise BadRowError(f"The row has {len(cells)} cells, but the header has {self._width}.")
        cells = cells + [""] * (self._width - len(cells))
        return cells[self._id], "" if self._version is None else cells[self._version], cells[self._label]


def _by_position(cells: list[str]) -> tuple[str, str, str]:
    if len(cells) not in {2, 3}:
        raise BadRowError(
            f"The row has {len(cells)} cell{'s' * (len(cells) > 1)}. "
            "Expected transaction_id,label_name or transaction_id,event_version,label_name."
        )
    return cells[0], cells[1] if len(cells) == 3 else "", cells[-1]


def _rows(grid: Grid, header: Record | None) -> Rows:
    pick, start = _by_position, 0
    if header:
        pick, start = _Header(*header).pick, header[0]
        yield from _rows_above(grid, start, pick)
    for number, cells in grid.records():
        if number > start:
            yield _row(number, partial(pick, cells))


def _rows_above(grid: Grid, header_number: int, pick: Callable[[list[str]], tuple[str, str, str]]) -> Rows:
    """Yield the rows above the header whose label is also used below it.

    Such rows mean that two files were joined. Any other row above the header is a title.
    """
    below = (record for record in grid.peek() if record[0] > header_number)
    sample = (_row(number, partial(pick, cells)) for number, cells in islice(below, limits.HEADER_SEARCH_ROWS))
    in_use = {folded(row.label) for row in sample if isinstance(row, LabelRow)}
    for number, cells in takewhile(lambda record: record[0] < header_number, grid.peek()):
        row = _row(number, partial(_by_position, cells))
        if isinstance(row, LabelRow) and folded(row.label) in in_use:
            yield row


def _document_rows(documents: Documents) -> Rows:
    for record in documents.objects():
        yield record if isinstance(record, BadRow) else _row(record[0], partial(_by_key, record[1]))


def _by_key(document: dict[str, Any]) -> tuple[str, str, str]:
    members = {_key(key): value for key, value in document.items()}
    return (
        as_text(members.get("transaction_id"), "transaction_id"),
        as_text(members.get("event_version"), "event_version"),
        as_text(members.get("label_name", members.get("label")), "label"),
    )


def _row(number: int, pick: Callable[[], tuple[str, str, str]]) -> LabelRow | BadRow:
    try:
        transaction_id, version, label = pick()
        check_storable(transaction_id + label)
    except BadRowError as error:
        return BadRow(number, str(error))
    if not transaction_id or not label:
        return BadRow(number, f"The {'label' if transaction_id else 'transaction_id'} is empty.")
    digits = VERSION.fullmatch(version)
    if version and not digits:
        return BadRow(number, f"The event_version {shown(version)} is not a version number: an integer from 1.")
    return LabelRow(number, str(transaction_id), int(digits[1]) if digits else None, composed(label))
