import psycopg
from django.db import connection
from django.db.backends.utils import CursorWrapper


def prepared_cursor() -> CursorWrapper:
    """Return a cursor whose statements PostgreSQL can prepare.

    It is for the few statements that every decision runs, which take longer to plan than to run. Django's own cursors
    put the values into the text, so nothing that they send is ever prepared.
    """
    if connection.vendor != "postgresql" or connection.queries_logged:  # a log is more use with the values in it
        return connection.cursor()
    connection.ensure_connection()
    return connection.make_cursor(psycopg.Cursor(connection.connection))  # type: ignore[arg-type]
