"""Opens the transaction that every change runs in, and passes this app's changes to the audit trail."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction

from accounts.models import Organisation
from accounts.signals import account_changed
from core.actor import Actor
from core.permissions import Permission


@contextmanager
def change(actor: Actor, *permissions: Permission) -> Iterator[Organisation]:
    """Check permission, then open a transaction in which nobody else can change the organisation.

    What the block reads stays true until it commits, and the audit chain and policy versions cannot fork. Decisions
    do not take this lock.
    """
    actor.require(*permissions)
    with transaction.atomic():
        # A plain FOR UPDATE would also block every insert that has a foreign key to the organisation.
        yield Organisation.objects.select_for_update(no_key=True).get(pk=actor.org_id)


def announce(actor: Actor, subject: str, key: object, action: str, **data: Any) -> None:
    """Record a change in the audit trail. It goes by a signal, because this app cannot import that one."""
    account_changed.send(Organisation, actor=actor, subject=subject, key=key, action=action, data=data)
