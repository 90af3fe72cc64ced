"""Keeps SQLite from giving out an id twice.

To alter a table there, Django copies it, and the copy counts on from its highest id. The audit trail and the ledger
still name rows that were deleted, so their ids must not come back.
"""

from typing import Any

from django.db import connections

_last_ids: dict[str, int] = {}


def sequences_note(*, using: str, **_: Any) -> None:
    """Remember each table's last id, before migrating."""
    _last_ids.clear()
    if connections[using].vendor == "sqlite" and connections[using].introspection.table_names():
        with connections[using].cursor() as cursor:
            _last_ids.update(cursor.execute("SELECT name, seq FROM sqlite_sequence").fetchall())


def sequences_restore(*, using: str, **_: Any) -> None:
    """Put back any last id that a migration has lowered."""
    while _last_ids:
        table, last = _last_ids.popitem()
        with connections[using].cursor() as cursor:
            cursor.execute("UPDATE sqlite_sequence SET seq = %s WHERE name = %s AND seq < %s", [last, table, last])
