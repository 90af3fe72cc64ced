"""A file's likely column names, for someone who has yet to choose among them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import multimode
from typing import IO, Any

from tabular import limits
from tabular.cells import Grid, Record, extent
from tabular.errors import TableError
from tabular.file_formats import open_source
from tabular.json_records import Documents
from tabular.options import DETECT, ReadOptions
from tabular.rows import BadRow
from tabular.table import candidates, several_sheets
from tabular.workbook import Workbook


def column_names(file: IO[bytes], options: ReadOptions = DETECT) -> list[str]:
    """Return the file's likely column names.

    They come from the first row that is as wide as most rows, or from the keys of the first JSON records.
    """
    source = open_source(file, options)
    if isinstance(source, Documents):
        records = islice(source.objects(), limits.HEADER_SEARCH_ROWS)
        names = [name for record in records if not isinstance(record, BadRow) for name in _paths(record[1])]
    else:
        grids = candidates(source, options)
        if isinstance(source, Workbook) and len(grids) > 1:
            raise several_sheets(grids)
        names = max((_header(grid, options) for grid in grids), key=lambda found: found[0], default=(0, []))[1]
    return list(dict.fromkeys(filter(None, names)))[: limits.MAX_COLUMNS]


def _paths(document: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in document.items():
        yield from _paths(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


def _header(grid: Grid, options: ReadOptions) -> tuple[int, list[str]]:
    """Return the usual width of the grid's rows, and its likely column names."""
    top: list[Record] = []
    with suppress(TableError):  # the wrong delimiter makes nonsense of quotes
        top += islice((row for row in grid.peek() if row[0] >= (options.header_row or 1)), limits.HEADER_SEARCH_ROWS)
    usual = max(multimode(extent(cells) for _, cells in top), default=0)
    return usual, next((cells for _, cells in top if options.header_row or extent(cells) >= usual), [])
