from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import Count
from django.http import HttpRequest

from accounts.models import Role
from accounts.services import roles
from core.actor import Actor
from core.console.access import actor_of, may_any
from core.console.buttons import delete_button
from core.console.forms import posted
from core.console.markup import captioned, in_words
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission

GROUP_TITLES = {"api_key": "Keys", "audit": "Audit", "permission": "Permissions and settings"}


def _grouped() -> dict[str, list[Permission]]:
    groups: dict[str, list[Permission]] = {}
    for each in Permission:
        title = GROUP_TITLES.get(each.resource_type, f"{in_words(each.resource_type).capitalize()}s")
        groups.setdefault(title, []).append(each)
    return groups


GROUPS = _grouped()


class RoleForm(forms.Form):
    name = forms.CharField(max_length=80)
    description = forms.CharField(max_length=255, required=False)
    permissions = forms.MultipleChoiceField(
        choices=[(each.value, each.description) for each in Permission], required=False
    )

    def __init__(self, data: Any, actor: Actor, role: Role | None) -> None:
        super().__init__(data, initial={**vars(role), "permissions": role.permission_names} if role else {})
        is_fixed = role is not None and not actor.can(Permission.MODIFY_ROLE)
        self.fields["name"].disabled = is_fixed or bool(role and role.is_built_in)
        self.fields["description"].disabled = is_fixed
        self.fields["permissions"].disabled = not actor.can(Permission.MANAGE_PERMISSIONS)


@admin.register(Role)
class RoleAdmin(TenantAdmin):
    menu = Menu(Section.ACCESS, "Roles", "shield_person", 20)
    view_permission = Permission.VIEW_ROLES
    add_permission = Permission.CREATE_ROLE
    buttons = (
        delete_button(
            Permission.DELETE_ROLE,
            roles.role_delete,
            "Nobody holds it.",
            applies=lambda role: not role.is_built_in and not role.holders,
        ),
    )

    intro = "What each role allows. Open one to change it; that holds from its users' next request."
    add_label = "New role"
    list_display = ["role"]
    list_per_page = 8
    change_list_template = "accounts/roles.html"
    change_form_template = "accounts/role.html"

    @admin.display(ordering="name")
    def role(self, role: Role) -> str:
        return captioned(role.name, role.description)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(holders=Count("users")).order_by("id")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        editors = Permission.MODIFY_ROLE, Permission.MANAGE_PERMISSIONS
        return self.has_view_permission(request) and may_any(request, editors)

    def list_context(self, request: HttpRequest) -> dict[str, Any]:
        return {**super().list_context(request), "groups": GROUPS}

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {"groups": GROUPS}

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return RoleForm(posted(request), actor_of(request), obj)

    @transaction.atomic
    def create(self, request: HttpRequest, values: dict[str, Any]) -> Role:
        role = roles.role_create(actor_of(request), name=values["name"], description=values["description"] or None)
        return self._grant(request, role, values["permissions"])

    @transaction.atomic
    def update(self, request: HttpRequest, obj: Role, values: dict[str, Any]) -> Role:
        if (values["name"], values["description"]) != (obj.name, obj.description or ""):
            obj = roles.role_update(actor_of(request), obj.pk, name=values["name"], description=values["description"])
        return self._grant(request, obj, values["permissions"])

    def _grant(self, request: HttpRequest, role: Role, names: list[str]) -> Role:
        permissions = [permission for permission in Permission if permission in names]
        if set(permissions) == set(role.permissions):
            return role
        return roles.role_permissions_set(actor_of(request), role.pk, permissions=permissions)
