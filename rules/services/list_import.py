"""Fills a list from any number of values, as one change.

The values are compared with the list in scratch tables before the change opens, so that its lock, which on SQLite
holds up every decision, lasts only as long as writing the differences.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO, Any, NamedTuple

from django.db import models
from django.db.models import Exists, Min, OuterRef, QuerySet, Value
from django.utils import timezone

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.bulk import Scratch, analyse, batched, rows_insert, scratch_tables, selection_insert
from core.db.validation import validate
from core.errors import Rejected
from core.permissions import Permission
from rules.models import ListEntry, UserList
from rules.models.user_list import MAX_VALUE_LENGTH
from rules.services.lists import require_storable_values
from rules.services.publishing import next_version, publish
from tabular import ReadOptions, read_values

BATCH = 10_000
# More new values than this are stored sorted, which the index takes several times as fast.
KEPT_IN_ORDER = 50_000


class ListChanges(NamedTuple):
    added: int
    skipped: int  # empty, repeated or there already
    removed: int


class _Positioned(Scratch):
    position = models.IntegerField()
    value = models.TextField()

    class Meta(Scratch.Meta):
        abstract = True


class _Given(_Positioned):
    """Holds every value as it was given."""


class _Distinct(_Positioned):
    """Holds each value once, at its first position."""


class _Missing(_Positioned):
    """Holds the values that the list lacks."""


class _Unwanted(Scratch):
    value = models.TextField()


def list_values(file: IO[bytes], *, column: str | None, options: ReadOptions, replace: bool) -> Iterator[str]:
    """Return a file's values. With `replace`, refuse a file that has none: it is probably a failed download."""
    values = read_values(file, column=column, options=options, max_length=MAX_VALUE_LENGTH)
    if (first := next(values, None)) is None and replace:
        raise Rejected("The file holds no value, so replacing the list with it would empty the list.")
    return values if first is None else chain([first], values)


def list_import(
    actor: Actor,
    *,
    name: str,
    values: Iterable[str],
    replace: bool,
    before_commit: Callable[[ListChanges], None] = lambda _: None,
) -> ListChanges:
    """Add the values, creating the list if need be; with `replace`, remove every other entry.

    Entries that stay are not touched, and an import that changes nothing is neither audited nor published.
    """
    compared = list_to_fill(actor, name)
    with scratch_tables(_Given, _Distinct, _Missing, _Unwanted):
        given = _stage(values)
        missing = _compare(compared, replace)
        with change(actor) as org:
            user_list = list_to_fill(actor, name)
            if (user_list.pk, user_list.changed_in) != (compared.pk, compared.changed_in):
                missing = _compare(user_list, replace)
            changes = _apply(actor, org, user_list, missing, given)
            before_commit(changes)
            return changes


def list_to_fill(actor: Actor, name: str) -> UserList:
    """Return the list of that name, or an unsaved one if there is none. Raise if the actor may not fill it."""
    actor.require(Permission.MODIFY_LIST)
    validate(UserList(org_id=actor.org_id, name=name))
    if user_list := UserList.present(actor.org_id).filter(name=name).first():
        return user_list
    actor.require(Permission.CREATE_LIST)
    return UserList(org_id=actor.org_id, name=name)


def _stage(values: Iterable[str]) -> int:
    """Copy the values into the scratch tables, and return how many there were."""
    count = 0
    for batch in batched(enumerate(values), BATCH):
        require_storable_values(batch)
        rows_insert(_Given, ("position", "value"), batch)
        count += len(batch)
    firsts = _Given.objects.exclude(value="").values_list("value").annotate(Min("position"))
    selection_insert(_Distinct, ("value", "position"), firsts.order_by("value"))
    analyse(_Distinct)
    return count


def _compare(user_list: UserList, replace: bool) -> QuerySet[Any]:
    """Return the values to add, in the order in which to store them. Put those to remove in _Unwanted."""
    _Missing.objects.all().delete()
    _Unwanted.objects.all().delete()
    missing: QuerySet[Any] = _Distinct.objects.all()
    if user_list.entry_count:
        entries = user_list.entries.order_by()
        if replace:
            unwanted = entries.values_list("value").difference(missing.values_list("value"))
            selection_insert(_Unwanted, ["value"], unwanted.order_by("value"))
            analyse(_Unwanted)
        absent = missing.filter(~Exists(entries.filter(value=OuterRef("value"))))
        selection_insert(_Missing, ("value", "position"), absent.order_by("value").values_list("value", "position"))
        missing = _Missing.objects.all()
    return missing.order_by("position") if missing.count() <= KEPT_IN_ORDER else missing


def _apply(actor: Actor, org: Organisation, user_list: UserList, missing: QuerySet[Any], given: int) -> ListChanges:
    def audit(action: str, details: str | None = None) -> None:
        record(actor, Subject.LIST, user_list.pk, action, name=user_list.name, details=details)

    version = next_version(org)
    if is_new := user_list.pk is None:
        user_list.save()
        audit("created")
    removed = user_list.entries.filter(value__in=_Unwanted.objects.values("value")).update(removed_in=version)
    shared = {"org": org.pk, "user_list": user_list.pk, "added_in": version, "created_at": timezone.now()}
    missing = missing.annotate(**{name: Value(each) for name, each in shared.items()})
    added = selection_insert(ListEntry, ("value", *shared), missing.values_list("value", *shared))
    if removed:
        audit("entries_bulk_removed", f"{removed} removed")
    if added:
        audit("entries_bulk_added", f"{added} added, {given - added} skipped")
    if added or removed or is_new:
        user_list.entry_count += added - removed
        user_list.changed_in = version
        user_list.save()
        publish(actor, org)
    return ListChanges(added, given - added, removed)
