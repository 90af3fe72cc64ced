from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html_join

from accounts.admin.passwords import PASSWORD_HELP, password_field
from accounts.models import Role, User
from accounts.services import invitations_and_resets, users
from accounts.services.safeguards import forbid_escalation
from core.actor import Actor
from core.console.access import actor_of, may_any
from core.console.buttons import Button, delete_button
from core.console.filters import ChoiceFilter
from core.console.forms import offer, posted
from core.console.markup import badge
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission


def _is_invited(user: User) -> bool:
    return not user.is_active and not user.has_usable_password()


def _invite_again(actor: Actor, user_id: int) -> None:
    invitations_and_resets.user_invite(actor, email=User.objects.fetch(actor.org_id, pk=user_id).email)


class UserForm(forms.Form):
    email = forms.EmailField(label="E-mail address")
    roles = forms.TypedMultipleChoiceField(coerce=int, required=False, widget=forms.CheckboxSelectMultiple)
    password = password_field("New password", required=False)

    def __init__(self, data: Any, actor: Actor, user: User | None) -> None:
        initial = {"email": user.email, "roles": [role.pk for role in user.roles.all()]} if user else {}
        super().__init__(data, initial=initial)
        self.roles_by_id = Role.objects.for_org(actor.org_id).in_bulk()
        named = ((pk, f"{r.name}: {r.description}" if r.description else r.name) for pk, r in self.roles_by_id.items())
        offer(self, "roles", named)
        self.fields["roles"].disabled = not actor.can(Permission.MANAGE_USER_ROLES)
        password = self.fields["password"]
        if user is None:
            password.label = "Password (optional)"
            password.help_text = "With a password, the user is active at once and no invitation is sent."
        elif actor.can(Permission.MODIFY_USER) and user.pk != actor.user_id:
            password.help_text = f"Leave it empty to keep the present one. {PASSWORD_HELP}"
        else:
            self.fields["email"].disabled = not actor.can(Permission.MODIFY_USER)
            del self.fields["password"]

    def set_roles(self, actor: Actor, user: User) -> None:
        """Give the user exactly the chosen roles.

        Roles are added before any is removed, so that swapping one administrator's role for another locks nobody out.
        """
        if self.fields["roles"].disabled:
            return
        held, wanted = {role.pk for role in user.roles.all()}, set(self.cleaned_data["roles"])
        for role_id in sorted(wanted - held):
            users.user_role_assign(actor, user.pk, role_id=role_id)
        for role_id in sorted(held - wanted):
            users.user_role_remove(actor, user.pk, role_id=role_id)


class RoleFilter(ChoiceFilter):
    title = "role"
    parameter_name = "roles"

    def options(self, org_id: int) -> Any:
        return Role.objects.for_org(org_id).values_list("id", "name")


@admin.register(User)
class UserAdmin(TenantAdmin):
    menu = Menu(Section.ACCESS, "Users", "group", 10)
    view_permission = Permission.VIEW_USERS
    add_permission = Permission.CREATE_USER
    buttons = (
        Button(
            "invite", "Invite again", Permission.CREATE_USER, _invite_again, "{} has a new link.", applies=_is_invited
        ),
        Button(
            "activate",
            "Reactivate",
            Permission.MODIFY_USER,
            lambda actor, user_id: users.user_update(actor, user_id, active=True),
            "{} can sign in again.",
            applies=lambda user: not user.is_active and not _is_invited(user),
        ),
        Button(
            "deactivate",
            "Deactivate",
            Permission.MODIFY_USER,
            lambda actor, user_id: users.user_update(actor, user_id, active=False),
            "{} can no longer sign in.",
            applies=lambda user: user.is_active and not user.is_you,
            confirm="Deactivate {}? Their sessions end at once.",
        ),
        delete_button(
            Permission.DELETE_USER,
            users.user_delete,
            "What they did stays in the audit trail.",
            applies=lambda user: not user.is_you,
        ),
    )

    intro = "Who can sign in. What each may do is the sum of their roles."
    add_label = "Invite a colleague"
    list_display = ["email", "state", "held_roles", "current_login_at"]
    list_filter = [RoleFilter]
    search_fields = ["email"]
    search_help_text = "Search by address"
    ordering = ["email"]

    @admin.display(description="status", ordering="is_active")
    def state(self, user: User) -> str:
        if user.is_active:
            return badge("Active", "good")
        return badge("Invited", "info") if _is_invited(user) else badge("Deactivated")

    @admin.display(description="roles")
    def held_roles(self, user: User) -> str:
        return format_html_join("", "{}", ((badge(role.name),) for role in user.roles.all()))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("roles")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for user in rows:
            user.is_you = user.pk == request.user.pk

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        editors = Permission.MODIFY_USER, Permission.MANAGE_USER_ROLES
        return self.has_view_permission(request) and may_any(request, editors)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return UserForm(posted(request), actor_of(request), obj)

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        if obj is not None:
            return {"badges": self.state(obj)}
        hours = invitations_and_resets.INVITATION.hours
        return {"intro": f"They get a link, good for {hours} hours, to choose a password.", "submit_label": "Invite"}

    def submit(self, request: HttpRequest, obj: Any, form: Any) -> HttpResponse:
        actor, email, password = actor_of(request), form.cleaned_data["email"], form.cleaned_data.get("password")
        if obj is None and not password:
            return self._invite(request, form)
        with transaction.atomic():
            user = obj or users.user_create(actor, email=email, password=password)
            if obj and (password or "email" in form.changed_data):
                address = email if "email" in form.changed_data else None
                user = users.user_update(actor, obj.pk, email=address, password=password or None)
            form.set_roles(actor, user)
        messages.success(request, f"{user} was {'saved' if obj else 'added'}.")
        return self._redirect_to_list(request)

    def _invite(self, request: HttpRequest, form: UserForm) -> HttpResponse:
        actor = actor_of(request)
        for role_id in form.cleaned_data["roles"]:  # checked first, since a mail cannot be taken back
            forbid_escalation(actor, form.roles_by_id[role_id].permissions)
        user = invitations_and_resets.user_invite(actor, email=form.cleaned_data["email"])
        with transaction.atomic():
            form.set_roles(actor, user)
        messages.success(request, f"{user} was invited.")
        if "filebased" in settings.EMAIL_BACKEND:
            messages.warning(
                request, "No mail server is set up, so the invitation is a file in the server's data folder."
            )
        return self._redirect_to_list(request)

    def _redirect_to_list(self, request: HttpRequest) -> HttpResponse:
        return redirect(self.url("changelist") if self.has_view_permission(request) else "admin:index")
