"""Streams the two parts of a workbook that grow with its length: the shared texts and a sheet's cells.

openpyxl keeps every shared text and a trace of every row in memory, even when read-only.
"""

from collections.abc import Iterator
from typing import IO, Generic, NamedTuple, TypeVar
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from tabular import limits
from tabular.errors import TableError, too_large

T = TypeVar("T")
CHUNK = 64 * 1024


class RawCell(NamedTuple):
    column: int
    kind: str
    style: int
    text: str


class _Part(Generic[T]):
    """Gathers the text of `v` and `t` elements; subclasses put what they make of it in `_ready`."""

    def __init__(self) -> None:
        self._ready: list[T] = []
        self._text = ""
        self._in_text = self._in_phonetics = False

    def parse(self, source: IO[bytes]) -> Iterator[T]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        while True:
            chunk = source.read(CHUNK)
            parser.Parse(chunk, not chunk)
            yield from self._ready
            self._ready.clear()
            if not chunk:
                return

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle the start of an element other than those that hold text."""

    def closed(self, tag: str) -> None:
        """Handle the end of an element other than those that hold text."""

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag in {"v", "t"}:
            self._in_text = not self._in_phonetics
        elif tag == "rPh":
            self._in_phonetics = True
        else:
            self.opened(tag, attributes)

    def _end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if tag in {"v", "t"}:
            self._in_text = False
        elif tag == "rPh":
            self._in_phonetics = False
        else:
            self.closed(tag)

    def _characters(self, data: str) -> None:
        if self._in_text:
            self._text += data
            if len(self._text) > limits.MAX_CELL_CHARACTERS:
                raise TableError(f"A cell is over the limit of {limits.MAX_CELL_CHARACTERS:,} characters.")

    def _refuse_doctype(self, *_: object) -> None:
        raise TableError("The workbook declares XML entities, which no spreadsheet writes.")


class SharedTexts(_Part[str]):
    def closed(self, tag: str) -> None:
        if tag == "si":
            self._ready.append(self._text)
            self._text = ""


class SheetRows(_Part[tuple[int, list[RawCell]]]):
    """Yields each row's number and its filled cells."""

    def __init__(self) -> None:
        super().__init__()
        self._number = self._column = self._size = 0
        self._cells: list[RawCell] = []
        self._attributes: dict[str, str] = {}
        self._has_formula = False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._attributes, self._text, self._has_formula = attributes, "", False
        elif tag == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._cells, self._column, self._size = [], 0, 0
        elif tag == "f":
            self._has_formula = True

    def closed(self, tag: str) -> None:
        if tag == "c":
            self._add_cell()
        elif tag == "row" and self._cells:
            self._ready.append((self._number, self._cells))

    def _add_cell(self) -> None:
        kind = self._attributes.get("t", "n")
        if self._text:
            self._cells.append(RawCell(self._column, kind, int(self._attributes.get("s", 0)), self._text))
            self._size += len(self._text)
            if max(self._column, len(self._cells)) > limits.MAX_COLUMNS:
                raise too_large(self._number, "its width", limits.MAX_COLUMNS, "columns")
            if self._size > limits.MAX_ROW_CHARACTERS:
                raise too_large(self._number, "its length", limits.MAX_ROW_CHARACTERS)
        elif self._has_formula and kind != "str":
            raise TableError(
                f"Row {self._number} has a formula that was never calculated. "
                "Open the workbook in a spreadsheet and save it again."
            )
