"""Migrates, backs up and copies a whole database, for every organisation at once. Some of this needs raw SQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import call_command
from django.db import connection, connections, models, transaction
from django.db.migrations.recorder import MigrationRecorder

from accounts.models import Organisation, User
from core.db.bulk import batched, rows_insert
from core.errors import Rejected

MIGRATION_LOCK = 0x50524543  # any number that nothing else locks
LOCK_RETRY_SECONDS = 0.2
SOURCE = "source"
BATCH = 2000
# Django fills these in for itself when it migrates, and Precedent reads none of them.
NOT_COPIED = ("admin", "auth", "contenttypes")


def migrate() -> None:
    """Apply the migrations. Servers that start together on PostgreSQL take turns, so that only the first migrates."""
    if connection.vendor == "postgresql":
        # Waiting inside a statement would deadlock with the other server's CREATE INDEX CONCURRENTLY.
        while not _take_migration_lock():
            time.sleep(LOCK_RETRY_SECONDS)
    try:
        call_command("migrate", verbosity=0, interactive=False)
    finally:
        connections.close_all()  # which releases the lock


def _take_migration_lock() -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s)", [MIGRATION_LOCK])
        return bool(cursor.fetchone()[0])


def sqlite_back_up(target: Path) -> None:
    """Write a consistent copy of the SQLite database to `target`, while decisions go on."""
    connection.ensure_connection()
    with closing(sqlite3.connect(target)) as copy:
        connection.connection.backup(copy)


def sqlite_copy_in(path: Path) -> dict[str, int]:
    """Copy a SQLite database into the empty PostgreSQL one, all or nothing. Returns the rows copied, by model."""
    with _opened(path), transaction.atomic(), transaction.atomic(using=SOURCE):
        if Organisation.objects.exists() or User.unscoped.exists():
            raise Rejected("The PostgreSQL database already has data; copy into an empty one.")
        applied = (set(MigrationRecorder(each).applied_migrations()) for each in (connection, connections[SOURCE]))
        if next(applied) != next(applied):
            raise Rejected(f"{path} is not of this release; run migrate on it first.")
        wanted = [m for m in apps.get_models(include_auto_created=True) if m._meta.app_label not in NOT_COPIED]
        counts = {model._meta.label: _copy(model) for model in wanted}
        _continue_sequences(wanted)
        return counts


@contextmanager
def _opened(path: Path) -> Iterator[None]:
    source = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(path), "OPTIONS": {"transaction_mode": "IMMEDIATE"}}
    connections.settings[SOURCE] = connections.configure_settings({"default": source})["default"]
    try:
        yield
    finally:
        connections[SOURCE].close()
        del connections[SOURCE], connections.settings[SOURCE]


def _copy(model: type[models.Model]) -> int:
    """Copy a model's rows, and return their number. `bulk_create` would stamp each row with the present time."""
    fields = model._meta.concrete_fields
    names = [field.attname for field in fields]
    count = 0
    for batch in batched(model._base_manager.using(SOURCE).order_by().values_list(*names).iterator(BATCH), BATCH):
        rows = [[f.get_db_prep_save(value, connection) for f, value in zip(fields, row, strict=True)] for row in batch]
        rows_insert(model, names, rows)
        count += len(rows)
    return count


def _continue_sequences(wanted: list[type[models.Model]]) -> None:
    """Make each table's ids continue from the last one that SQLite ever gave.

    The highest id that is left would not do: history and the ledger still name deleted rules and users.
    """
    with connections[SOURCE].cursor() as source, connection.cursor() as target:
        source.execute("SELECT name, seq FROM sqlite_sequence WHERE seq > 0")
        last_ids: dict[str, Any] = dict(source.fetchall())
        for meta in (model._meta for model in wanted if model._meta.db_table in last_ids):
            arguments = [meta.db_table, meta.pk.column, last_ids[meta.db_table]]
            target.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", arguments)
