from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from django.db import transaction
from django.utils import timezone

from audit.models import AuditEntry, AuditHead, Subject
from core.actor import Actor
from core.storable_json import canonical_json


class Action(NamedTuple):
    key: object
    action: str
    data: Mapping[str, Any]


def record(actor: Actor, subject: Subject, key: object, action: str, **data: Any) -> None:
    """Append to the trail, inside the change's own transaction. `data` is JSON and never holds a secret."""
    record_many(actor, subject, [Action(key, action, data)])


@transaction.atomic(savepoint=False)
def record_many(actor: Actor, subject: Subject, actions: Iterable[Action]) -> None:
    head, _ = AuditHead.objects.for_org(actor.org_id).select_for_update().get_or_create(org_id=actor.org_id)
    now, entries = timezone.now(), []
    for key, action, data in actions:
        head.position += 1
        entry = AuditEntry(
            org_id=actor.org_id,
            position=head.position,
            changed=now,
            actor=actor.name,
            subject=subject.value,
            key=str(key),
            action=action,
            document=canonical_json(data),
        )
        head.hash = entry.hash = entry.hash_after(head.hash)
        entries.append(entry)
    AuditEntry.objects.for_org(actor.org_id).bulk_create(entries, batch_size=1000)
    head.save(update_fields=["position", "hash"])
