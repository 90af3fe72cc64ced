"""Creates, renames and deletes lists, and adds and removes their entries."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.utils import timezone

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.bulk import batched
from core.db.scoping import fetch
from core.db.validation import validate
from core.errors import InvalidValue, Rejected, SoftRefusal
from core.permissions import Permission
from core.storable_json import check_storable
from rules.models import ListEntry, UserList
from rules.models.user_list import MAX_VALUE_LENGTH
from rules.services.checking import rule_serving_with_list
from rules.services.publishing import next_version, publish

BATCH = 5000


class Additions(NamedTuple):
    added: list[str]
    skipped: list[str]


def list_fetch(org_id: int, list_id: int) -> UserList:
    return fetch(UserList.present(org_id), pk=list_id)


def list_create(actor: Actor, *, name: str) -> UserList:
    with change(actor, Permission.CREATE_LIST) as org:
        user_list = UserList(org=org, name=name)
        _refuse_bad_name(user_list)
        _save_and_publish(actor, org, user_list, "created")
        return user_list


def list_rename(actor: Actor, list_id: int, *, name: str | None) -> UserList:
    with change(actor, Permission.MODIFY_LIST) as org:
        user_list = list_fetch(org.pk, list_id)
        if name is not None and name != user_list.name:
            _require_unused(user_list, "renamed")
            details, user_list.name = f"from {user_list.name} to {name}", name
            _refuse_bad_name(user_list)
            _save_and_publish(actor, org, user_list, "renamed", details)
        return user_list


def list_delete(actor: Actor, list_id: int) -> None:
    with change(actor, Permission.DELETE_LIST) as org:
        user_list = list_fetch(org.pk, list_id)
        _require_unused(user_list, "deleted")
        user_list.removed_in = next_version(org)
        _save_and_publish(actor, org, user_list, "deleted")


def entry_add(actor: Actor, list_id: int, *, value: str) -> ListEntry:
    with change(actor, Permission.MODIFY_LIST) as org:
        user_list = list_fetch(org.pk, list_id)
        entry = ListEntry(org=org, user_list=user_list, value=value, added_in=next_version(org))
        validate(entry)
        if existing := user_list.entries.filter(value=value).first():
            raise SoftRefusal(f"'{value}' is already in {user_list.name}.", existing=existing)
        entry.save()
        _adjust_count(org, user_list, +1)
        _save_and_publish(actor, org, user_list, "entry_added", value)
        return entry


def entries_add(actor: Actor, list_id: int, *, values: Sequence[str]) -> Additions:
    """Add the values to the list, skipping those that are empty, repeated or there already."""
    with change(actor, Permission.MODIFY_LIST) as org:
        user_list, result = list_fetch(org.pk, list_id), Additions([], [])
        require_storable_values(enumerate(values))
        for batch in batched(values, BATCH):
            _add_batch(org, user_list, batch, result)
        if result.added:
            _adjust_count(org, user_list, len(result.added))
            details = f"{len(result.added)} added, {len(result.skipped)} skipped"
            _save_and_publish(actor, org, user_list, "entries_bulk_added", details)
        return result


def entry_remove(actor: Actor, list_id: int, entry_id: int) -> None:
    with change(actor, Permission.MODIFY_LIST) as org:
        user_list = list_fetch(org.pk, list_id)
        entry = fetch(user_list.entries, pk=entry_id)
        entry.removed_in = next_version(org)
        entry.save(update_fields=["removed_in"])
        _adjust_count(org, user_list, -1)
        _save_and_publish(actor, org, user_list, "entry_removed", entry.value)


def require_storable_values(values: Iterable[tuple[int, str]]) -> None:
    """Raise InvalidValue, naming the position, for the first value that a list cannot hold."""
    for position, value in values:
        check_storable(value, ("values", position))
        if len(value) > MAX_VALUE_LENGTH:
            raise InvalidValue(f"A value may have at most {MAX_VALUE_LENGTH} characters.", "values", position)


def _add_batch(org: Organisation, user_list: UserList, values: Sequence[str], result: Additions) -> None:
    taken = {"", *user_list.entries.filter(value__in=values).order_by().values_list("value", flat=True)}
    shared = {"org_id": org.pk, "user_list_id": user_list.pk, "added_in": next_version(org)}
    now, entries = timezone.now(), []
    for value in values:
        if value in taken:
            result.skipped.append(value)
        else:
            taken.add(value)
            result.added.append(value)
            entries.append(ListEntry(value=value, created_at=now, **shared))
    ListEntry.objects.for_org(org.pk).bulk_create(entries)


def _adjust_count(org: Organisation, user_list: UserList, difference: int) -> None:
    user_list.entry_count += difference
    user_list.changed_in = next_version(org)


def _refuse_bad_name(user_list: UserList) -> None:
    validate(user_list)
    if UserList.present(user_list.org_id).filter(name=user_list.name).exists():
        raise SoftRefusal(f"There is already a list named {user_list.name}.")


def _require_unused(user_list: UserList, action: str) -> None:
    if rule := rule_serving_with_list(user_list.org_id, user_list.name):
        raise Rejected(f"The list {user_list.name} cannot be {action} while rule '{rule.name}' runs with it.")


def _save_and_publish(
    actor: Actor, org: Organisation, user_list: UserList, action: str, details: str | None = None
) -> None:
    user_list.save()
    record(actor, Subject.LIST, user_list.pk, action, name=user_list.name, details=details)
    publish(actor, org)
