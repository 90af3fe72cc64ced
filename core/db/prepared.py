from collections.abc import Sequence

import psycopg
from django.db import connection
from django.db.backends.utils import CursorWrapper

from core.storable_json import write_json


def prepared_cursor() -> CursorWrapper:
    """Return a cursor whose statements PostgreSQL can prepare.

    It is for the few statements that every decision runs, which take longer to plan than to run. Django's own cursors
    put the values into the text, so nothing that they send is ever prepared.
    """
    if connection.vendor != "postgresql" or connection.queries_logged:  # a log is more use with the values in it
        return connection.cursor()
    connection.ensure_connection()
    return connection.make_cursor(psycopg.Cursor(connection.connection))  # type: ignore[arg-type]


def among(column: str, values: Sequence[int] | Sequence[str]) -> tuple[str, str]:
    """Return a condition that the column has one of the values, and its one parameter, however many they are."""
    if connection.vendor != "postgresql":
        return f"{column} IN (SELECT value FROM json_each(%s))", write_json(values)  # noqa: S608 - our own name
    if isinstance(values[0], int):
        return f"{column} = ANY(%s::bigint[])", f"{{{','.join(map(str, values))}}}"
    return f"{column} = ANY(ARRAY(SELECT json_array_elements_text(%s::json)))", write_json(values)
