"""Creates an organisation with its first administrator, roles and keys."""

from dataclasses import dataclass

from django.db import IntegrityError, transaction

from accounts.models import Key, Organisation, User
from accounts.services.changes import announce
from accounts.services.keys import key_create
from accounts.services.roles import role_create, role_permissions_set
from accounts.services.users import user_create, user_role_assign
from accounts.signals import organisation_created
from core.actor import Actor
from core.db.validation import validate
from core.errors import SoftRefusal
from core.permissions import ADMIN_ROLE, BUILT_IN_ROLES, Permission


@dataclass(frozen=True)
class NewOrganisation:
    org: Organisation
    admin: User
    secrets: dict[Key.Kind, str]


@transaction.atomic
def organisation_create(
    *, founder: str, name: str, admin_email: str, admin_password: str, skips_failing_rules: bool = False
) -> NewOrganisation:
    """Create an organisation that is ready for use. `founder` names the operator or command for the audit trail."""
    org = Organisation(name=name.strip())
    validate(org)
    try:
        org.save()
    except IntegrityError:
        raise SoftRefusal(f"There is already an organisation named {org.name}.") from None
    actor = Actor(org.pk, founder, frozenset(Permission))
    announce(actor, "organisation", org.pk, "created", name=org.name)

    admin = user_create(actor, email=admin_email, password=admin_password)
    for role_name, (description, permissions) in BUILT_IN_ROLES.items():
        role = role_create(actor, name=role_name, description=description)
        if role_name == ADMIN_ROLE:
            user_role_assign(actor, admin.pk, role_id=role.pk)
        role_permissions_set(actor, role.pk, permissions=permissions)
    secrets = {kind: key_create(actor, kind=kind, label=f"First {kind.label}").secret for kind in Key.Kind}
    organisation_created.send(Organisation, actor=actor, skips_failing_rules=skips_failing_rules)
    org.refresh_from_db()
    return NewOrganisation(org, admin, secrets)
