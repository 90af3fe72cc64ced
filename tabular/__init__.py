"""One streaming reader for tables as people save them: CSV, TSV, workbooks and JSON. See docs/files.md."""

from tabular.errors import TableError
from tabular.events import EventTable, read_events
from tabular.export import spreadsheet_safe
from tabular.labels import read_labels
from tabular.options import ReadOptions, add_read_arguments
from tabular.outline import column_names
from tabular.rows import BadRow, EventRow, LabelRow
from tabular.values import read_values

__all__ = [
    "BadRow",
    "EventRow",
    "EventTable",
    "LabelRow",
    "ReadOptions",
    "TableError",
    "add_read_arguments",
    "column_names",
    "read_events",
    "read_labels",
    "read_values",
    "spreadsheet_safe",
]
