"""Keeps SQLite from giving out an id twice.

To alter a table there, Django copies it, and the copy counts on from its highest id. The audit trail and the ledger
still name rows that were deleted, so their ids must not come back.
"""

from typing import Any

from django.db import connections
from django.db.migrations.recorder import MigrationRecorder
from django.db.models.signals import post_save

_last_ids: dict[str, int] = {}


def sequences_note(*, using: str, **_: Any) -> None:
    """Remember each table's last id, before migrating."""
    _last_ids.clear()
    if connections[using].vendor == "sqlite" and connections[using].introspection.table_names():
        with connections[using].cursor() as cursor:
            _last_ids.update(cursor.execute("SELECT name, seq FROM sqlite_sequence").fetchall())
        # After each migration rather than after all, since a later one may fail.
        post_save.connect(_sequences_restore, MigrationRecorder.Migration)


def _sequences_restore(*, using: str, **_: Any) -> None:
    """Put back any last id that a migration has lowered."""
    with connections[using].cursor() as cursor:
        for table, last in _last_ids.items():
            cursor.execute("UPDATE sqlite_sequence SET seq = %s WHERE name = %s AND seq < %s", [last, table, last])
