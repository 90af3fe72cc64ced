"""The routes for users and their roles."""

from typing import Any

from drf_spectacular.utils import extend_schema_serializer

from accounts.api.roles import RoleRef
from accounts.models import User
from accounts.services import invitations_and_resets, users
from core.api import ApiView, Data, Envelope, Serializer, StrictSerializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission


class Password(fields.Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_length=6, max_length=users.MAX_PASSWORD_LENGTH, **options)


class UserItem(Serializer):
    id = fields.Integer()
    email = fields.Text()
    active = fields.Boolean(source="is_active")
    roles = RoleRef(many=True)


class UserDetail(UserItem):
    last_login_at = fields.Moment(allow_null=True)
    current_login_at = fields.Moment(allow_null=True)


@extend_schema_serializer(component_name="UserList")
class UsersAnswer(Serializer):
    users = UserItem(many=True)


class UserResult(Envelope):
    user = UserDetail(allow_null=True)


class Invitation(StrictSerializer):
    email = fields.Email()


class NewUser(Invitation):
    password = Password()


class UserEdit(Serializer):
    email = fields.Email(**OPTIONAL)
    password = Password(**OPTIONAL)
    active = fields.Boolean(**OPTIONAL)


class RoleAssignment(Serializer):
    role_id = fields.Id()


class UsersView(ApiView):
    @operation(Permission.VIEW_USERS, answer=UsersAnswer)
    def get(self) -> Data:
        """List the users, inactive ones too."""
        return {"users": User.objects.for_org(self.org_id).prefetch_related("roles")}

    @operation(Permission.CREATE_USER, body=NewUser, answer=UserResult, status=201)
    def post(self, body: Data) -> Data:
        """Create an active user with no roles."""
        return {"message": "User created.", "user": users.user_create(self.actor, **body)}


class InviteView(ApiView):
    @operation(Permission.CREATE_USER, body=Invitation, answer=Envelope)
    def post(self, body: Data) -> Data:
        """Invite a user by mail."""
        return {"message": f"Invitation sent to {invitations_and_resets.user_invite(self.actor, **body).email}."}


class UserView(ApiView):
    @operation(Permission.VIEW_USERS, answer=UserDetail)
    def get(self, user_id: int) -> User:
        """Read a user."""
        return User.objects.fetch(self.org_id, pk=user_id)

    @operation(Permission.MODIFY_USER, body=UserEdit, answer=UserResult)
    def put(self, user_id: int, body: Data) -> Data:
        """Change a user's address, password or status."""
        return {"message": "User updated.", "user": users.user_update(self.actor, user_id, **body)}

    @operation(Permission.DELETE_USER, answer=UserResult)
    def delete(self, user_id: int) -> Data:
        """Delete a user."""
        users.user_delete(self.actor, user_id)
        return {"message": "User deleted."}


class UserRolesView(ApiView):
    @operation(Permission.MANAGE_USER_ROLES, body=RoleAssignment, answer=UserResult)
    def post(self, user_id: int, body: Data) -> Data:
        """Give a user a role."""
        return {"message": "Role assigned.", "user": users.user_role_assign(self.actor, user_id, **body)}


class UserRoleView(ApiView):
    @operation(Permission.MANAGE_USER_ROLES, answer=UserResult)
    def delete(self, user_id: int, role_id: int) -> Data:
        """Take a role away from a user."""
        return {"message": "Role removed.", "user": users.user_role_remove(self.actor, user_id, role_id=role_id)}
