from django.db.models import Subquery
from django.db.models.functions import Coalesce

from audit.models import AuditEntry, AuditHead
from core.actor import Actor
from core.errors import DomainError
from core.permissions import Permission


class BrokenChain(DomainError):
    """The trail is not as it was written."""


def chain_verify(actor: Actor, *, earlier_head: str | None = None) -> AuditHead:
    """Return the head of a whole chain, or raise BrokenChain naming the first entry at fault."""
    actor.require(Permission.ACCESS_AUDIT_TRAIL)
    heads = AuditHead.objects.for_org(actor.org_id)
    entries = AuditEntry.objects.for_org(actor.org_id).order_by("position", "id")
    head = heads.first()
    if head is None:
        raise BrokenChain("The record of where the audit chain ends was removed.")

    position, previous, found = 0, "", earlier_head is None
    for entry in entries.filter(position__lte=head.position).iterator():
        if entry.position <= position:
            raise BrokenChain(f"{_name(entry)} was inserted.")
        if entry.position > position + 1:
            raise BrokenChain(f"Audit entry {position + 1} was removed.")
        if entry.hash != entry.hash_after(previous):
            raise BrokenChain(f"{_name(entry)} was altered, or inserted in place of another.")
        position, previous = entry.position, entry.hash
        found = found or entry.hash == earlier_head

    if position < head.position:
        raise BrokenChain(f"Audit entry {position + 1} was removed.")
    if previous != head.hash:
        raise BrokenChain(f"Audit entry {position}, or the chain up to it, was altered: it is not the recorded end.")
    # Compared in one statement, since the chain may have grown honestly in the meantime.
    if extra := entries.filter(position__gt=Coalesce(Subquery(heads.values("position")), 0)).first():
        raise BrokenChain(f"{_name(extra)} was inserted.")
    if not found:
        raise BrokenChain(f"The hash {earlier_head} is not in the chain: it was cut short or rewritten.")
    return head


def _name(entry: AuditEntry) -> str:
    return f"Audit entry {entry.position} (row id {entry.pk}: {entry.subject} {entry.action} by {entry.actor})"
