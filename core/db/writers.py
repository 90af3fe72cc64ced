from django.db import connection
from django.db.models import Model

_WRITERS = """
    SELECT virtualtransaction FROM pg_locks
    WHERE relation = %s::regclass AND mode = 'RowExclusiveLock' AND pid <> pg_backend_pid()
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


def open_writers(model: type[Model]) -> set[str]:
    """Return the names of the other transactions that have begun to write to the model's table, and have not ended.

    Only these can still commit an id below one that is visible. SQLite has one writer at a time, so there none can.
    """
    if connection.vendor != "postgresql":
        return set()
    with connection.cursor() as cursor:
        cursor.execute(_WRITERS, [model._meta.db_table])
        return {name for (name,) in cursor.fetchall()}
