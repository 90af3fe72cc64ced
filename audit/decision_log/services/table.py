"""The SQL statements that add to the decision log.

They are written by hand because they run under the log's lock, and the ORM takes longer to build each one than the
database takes to run it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.db.backends.utils import CursorWrapper

from audit.models import LogHead
from core.db.bulk import batched

ROWS_PER_INSERT = 1000  # SQLite allows 32,766 parameters in a statement


class LogRow(NamedTuple):
    """A LogRecord without its organisation and position, in the form that the database takes."""

    size: int
    gid: str
    correlation_id: str
    key_gid: str | None
    user_id: int | None
    ran_at: Any
    expires_at: Any
    rule_kind: str
    rule_id: str
    rule_name: str
    rule_version: int
    rule_created_at: Any
    rule_revised_at: Any
    rule_was_active: bool
    tags: str
    reads: str
    input: str
    output: str
    trace: str | None
    trace_gid: str | None
    status_code: int
    error: str | None
    milliseconds: float


_COLUMNS = ("org_id", "position", *LogRow._fields)
_INSERT = f"INSERT INTO audit_logrecord ({', '.join(_COLUMNS)}) VALUES "  # noqa: S608 - our own names
_PLACES = f"({','.join(['%s'] * len(_COLUMNS))})"
_RESERVE = "UPDATE audit_loghead SET position = position + %s WHERE org_id = %s RETURNING position"


def append(org_id: int, rows: Sequence[LogRow]) -> None:
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        for batch in batched(enumerate(rows, _reserve(cursor, org_id, len(rows))), ROWS_PER_INSERT):
            values = [value for position, row in batch for value in (org_id, position, *row)]
            cursor.execute(_INSERT + ",".join([_PLACES] * len(batch)), values)


def _reserve(cursor: CursorWrapper, org_id: int, count: int) -> int:
    """Reserve `count` positions in the organisation's log, and return the first."""
    while True:
        cursor.execute(_RESERVE, [count, org_id])
        if found := cursor.fetchall():
            return int(found[0][0]) - count + 1
        LogHead.objects.for_org(org_id).bulk_create([LogHead(org_id=org_id)], ignore_conflicts=True)
