"""Creates, changes and deletes roles."""

from collections.abc import Iterable
from typing import Any

from accounts.models import Role
from accounts.services.changes import announce, change
from accounts.services.safeguards import refuse_lock_out
from core.actor import Actor
from core.db.validation import validate
from core.errors import SoftRefusal
from core.permissions import Permission


def role_create(actor: Actor, *, name: str, description: str | None = None) -> Role:
    with change(actor, Permission.CREATE_ROLE) as org:
        role = Role(org=org, name=name, description=description)
        _save(role)
        _audit(actor, role, "created")
        return role


def role_update(actor: Actor, role_id: int, *, name: str | None = None, description: str | None = None) -> Role:
    with change(actor, Permission.MODIFY_ROLE):
        role = Role.objects.fetch(actor.org_id, pk=role_id)
        changes = []
        if name is not None and name != role.name:
            if role.is_built_in:
                raise SoftRefusal(f"The built-in role {role.name} cannot be renamed.")
            changes.append(f"renamed from {role.name}")
            role.name = name
        if description is not None and description != role.description:
            changes.append("description changed")
            role.description = description
        if changes:
            _save(role)
            _audit(actor, role, "updated", details="; ".join(changes))
        return role


def role_permissions_set(actor: Actor, role_id: int, *, permissions: Iterable[Permission]) -> Role:
    """Replace the role's permissions. The API promises an audit entry even if they are the same."""
    with change(actor, Permission.MANAGE_PERMISSIONS):
        role = Role.objects.fetch(actor.org_id, pk=role_id)
        before, after = set(role.permissions), set(permissions)
        role.permission_names = sorted(after)
        role.save(update_fields=["permission_names"])
        refuse_lock_out(actor.org_id)
        moves = {"added": after - before, "removed": before - after}
        details = "; ".join(f"{verb}: {', '.join(sorted(names))}" for verb, names in moves.items() if names)
        _audit(actor, role, "permissions_updated", details=details or "no change")
        return role


def role_delete(actor: Actor, role_id: int) -> None:
    with change(actor, Permission.DELETE_ROLE):
        role = Role.objects.fetch(actor.org_id, pk=role_id)
        if role.is_built_in:
            raise SoftRefusal(f"The built-in role {role.name} cannot be deleted.")
        if role.users.exists():
            raise SoftRefusal(f"The role {role.name} is in use; take it away from its users first.")
        _audit(actor, role, "deleted")
        role.delete()


def _save(role: Role) -> None:
    validate(role)
    if Role.objects.for_org(role.org_id).filter(name=role.name).exclude(pk=role.pk).exists():
        raise SoftRefusal(f"There is already a role named {role.name}.")
    role.save()


def _audit(actor: Actor, role: Role, action: str, **data: Any) -> None:
    announce(actor, "role", role.pk, action, name=role.name, **data)
