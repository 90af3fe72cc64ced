"""The routes for roles and their permissions."""

from django.db.models import Count
from rest_framework.serializers import SerializerMethodField

from accounts.models import Role
from accounts.services import roles
from core.api import ApiView, Data, Envelope, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.errors import SoftRefusal
from core.permissions import CATALOGUE, Permission

PERMISSIONS_BY_ID = {permission.id: permission for permission in Permission}


class PermissionItem(Serializer):
    id = fields.Integer()
    name = fields.Text(source="value")
    description = fields.Text()
    resource_type = fields.Text()


class PermissionList(Serializer):
    permissions = PermissionItem(many=True)


class RoleRef(Serializer):
    id = fields.Integer()
    name = fields.Text()
    description = fields.Text(allow_null=True, allow_blank=True)


class RoleItem(RoleRef):
    user_count = fields.Integer()


class RoleDetail(RoleRef, PermissionList):
    user_count = SerializerMethodField()

    def get_user_count(self, role: Role) -> int:
        return role.users.count()


class RoleList(Serializer):
    roles = RoleItem(many=True)


class RoleResult(Envelope):
    role = RoleDetail(allow_null=True)


class NewRole(Serializer):
    name = fields.Text(max_length=80)
    description = fields.Text(max_length=255, allow_blank=True, **OPTIONAL)


class RoleEdit(NewRole):
    name = fields.Text(max_length=80, **OPTIONAL)


class PermissionIds(Serializer):
    permission_ids = fields.List(fields.Integer())


class PermissionsView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=PermissionList)
    def get(self) -> Data:
        """List the permissions that a role can have."""
        return {"permissions": CATALOGUE}


class RolesView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=RoleList)
    def get(self) -> Data:
        """List the roles."""
        return {"roles": Role.objects.for_org(self.org_id).annotate(user_count=Count("users")).order_by("id")}

    @operation(Permission.CREATE_ROLE, body=NewRole, answer=RoleResult, status=201)
    def post(self, body: Data) -> Data:
        """Create a role with no permissions."""
        return {"message": "Role created.", "role": roles.role_create(self.actor, **body)}


class RoleView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=RoleDetail)
    def get(self, role_id: int) -> Role:
        """Read a role."""
        return Role.objects.fetch(self.org_id, pk=role_id)

    @operation(Permission.MODIFY_ROLE, body=RoleEdit, answer=RoleResult)
    def put(self, role_id: int, body: Data) -> Data:
        """Rename or describe a role."""
        return {"message": "Role updated.", "role": roles.role_update(self.actor, role_id, **body)}

    @operation(Permission.DELETE_ROLE, answer=RoleResult)
    def delete(self, role_id: int) -> Data:
        """Delete a role that nobody holds."""
        roles.role_delete(self.actor, role_id)
        return {"message": "Role deleted."}


class RolePermissionsView(ApiView):
    @operation(Permission.VIEW_ROLES, answer=RoleResult)
    def get(self, role_id: int) -> Data:
        """Read a role's permissions."""
        return {"message": "Role found.", "role": Role.objects.fetch(self.org_id, pk=role_id)}

    @operation(Permission.MANAGE_PERMISSIONS, body=PermissionIds, answer=RoleResult)
    def put(self, role_id: int, body: Data) -> Data:
        """Replace a role's permissions."""
        role = Role.objects.fetch(self.org_id, pk=role_id)
        if unknown := set(body["permission_ids"]) - PERMISSIONS_BY_ID.keys():
            raise SoftRefusal(f"There is no permission with the id {min(unknown)}.")
        chosen = [PERMISSIONS_BY_ID[number] for number in body["permission_ids"]]
        role = roles.role_permissions_set(self.actor, role.pk, permissions=chosen)
        return {"message": "Permissions updated.", "role": role}
