"""Inserts instances with one prepared statement, for rows that are written together with decisions."""

# ruff: noqa: S608 - only a model's own names go into the text

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import msgspec
from django.db import connection, models

from core.db.fields import JsonText
from core.db.prepared import prepared_cursor


def instances_insert(instances: Sequence[models.Model]) -> None:
    """Insert instances of one model, and give them ids that rise in their order.

    It does the work of `bulk_create` in a fraction of the time, since the rows travel as one JSON parameter. A field
    may be text, a number, a time or JsonText. Nothing is validated, and no `auto_now` is applied.
    """
    if not instances:
        return
    statement, names, adapters = _insert_of(type(instances[0]), connection.vendor)
    rows = [{name: values[name] for name in names if values[name] is not None} for values in map(vars, instances)]
    for row in rows:
        row.update({name: adapt(row[name]) for name, adapt in adapters.items() if name in row})
    with prepared_cursor() as cursor:
        cursor.execute(statement, [msgspec.json.encode(rows).decode()])
        for instance, (pk,) in zip(instances, sorted(cursor.fetchall()), strict=True):
            instance.pk, instance._state.adding = pk, False


@cache
def _insert_of(model: type[models.Model], vendor: str) -> tuple[str, list[str], dict[str, Callable[[Any], Any]]]:
    """Return the statement, its columns, and the function for each column whose values must be converted."""
    table, fields = model._meta.db_table, [field for field in model._meta.concrete_fields if not field.primary_key]
    names = [field.attname for field in fields]
    columns = ", ".join(map(connection.ops.quote_name, names))
    adapters: dict[str, Callable[[Any], Any]] = {f.attname: f.get_prep_value for f in fields if isinstance(f, JsonText)}
    if vendor == "postgresql":
        select = f"SELECT {columns} FROM json_populate_recordset(NULL::{table}, %s)"
    else:
        values = ", ".join(f"json_extract(value, '$.{name}')" for name in names)
        select = f"SELECT {values} FROM json_each(%s)"
        adapters |= {f.attname: _sqlite_time for f in fields if isinstance(f, models.DateTimeField)}
    return f"INSERT INTO {table} ({columns}) {select} RETURNING id", names, adapters


def _sqlite_time(moment: Any) -> Any:
    return connection.ops.adapt_datetimefield_value(moment)
