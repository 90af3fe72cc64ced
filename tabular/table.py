"""Finds the table in a file by its header: which sheet or delimiter, and which row."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile, islice
from statistics import multimode
from typing import NamedTuple

from tabular import limits
from tabular.cells import Grid, Record, check_storable, extent, folded
from tabular.delimited import PREFERRED, UNSPLIT, Delimited, declared_delimiter
from tabular.errors import BadRowError, TableError, listed, shown
from tabular.options import ReadOptions
from tabular.text import DecodedText
from tabular.workbook import Sheet, Workbook

HeaderTest = Callable[[list[str]], bool]


class _Shape(NamedTuple):
    number: int
    length: int
    extent: int


@dataclass(frozen=True)
class Table:
    grid: Grid
    header_number: int
    names: list[str]
    # The most cells that a row may have: more than `names` where rows end in spare delimiters.
    span: int
    has_title: bool

    def records(self) -> Iterator[Record]:
        """Yield the records below the header. Repeats of the header, which joining files leaves, are skipped."""
        width = len(self.names)
        for number, cells in self.grid.records():
            if number > self.header_number and (width == 1 or cells[:width] != self.names):
                yield number, cells

    def fitted(self, cells: list[str]) -> list[str]:
        """Return one cell for each name. A row of another width is refused: its values may be under the wrong names."""
        width = len(self.names)
        if len(cells) < width and self.grid.delimiter is None:
            cells = cells + [""] * (width - len(cells))
        elif len(cells) != width:
            if not width < len(cells) <= self.span or any(cells[width:]):
                raise BadRowError(f"The row has {len(cells)} cell{'s' * (len(cells) > 1)}, but the header has {width}.")
            cells = cells[:width]
        check_storable("".join(cells))
        return cells

    def position(self, name: str) -> int:
        """Return the index of a column that the header is known to have, preferring the exact spelling."""
        found = [index for index, other in enumerate(self.names) if other == name.strip()]
        found = found or [index for index, other in enumerate(self.names) if folded(other) == folded(name)]
        if len(found) > 1:
            raise TableError(f"The header (row {self.header_number}) has {len(found)} columns named {shown(name)}.")
        return found[0]


def table_with(source: Workbook | DecodedText, columns: Sequence[str], options: ReadOptions) -> Table:
    """Return the table whose header has all these columns."""
    wanted = set(map(folded, columns))
    grids = candidates(source, options)
    if table := find_table(grids, lambda cells: wanted <= set(map(folded, filter(None, cells))), options):
        return table
    raise _not_found(grids, columns, options)


def candidates(source: Workbook | DecodedText, options: ReadOptions) -> Sequence[Grid]:
    """Return the ways to see the file as a grid: a workbook's sheets, or text split at each likely delimiter."""
    if isinstance(source, Workbook):
        return source.sheets(options.sheet)
    delimiters = options.delimiter or declared_delimiter(source) or f"{UNSPLIT}{PREFERRED}|"
    return [Delimited(source, delimiter) for delimiter in delimiters]


def find_table(grids: Sequence[Grid], is_header: HeaderTest, options: ReadOptions) -> Table | None:
    tables = [table for grid in grids if (table := _table_in(grid, is_header, options))]
    if len(tables) > 1 and isinstance(tables[0].grid, Sheet):
        raise several_sheets([table.grid for table in tables])
    return max(tables, key=lambda table: len(table.names), default=None)


def several_sheets(grids: Sequence[Grid]) -> TableError:
    names = listed(grid.name for grid in grids if isinstance(grid, Sheet))
    return TableError(f"Several sheets could be meant: {names}. Choose one with --sheet.", "sheet")


def _top(grid: Grid, options: ReadOptions) -> Iterator[Record]:
    records = dropwhile(lambda record: record[0] < (options.header_row or 1), grid.peek())
    return islice(records, limits.HEADER_SEARCH_ROWS)


def _table_in(grid: Grid, is_header: HeaderTest, options: ReadOptions) -> Table | None:
    headers: list[Record] = []
    shapes: list[_Shape] = []
    # The wrong delimiter makes nonsense of quotes. With the right one, reading the rows raises the error again.
    with suppress(TableError):
        for number, cells in _top(grid, options):
            shapes.append(_Shape(number, len(cells), extent(cells)))
            if options.header_row in {None, number} and len(headers) < 3 and is_header(cells):
                headers.append((number, cells))
    if not headers:
        return None
    # A title or a note may mention the columns too, but it is narrower than the rows below.
    usual = _commonest(shape.extent for shape in shapes if shape.number > headers[0][0])
    number, cells = next((header for header in headers if extent(header[1]) >= usual), headers[0])
    names = cells[: extent(cells)]
    above = [shape for shape in shapes if shape.number < number]
    # Two rows as wide as the table, right above: more likely a cell of data happens to hold a column's name.
    if len(names) > 2 and sum(shape.number >= number - 2 and shape.extent == len(names) for shape in above) == 2:
        raise TableError(
            f"The column names first appear in row {number}, below rows that look like data. "
            f"Check the names, or give --header-row {number} to skip those rows.",
            "header_row",
        )
    span = max(len(cells), _commonest(shape.length for shape in shapes if shape.number > number))
    return Table(grid, number, names, span, has_title=bool(above))


def _commonest(sizes: Iterable[int]) -> int:
    """Return the size that most rows have, or the smallest of those that tie."""
    return min(multimode(sizes), default=0)


def _not_found(grids: Sequence[Grid], columns: Sequence[str], options: ReadOptions) -> TableError:
    wanted = set(map(folded, columns))
    nearest: Record | None = None
    best = (0, 0)
    failure = None
    for grid in grids:
        try:
            for number, cells in islice(_top(grid, options), 1 if options.header_row else None):
                if (score := (len(wanted.intersection(map(folded, cells))), sum(map(bool, cells)))) > best:
                    best, nearest = score, (number, cells)
        except TableError as error:
            failure = error
    if failure and best <= (0, 1):
        return failure
    if nearest is None and options.header_row:
        return TableError(f"The file ends before row {options.header_row}. Check --header-row.", "header_row")
    if nearest is None:
        return TableError("The file is empty.")
    number, cells = nearest
    missing = [name for name in columns if folded(name) not in set(map(folded, filter(None, cells)))] or columns
    message = f"The file has no column {listed(missing)}. Row {number} has {listed(cells)}."
    if best[0]:
        return TableError(message)
    if best[1] == 1 and grids[0].delimiter:
        return TableError(f"{message} If that is several columns, name their separator with --delimiter.", "delimiter")
    return TableError(f"{message} If the header is another row, name it with --header-row.", "header_row")
