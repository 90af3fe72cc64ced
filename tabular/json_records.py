"""Reads JSON Lines and JSON arrays, one record at a time."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from tabular import limits
from tabular.cells import check_storable, folded
from tabular.errors import BadRowError, TableError, shown, too_large
from tabular.rows import BadRow
from tabular.text import DecodedText

CHUNK = 64 * 1024
# Narrow enough that a header `[id],[name]` or a list starting `[::1]` is still plain text.
OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[]["{]|(?:-?\d[\d.eE+-]*|true|false|null)\s*[],]))')
PREAMBLE = re.compile(r'(?:\s*(?:#|//|```)[^\r\n]*+)++\s*(?:\[\s*)?\{\s*"')
FILLED = re.compile(r"\S")
TOO_DEEP = f"The row is nested deeper than the limit of {limits.MAX_DEPTH} levels."


@dataclass(frozen=True)
class _RepeatedKey:
    """Stands for an object with a key given twice, so that only its own record fails."""

    key: str


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _RepeatedKey:
    members = dict(pairs)
    if len(members) == len(pairs):
        return members
    return _RepeatedKey(Counter(key for key, _ in pairs).most_common(1)[0][0])


DECODER = json.JSONDecoder(object_pairs_hook=_object)


@dataclass(frozen=True)
class Documents:
    text: DecodedText

    def records(self) -> Iterator[tuple[int, Any] | BadRow]:
        """Yield each value with its line number, or with its position where values are not one to a line.

        A value that cannot be stored is a BadRow.
        """
        for number, value in self._values():
            try:
                _check(value, depth=1)
            except BadRowError as error:
                yield BadRow(number, str(error))
            else:
                yield number, value

    def objects(self) -> Iterator[tuple[int, dict[str, Any]] | BadRow]:
        for record in self.records():
            if isinstance(record, BadRow) or isinstance(record[1], dict):
                yield record
            else:
                yield BadRow(record[0], "The row is not a JSON object.")

    def _values(self) -> Iterator[tuple[int, Any]]:
        with self.text.open() as stream:
            scanner = _Scanner(stream)
            if scanner.take("["):
                yield from scanner.array()
            elif scanner.starts_with_indented_object():
                yield from scanner.sequence()
            else:
                lines = enumerate(self.text.lines(), 1)
                yield from ((number, _parse(line)) for number, line in lines if line.strip())


def is_json(text: DecodedText) -> bool:
    with text.open() as stream:
        head = stream.read(CHUNK)
    if PREAMBLE.match(head):
        raise TableError(
            "The file is JSON below a comment or a code fence, which JSON does not allow. Remove those lines."
        )
    return bool(OPENING.match(head))


def locate(document: dict[str, Any], name: str) -> tuple[dict[str, Any], str] | None:
    """Return the object and key that hold a named column, ignoring case and following a dotted name inwards."""
    if name in document:
        return document, name
    wanted = folded(name)
    for key, value in document.items():
        if folded(key) == wanted:
            return document, key
        inside = wanted.startswith(f"{folded(key)}.") and isinstance(value, dict)
        if inside and (found := locate(value, wanted[len(folded(key)) + 1 :])):
            return found
    return None


def as_text(value: Any, what: str) -> str:
    """Return a JSON scalar as the trimmed text that a table's cell would hold."""
    if isinstance(value, dict | list):
        raise BadRowError(f"The {what} is an object or an array, not a single value.")
    if value is None:
        return ""
    return value.strip() if isinstance(value, str) else json.dumps(value)


def _parse(line: str) -> Any:
    """Return the line's value, or the BadRowError that says why it has none."""
    try:
        return DECODER.decode(line.strip())
    except (ValueError, RecursionError) as error:
        return BadRowError(_describe(error))


def _describe(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        near = error.doc[max(error.pos - 20, 0) : error.pos + 20]
        return f"The row is not valid JSON: {error.msg.removesuffix(' at')}, near {shown(near)}."
    return TOO_DEEP if isinstance(error, RecursionError) else "The row holds a number with too many digits."


def _check(value: Any, depth: int) -> None:
    if isinstance(value, str):
        check_storable(value)
    elif isinstance(value, float) and not math.isfinite(value):
        raise BadRowError("The row holds a number that is not finite.")
    elif isinstance(value, dict | list):
        if depth > limits.MAX_DEPTH:
            raise BadRowError(TOO_DEEP)
        if isinstance(value, dict):
            check_storable("".join(value))
        for member in value.values() if isinstance(value, dict) else value:
            _check(member, depth + 1)
    elif isinstance(value, _RepeatedKey):
        raise BadRowError(f"The key {shown(value.key)} appears twice in one object.")
    elif isinstance(value, BadRowError):
        raise value


class _Scanner:
    """Decodes consecutive values from a window on the text."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream
        self._window = ""
        self._position = 0

    def take(self, character: str) -> bool:
        """Skip the character if it comes next, and return whether it did."""
        if found := self._next_character() == character:
            self._position += 1
        return found

    def starts_with_indented_object(self) -> bool:
        return self._window[self._position + 1 : self._position + 2] in {"\r", "\n"}

    def array(self) -> Iterator[tuple[int, Any]]:
        number = 0
        while not self.take("]"):
            number += 1
            yield number, self._value(number)
            if not self.take(",") and self._next_character() != "]":
                raise TableError(f"The JSON array is cut short, or lacks a comma, after row {number}.")
        if self._next_character():
            raise TableError(f"There is more text after the JSON array that ends at row {number}.")

    def sequence(self) -> Iterator[tuple[int, Any]]:
        number = 0
        while self._next_character():
            number += 1
            yield number, self._value(number)

    def _value(self, number: int) -> Any:
        self._next_character()
        while True:
            try:
                value, end = DECODER.raw_decode(self._window, self._position)
            except (ValueError, RecursionError) as error:
                if len(self._window) - self._position > limits.MAX_ROW_CHARACTERS:
                    raise _undecodable(number, error) from None
                if not self._widen():
                    raise TableError(f"Row {number}: {_describe(error)}") from None
            else:
                if end - self._position > limits.MAX_ROW_CHARACTERS:
                    raise too_large(number, "its length", limits.MAX_ROW_CHARACTERS)
                # A number near the edge may go on beyond it: `1`, `1.` and `1e+` all decode as 1.
                if end + 2 < len(self._window) or not self._widen():
                    self._position = end
                    return value

    def _next_character(self) -> str:
        while not (found := FILLED.search(self._window, self._position)):
            self._position = len(self._window)
            if not self._widen():
                return ""
        self._position = found.start()
        return found[0]

    def _widen(self) -> bool:
        more = self._stream.read(max(CHUNK, len(self._window) - self._position))
        if more:
            self._window, self._position = self._window[self._position :] + more, 0
        return bool(more)


def _undecodable(number: int, error: Exception) -> TableError:
    """Return the error for a value that the widest window cannot decode.

    If decoding failed only at the window's edge, the value is too long. Otherwise it is malformed.
    """
    if isinstance(error, json.JSONDecodeError) and (
        error.msg.startswith("Unterminated") or error.pos > limits.MAX_ROW_CHARACTERS
    ):
        return too_large(number, "its length", limits.MAX_ROW_CHARACTERS)
    return TableError(f"Row {number}: {_describe(error)}")
