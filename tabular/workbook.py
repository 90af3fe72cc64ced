"""`.xlsx` workbooks, whose cells are read as the text that a clean CSV file would hold."""

import json
import re
import sqlite3
import tempfile
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import cached_property, lru_cache
from typing import IO

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS
from openpyxl.xml.functions import fromstring

from tabular import limits
from tabular.cells import Record, StoredNumber, extent, folded
from tabular.errors import TableError, listed, shown, too_large
from tabular.sheet_xml import RawCell, SharedTexts, SheetRows
from tabular.streams import reopen, size_of

ZERO_PADDED = re.compile(r"0{2,}")
# Built-in formats that East Asian editions use for dates, and that openpyxl does not list.
REGIONAL_DATE_FORMATS = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except Exception as error:
        # A damaged archive or part surfaces as almost any exception, from zipfile, zlib, expat or openpyxl.
        raise TableError("The file is not an .xlsx workbook, or is damaged. Save it again as .xlsx or CSV.") from error


class _Archive(zipfile.ZipFile):
    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        info = self.getinfo(name) if isinstance(name, str) else name
        if info.file_size > limits.MAX_WORKBOOK_PART_BYTES:
            raise _expands_past(limits.MAX_WORKBOOK_PART_BYTES)
        return super().read(info, pwd)


class Workbook:
    def __init__(self, file: IO[bytes]) -> None:
        self.allowance = min(
            max(size_of(file) * limits.WORKBOOK_EXPANSION, limits.WORKBOOK_FLOOR_BYTES), limits.WORKBOOK_CEILING_BYTES
        )
        with _reading():
            self.archive = _Archive(file)
            # The declared sizes can be trusted: zipfile never unpacks more than they say.
            if sum(part.file_size for part in self.archive.infolist()) > self.allowance:
                raise _expands_past(self.allowance)
            reader = ExcelReader(file, read_only=True, keep_links=False)
            reader.archive = self.archive
            reader.read_manifest()
            reader.read_workbook()
            self._sheets = [
                Sheet(self, sheet.name, link.target, visible=sheet.state == "visible")
                for sheet, link in reader.parser.find_sheets()
                if link.Type.endswith("/worksheet")
            ]
            self._epoch = reader.wb.epoch
            self._formats = self._number_formats()
            texts = (part.PartName for part in reader.package.Override if part.ContentType == SHARED_STRINGS)
            self._store_texts(next(texts, "").lstrip("/"))

    def sheets(self, wanted: str | None) -> list["Sheet"]:
        """Return the sheet asked for by name or position, or else the visible ones that hold anything."""
        if wanted is None:
            return [sheet for sheet in self._sheets if sheet.visible and any(sheet.peek())]
        by_position = {str(position): sheet for position, sheet in enumerate(self._sheets, 1)}
        if sheet := (by_position | {folded(sheet.name): sheet for sheet in self._sheets}).get(folded(wanted)):
            return [sheet]
        names = listed(sheet.name for sheet in self._sheets)
        raise TableError(f"The workbook has no sheet {shown(wanted)}. Give --sheet one of {names}.", "sheet")

    def text_of(self, cell: RawCell) -> str:
        if cell.kind == "n":
            return self._number(cell.text, self._formats.get(cell.style, ""))
        if cell.kind == "b":
            return "true" if cell.text in {"1", "true"} else "false"
        return unescape(self._shared_text(int(cell.text)) if cell.kind == "s" else cell.text).strip()

    def _number(self, digits: str, number_format: str) -> str:
        if number_format and ZERO_PADDED.fullmatch(number_format):
            return digits.zfill(len(number_format)) if digits.isdigit() else self._number(digits, "")
        if number_format and (moment := self._moment(float(digits), number_format)):
            return moment
        # A spreadsheet shows 15 digits; any beyond them are the noise of binary arithmetic.
        return StoredNumber(digits if digits.lstrip("-").isdigit() else f"{float(digits):.15g}")

    def _moment(self, days: float, number_format: str) -> str | None:
        try:
            value = from_excel(days, self._epoch)
        except (OverflowError, ValueError):
            return None
        if not isinstance(value, datetime):
            return value.isoformat() if isinstance(value, date | time) else None
        if value.time() == time.min and "h" not in number_format.lower():
            return value.date().isoformat()
        return f"{value.isoformat()}Z"

    def _number_formats(self) -> dict[int, str]:
        """Return, by style, the formats that change what a number means: dates, and codes padded with zeros."""
        if ARC_STYLE not in self.archive.namelist():
            return {}
        root = fromstring(self.archive.read(ARC_STYLE))
        codes = BUILTIN_FORMATS | REGIONAL_DATE_FORMATS
        codes |= {int(node.attrib["numFmtId"]): node.attrib["formatCode"] for node in root.iterfind("{*}numFmts/*")}
        formats = (codes.get(int(node.get("numFmtId", 0)), "") for node in root.iterfind("{*}cellXfs/*"))
        return {
            style: code
            for style, code in enumerate(formats)
            if ZERO_PADDED.fullmatch(code) or (is_date_format(code) and not is_timedelta_format(code))
        }

    def _store_texts(self, path: str) -> None:
        # With no name, SQLite keeps a small cache in memory and the rest in a file that it deletes on closing.
        store = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, store.close)
        store.execute("CREATE TABLE texts (position INTEGER PRIMARY KEY, text TEXT)")
        if path:
            with self.archive.open(path) as source, store:
                store.executemany("INSERT INTO texts VALUES (?, ?)", enumerate(SharedTexts().parse(source)))

        @lru_cache(maxsize=1024)
        def shared_text(position: int) -> str:
            return str(store.execute("SELECT text FROM texts WHERE position = ?", (position,)).fetchone()[0])

        self._shared_text = shared_text


class Sheet:
    delimiter = None

    def __init__(self, workbook: Workbook, name: str, path: str, *, visible: bool) -> None:
        self.name = name
        self.visible = visible
        self._workbook = workbook
        self._path = path

    def peek(self) -> Iterator[Record]:
        total = 0
        with _reading(), self._workbook.archive.open(self._path) as source:
            for number, raw_cells in SheetRows().parse(source):
                cells, size = [""] * max(cell.column for cell in raw_cells), 0
                for cell in raw_cells:
                    text = cells[cell.column - 1] = self._workbook.text_of(cell)
                    size += len(text)
                    if size > limits.MAX_ROW_CHARACTERS:
                        raise too_large(number, "its length", limits.MAX_ROW_CHARACTERS)
                # Many cells can point at one long text, which the archive's own sizes do not show.
                total += size + len(cells)
                if total > self._workbook.allowance:
                    raise _expands_past(self._workbook.allowance)
                if size:
                    yield number, cells[: extent(cells)]

    def records(self) -> Iterator[Record]:
        for line in reopen(self._spool):
            number, cells, numeric = json.loads(line)
            for index in numeric:
                cells[index] = StoredNumber(cells[index])
            yield number, cells

    @cached_property
    def _spool(self) -> IO[bytes]:
        """A temporary file of the records, so that the slow XML is parsed once however many passes follow."""
        spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the sheet
        weakref.finalize(self, spool.close)
        for number, cells in self.peek():
            numeric = [index for index, cell in enumerate(cells) if isinstance(cell, StoredNumber)]
            spool.write(json.dumps([number, cells, numeric]).encode() + b"\n")
        return spool


def _expands_past(allowance: int) -> TableError:
    return TableError(f"The workbook expands past the limit of {allowance // limits.MIB:,} MiB. Save it as CSV.")
