"""Builds the files that the tests read."""

import io
import zipfile

import openpyxl
import pytest

from tabular import BadRow, ReadOptions, TableError, read_events


def file_of(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def table(content, *, options=None, **arguments):
    return read_events(file_of(content), **{"id_column": "id"} | arguments, options=ReadOptions(**options or {}))


def events(content, **arguments):
    return list(table(content, **arguments))


def payloads(content, **arguments):
    return [row.payload for row in events(content, **arguments)]


def failures(content, **arguments):
    return {row.number: row.error for row in events(content, **arguments) if isinstance(row, BadRow)}


def refusal(content, **arguments):
    with pytest.raises(TableError) as caught:
        table(content, **arguments)
    return caught.value


def column(cells, delimiter=","):
    """A file with these cells in a column named x."""
    return f"id{delimiter}x\n" + "".join(f't{index}{delimiter}"{cell}"\n' for index, cell in enumerate(cells))


def workbook(rows, *, adjust=None, **other_sheets):
    book = openpyxl.Workbook()
    for sheet, content in [(book.active, rows), *((book.create_sheet(name), r) for name, r in other_sheets.items())]:
        for row in content:
            sheet.append(row)
    if adjust:
        adjust(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(content, replacements):
    """The workbook with some of its parts added or replaced."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()} | replacements
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name, data in parts.items():
            target.writestr(name, data)
    return saved.getvalue()


def workbook_of_xml(rows, texts=""):
    """A workbook as Excel saves it, with its texts in a shared part."""
    plain = workbook([["id"]])
    with zipfile.ZipFile(io.BytesIO(plain)) as source:
        manifest = source.read("[Content_Types].xml").decode()
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/>'
    return repacked(
        plain,
        {
            "[Content_Types].xml": manifest.replace("</Types>", f"{entry}</Types>"),
            "xl/sharedStrings.xml": f"<sst>{texts}</sst>",
            "xl/worksheets/sheet1.xml": f'<worksheet><dimension ref="A1"/><sheetData>{rows}</sheetData></worksheet>',
        },
    )
