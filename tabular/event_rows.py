"""Reads a file's rows as events."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import IO, Any, NamedTuple, Protocol

from tabular import limits
from tabular.cells import composed, folded
from tabular.columns import Column
from tabular.errors import BadRowError, TableError, listed, shown
from tabular.fields import check_names, path_of, respell
from tabular.file_formats import open_source
from tabular.json_records import Documents, as_text, locate
from tabular.options import DETECT, ReadOptions
from tabular.rows import BadRow, EventRow
from tabular.table import Table, table_with
from tabular.times import TimeColumn

TOTALS = re.compile(r"(?:grand |sub-?)?totals?:?", re.IGNORECASE)
ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+\d\d")
JSON_TYPES = {bool: "boolean", int: "integer", float: "number", str: "text", dict: "object", list: "array"}


class EventTable(Protocol):
    """A file known to be readable. Iterate it as often as you like while the file is open."""

    # Each payload column's type, to print.
    columns: dict[str, str]
    # Bad rows included.
    row_count: int
    # Sentences to print beside the types: what was skipped, and why a column of numbers is text.
    notes: list[str]

    def __iter__(self) -> Iterator[EventRow | BadRow]: ...


class _Named(NamedTuple):
    id: str
    time: str | None
    label: str | None

    @property
    def given(self) -> list[str]:
        return [name for name in self if name is not None]


def read_events(
    file: IO[bytes],
    *,
    id_column: str,
    time_column: str | None = None,
    label_column: str | None = None,
    field_types: Mapping[str, str] = MappingProxyType({}),
    known_fields: Iterable[str] = (),
    options: ReadOptions = DETECT,
) -> EventTable:
    """Return the file's events. The whole file is read once here, so that any TableError comes before the first row."""
    if not id_column.strip():
        raise TableError("The id column needs a name.")
    named = _Named(id_column, time_column or None, label_column or None)
    source = open_source(file, options)
    if isinstance(source, Documents):
        return _DocumentEvents(source, named, options)
    return _GridEvents(table_with(source, named.given, options), named, field_types, known_fields, options)


def _checked_id(text: str, column: str) -> str:
    if not text:
        raise BadRowError(f"The id column {shown(column)} is empty.")
    if len(text) > limits.MAX_ID_CHARACTERS:
        raise BadRowError(f"The id is over the limit of {limits.MAX_ID_CHARACTERS} characters.")
    if ROUNDED_ID.fullmatch(text):
        raise BadRowError(
            f"The id {shown(text)} has been rounded, as spreadsheets do to long numbers. Save ids as text."
        )
    return str(text)


class _GridEvents:
    def __init__(
        self,
        table: Table,
        named: _Named,
        field_types: Mapping[str, str],
        known_fields: Iterable[str],
        options: ReadOptions,
    ) -> None:
        self._table = table
        self._id_column = named.id
        self._id = table.position(named.id)
        self._label = table.position(named.label) if named.label else None
        self._time = table.position(named.time) if named.time else None
        self._times = TimeColumn(named.time or "", options)

        names = self._field_names(named, [*known_fields, *field_types])
        columns = {index: Column(name, field_types.get(name)) for index, name in names.items()}
        self.row_count = self._observe_rows(columns)
        columns = {index: column for index, column in columns.items() if table.names[index] or column.filled}
        self._times.settle()
        self._respelt_time = None
        # A field with a configured type is cast from the text as it was written.
        if self._time in names and field_types.get(names[self._time]) in {None, "compare_as_is"}:
            self._respelt_time = names[self._time]
            if self._times.respells_numbers:
                columns[self._time] = Column(self._respelt_time, "string")
        self._settle(columns.values(), options)

        self.columns = {column.name: column.type for column in columns.values()}
        self.notes = [column.note for column in columns.values() if column.note]
        if table.has_title:
            self.notes.insert(0, f"The header is row {table.header_number}; the rows above it are skipped.")
        self._fields = [(index, column.name, column.converter()) for index, column in columns.items()]
        self._paths = {name: path_of(name) for name in self.columns}
        self._nested = any(len(path) > 1 for path in self._paths.values())

    def _field_names(self, named: _Named, known: list[str]) -> dict[int, str]:
        names = {
            index: name or f"column_{index + 1}"
            for index, name in enumerate(self._table.names)
            if index not in {self._id, self._label}
        }
        if named.time and folded(named.time) not in map(folded, known):
            known = [*known, named.time.strip()]
        names = respell(names, known)
        check_names(names.values(), self._table.header_number)
        return names

    def _observe_rows(self, columns: dict[int, Column]) -> int:
        """Show every column its cells, and return the number of rows. A bad row does not affect the types."""
        count = 0
        undecided = list(columns.items())
        for number, raw in self._table.records():
            count += 1
            try:
                cells = self._cells(raw)
            except BadRowError:
                continue
            decided = False
            for index, column in undecided:
                if cell := cells[index]:
                    column.observe(number, cell)
                    decided = decided or not column.open
            if decided:
                undecided = [(index, column) for index, column in undecided if column.open]
            if self._time is not None:
                self._times.observe(number, cells[self._time])
        return count

    def _settle(self, columns: Collection[Column], options: ReadOptions) -> None:
        proven = {mark for column in columns for mark in column.proven_marks}
        for column in columns:
            column.settle(given=options.decimal, proven_in_file=proven, delimiter=self._table.grid.delimiter)

    def _cells(self, raw: list[str]) -> list[str]:
        cells = self._table.fitted(raw)
        if TOTALS.fullmatch(_checked_id(cells[self._id], self._id_column)):
            raise BadRowError(f"The id {shown(cells[self._id])} marks a row of totals, not an event.")
        return cells

    def __iter__(self) -> Iterator[EventRow | BadRow]:
        for number, raw in self._table.records():
            try:
                yield self._event(number, self._cells(raw))
            except BadRowError as error:
                yield BadRow(number, str(error))

    def _event(self, number: int, cells: list[str]) -> EventRow:
        payload = {name: convert(cell) if (cell := cells[index]) else None for index, name, convert in self._fields}
        moment = None
        if self._time is not None:
            moment, spelling = self._times.read(cells[self._time])
            if spelling and self._respelt_time:
                payload[self._respelt_time] = spelling
        label = None if self._label is None else composed(cells[self._label]) or None
        return EventRow(number, str(cells[self._id]), moment, label, self._nest(payload) if self._nested else payload)

    def _nest(self, flat: dict[str, Any]) -> dict[str, Any]:
        payload: dict[str, Any] = {}
        for name, value in flat.items():
            *parents, key = self._paths[name]
            holder = payload
            for parent in parents:
                holder = holder.setdefault(parent, {})
            holder[key] = value
        return payload


class _DocumentEvents:
    def __init__(self, documents: Documents, named: _Named, options: ReadOptions) -> None:
        self._documents = documents
        self._named = named
        self._times = TimeColumn(named.time or "", options)
        self.row_count = 0
        self.columns: dict[str, str] = {}
        self.notes: list[str] = []
        missing, first_keys = named.given, None
        for record in documents.objects():
            self.row_count += 1
            if not isinstance(record, BadRow):
                number, document = record
                first_keys = first_keys or list(document)
                missing = [name for name in missing if not locate(document, name)]
                with suppress(BadRowError):
                    self._times.observe(number, self._take_named(document)[1])
                    self._note_types(document)
        if missing and first_keys:
            raise TableError(f"No row has the key {listed(missing)}. The first has {listed(first_keys)}.")
        self._times.settle()

    def _note_types(self, payload: dict[str, Any]) -> None:
        for key, value in payload.items():
            # Keys that are really data, such as ids, would otherwise make this grow with the file.
            if key in self.columns or len(self.columns) < limits.MAX_COLUMNS:
                types = {self.columns.get(key, "empty"), JSON_TYPES.get(type(value), "empty")} - {"empty"}
                if len(types) > 1:
                    types = {"number" if types == {"integer", "number"} else "mixed"}
                self.columns[key] = next(iter(types), "empty")

    def _take_named(self, document: dict[str, Any]) -> tuple[str, str, str]:
        """Return the id, time and label as text. The id and label are removed, which leaves the payload."""
        time = _member(document, self._named.time, "time", remove=False)
        transaction_id = _checked_id(_member(document, self._named.id, "id", remove=True), self._named.id)
        return transaction_id, time, _member(document, self._named.label, "label", remove=True)

    def __iter__(self) -> Iterator[EventRow | BadRow]:
        for record in self._documents.objects():
            yield record if isinstance(record, BadRow) else self._event(*record)

    def _event(self, number: int, document: dict[str, Any]) -> EventRow | BadRow:
        try:
            transaction_id, time, label = self._take_named(document)
            moment = self._times.read(time)[0] if self._named.time else None
        except BadRowError as error:
            return BadRow(number, str(error))
        return EventRow(number, transaction_id, moment, composed(label) or None, document)


def _member(document: dict[str, Any], name: str | None, what: str, *, remove: bool) -> str:
    if not name or not (found := locate(document, name)):
        return ""
    holder, key = found
    return as_text(holder.pop(key) if remove else holder[key], what)
