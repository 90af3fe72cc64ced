"""Refuses a change to users or roles that would give the actor more permissions, or leave nobody to manage them."""

from collections.abc import Iterable

from accounts.models import Role
from core.actor import Actor
from core.errors import Forbidden, SoftRefusal
from core.permissions import Permission


def forbid_escalation(actor: Actor, permissions: Iterable[Permission]) -> None:
    """Raise Forbidden if the actor lacks any of the permissions, unless they may manage permissions."""
    lacking = sorted(set(permissions) - actor.permissions)
    if lacking and not actor.can(Permission.MANAGE_PERMISSIONS):
        raise Forbidden(f"Permission denied: this involves permissions that you lack, such as {lacking[0]}.")


def refuse_lock_out(org_id: int) -> None:
    """Raise if no active user may manage permissions. Call it after the change, which the refusal rolls back."""
    held = Role.objects.for_org(org_id).filter(users__is_active=True).values_list("permission_names", flat=True)
    if not any(Permission.MANAGE_PERMISSIONS in names for names in held):
        raise SoftRefusal("No active user would be left with manage_permissions.")
