import pytest

from accounts.models import Role, User
from accounts.services.roles import role_create
from accounts.services.users import user_delete, user_update
from core.actor import Actor
from core.errors import Forbidden, SoftRefusal
from core.permissions import Permission
from tests.clients import expect


def test_a_service_checks_permission_whoever_calls_it(org):
    reader = User.unscoped.get(email=org.member("view_roles")).as_actor()
    with pytest.raises(Forbidden, match="create_role"):
        role_create(reader, name="mine")
    assert Role.objects.for_org(org.org_id).filter(name="mine").count() == 0


def test_nobody_deletes_a_user_who_may_do_more(org, actor):
    helper = org.api_with("delete_user")
    expect(helper.delete(f"/users/{actor.user_id}"), 403)
    assert expect(helper.delete(f"/users/{User.unscoped.get(email=org.member()).pk}"))["success"] is True


def test_nobody_takes_away_a_role_that_may_do_more(org):
    reader = User.unscoped.get(email=org.member("view_rules"))
    path = f"/users/{reader.pk}/roles/{reader.roles.get().pk}"
    expect(org.api_with("manage_user_roles").delete(path), 403)
    assert expect(org.api_with("manage_user_roles", "view_rules").delete(path))["success"] is True


def test_an_inactive_administrator_does_not_prevent_a_lock_out(org, actor):
    user_update(actor, User.unscoped.get(email=org.member("manage_permissions")).pk, active=False)
    own_role = User.unscoped.get(pk=actor.user_id).roles.get()
    assert "No active user" in org.ok("DELETE", f"/users/{actor.user_id}/roles/{own_role.pk}")["error"]


def test_a_command_cannot_deactivate_the_last_administrator(actor):
    with pytest.raises(SoftRefusal, match="No active user"):
        user_update(Actor.for_command(actor.org_id, "script"), actor.user_id, active=False)
    assert User.unscoped.get(pk=actor.user_id).is_active


def test_two_administrators_cannot_delete_each_other_at_once(at_once, org, actor):
    other = User.unscoped.get(email=org.member(*Permission)).as_actor()

    def delete(by, whom):
        try:
            return user_delete(by, whom.user_id)
        except SoftRefusal as refusal:
            return refusal

    results = at_once(lambda: delete(actor, other), lambda: delete(other, actor))
    assert results.count(None) == 1
    assert User.objects.for_org(org.org_id).count() == 1


def test_permission_ids_are_unique():
    assert len({permission.id for permission in Permission}) == len(Permission)
