"""The operator's only page. It shows which organisations exist, and nothing that is in them."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from accounts.admin.passwords import PASSWORD_HELP, password_field
from accounts.backends import is_operator
from accounts.models import Organisation
from accounts.services.organisations import organisation_create
from core.console.forms import posted
from core.console.listing import Empty
from core.console.menus_and_panels import Menu, Section
from core.console.service_admin import ServiceAdmin


class OrganisationForm(forms.Form):
    name = forms.CharField(max_length=255, widget=forms.TextInput({"autofocus": True}))
    email = forms.EmailField(label="Its administrator's e-mail address")
    password = password_field("Their first password", help_text=f"{PASSWORD_HELP} Ask them to change it.")


@admin.register(Organisation)
class OrganisationAdmin(ServiceAdmin):
    menu = Menu(Section.ACCESS, "Organisations", "domain", 0)

    intro = "Each has its own users, policy and decisions, none of which an operator can see."
    add_label = "New organisation"
    empty = Empty("No organisations yet", "Add one, with an administrator who then invites the others.")
    has_page = in_site_search = False
    list_display = ["name", "created_at"]
    search_fields = ["name"]
    search_help_text = "Search by name"
    ordering = ["name"]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return is_operator(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return is_operator(request)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return OrganisationForm(posted(request))

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Organisation:
        first_user = {"admin_email": values["email"], "admin_password": values["password"]}
        founder = request.user.get_username()
        return organisation_create(founder=founder, name=values["name"], **first_user, skips_failing_rules=True).org
