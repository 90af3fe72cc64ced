import json

import pytest
from django.core.management import CommandError

from accounts.models import Role, User
from accounts.services.roles import role_create, role_permissions_set
from accounts.services.users import user_role_assign, user_update
from audit.models import AuditEntry
from core.permissions import Permission
from tests.clients import PASSWORD, expect
from tests.databases import everything_stored


@pytest.fixture
def recover(org, run_command):
    return lambda email: json.loads(run_command("recover_admin", "--org", org.name, "--email", email, "--json"))


def permissions_after_sign_in(org, printed):
    return set(expect(org.sign_in(printed["email"], printed["password"]).get("/auth/me"))["permissions"])


def audited(org):
    entries = AuditEntry.objects.for_org(org.org_id).filter(actor="command:recover_admin")
    return list(entries.order_by("position").values_list("action", flat=True))


def test_the_new_password_replaces_the_old_one_and_ends_its_sessions(org, console, recover):
    api, old = org.client("/api/v2"), {"username": org.email, "password": PASSWORD}
    tokens = expect(api.post("/auth/login", data=old))
    printed = recover(org.email.upper())
    assert (printed["created"], printed["role"]) == (False, "admin")
    assert permissions_after_sign_in(org, printed) == set(Permission)
    expect(api.post("/auth/login", data=old), 401)
    expect(api.post("/auth/refresh", json={"refresh_token": tokens["refresh_token"]}), 401)
    assert console.get("/admin/").status_code == 302
    assert audited(org) == ["updated"]
    assert printed["password"] not in str(everything_stored())


def test_a_new_address_becomes_an_administrator(org, recover):
    printed = recover("successor@example.com")
    assert printed["created"]
    assert permissions_after_sign_in(org, printed) == set(Permission)
    assert audited(org) == ["created", "role_assigned"]


def test_a_deactivated_member_becomes_active(org, actor, recover):
    member = User.unscoped.get(email=org.member())
    user_update(actor, member.pk, active=False)
    assert permissions_after_sign_in(org, recover(member.email)) == set(Permission)


def test_a_narrowed_admin_role_stays_narrow_and_another_is_given(org, actor, recover):
    owners, admin = role_create(actor, name="owners"), Role.objects.fetch(org.org_id, name="admin")
    role_permissions_set(actor, owners.pk, permissions=[Permission.MANAGE_PERMISSIONS])
    user_role_assign(actor, actor.user_id, role_id=owners.pk)
    role_permissions_set(actor, admin.pk, permissions=set(Permission) - {Permission.MANAGE_PERMISSIONS})
    assert permissions_after_sign_in(org, recover("successor@example.com")) == {Permission.MANAGE_PERMISSIONS}
    assert Permission.MANAGE_PERMISSIONS not in Role.objects.fetch(org.org_id, name="admin").permissions


def test_an_address_that_cannot_be_used_changes_nothing(other_org, recover):
    before = everything_stored()
    for email, cause in ((other_org.email, "already in use"), ("nobody", "email"), ("caf\udce9@example.com", "email")):
        with pytest.raises(CommandError, match=cause):
            recover(email)
    assert everything_stored() == before
