"""What every service function is made of."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction

from accounts.actor import Actor
from accounts.errors import InvalidValue
from accounts.models import Organisation
from accounts.permissions import Permission
from accounts.signals import account_changed
from accounts.storable import check_storable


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


def validate(instance: models.Model) -> None:
    """Raise InvalidValue for the first of the instance's own values that its model does not accept."""
    fields = instance._meta.concrete_fields
    for field in fields:
        check_storable(getattr(instance, field.attname), (field.name,))
    try:
        instance.clean_fields(exclude=[field.name for field in fields if field.is_relation])
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise InvalidValue(messages[0], name) from error


def announce(actor: Actor, subject: str, key: object, action: str, **data: Any) -> None:
    """Have the audit trail, which this app cannot import, record a change."""
    account_changed.send(Organisation, actor=actor, subject=subject, key=key, action=action, data=data)
