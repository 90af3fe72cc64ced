"""Deletes any number of rows without keeping a decision waiting. Every purge goes through here."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from core.db.sqlite_pause import pause_for_other_writers

BATCH = 2000


def delete_in_batches(batches: Iterable[Any], delete: Callable[[Any], int] = lambda rows: rows.delete()[0]) -> int:
    """Delete each batch in a transaction of its own, and return the number of rows.

    A batch is a queryset, unless `delete` is given to remove something else and count it.
    """
    count = 0
    for batch in batches:
        with pause_for_other_writers(), transaction.atomic():
            count += delete(batch)
    return count


def ranges_of(rows: QuerySet[Any], column: str = "pk") -> Iterator[QuerySet[Any]]:
    """Cut the rows into batches along a column that an index has in order. Delete each before taking the next."""
    while last := list(rows.order_by(column).values_list(column, flat=True)[BATCH : BATCH + 1]):
        yield rows.filter(**{f"{column}__lte": last[0]})
    yield rows
