import pytest

from accounts.models import Role, User
from accounts.services.roles import role_create
from accounts.services.users import user_delete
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
