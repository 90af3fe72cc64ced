"""Decides a column's type from all its cells, then converts them."""

import math
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import Any

from tabular.cells import StoredNumber, composed
from tabular.errors import BadRowError, TableError, shown
from tabular.numerals import MARKS, MAX_DIGITS, is_code, is_whole, plain_spelling

BOOLEANS = {"true": True, "false": False}
CONFIGURED = {"integer": "integer", "float": "number", "string": "text", "boolean": "boolean", "datetime": "datetime"}
# These pass for numbers with thousands separators, but a whole column of them is addresses or telephone numbers.
OCTET = r"(?:25[0-5]|2[0-4]\d|1?\d?\d)"
GROUPED_CODE = re.compile(rf"{OCTET}(?:\.{OCTET}){{3}}|\d{{3}}(?: \d{{3}}){{2,}}|\+\d+(?: \d{{3}}){{2,}}")
# Far beyond any real integer, and within what Python will convert to and from text.
MAX_INTEGER_DIGITS = 1000

# A column that is text is watched for this many cells, to see whether it was meant to be numbers.
SAMPLE_CELLS = 20
CURRENCY_OR_PERCENT = "$€£¥₹% \xa0"

Example = tuple[int, str]


class Column:
    """Works out one column's type from its cells.

    Give it every filled cell with `observe` while it is `open`. Then `settle` it and take its `converter`.
    """

    def __init__(self, name: str, field_type: str | None) -> None:
        self.name = name
        self._configured = CONFIGURED.get(field_type or "")
        self._maybe_boolean = self._configured is None
        self._maybe_number = self._configured in {None, "integer", "number"}
        self.open = True
        self.filled = self._numberlike = 0
        self._first_non_number: Example | None = None
        self._only_codes = True
        self._bare_integers = self._padded_doubt = False
        self._fractional: set[str] = set()
        # A cell that is a number with only this mark, and one that is a different number with each.
        self._proofs: dict[str, Example] = {}
        self._doubt: Example | None = None
        self._mark = "."

    def observe(self, number: int, cell: str) -> None:
        self.filled += 1
        self._maybe_boolean = self._maybe_boolean and cell.lower() in BOOLEANS
        if self._maybe_number and (self._observe_number(number, cell) or self._configured):
            self._numberlike += 1
            return
        self._maybe_number = False
        self._first_non_number = self._first_non_number or (number, cell)
        self._numberlike += any(plain_spelling(cell.strip(CURRENCY_OR_PERCENT), mark) for mark in MARKS)
        self.open = self._maybe_boolean or self.filled < SAMPLE_CELLS

    def _observe_number(self, number: int, cell: str) -> bool:
        if cell.isdigit() and cell.isascii():
            self._bare_integers, self._only_codes = True, False
            return len(cell) <= MAX_DIGITS and (cell[0] != "0" or len(cell) == 1)
        if isinstance(cell, StoredNumber):
            self._only_codes = False
            self._fractional.update(() if is_whole(cell) else MARKS)
            return not is_code(cell)
        readings = {mark: plain for mark in MARKS if (plain := plain_spelling(cell, mark))}
        self._only_codes = self._only_codes and bool(GROUPED_CODE.fullmatch(cell))
        self._fractional.update(mark for mark, plain in readings.items() if not is_whole(plain))
        if len(readings) == 1:
            self._proofs.setdefault(next(iter(readings)), (number, cell))
        elif len(set(readings.values())) > 1:
            self._doubt = self._doubt or (number, cell)
            self._padded_doubt = self._padded_doubt or cell.endswith("0")
        return bool(readings) and not any(map(is_code, readings.values()))

    @property
    def _numeric(self) -> bool:
        return self._maybe_number and (self._configured is not None or not self._only_codes)

    @property
    def proven_marks(self) -> set[str]:
        return set(self._proofs) if self._numeric else set()

    def settle(self, *, given: str | None, proven_in_file: Collection[str], delimiter: str | None) -> None:
        """Chooses the decimal mark, or refuses a column whose values would depend on a guess."""
        if not self._numeric:
            return
        if len(self._proofs) == 1:
            (self._mark,) = self._proofs
        elif given:
            self._mark = given
            self._maybe_number = not self._proofs or self._configured is not None
        elif self._proofs:
            point, comma = (f"{shown(cell)} in row {number}" for number, cell in map(self._proofs.__getitem__, MARKS))
            raise self._ambiguous(f"has both {point} and {comma}")
        elif self._doubt:
            self._mark = self._implied_mark(self._doubt, proven_in_file, delimiter)

    def _implied_mark(self, doubt: Example, proven_in_file: Collection[str], delimiter: str | None) -> str:
        number, cell = doubt
        if delimiter == "," and "." in cell:
            # The plainest file there is, unless its other columns are written the other way.
            if set(proven_in_file) != {","}:
                return "."
        elif len(proven_in_file) == 1:
            return next(iter(proven_in_file))
        elif delimiter != ";" and "," in cell and self._bare_integers and self._padded_doubt:
            # Nothing that writes 300 without decimals pads 1.2 to `1,200`.
            return "."
        point, comma = (plain_spelling(cell, mark) for mark in MARKS)
        raise self._ambiguous(f"has {shown(cell)} in row {number}, which could be {point} or {comma}")

    def _ambiguous(self, cause: str) -> TableError:
        return TableError(
            f"Column {shown(self.name)} {cause}. Name the decimal mark with --decimal . or --decimal ,", "decimal"
        )

    @property
    def type(self) -> str:
        if self._configured:
            return self._configured
        if not self.filled:
            return "empty"
        if self._numeric:
            return "number" if self._mark in self._fractional else "integer"
        return "boolean" if self._maybe_boolean else "text"

    @property
    def note(self) -> str | None:
        """A sentence that says why a column that looks like numbers is text, or None for any other column."""
        if self._configured or not self._first_non_number or self._numberlike * 2 <= self.filled:
            return None
        number, cell = self._first_non_number
        return f"Column {shown(self.name)} is text, not numbers, because of {shown(cell)} in row {number}."

    def converter(self) -> Callable[[str], Any]:
        """Return the function that converts a filled cell. A cell that is not of the configured type stays text."""
        converters: dict[str, Callable[[str], Any]] = {
            "integer": self._integer,
            "number": self._float,
            "boolean": lambda cell: BOOLEANS.get(cell.lower(), cell),
        }
        return converters.get(self.type, composed)

    def _plain(self, cell: str) -> str | None:
        return cell if isinstance(cell, StoredNumber) else plain_spelling(cell, self._mark)

    def _integer(self, cell: str) -> int | str:
        if cell.isdigit() and cell.isascii() and len(cell) < MAX_INTEGER_DIGITS:
            return int(cell)
        if plain := self._plain(cell):
            exact = Decimal(plain)
            if exact.is_finite() and exact.adjusted() < MAX_INTEGER_DIGITS and exact == exact.to_integral_value():
                return int(exact)
        return str(cell)

    def _float(self, cell: str) -> float | str:
        if not (plain := self._plain(cell)):
            return cell
        if not math.isfinite(value := float(plain)):
            raise BadRowError(f"{shown(cell)} in column {shown(self.name)} is not a finite number.")
        return value
