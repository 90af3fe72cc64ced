"""Makes the decisions of one entity take turns, across threads, workers and machines.

On PostgreSQL a turn is an advisory lock, which ends with the transaction, and so also with a worker that is killed.
SQLite has one writer at a time, so there the transaction itself is the turn.
"""

import hashlib
import sqlite3
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext

from django.conf import settings
from django.db import IntegrityError, OperationalError, connection, transaction

from core.db.operations import LOCK_NOT_AVAILABLE
from core.db.prepared import prepared_cursor
from evaluation.ledger import WriteConflict

# How long one attempt waits. After that, those whose turn has not come are left for a later group.
WAIT_MILLISECONDS = 100
# PostgreSQL keeps all locks in one table of fixed size, with room for 64 for each connection that it allows.
MOST_LOCKS = 400
DEADLOCK = "40P01"

# Every statement after this one looks rows up by an index. A plan that was prepared while the ledger was small would
# otherwise go on reading all of it as it grows.
_SETTINGS = (
    "set_config('lock_timeout', %s, true), set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)"
)
_WAIT = f"""
    SELECT {_SETTINGS}, '{{}}'::bigint[] FROM (
        SELECT count(pg_advisory_xact_lock(id)) FROM set_config('lock_timeout', '{WAIT_MILLISECONDS}', true),
            LATERAL unnest(%s::bigint[]) id
    ) taken
"""  # noqa: S608 - our own text
_TRY = f"SELECT {_SETTINGS}, ARRAY(SELECT id FROM unnest(%s::bigint[]) id WHERE NOT pg_try_advisory_xact_lock(id))"  # noqa: S608

_sqlite_writer = threading.Lock()


class NoTurn(Exception):
    """Another writer kept the turn for longer than one attempt waits. Nothing was stored."""


def turn_of(key_id: int, entity: str) -> int:
    """Return the number of an entity's lock."""
    return int.from_bytes(hashlib.blake2b(f"{key_id}:{entity}".encode(), digest_size=8).digest(), signed=True)


@contextmanager
def writing(*, atomic: bool = True) -> Iterator[None]:
    """Open a transaction for storing decisions. A collision with another writer raises WriteConflict or NoTurn."""
    try:
        with _sqlite_turn(), transaction.atomic() if atomic else nullcontext():
            yield
    except IntegrityError as error:
        raise WriteConflict from error
    except OperationalError as error:
        state = getattr(error.__cause__, "sqlstate", None)
        if state == DEADLOCK:  # two groups that have the same transactions, in other orders
            raise WriteConflict from error
        if state == LOCK_NOT_AVAILABLE or getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            raise NoTurn from error
        raise


def turns_take(turns: Collection[int], *, wait: bool) -> set[int]:
    """Take turns until the end of `writing`. Without `wait`, take those that are free, and return the others.

    Everyone takes them in the same order, so no two can wait for each other.
    """
    if connection.vendor != "postgresql":
        return set()
    with prepared_cursor() as cursor:
        in_order = f"{{{','.join(map(str, sorted(turns)))}}}"
        cursor.execute(_WAIT if wait else _TRY, [f"{settings.DECISION_WAIT_SECONDS}s", in_order])
        return set(cursor.fetchall()[0][-1])


@contextmanager
def _sqlite_turn() -> Iterator[None]:
    """Wait only briefly for SQLite. It makes a second writer sleep, so this process's threads queue here instead."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    database = connection.connection
    if not _sqlite_writer.acquire(timeout=WAIT_MILLISECONDS / 1000):
        raise NoTurn
    try:
        database.execute(f"PRAGMA busy_timeout = {WAIT_MILLISECONDS}")
        yield
    finally:
        _sqlite_writer.release()
        if connection.connection is database:
            database.execute(f"PRAGMA busy_timeout = {int(connection.settings_dict['OPTIONS']['timeout'] * 1000)}")
