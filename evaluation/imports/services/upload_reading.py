"""Reads an uploaded file as its choices say: for a preview, and in the same way for the import."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import IO, Any

from core.errors import DomainError
from core.storable_json import write_json
from core.times import write_time
from evaluation.imports.services.events import event_table
from evaluation.imports.services.uploads import upload_opened
from evaluation.models import Upload
from rules.engine.paths import value_named
from rules.services.list_import import list_values
from tabular import BadRow, EventRow, EventTable, LabelRow, ReadOptions, TableError, column_names, read_labels

SAMPLE_ROWS = 5
SAMPLE_COLUMNS = 100
SAMPLE_CHARACTERS = 80

# What to propose before the user has chosen, best first.
USUAL_NAMES = {
    "id_column": ("transaction_id", "event_id", "id"),
    "time_column": ("effective_at", "event_time", "timestamp", "time", "created_at", "date"),
}


@dataclass
class UploadPreview:
    names: list[str] = field(default_factory=list)  # the columns to choose among
    heads: list[tuple[str, str]] = field(default_factory=list)  # of the sample: each column's name and type
    sample: list[dict[str, Any]] = field(default_factory=list)  # each has `cells`, or an `error`
    rows: int | None = None  # None unless the file can be imported as it is
    notes: list[str] = field(default_factory=list)
    problem: str = ""
    option: str | None = None  # the choice that settles the problem


def events_in(upload: Upload, file: IO[bytes]) -> EventTable:
    columns = {name: upload.choices.get(name) for name in ("id_column", "time_column", "label_column")}
    return event_table(upload.org_id, file, options=ReadOptions.from_arguments(upload.choices), **columns)


def labels_in(upload: Upload, file: IO[bytes]) -> Iterator[LabelRow | BadRow]:
    return read_labels(file, workbooks=True, options=ReadOptions.from_arguments(upload.choices))


def values_in(upload: Upload, file: IO[bytes]) -> Iterator[str]:
    column, replace = upload.choices.get("column") or None, bool(upload.choices.get("replace"))
    return list_values(file, column=column, options=ReadOptions.from_arguments(upload.choices), replace=replace)


def preview_of(upload: Upload) -> dict[str, Any]:
    """Read the whole file, and return its UploadPreview as JSON.

    Columns that the user has not chosen are proposed in `upload.choices`.
    """
    preview = UploadPreview()
    try:
        with upload_opened(upload) as file:
            PREVIEWS[upload.kind](upload, file, preview)
    except (TableError, DomainError) as error:
        preview.problem, preview.option = str(error), getattr(error, "option", None)
    return asdict(preview)


def _preview_events(upload: Upload, file: IO[bytes], preview: UploadPreview) -> None:
    preview.names = column_names(file, ReadOptions.from_arguments(upload.choices))
    found = {name.lower().replace(" ", "_"): name for name in preview.names}
    if not upload.choices.get("id_column"):
        for choice, usual in USUAL_NAMES.items():
            proposed = next((found[name] for name in usual if name in found), "")
            upload.choices[choice] = upload.choices.get(choice) or proposed
    if not upload.choices["id_column"]:
        raise TableError(
            "Choose the column that holds the transaction's id." if found else "The file is empty.", "id_column"
        )
    table = events_in(upload, file)
    columns = list(table.columns.items())[:SAMPLE_COLUMNS]
    has_time, has_label = (bool(upload.choices.get(name)) for name in ("time_column", "label_column"))
    preview.heads = [("Transaction", ""), *[("Time (UTC)", "")] * has_time, *[("Label", "")] * has_label, *columns]

    def cells(row: EventRow) -> list[Any]:
        fields = (write_json(value_named(row.payload, name)) for name, _ in columns)
        return [row.transaction_id, *([write_time(row.time)] if row.time else []), *[row.label] * has_label, *fields]

    preview.sample = [_shown(row if isinstance(row, BadRow) else cells(row)) for row in islice(table, SAMPLE_ROWS)]
    preview.rows, preview.notes = table.row_count, table.notes


def _preview_labels(upload: Upload, file: IO[bytes], preview: UploadPreview) -> None:
    preview.heads = [("Transaction", ""), ("Version", ""), ("Label", "")]
    rows = (
        row if isinstance(row, BadRow) else [row.transaction_id, row.event_version or "current", row.label]
        for row in labels_in(upload, file)
    )
    _sample(preview, rows)


def _preview_list(upload: Upload, file: IO[bytes], preview: UploadPreview) -> None:
    preview.names, preview.heads = column_names(file, ReadOptions.from_arguments(upload.choices)), [("Value", "")]
    if len(preview.names) > 1 and not upload.choices.get("column"):
        preview.notes = ["The file looks like a table. Unless you choose a column, each whole line is a value."]
    _sample(preview, ([value] for value in values_in(upload, file)))


PREVIEWS = {"events": _preview_events, "labels": _preview_labels, "list": _preview_list}


def _sample(preview: UploadPreview, rows: Iterable[list[Any] | BadRow]) -> None:
    remaining = iter(rows)
    preview.sample = [_shown(row) for row in islice(remaining, SAMPLE_ROWS)]
    preview.rows = len(preview.sample) + sum(1 for _ in remaining)


def _shown(row: list[Any] | BadRow) -> dict[str, Any]:
    if isinstance(row, BadRow):
        return {"error": f"Row {row.number}: {row.error}"}
    return {"cells": [str(cell or "")[:SAMPLE_CHARACTERS] for cell in row]}
