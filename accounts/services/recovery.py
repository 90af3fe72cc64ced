"""Lets an operator give an organisation an administrator again."""

from typing import NamedTuple

from accounts.models import Role, User
from accounts.services.changes import change
from accounts.services.users import user_create, user_role_assign, user_update
from core.actor import Actor
from core.permissions import Permission
from core.storable_json import check_storable

NEEDS = (Permission.MANAGE_PERMISSIONS, Permission.CREATE_USER, Permission.MODIFY_USER, Permission.MANAGE_USER_ROLES)


class RecoveredAdmin(NamedTuple):
    user: User
    role: Role
    is_new: bool


def admin_recover(actor: Actor, *, email: str, password: str) -> RecoveredAdmin:
    """Make this address an active user with this password, in a role that can manage permissions."""
    with change(actor, *NEEDS) as org:
        check_storable(email, ("email",))
        known = User.objects.for_org(org.pk).filter(email=User.normalize_username(email)).first()
        if known:
            user = user_update(actor, known.pk, password=password, active=True)
        else:
            user = user_create(actor, email=email, password=password)
        role = _widest_managing_role(org.pk)
        if not user.roles.contains(role):
            user_role_assign(actor, user.pk, role_id=role.pk)
        return RecoveredAdmin(user, role, is_new=known is None)


def _widest_managing_role(org_id: int) -> Role:
    """Return `admin`, unless it has been narrowed. Widening it again would also raise its other members."""
    roles = Role.objects.for_org(org_id).order_by("pk")
    return max(roles, key=lambda role: (Permission.MANAGE_PERMISSIONS in role.permissions, len(role.permissions)))
