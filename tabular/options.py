import argparse
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from tabular.errors import TableError, shown

CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "time_numbers": ("unix", "spreadsheet"),
}
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|"}


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. Whatever is None is worked out from the content."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_numbers: str | None = None
    sheet: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) not in (None, *choices):
                raise _invalid(option, " or ".join(map(shown, choices)))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n\0'):
            raise _invalid("delimiter", "one character other than a quote, or 'tab'")
        if self.header_row is not None and self.header_row < 1:
            raise _invalid("header_row", "a row number, from 1")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise _invalid("encoding", "the name of an encoding, such as utf-8 or windows-1252") from None

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Return the options among a command's arguments or a form's cleaned data. Blank ones count as not given."""
        given = {field.name: value for field in fields(cls) if (value := arguments.get(field.name)) not in (None, "")}
        if delimiter := given.get("delimiter"):
            given["delimiter"] = DELIMITER_NAMES.get(delimiter.lower(), delimiter)
        return cls(**given)


DETECT = ReadOptions()


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "Needed only where the file itself leaves a doubt.")
    group.add_argument("--encoding", help="the text encoding, such as windows-1251")
    group.add_argument("--delimiter", help="the character between cells, or 'tab'")
    group.add_argument("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="the decimal mark: '.' or ','")
    group.add_argument("--date-order", choices=CHOICES["date_order"], help="how to read a date such as 03/04/2026")
    group.add_argument(
        "--time-numbers",
        choices=CHOICES["time_numbers"],
        help="whether numbers in the time column are Unix seconds or a spreadsheet's days",
    )
    group.add_argument("--sheet", help="the workbook's sheet, by name or by position from 1")
    group.add_argument("--header-row", type=int, metavar="N", help="the row that holds the column names")


def _invalid(option: str, expected: str) -> TableError:
    return TableError(f"--{option.replace('_', '-')} must be {expected}.", option)
