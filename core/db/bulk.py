"""Bulk statements that the ORM lacks, built from a model's own description."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any, ClassVar, Self, TypeVar

from django.apps.registry import Apps
from django.db import DatabaseError, connection, models

T = TypeVar("T")

SQLITE_PARAMETERS = 999  # what every build allows in one statement


class Scratch(models.Model):
    """The base of temporary tables, which only this connection sees and only inside `scratch_tables`.

    Outside a transaction, writing to them holds up no other writer, even on SQLite.
    """

    objects: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True
        app_label = "scratch"
        apps = Apps()  # out of the sight of migrations


def batched(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


@contextmanager
def scratch_tables(*tables: type[Scratch]) -> Iterator[None]:
    """Create these temporary tables for the length of the block.

    Each has only the fields that it declares, and no index but a declared primary key.
    """
    drops = [f"DROP TABLE IF EXISTS {_table(model)}" for model in tables]
    for model, drop in zip(tables, drops, strict=True):
        fields = [field for field in model._meta.concrete_fields if not field.auto_created]
        parts = [f"{_columns(model, [field.name])} {field.db_type(connection)}" for field in fields]
        if not model._meta.pk.auto_created:
            parts.append(f"PRIMARY KEY ({_columns(model, [field.name for field in model._meta.pk_fields])})")
        parts += [f"UNIQUE ({_columns(model, names)})" for names in model._meta.unique_together]
        _execute(drop)
        _execute(f"CREATE TEMPORARY TABLE {_table(model)} ({', '.join(parts)})")
    try:
        yield
    finally:
        with suppress(DatabaseError):  # a failed transaction or a lost connection takes the tables with it
            for drop in drops:
                _execute(drop)


def analyse(*tables: type[models.Model]) -> None:
    """Update PostgreSQL's statistics for these tables. By itself it does so late, and never for a temporary table."""
    if connection.vendor == "postgresql":
        _execute(f"ANALYZE (SKIP_LOCKED) {', '.join(map(_table, tables))}")


def rows_insert(model: type[models.Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert rows like `bulk_create`, without the cost of instances. Values must be in the database's own form."""
    target = f"{_table(model)} ({_columns(model, fields)})"
    if connection.vendor == "postgresql" and len(rows) > 1:
        statement = f"COPY {target} FROM STDIN"
        with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
        return
    places = f"({', '.join(['%s'] * len(fields))})"
    for batch in batched(rows, SQLITE_PARAMETERS // len(fields)):
        values = f"VALUES {', '.join([places] * len(batch))}"
        _execute(f"INSERT INTO {target} {values}", list(chain.from_iterable(batch)))


def selection_insert(model: type[models.Model], fields: Sequence[str], rows: models.QuerySet[Any, Any]) -> int:
    """Insert a `values_list` without fetching it, and return the number of rows."""
    select, parameters = rows.query.sql_with_params()
    return _execute(f"INSERT INTO {_table(model)} ({_columns(model, fields)}) {select}", parameters)


def _table(model: type[models.Model]) -> str:
    return connection.ops.quote_name(model._meta.db_table)


def _columns(model: type[models.Model], fields: Sequence[str]) -> str:
    columns = {name: str(f.column) for f in model._meta.concrete_fields for name in (f.name, f.attname)}
    return ", ".join(connection.ops.quote_name(columns[name]) for name in fields)


def _execute(statement: str, parameters: Sequence[Any] = ()) -> int:
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return int(cursor.rowcount)
