"""Detects a file's format from its content."""

from typing import IO

from tabular import limits
from tabular.errors import TableError
from tabular.json_records import Documents, is_json
from tabular.options import ReadOptions
from tabular.streams import reopen, size_of
from tabular.text import DecodedText, decode
from tabular.workbook import Workbook

Source = Workbook | Documents | DecodedText

ZIP = b"PK\x03\x04"
OTHER_FORMS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one locked with a password",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "a rich text document",
}


def check_size(file: IO[bytes]) -> None:
    if size_of(file) > limits.MAX_FILE_BYTES:
        raise TableError(f"The file is over the limit of {limits.MAX_FILE_BYTES // limits.MIB:,} MiB. Split it.")


def open_source(file: IO[bytes], options: ReadOptions) -> Source:
    check_size(file)
    head = reopen(file).read(8)
    if head.startswith(ZIP):
        return Workbook(file)
    for signature, form in OTHER_FORMS.items():
        if head.startswith(signature):
            raise TableError(f"The file is {form}. Save it as plain CSV, .xlsx or JSON.")
    text = decode(file, options.encoding)
    return Documents(text) if is_json(text) else text
