from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from core.console.access import actor_of, may
from core.console.buttons import delete_button
from core.console.forms import CodeField, go_back, posted, reported
from core.console.listing import Empty
from core.console.markup import NOTHING, mono
from core.console.menus_and_panels import Menu, Section
from core.console.paging import stream_slice
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from rules.models import Rule, UserList
from rules.models.user_list import MAX_VALUE_LENGTH
from rules.services import lists
from rules.services.checking import references

ENTRIES_A_PAGE = 50


def _is_nameable(user_list: UserList) -> bool:
    return user_list.name.isascii() and user_list.name.isidentifier()


class NameForm(forms.Form):
    name = forms.CharField(
        max_length=255,
        widget=forms.TextInput({"placeholder": "blocked_cards", "autofocus": True}),
        help_text="For rules to use it, keep to letters, digits and underscores.",
    )


class EntriesForm(forms.Form):
    values = CodeField(rows=8, label="One value a line", help_text="Spaces around a value, and repeats, are dropped.")

    def clean_values(self) -> list[str]:
        values = [line.strip() for line in self.cleaned_data["values"].split("\n")]
        for number, value in enumerate(values, 1):
            if len(value) > MAX_VALUE_LENGTH:
                raise forms.ValidationError(f"Line {number} has more than {MAX_VALUE_LENGTH} characters.")
        return [value for value in values if value]


@admin.register(UserList)
class ListAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Lists", "list_alt", 30)
    view_permission = Permission.VIEW_LISTS
    add_permission = Permission.CREATE_LIST
    change_permission = Permission.MODIFY_LIST
    buttons = (delete_button(Permission.DELETE_LIST, lists.list_delete, "Its entries go with it."),)

    intro = "Values that rules look up. A change holds from the next event on."
    add_label = "New list"
    empty = Empty("No lists yet", "Keep blocked cards or trusted customers in a list, and test with $card in @blocked.")
    list_display = ["name", "in_a_rule", "entry_count", "created_at"]
    search_fields = ["name"]
    search_help_text = "Search by name"
    ordering = ["name"]
    add_form_template = "console/form.html"
    change_form_template = "rules/list.html"

    def in_a_rule(self, user_list: UserList) -> str:
        return mono(f"@{user_list.name}") if _is_nameable(user_list) else NOTHING

    def get_queryset(self, request: HttpRequest) -> Any:
        return UserList.present(actor_of(request).org_id)

    def get_urls(self) -> list[Any]:
        return [
            *super().get_urls(),
            self.route("<int:object_id>/rename/", require_POST(self.rename), "rename"),
            self.route("<int:object_id>/entries/<int:entry_id>/remove/", require_POST(self.remove_entry), "remove"),
        ]

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return EntriesForm(posted(request)) if obj else NameForm(posted(request))

    def create(self, request: HttpRequest, values: dict[str, Any]) -> UserList:
        return lists.list_create(actor_of(request), **values)

    def submit(self, request: HttpRequest, obj: Any, form: forms.BaseForm) -> HttpResponse:
        if obj is None:
            return super().submit(request, obj, form)
        added, skipped = lists.entries_add(actor_of(request), obj.pk, values=form.cleaned_data["values"])
        messages.success(
            request, f"Added {len(added):,}." + (f" Skipped {len(skipped):,} already there." if skipped else "")
        )
        return redirect(self.url("change", obj.pk))

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        if obj is None:
            return {}
        query = request.GET.get("q", "").strip()
        entries = obj.entries.filter(value__icontains=query) if query else obj.entries
        rules = Rule.objects.for_org(obj.org_id).filter(logic__contains=f"@{obj.name}")
        return {
            "query": query,
            "is_nameable": _is_nameable(obj),
            "has_exactly": bool(query) and obj.entries.filter(value=query).exists(),
            "page": stream_slice(request, entries, ENTRIES_A_PAGE, "added_in"),
            "name_form": NameForm(initial={"name": obj.name}),
            "users": [r for r in rules if obj.name in references(r.logic).lists]
            if may(request, Permission.VIEW_RULES)
            else None,
        }

    def rename(self, request: HttpRequest, object_id: int) -> HttpResponse:
        user_list, form = self.fetch(request, object_id), NameForm(request.POST)
        actor_of(request).require(Permission.MODIFY_LIST)
        if not form.is_valid():
            messages.error(request, "A list's name has 1 to 255 characters.")
        else:
            with reported(request):
                renamed = lists.list_rename(actor_of(request), user_list.pk, name=form.cleaned_data["name"])
                messages.success(request, f"The list is now named {renamed}.")
        return redirect(self.url("change", user_list.pk))

    def remove_entry(self, request: HttpRequest, object_id: int, entry_id: int) -> HttpResponse:
        user_list = self.fetch(request, object_id)
        actor_of(request).require(Permission.MODIFY_LIST)
        entry = user_list.entries.filter(pk=entry_id).first()
        with reported(request):
            lists.entry_remove(actor_of(request), user_list.pk, entry_id)
            messages.success(request, f"Removed {entry}.")
        return go_back(request, self.url("change", user_list.pk))
