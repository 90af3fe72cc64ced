"""One streaming reader for tables as people save them: CSV, TSV, workbooks and JSON. See docs/files.md."""

from tabular.column_names import column_names
from tabular.errors import TableError
from tabular.event_rows import EventTable, read_events
from tabular.export import spreadsheet_safe
from tabular.label_rows import read_labels
from tabular.list_values import read_values
from tabular.options import ReadOptions, add_read_arguments
from tabular.rows import BadRow, EventRow, LabelRow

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
